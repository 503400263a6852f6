//! The table that PowerShell's `Test-Connection` prints.

use crate::error::Result;
use crate::table::Converted;
use crate::{InputError, text};

/// The columns that PowerShell Core prints.
const CORE_HEADER: [&str; 6] = [
    "Ping",
    "Source",
    "Address",
    "Latency",
    "BufferSize",
    "Status",
];
/// The first columns that Windows PowerShell prints.
const WINDOWS_HEADER: [&str; 4] = ["Source", "Destination", "IPV4Address", "IPV6Address"];

fn has_header(text: &str, names: &[&str]) -> bool {
    let begins = |line: &str| {
        line.split_whitespace()
            .take(names.len())
            .eq(names.iter().copied())
    };
    text::lines(text::head(text)).any(|(_, line)| begins(line))
}

pub(super) fn recognizes(head: &str) -> bool {
    has_header(head, &CORE_HEADER) || has_header(head, &WINDOWS_HEADER)
}

pub(super) fn rows(text: &str) -> Result<Converted> {
    let is_core = has_header(text, &CORE_HEADER);
    let mut rows = Converted::new("Test-Connection output");
    rows.names = ["Ping", "host", "Latency", "Status"]
        .map(str::to_owned)
        .into();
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
            ["Test-Connection", ":", ..] => [
                "",
                line.split(['\'', '"']).nth(1).unwrap_or(destination),
                "",
                "Failed",
            ],
            [_, name, .., bytes, time] if !is_core && is_count(bytes) && is_count(time) => {
                destination = name;
                ["", name, time, "Success"]
            }
            _ => continue,
        };
        rows.push(number, &cells)?;
    }
    let cause = "Test-Connection gave no result";
    rows.unless_empty(InputError::new(cause, "give a file with some in it"))
}
