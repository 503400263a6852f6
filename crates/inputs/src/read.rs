//! From a file's bytes to a trace or a track in three steps: its form, its meaning and the check.

use std::sync::Arc;

use crate::error::{Result, ask_for, refuse, unknown_form};
use crate::evidence::Evidence;
use crate::form::{self, FileForm};
use crate::table::{ColumnRole, Converted, DataTable};
use crate::trace::{self, Measurand, Trace, TraceOptions};
use crate::track::{self, Track, TrackOptions};
use crate::{InputError, check, gzip, irtt, ping, read_mahimahi, text};

/// Reads a trace from the bytes of a table or a log, which may be packed with gzip.
pub fn read_trace(bytes: &[u8], options: &TraceOptions) -> Result<Trace> {
    options.validate()?;
    let bytes = gzip::unpack(bytes)?;
    let text = text::plain(&bytes)?;
    let named = options.value.iter().chain(&options.table.time);
    let named: Vec<_> = named.map(String::as_str).collect();
    let (mut trace, evidence) = match form::recognize(&text, options.quantity.role(), &named)? {
        FileForm::Table(text) if options.quantity == Measurand::Rate => from_rates(&text, options),
        FileForm::Table(text) => from_table(&text, options),
        FileForm::Rows(rows) => from_rows(&rows, options),
        FileForm::Positions(_) => {
            let cause = "the file holds positions, not measured values";
            ask_for("kind", "to \"tracks\", with a track for each node", cause)
        }
        _ if options.quantity != Measurand::Delay => {
            ask_for("file", "to a table", "a prober's output holds only delays")
        }
        FileForm::Ping(text) => ping::read(&text, options),
        FileForm::Fping(text) => ping::fping::read(&text, options),
        FileForm::Irtt(text) => irtt::read(&form::json_text::strict(text)?, options),
    }?;
    let round_trips = evidence.round_trips;
    check::trace(&mut trace, evidence, options, &text)?;
    let mut trace = finish(trace)?;
    trace.halve(options.round_trip, round_trips);
    Ok(trace)
}

fn from_rows(rows: &Converted, options: &TraceOptions) -> Result<(Trace, Evidence)> {
    trace::table::read(&DataTable::converted(rows, &options.table), options)
}

/// Reads a table of rates. A column of whole numbers in order is rather a trace of Mahimahi's.
fn from_rates(text: &str, options: &TraceOptions) -> Result<(Trace, Evidence)> {
    const CAUSE: &str = "the numbers only count upwards, as the stamps in a trace of Mahimahi's do";
    const REMEDY: &str = "write `kind = \"mahimahi\"` if it is one";
    let result = from_table(text, options);
    if read_mahimahi(text.as_bytes(), 1.0).is_err() {
        return result;
    }
    let (mut trace, evidence) = result.map_err(|error| InputError {
        key: Some("kind"),
        ..InputError::new(CAUSE, format!("{REMEDY}, or else {}", error.remedy))
    })?;
    trace.summary.warn(format!("{CAUSE}; {REMEDY}"));
    Ok((trace, evidence))
}

/// Reads `text` as a table or, failing that, as a program's log.
fn from_table(text: &str, options: &TraceOptions) -> Result<(Trace, Evidence)> {
    let names_columns = options.value.is_some() || options.table.time.is_some();
    let table = DataTable::new(text, &options.table, options.value.is_none());
    let error = match &table {
        Err(error) => error.clone(),
        Ok(table) => match trace::table::read(table, options) {
            Ok((trace, mut evidence)) => {
                evidence.may_mix = true;
                return Ok((trace, evidence));
            }
            Err(error)
                if names_columns || options.table.separator.is_some() || table.is_evident() =>
            {
                error
            }
            Err(_) => unknown_form("its lines make no table"),
        },
    };
    if !names_columns && let Some(unsupported) = form::unsupported(text) {
        return Err(unsupported);
    }
    let may_be_log =
        options.quantity == Measurand::Delay && !table.is_ok_and(|table| table.has_header());
    if may_be_log && let Some(rows) = form::log::rows(text)? {
        return from_rows(&rows, options);
    }
    Err(error)
}

/// Checks what every trace promises.
fn finish(mut trace: Trace) -> Result<Trace> {
    let span = trace.times.last().copied().unwrap_or(0.0);
    if trace.times.len() < 2 {
        let cause = "the file has a value for only one time";
        return refuse(cause, "give at least two, or write the value as a constant");
    }
    if !span.is_finite() || !trace.times.is_sorted_by(|a, b| a < b) {
        let cause = "the times are too large to tell apart";
        return refuse(cause, "see whether `time` or `interval` is the right one");
    }
    trace.summary.span = span;
    if let Some(reverse) = trace.reverse.take() {
        trace.reverse = Some(Arc::new(finish(Arc::unwrap_or_clone(reverse))?));
    }
    Ok(trace)
}

/// Reads a track from the bytes of GPX, KML, GeoJSON, NMEA or a table.
pub fn read_track(bytes: &[u8], options: &TrackOptions) -> Result<Track> {
    options.table.validate()?;
    let bytes = gzip::unpack(bytes)?;
    let text = text::plain(&bytes)?;
    let named = options.columns.values().chain(&options.table.time);
    let named: Vec<_> = named.map(String::as_str).collect();
    let (mut track, evidence) = match form::recognize(&text, &ColumnRole::POSITION, &named)? {
        FileForm::Table(text) => DataTable::new(&text, &options.table, false)
            .and_then(|table| track::table::read(&table, options))
            .map_err(|error| form::unsupported(&text).unwrap_or(error)),
        FileForm::Rows(rows) | FileForm::Positions(rows) => {
            track::table::read(&DataTable::converted(&rows, &options.table), options)
        }
        FileForm::Ping(_) | FileForm::Fping(_) | FileForm::Irtt(_) => {
            refuse("the file holds delays, not positions", "give it as a trace")
        }
    }?;
    check::track(&mut track, evidence, &options.table, &text)?;
    if !track.moves() {
        let cause = "the file has a position for only one time";
        return refuse(cause, "give at least two, or write it as a fixed point");
    }
    Ok(track)
}
