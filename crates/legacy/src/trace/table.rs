//! A trace from a table's column.

use super::census::{Census, SeveralSeries};
use super::losses::{self, LossMarks};
use super::{Quantity, RoundTrips, Trace, TraceOptions, powershell, range_in_file};
use crate::series::{extent, sort_and_merge};
use crate::table::rows::{Field, Rows};
use crate::table::{Column, ColumnRole, Kind, Table, Timing};
use crate::unit::{self, Dimension, Unit};
use crate::{InputError, clock, rounded};

/// The trace of all rows that pass the filter, and the series among them if there are several.
pub(crate) fn read(
    table: &Table<'_>,
    options: &TraceOptions,
) -> Result<(Trace, Option<SeveralSeries>), InputError> {
    let is_delay = options.quantity == Quantity::Delay;
    let is_current = is_delay && !options.table.is_format_1;
    let latency = powershell::latency(table).filter(|_| is_current);
    let (timing, field) = choose_columns(table, latency, options)?;
    let Field { column, unit, .. } = field;
    let is_test_connection = latency.is_some_and(|latency| latency.index == column.index);

    let mut marks = LossMarks::new(table, column, &options.lost, is_current);
    let mut censuses = Census::of_columns(table, [Some(column), timing.column()]);
    let Rows { times, mut fields, lines, mut summary } =
        table.read(timing, &[field], false, |cells| {
            let is_lost = marks.is_lost(cells);
            for (column, census) in censuses.iter_mut().filter(|_| !is_lost) {
                census.count(Some(column.cell(cells)).filter(|&cell| cell != column.name));
            }
            is_lost
        })?;
    let values = &mut fields[0];
    refuse_negative(values, &lines, unit, options)?;
    if values.iter().all(|value| value.is_nan()) {
        return Err(InputError::new("every probe was lost", "give a file with replies in it"));
    }
    summary.facts.push(range_in_file(values, unit));
    if is_test_connection {
        powershell::amend(values, timing, options, &mut summary);
    } else if is_delay {
        summary.warnings.extend(marks.suspicions(values, &lines, unit));
    }

    let [origin, _] = extent(&times.seconds);
    let (mut rows, mut lost) = (Vec::with_capacity(values.len()), Vec::new());
    for (&time, &value) in times.seconds.iter().zip(&*values) {
        let time = clock::since(origin, time);
        if value.is_nan() { lost.push(time) } else { rows.push((time, [value])) }
    }
    summary.rows_used = rows.len();
    summary.facts.extend(marks.describe(lost.len()));
    sort_and_merge(&mut rows, &mut summary);
    let (times, values, gaps) = losses::lay_out(rows, lost);
    let round_trips = match is_delay && column.has_role(&ColumnRole::ROUND_TRIP) {
        _ if is_test_connection => RoundTrips::Certain,
        true => RoundTrips::Likely,
        false => RoundTrips::Unknown,
    };
    let several = censuses.into_iter().filter_map(|(_, census)| census.interleaved());
    let trace = Trace { times, values, gaps, round_trips, reverse: None, summary };
    Ok((trace, several.min_by_key(SeveralSeries::count)))
}

/// `latency` is the column of round trips, if `Test-Connection` wrote the table.
fn choose_columns<'t>(
    table: &'t Table<'_>,
    latency: Option<&'t Column>,
    options: &TraceOptions,
) -> Result<(Timing<'t>, Field<'t>), InputError> {
    let (role, dimension) = match options.quantity {
        Quantity::Delay => (ColumnRole::DELAY, Dimension::Time),
        Quantity::Amplitude => (ColumnRole::AMPLITUDE, Dimension::Level),
        Quantity::Noise => (ColumnRole::NOISE, Dimension::Level),
    };
    let named = match (latency, options.value.as_deref()) {
        (Some(latency), None) => Some(latency),
        (_, wanted) => table.find(&role, wanted)?,
    };
    let unit_of = |column: &Column| match (&options.unit, column.unit(dimension)) {
        (Some(name), _) => Unit::from_key(name, dimension),
        (None, Some(unit)) => Ok(unit),
        (None, None) if latency.is_some() => Ok(unit::MILLISECOND),
        (None, None) if dimension == Dimension::Level => Ok(unit::RATIO),
        (None, None) => Err(InputError::needs_key(
            "unit",
            &Unit::choices(dimension),
            format!("the file does not give the unit of {column}"),
        )),
    };
    let assumed = latency.and_then(|_| powershell::timing(table, options));
    let timing =
        assumed.map_or_else(|| table.timing(named.as_slice()), Ok).map_err(|mut error| {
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
        None => only_other_column(table, timing.column())?,
    };
    Ok((timing, Field { key: "value", column, unit: unit_of(column)?, optional: false }))
}

fn refuse_negative(
    values: &[f64],
    lines: &[usize],
    unit: Unit,
    options: &TraceOptions,
) -> Result<(), InputError> {
    let negative = values.iter().position(|&value| value < 0.0);
    let Some(row) = negative.filter(|_| !options.is_clamped) else { return Ok(()) };
    let mark = rounded(values[row] / unit.to_base(1.0));
    let (key, how) = match options.quantity {
        Quantity::Delay => {
            ("lost", format!("to {mark} if that marks a lost probe, or else `clamp`"))
        }
        _ => ("clamp", "to raise such values".to_owned()),
    };
    Err(InputError::needs_key(key, &how, "the value is negative").at(lines[row]))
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
