//! The first step: recognizes a file's form. Whatever is made of rows becomes a table.

mod geojson;
mod json;
pub(crate) mod json_text;
pub(crate) mod log;
mod nmea;
mod powershell;
mod xml;

use std::borrow::Cow;

use crate::error::{Result, unknown_form};
use crate::table::{ColumnRole, Converted};
use crate::{InputError, text};

pub(crate) enum FileForm<'a> {
    /// Delimited or aligned, or else of no known form.
    Table(Cow<'a, str>),
    /// JSON, or what `Test-Connection` prints.
    Rows(Converted),
    /// GPX, KML, GeoJSON or NMEA.
    Positions(Converted),
    /// The output of `ping`.
    Ping(Cow<'a, str>),
    /// The output of `fping`.
    Fping(Cow<'a, str>),
    /// The JSON that `irtt` writes.
    Irtt(&'a str),
}

/// `role` is what the caller looks for, and `named` the columns that the user has named.
pub(crate) fn recognize<'a>(
    text: &'a str,
    role: &ColumnRole,
    named: &[&str],
) -> Result<FileForm<'a>> {
    if xml::recognizes(text) {
        return xml::rows(text).map(FileForm::Positions);
    }
    let head = &*text::narrow(text::head(text));
    // gpsd greets in JSON before it passes a receiver's sentences on.
    if json_text::recognizes(text) && !text::lines(head).any(|(_, line)| line.starts_with('$')) {
        if crate::irtt::recognizes(text) {
            return Ok(FileForm::Irtt(text));
        }
        if geojson::recognizes(text) {
            return geojson::rows(text).map(FileForm::Positions);
        }
        return json::rows(text, role, named).map(FileForm::Rows);
    }
    // Whoever names columns takes the file for a table.
    let names_columns = !named.is_empty();
    if !names_columns && nmea::recognizes(head) {
        nmea::rows(text).map(FileForm::Positions)
    } else if !names_columns && crate::ping::fping::recognizes(head) {
        Ok(FileForm::Fping(text::narrow(text)))
    } else if crate::ping::recognizes(head) {
        Ok(FileForm::Ping(text::narrow(text)))
    } else if !names_columns && powershell::recognizes(head) {
        powershell::rows(&text::narrow(text)).map(FileForm::Rows)
    } else {
        Ok(FileForm::Table(text::narrow_numbers(text)))
    }
}

/// The error for text that may pass for a table, but is known to be something else.
pub(crate) fn unsupported(text: &str) -> Option<InputError> {
    /// Enough for a prompt and a banner.
    const HEAD_LINES: usize = 10;
    const MARKS: [(&str, &str); 8] = [
        ("traceroute to ", "traceroute's list of hops"),
        ("Tracing route to ", "tracert's list of hops"),
        ("Loss%   Snt", "mtr's list of hops"),
        ("[ ID] Interval", "iperf's report of throughput"),
        (
            "xmt/rcv/%loss",
            "fping's totals, without the single probes that -C or -D prints",
        ),
        (
            " rd=",
            "irtt's screen output, not the JSON that its -o writes",
        ),
        ("<?xml", "XML"),
        ("<html", "a web page"),
    ];
    let head = || text::lines(text).take(HEAD_LINES).map(|(_, line)| line);
    let is_binary = || head().any(|line| line.contains(|c| matches!(c, '\x01'..='\x06')));
    let marked = MARKS
        .iter()
        .find(|(mark, _)| head().any(|line| line.contains(mark)));
    let kind = marked
        .map(|(_, kind)| *kind)
        .or_else(|| is_binary().then_some("binary"))?;
    Some(unknown_form(&format!("it seems to be {kind}")))
}
