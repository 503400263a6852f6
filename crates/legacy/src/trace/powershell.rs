//! PowerShell's `Test-Connection`, as it prints its results and as it exports them.

use crate::table::{Column, Converted, Kind, Table, Timing};
use crate::{InputError, ReadSummary, TraceOptions, text};

/// Seconds between probes, unless it is given a `-Delay`.
const USUAL_INTERVAL: f64 = 1.0;

/// The rows of the printed table, if `text` is one.
pub(crate) fn rows(text: &str) -> Result<Option<Converted>, InputError> {
    /// Enough for the banner of a transcript, or the errors of some first probes.
    const SAMPLE_LINES: usize = 200;
    const CORE: [&str; 6] = ["Ping", "Source", "Address", "Latency", "BufferSize", "Status"];
    const WINDOWS: [&str; 4] = ["Source", "Destination", "IPV4Address", "IPV6Address"];
    let has_header = |names: &[&str]| {
        let begins =
            |line: &str| line.split_whitespace().take(names.len()).eq(names.iter().copied());
        text::lines(text).take(SAMPLE_LINES).any(|(_, line)| begins(line))
    };
    let is_core = has_header(&CORE);
    if !is_core && !has_header(&WINDOWS) {
        return Ok(None);
    }
    let mut rows = Converted::new("Test-Connection output");
    rows.names = ["Ping", "host", "Latency", "Status"].map(str::to_owned).into();
    let is_count = |word: &str| word.parse::<u32>().is_ok();
    let mut destination = "";
    for (number, line) in text::lines(text) {
        let cells = match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["Destination:", name] => {
                destination = name;
                continue;
            }
            [ping, _, .., latency, _, status] if is_core && is_count(ping) => {
                [ping, destination, latency, status]
            }
            // Windows PowerShell reports a loss as an error, with the host in quotes.
            ["Test-Connection", ":", ..] => {
                ["", line.split(['\'', '"']).nth(1).unwrap_or(destination), "", "Failed"]
            }
            [_, name, .., bytes, time] if !is_core && is_count(bytes) && is_count(time) => {
                destination = name;
                ["", name, time, "Success"]
            }
            _ => continue,
        };
        rows.push(number, &cells)?;
    }
    Ok(Some(rows).filter(|rows| !rows.is_empty()))
}

/// The column of round trips in milliseconds, if the table has the properties of its results.
pub(crate) fn latency<'t>(table: &'t Table<'_>) -> Option<&'t Column> {
    const PROPERTIES: [&[&str]; 3] = [
        &["Latency", "Status", "Ping"],
        &["ResponseTime", "StatusCode", "ProtocolAddress"],
        &["RoundtripTime", "Status", "Address"],
    ];
    let has_all = |names: &&[&str]| names.iter().all(|name| table.exactly(name).is_some());
    table.exactly(PROPERTIES.into_iter().find(has_all)?[0])
}

/// The usual spacing, unless the user or a script around the command has given times.
pub(crate) fn timing(table: &Table<'_>, options: &TraceOptions) -> Option<Timing<'static>> {
    let is_timed = options.table.time.is_some()
        || options.table.interval.is_some()
        || table.columns().iter().any(|column| column.kind > Kind::Number)
        || ["time", "timestamp"].iter().any(|name| table.exactly(name).is_some());
    (!is_timed).then_some(Timing::Every(USUAL_INTERVAL))
}

/// Reads a reply in 0 ms as `ping`'s "<1ms" is read, and marks what was assumed.
pub(crate) fn amend(
    values: &mut [f64],
    timing: Timing<'_>,
    options: &TraceOptions,
    summary: &mut ReadSummary,
) {
    if timing.column().is_none() && options.table.interval.is_none() {
        summary.columns[0].push_str(" (assumed; `interval` sets it)");
    }
    let bounds = values.iter_mut().filter(|value| **value == 0.0).map(|it| *it = 0.5e-3).count();
    if bounds > 0 {
        summary.warnings.push(format!("{bounds} replies took under 1 ms, and were read as 0.5 ms"));
    }
}
