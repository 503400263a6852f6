//! PowerShell's `Test-Connection`, as a table of its results.

use crate::table::{Column, DataTable, Kind, Timing};
use crate::{ReadSummary, TraceOptions};

/// Seconds between probes, unless it is given a `-Delay`.
const DEFAULT_INTERVAL: f64 = 1.0;

/// The column of round trips in milliseconds, if the table has the properties of its results.
pub(crate) fn latency<'t>(table: &'t DataTable<'_>) -> Option<&'t Column> {
    /// The properties in each version of the command. The first is the round trip.
    const PROPERTIES: [&[&str]; 3] = [
        &["Latency", "Status", "Ping"],
        &["ResponseTime", "StatusCode", "ProtocolAddress"],
        &["RoundtripTime", "Status", "Address"],
    ];
    let has_all = |names: &&[&str]| names.iter().all(|name| table.exactly(name).is_some());
    table.exactly(PROPERTIES.into_iter().find(has_all)?[0])
}

/// The usual spacing, unless the user or a script around the command has given times.
pub(crate) fn timing(table: &DataTable<'_>, options: &TraceOptions) -> Option<Timing<'static>> {
    let is_timed = options.table.time.is_some()
        || options.table.interval.is_some()
        || table.columns().any(|column| column.kind > Kind::Number)
        || ["time", "timestamp"]
            .iter()
            .any(|name| table.exactly(name).is_some());
    (!is_timed).then_some(Timing::Every(DEFAULT_INTERVAL))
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
    let mut bounds = 0;
    for value in values.iter_mut().filter(|value| **value == 0.0) {
        *value = 0.5e-3;
        bounds += 1;
    }
    if bounds > 0 {
        summary.warn(format!(
            "{bounds} replies took under 1 ms, and were read as 0.5 ms"
        ));
    }
}
