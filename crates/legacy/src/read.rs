//! From a file's bytes to a trace or a track, by the reader that its form calls for.

use std::borrow::Cow;

use crate::table::{Converted, Table};
use crate::text::decode;
use crate::trace::{Quantity, Trace, TraceOptions, powershell, table};
use crate::track::{self, Track, TrackOptions};
use crate::{InputError, file, form, irtt, json, ping};

/// The last format whose records keep only the original file.
const LAST_FORMAT: u32 = 2;

/// The trace that a scenario of this `format` plays, unless every release since then refused it.
pub fn read_trace(bytes: &[u8], options: &TraceOptions, format: u32) -> Option<Trace> {
    if !options.is_valid() {
        return None;
    }
    let bytes = file::unpack(bytes)?;
    let text = plain(&bytes).ok()?;
    let mut options = options.clone();
    (format..=LAST_FORMAT).find_map(|format| {
        options.table.is_format_1 = format == 1;
        read(&text, &options).ok()?.finish(options.round_trip)
    })
}

/// The track that a scenario of this `format` plays, unless every release since then refused it.
pub fn read_track(bytes: &[u8], options: &TrackOptions, format: u32) -> Option<Track> {
    if !options.table.is_valid() {
        return None;
    }
    let bytes = file::unpack(bytes)?;
    let mut options = options.clone();
    (format..=LAST_FORMAT).find_map(|format| {
        options.table.is_format_1 = format == 1;
        read_unpacked_track(&bytes, &options)
    })
}

/// The track in the unpacked bytes of a file, unless the release refused it.
fn read_unpacked_track(bytes: &[u8], options: &TrackOptions) -> Option<Track> {
    let text = &*plain(bytes).ok()?;
    let track = if text.trim_start().starts_with('<') {
        track::gpx::read(text, options)
    } else if !options.table.is_format_1 && json::recognizes(text) {
        track::table::read(&Table::converted(&json::rows(text).ok()?, &options.table), options)
    } else {
        track::table::read(&Table::new(text, &options.table, false).ok()?, options)
    };
    track.ok().filter(|track| track.fixes.len() > 1)
}

fn read(text: &str, options: &TraceOptions) -> Result<Trace, InputError> {
    if text.trim_start().starts_with('<') && text.contains("<gpx") {
        let cause = "the file holds positions, not measured values";
        let how = "to \"tracks\", with a track for each node";
        return Err(InputError::needs_key("kind", how, cause));
    }
    // Whoever names columns takes the file for a table.
    let names_columns = options.value.is_some() || options.table.time.is_some();
    if !options.table.is_format_1 {
        if json::recognizes(text) {
            return match irtt::recognizes(text) {
                true => irtt::read(text, only_delays("irtt", options)?),
                false => read_converted(&json::rows(text)?, options),
            };
        }
        if !names_columns && ping::fping::recognizes(text) {
            return ping::fping::read(text, only_delays("fping", options)?);
        }
        if !names_columns && let Some(rows) = powershell::rows(text)? {
            return read_converted(&rows, options);
        }
    }
    if ping::recognizes(text) {
        return ping::read(text, only_delays("ping", options)?);
    }
    let other_form = |error| form::other_form(text).filter(|_| !names_columns).unwrap_or(error);
    let table = Table::new(text, &options.table, options.value.is_none()).map_err(other_form)?;
    let (mut trace, several) = table::read(&table, options).map_err(|error| {
        let is_table = names_columns || options.table.separator.is_some() || table.is_evident();
        other_form(if is_table { error } else { form::unknown("its lines make no table") })
    })?;
    trace.summary.warnings.extend(several.map(|it| it.warning()));
    Ok(trace)
}

fn read_converted(rows: &Converted, options: &TraceOptions) -> Result<Trace, InputError> {
    let (trace, several) = table::read(&Table::converted(rows, &options.table), options)?;
    several.map_or(Ok(trace), |it| Err(it.error()))
}

fn only_delays<'a>(
    program: &str,
    options: &'a TraceOptions,
) -> Result<&'a TraceOptions, InputError> {
    if options.quantity == Quantity::Delay {
        return Ok(options);
    }
    let cause = format!("the output of {program} holds only delays");
    Err(InputError::needs_key("file", "to a table", cause))
}

/// Decodes a data file and undoes what terminals, web pages and input methods do to text.
fn plain(bytes: &[u8]) -> Result<Cow<'_, str>, InputError> {
    form::refuse_binary(bytes)?;
    let mut text = decode(bytes);
    if !text.is_ascii() || text.contains('\0') || text.contains('\x1b') {
        text = Cow::Owned(normalize(&text));
    }
    if text.trim().is_empty() {
        return Err(InputError::new("the file is empty", "export it again"));
    }
    Ok(text)
}

fn normalize(text: &str) -> String {
    const FULL_WIDTH_OFFSET: u32 = '！' as u32 - '!' as u32;
    let mut normalized = String::with_capacity(text.len());
    let (mut chars, is_json) = (text.chars().peekable(), json::recognizes(text));
    while let Some(c) = chars.next() {
        match c {
            '\0' | '\u{feff}' | '\u{200b}' => {}
            '\x1b' if chars.next_if_eq(&'[').is_some() => {
                while chars.next_if(|c| c.is_ascii_digit() || *c == ';').is_some() {}
                chars.next_if(char::is_ascii_alphabetic);
            }
            '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => normalized.push(' '),
            '−' => normalized.push('-'),
            // As plain signs, these would end a string of JSON.
            '＂' | '＼' if is_json => normalized.push(c),
            '！'..='～' => normalized.extend(char::from_u32(c as u32 - FULL_WIDTH_OFFSET)),
            _ => normalized.push(c),
        }
    }
    normalized
}
