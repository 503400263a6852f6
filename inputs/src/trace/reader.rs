//! From a file's bytes to a trace.

use super::{Quantity, Trace, TraceOptions, range_in_file};
use crate::series::{extent, sort_and_merge};
use crate::table::{Column, ColumnRole, Kind, Table, rows::Field};
use crate::unit::{self, Dimension, Unit};
use crate::{InputError, clock, ping, text};

/// Reads a trace from the bytes of a table or of `ping`'s output.
pub fn read_trace(bytes: &[u8], options: &TraceOptions) -> Result<Trace, InputError> {
    options.validate()?;
    let text = text::plain(bytes)?;
    if text.trim_start().starts_with('<') && text.contains("<gpx") {
        let cause = "the file holds positions, not measured values";
        let how = "to \"tracks\", with a track for each node";
        return Err(InputError::needs_key("kind", how, cause));
    }
    let is_ping = ping::recognizes(&text);
    let mut trace = if is_ping { ping::read(&text, options)? } else { read_table(&text, options)? };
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
    options.shape(&mut trace, options.round_trip.unwrap_or(is_ping))?;
    Ok(trace)
}

fn read_table(text: &str, options: &TraceOptions) -> Result<Trace, InputError> {
    let (role, dimension) = match options.quantity {
        Quantity::Delay => (ColumnRole::DELAY, Dimension::Time),
        Quantity::Amplitude => (ColumnRole::AMPLITUDE, Dimension::Level),
        Quantity::Noise => (ColumnRole::NOISE, Dimension::Level),
    };
    let table = Table::new(text, &options.table, options.value.is_none())?;
    let named = table.find(&role, options.value.as_deref())?;
    let unit_of = |column: &Column| match (&options.unit, column.unit(dimension)) {
        (Some(name), _) => Unit::from_key(name, dimension),
        (None, Some(unit)) => Ok(unit),
        (None, None) if dimension == Dimension::Level => Ok(unit::RATIO),
        (None, None) => Err(InputError::needs_key(
            "unit",
            &Unit::choices(dimension),
            format!("the file does not give the unit of {column}"),
        )),
    };
    let timing = table.timing(named.as_slice()).map_err(|mut error| {
        // A bare column lacks two things, and the user should hear of both at once.
        if let [only] = table.columns()
            && let Err(second) = unit_of(only)
        {
            error.cause = format!("{}, and {}", error.cause, second.cause);
            error.remedy = format!("{}, and {}", error.remedy, second.remedy);
        }
        error
    })?;
    let column = match named {
        Some(column) => column,
        None => only_other_column(&table, timing.column())?,
    };
    let unit = unit_of(column)?;
    let read =
        table.read(timing, &[Field { key: "value", column, unit, optional: false }], false)?;
    let (values, mut summary) = (&read.fields[0], read.summary);
    if let Some(row) =
        values.iter().position(|&value| value < 0.0).filter(|_| options.clamp.is_none())
    {
        let how = "to raise such values, or empty the cell if it marks a loss";
        return Err(
            InputError::needs_key("clamp", how, "the value is negative").at(read.lines[row])
        );
    }
    summary.facts.push(range_in_file(values, unit));
    let [origin, _] = extent(&read.times.seconds);
    let row = |(&time, &value)| (clock::since(origin, time), [value]);
    let mut rows = read.times.seconds.iter().zip(values).map(row).collect();
    sort_and_merge(&mut rows, &mut summary);
    let (times, values) = rows.into_iter().map(|(time, [value])| (time, value)).unzip();
    let says_round_trip =
        options.quantity == Quantity::Delay && column.has_role(&ColumnRole::ROUND_TRIP);
    Ok(Trace { times, values, gaps: Vec::new(), says_round_trip, summary })
}

/// The one column of numbers that is neither the time nor a row counter.
fn only_other_column<'t>(
    table: &'t Table<'_>,
    time: Option<&Column>,
) -> Result<&'t Column, InputError> {
    let is_other = |column: &&Column| {
        column.kind == Kind::Number
            && time.is_none_or(|time| time.index != column.index)
            && !column.has_role(&ColumnRole::COUNTER)
    };
    let others: Vec<&Column> = table.columns().iter().filter(is_other).collect();
    table
        .at_most_one("value", &others)?
        .ok_or_else(|| table.column_error("value", "no column holds the values"))
}
