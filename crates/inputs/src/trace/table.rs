//! A trace from a table's column.

use super::losses::LossMarks;
use super::{Measurand, RoundTrips, Trace, TraceOptions, powershell, range_in_file};
use crate::evidence::{Doubt, Evidence, LabelledPoint};
use crate::series::{extent, sort_and_merge};
use crate::table::rows::{NumberColumn, TableValues, Verdict};
use crate::table::{Column, ColumnRole, DataTable, Kind, Timing};
use crate::unit::{self, Dimension, Unit};
use crate::{InputError, clock, rounded};

/// The trace of all rows that pass the filter.
pub(crate) fn read(
    table: &DataTable<'_>,
    options: &TraceOptions,
) -> Result<(Trace, Evidence), InputError> {
    let is_delay = options.quantity == Measurand::Delay;
    let latency = powershell::latency(table).filter(|_| is_delay);
    let (timing, field) = choose_columns(table, latency, options)?;
    let NumberColumn { column, unit, .. } = field;
    let is_test_connection = latency.is_some_and(|latency| latency.index == column.index);

    let mut marks = LossMarks::new(table, column, &options.lost, is_delay, is_test_connection);
    let judge = |cells: &[&str]| {
        if marks.is_lost(cells) {
            Verdict::Lost
        } else {
            Verdict::Use
        }
    };
    let TableValues {
        times,
        mut fields,
        lines,
        mut summary,
        mut evidence,
    } = table.read(timing, &[field], Some(&ColumnRole::SERIES), false, judge)?;
    let is_chosen = options.value.is_some() || options.is_other_time || is_test_connection;
    let is_bare = table.columns().len() == 1 && column.name.is_empty();
    if !is_chosen && !is_bare && !column.has_role(options.quantity.role()) {
        evidence.guessed_column = Some(column.to_string());
    }
    if options.unit.is_none()
        && let Some(cause) = column.unapplied_factor(unit)
    {
        let how = "to confirm it, and any factor as `scale`";
        evidence.doubts.push(Doubt::settled_by("unit", how, cause));
    }
    let values = &mut fields[0];
    refuse_negative(values, &lines, unit, options)?;
    if values.iter().all(|value| value.is_nan()) {
        return Err(InputError::new(
            "every probe was lost",
            "give a file with replies in it",
        ));
    }
    summary.facts.push(range_in_file(values, unit));
    if is_test_connection {
        powershell::amend(values, timing, options, &mut summary);
    } else if is_delay {
        evidence
            .doubts
            .extend(marks.suspicions(values, &lines, unit));
    }

    let [origin, _] = extent(&times.seconds);
    let mut rows = Vec::with_capacity(values.len());
    let mut lost = Vec::new();
    for (&time, &value) in times.seconds.iter().zip(&*values) {
        let time = clock::since(origin, time);
        if !evidence.labels.is_empty() {
            evidence.points.push(LabelledPoint {
                time,
                place: [value, 0.0, 0.0],
            });
        }
        if value.is_nan() {
            lost.push(time)
        } else {
            rows.push((time, [value]))
        }
    }
    summary.rows_used = rows.len();
    summary.facts.extend(marks.describe(lost.len()));
    sort_and_merge(&mut rows, &mut summary);
    let round_trips = if is_test_connection {
        RoundTrips::Certain
    } else if is_delay && column.has_role(&ColumnRole::ROUND_TRIP) {
        RoundTrips::Likely
    } else {
        RoundTrips::Unknown
    };
    Ok((
        Trace::with_losses(rows, lost, round_trips, summary),
        evidence,
    ))
}

/// Picks the times and the values.
///
/// `latency` is the column of round trips, if `Test-Connection` wrote the table.
fn choose_columns<'t>(
    table: &'t DataTable<'_>,
    latency: Option<&'t Column>,
    options: &TraceOptions,
) -> Result<(Timing<'t>, NumberColumn<'t>), InputError> {
    let role = options.quantity.role();
    let is_time = options.quantity.is_time();
    let dimension = options.quantity.dimension();
    let is_delay = options.quantity == Measurand::Delay && !options.is_other_time;
    let named = match (latency, options.value.as_deref()) {
        (Some(latency), None) => Some(latency),
        (_, None) if is_delay => {
            let fits = |column: &&Column| {
                let is_named_delay =
                    column.kind <= Kind::Number && column.has_role(role) && !column.is_no_delay();
                is_named_delay || column.holds_durations()
            };
            table.best(role.key, table.columns().iter().filter(fits).collect())?
        }
        (_, wanted) => table.find(role, wanted)?,
    };
    let units_of = |column: &Column| {
        table
            .units_of(column, dimension, true)
            .filter(|_| column.unit(dimension).is_none())
    };
    let stated = |column: &Column| {
        column
            .unit(dimension)
            .or(units_of(column).map(|units| units.first))
    };
    let unit_of = |column: &Column| match (&options.unit, stated(column)) {
        _ if is_time && column.kind == Kind::TimeOfDay => Ok(unit::SECOND),
        (Some(name), _) => Unit::from_key(name, dimension),
        (None, Some(unit)) => Ok(unit),
        (None, None) if latency.is_some() => Ok(unit::MILLISECOND),
        (None, None) if dimension == Dimension::Level => Ok(unit::RATIO),
        (None, None) if dimension == Dimension::Skew => Ok(unit::PPM),
        (None, None) => Err(InputError::needs_key(
            "unit",
            &Unit::choices(dimension),
            format!("the file does not give the unit of {column}"),
        )),
    };
    let assumed = latency.and_then(|_| powershell::timing(table, options));
    let timing = assumed
        .map_or_else(|| table.timing(named.as_slice()), Ok)
        .map_err(|mut error| {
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
        None => only_other_column(table, timing.column(), is_delay)?,
    };
    let units = units_of(column).map(|units| units.column);
    Ok((
        timing,
        NumberColumn {
            units,
            ..NumberColumn::new("value", column, unit_of(column)?)
        },
    ))
}

fn refuse_negative(
    values: &[f64],
    lines: &[usize],
    unit: Unit,
    options: &TraceOptions,
) -> Result<(), InputError> {
    let negative = values.iter().position(|&value| value < 0.0);
    let is_fault = !options.may_be_negative && !options.quantity.is_signed();
    let Some(row) = negative.filter(|_| is_fault) else {
        return Ok(());
    };
    let mark = rounded(values[row] / unit.to_base(1.0));
    let (key, how) = match options.quantity {
        Measurand::Delay if !options.lost.is_empty() => (
            "clamp",
            format!("to raise such values, or add {mark} to `lost`"),
        ),
        Measurand::Delay => (
            "lost",
            format!("to {mark} if that marks a lost probe, or else `clamp`"),
        ),
        _ if unit == unit::RATIO && options.unit.is_none() => (
            "unit",
            "to \"dB\" if the values are decibels, or else `clamp`".to_owned(),
        ),
        _ => ("clamp", "to raise such values".to_owned()),
    };
    Err(InputError::needs_key(key, &how, "the value is negative").at(lines[row]))
}

/// The one column of numbers that is neither the time nor a row counter.
fn only_other_column<'t>(
    table: &'t DataTable<'_>,
    time: Option<&Column>,
    is_delay: bool,
) -> Result<&'t Column, InputError> {
    let is_other = |column: &&Column| {
        column.kind == Kind::Number
            && time.is_none_or(|time| time.index != column.index)
            && !column.has_role(&ColumnRole::COUNTER)
    };
    let mut others: Vec<&Column> = table.columns().iter().filter(is_other).collect();
    if is_delay {
        let unlike: Vec<_> = others
            .extract_if(.., |column| column.is_no_delay())
            .collect();
        if let Some(time) = time
            && time.kind == Kind::Number
            && !time.is_ordered
            && others.is_empty()
        {
            let cause =
                format!("{time} goes up and down as a delay does, and no column is the time");
            return Err(InputError::needs_key(
                "interval",
                "to the time between rows",
                cause,
            ));
        }
        if others.is_empty() {
            let why = unlike
                .first()
                .map(|column| format!(": {column} is something else"));
            let cause = format!("no column looks like a delay{}", why.unwrap_or_default());
            return Err(InputError::new(cause, "export the delays too"));
        }
    }
    table.at_most_one("value", &others)?.ok_or_else(|| {
        InputError::new(
            "no column of numbers is left for the values",
            "export them too",
        )
    })
}
