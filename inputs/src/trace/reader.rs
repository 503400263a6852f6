//! From a file's bytes to a trace, by the reader that its form calls for.

use std::sync::Arc;

use super::{Quantity, Trace, TraceOptions, table};
use crate::table::{Converted, Table};
use crate::{InputError, TableOptions, file, form, irtt, json, legacy, ping, powershell, text};

/// Reads a trace from the bytes of a table or a log, which may be packed with gzip.
pub fn read_trace(bytes: &[u8], options: &TraceOptions) -> Result<Trace, InputError> {
    options.validate()?;
    let bytes = file::unpack(bytes)?;
    let text = text::plain(&bytes)?;
    if !options.table.legacy {
        return finish(read(&text, options)?, options);
    }
    let by_rules = |legacy| {
        let table = TableOptions { legacy, ..options.table.clone() };
        finish(read(&text, &TraceOptions { table, ..options.clone() })?, options)
    };
    let is_same = |old: &Trace, new: &Trace| {
        (&old.times, &old.values, &old.gaps) == (&new.times, &new.values, &new.gaps)
    };
    legacy::read(by_rules, is_same, |trace| &mut trace.summary)
}

fn read(text: &str, options: &TraceOptions) -> Result<Trace, InputError> {
    if text.trim_start().starts_with('<') && text.contains("<gpx") {
        let cause = "the file holds positions, not measured values";
        let how = "to \"tracks\", with a track for each node";
        return Err(InputError::needs_key("kind", how, cause));
    }
    // Whoever names columns takes the file for a table.
    let names_columns = options.value.is_some() || options.table.time.is_some();
    if !options.table.legacy {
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

/// Checks what every trace promises, and shapes its values.
fn finish(mut trace: Trace, options: &TraceOptions) -> Result<Trace, InputError> {
    let span = trace.times.last().copied().unwrap_or(0.0);
    if trace.times.len() < 2 {
        let cause = "the file has a value for only one time";
        return Err(InputError::new(cause, "give at least two, or write the value as a constant"));
    }
    if !span.is_finite() || !trace.times.is_sorted_by(|a, b| a < b) {
        let cause = "the times are too large to tell apart";
        return Err(InputError::needs_key("time", "to another column", cause));
    }
    trace.summary.span = span;
    options.shape(&mut trace)?;
    if let Some(reverse) = trace.reverse.take() {
        trace.reverse = Some(Arc::new(finish(Arc::unwrap_or_clone(reverse), options)?));
    }
    Ok(trace)
}
