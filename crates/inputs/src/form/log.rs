//! A program's log whose lines name their numbers, such as "[12.5] offset -3 path delay 9000".

use crate::date::Timestamp;
use crate::error::Result;
use crate::number::is_number;
use crate::table::{ColumnRole, Converted, names_failure};
use crate::text;
use crate::unit::Unit;

/// Programs that write nanoseconds without saying so.
const LINUXPTP: [&str; 3] = ["ptp4l", "phc2sys", "ts2phc"];

/// Numbers beyond this many in a line, or with further names, are passed over.
const MAX_COLUMNS: usize = 64;

/// The lines that name a delay, if some do.
pub(crate) fn rows(text: &str) -> Result<Option<Converted>> {
    let mut rows = Converted::new("log");
    rows.names.push("time".to_owned());
    let is_linuxptp = LINUXPTP.iter().any(|name| text::head(text).contains(name));
    // For each column, whether it is named as a delay.
    let mut is_delay_column = vec![false];
    let mut first_failure = None;
    // Only ptp4l measures the network. The others time the reading of a clock.
    let has_path_delay =
        text::lines(text).any(|(_, line)| line.contains("ptp4l") && line.contains(" delay "));
    for (number, line) in text::lines(text) {
        if has_path_delay && LINUXPTP[1..].iter().any(|name| line.contains(name)) {
            rows.summary.skip("not from ptp4l", Some(number));
            continue;
        }
        let (time, rest) = split_time(line);
        let mut cells = vec![time];
        for (name, value) in named_numbers(rest) {
            let is_delay = || ColumnRole::DELAY.marks(&name.to_lowercase());
            let is_same = |known: &String| known.trim_end_matches(" (ns)") == name;
            let known = rows.names.iter().position(is_same);
            let column = known.unwrap_or(rows.names.len());
            if known.is_none() && column < MAX_COLUMNS {
                is_delay_column.push(is_delay());
                let is_bare = is_linuxptp && is_delay();
                let unit = if is_bare { " (ns)" } else { "" };
                rows.names.push(format!("{name}{unit}"));
            }
            if (1..MAX_COLUMNS).contains(&column) {
                cells.resize(cells.len().max(column + 1), "");
                cells[column] = value;
            }
        }
        let mut delays = cells.iter().zip(&is_delay_column);
        let delay = delays.find(|&(cell, &is_delay)| is_delay && !cell.is_empty());
        if is_linuxptp && delay.is_some_and(|(&cell, _)| cell == "0") {
            rows.summary.skip("not yet measured", Some(number));
        } else if delay.is_some() {
            rows.push(number, &cells)?;
        } else if !is_linuxptp && names_failure(rest) {
            first_failure.get_or_insert(number);
        }
    }
    rows.summary.warnings.extend(first_failure.map(|line| {
        format!("lines that report a failure, such as line {line}, were not played as losses")
    }));
    Ok(Some(rows).filter(|rows| rows.len() > 1))
}

/// The seconds in the last brackets that hold a fraction, or else the date that opens the line.
fn split_time(line: &str) -> (&str, &str) {
    let bracketed = line
        .split('[')
        .skip(1)
        .filter_map(|part| part.split_once(']'));
    let seconds =
        bracketed.filter(|(inner, _)| inner.contains('.') && inner.trim().parse::<f64>().is_ok());
    if let Some((time, _)) = seconds.last() {
        return (time.trim(), text::after(line, time).trim_start_matches(']'));
    }
    let line = line.trim_start_matches(['[', ' ']);
    // In logfmt, the date has a key.
    let keyed = line
        .split_once('=')
        .filter(|(key, _)| ColumnRole::TIME.marks(key) && !key.contains(' '));
    let line = keyed.map_or(line, |(_, rest)| rest.trim_start_matches('"'));
    let dated = Timestamp::parse_prefix(line);
    dated.map_or(("", line), |(_, rest)| {
        line.split_at(line.len() - rest.len())
    })
}

/// Each number, with its unit if it has one, and the last two words before it.
fn named_numbers(line: &str) -> Vec<(String, &str)> {
    let parts = line
        .split([' ', '\t', '=', ':'])
        .map(|part| part.trim_matches([',', ';', ']']));
    let mut parts = parts.filter(|part| !part.is_empty()).peekable();
    let mut found = Vec::new();
    let mut words = Vec::new();
    while let Some(part) = parts.next().filter(|_| found.len() < MAX_COLUMNS) {
        if !part.contains(|c: char| c.is_ascii_digit()) {
            words.push(part);
            continue;
        }
        if is_number(part)
            && words
                .last()
                .is_some_and(|word| word.contains(char::is_alphabetic))
        {
            let last = parts.next_if(|next| Unit::is_common(next)).unwrap_or(part);
            let value = &line[text::offset(line, part)..text::offset(line, last) + last.len()];
            found.push((words[words.len().saturating_sub(2)..].join(" "), value));
        }
        words.clear();
    }
    found
}
