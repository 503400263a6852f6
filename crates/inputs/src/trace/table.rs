//! A trace from a table's column.

use super::losses::LossMarks;
use super::{Measurand, RoundTrips, Trace, TraceOptions, powershell, range_in_file};
use crate::error::{Result, ask_for, refuse};
use crate::evidence::{Evidence, settled_by};
use crate::series::{extent, median, sort_and_merge};
use crate::table::rows::{NumberColumn, TableValues, Verdict};
use crate::table::{Column, ColumnRole, DataTable, Kind, Timing, letters, prefer};
use crate::unit::{self, Dimension, Unit};
use crate::{InputError, clock, rounded};

/// The trace of all rows that pass the filter.
pub(crate) fn read(table: &DataTable<'_>, options: &TraceOptions) -> Result<(Trace, Evidence)> {
    let is_delay = options.quantity == Measurand::Delay;
    let latency = powershell::latency(table).filter(|_| is_delay);
    let (timing, column) = choose_columns(table, latency, options)?;
    let (field, unit_doubt) = value_field(table, column, latency.is_some(), options)?;
    let unit = field.unit;
    let is_bare_number = field.is_assumed && !options.is_scaled;
    let is_test_connection = latency.is_some_and(|latency| latency.index == column.index);

    let mut marks = LossMarks::new(table, column, &options.lost, is_delay, is_test_connection);
    let judge = |cells: &[&str]| marks.is_lost(cells).then_some(Verdict::Lost);
    let TableValues {
        times,
        mut fields,
        lines,
        mut summary,
        mut evidence,
    } = table.read(timing, &[field], Some(&ColumnRole::SERIES), false, judge)?;
    let is_chosen = options.value.is_some() || options.purpose.is_some() || is_test_connection;
    let is_bare = table.columns().len() == 1 && column.name.is_empty();
    if !is_chosen && !is_bare && !column.has_role(options.quantity.role()) {
        evidence.guessed_column = Some(column.to_string());
    }
    let values = &mut fields[0];
    let unlikely = || unlikely_values(values, column, options.quantity, unit, is_bare_number);
    summary.warnings.extend(unit_doubt.or_else(unlikely));
    refuse_negative(values, &lines, unit, options)?;
    if values.iter().all(|value| value.is_nan()) {
        return refuse("every probe was lost", "give a file with replies in it");
    }
    summary.note(range_in_file(values, unit));
    if is_test_connection {
        powershell::amend(values, timing, options, &mut summary);
    } else if is_delay {
        summary
            .warnings
            .extend(marks.suspicions(values, &lines, unit));
    }

    let [origin, _] = extent(&times.seconds);
    let mut rows = Vec::with_capacity(values.len());
    let mut lost = Vec::new();
    for (&time, &value) in times.seconds.iter().zip(&*values) {
        let time = clock::since(origin, time);
        if !evidence.labels.is_empty() {
            evidence.points.push((time, [value, 0.0, 0.0]));
        }
        if value.is_nan() {
            lost.push(time)
        } else {
            rows.push((time, [value]))
        }
    }
    summary.rows_used = rows.len();
    summary.facts.extend(marks.describe(lost.len()));
    if let Some(end) = times.end {
        // A step that lasts no time gives way to the next.
        rows.reverse();
        rows.dedup_by_key(|&mut (time, _)| time);
        rows.reverse();
        let end = clock::since(origin, end);
        let (time, last) = rows[rows.len() - 1];
        rows.extend((end > time).then_some((end, last)));
    }
    sort_and_merge(&mut rows, &mut summary);
    evidence.round_trips = if is_test_connection {
        RoundTrips::Certain
    } else if is_delay && column.has_role(&ColumnRole::ROUND_TRIP) {
        RoundTrips::Likely
    } else {
        RoundTrips::Unknown
    };
    let mut trace = Trace::with_losses(rows, lost, summary);
    trace.is_stepped = times.end.is_some();
    Ok((trace, evidence))
}

/// Picks the times and the values.
///
/// `latency` is the column of round trips, if `Test-Connection` wrote the table.
fn choose_columns<'t>(
    table: &'t DataTable<'_>,
    latency: Option<&'t Column>,
    options: &TraceOptions,
) -> Result<(Timing<'t>, &'t Column)> {
    let is_delay = options.quantity == Measurand::Delay && options.purpose.is_none();
    let purpose = options.purpose.as_deref();
    let own = purpose.and_then(|name| table.named("value", name).ok());
    let wanted = options.value.as_deref();
    let named = match own.or(latency).filter(|_| wanted.is_none()) {
        None => table.find("value", wanted, holds(table, options.quantity, is_delay))?,
        column => column,
    };
    let assumed = latency.and_then(|_| powershell::timing(table, options));
    let timing = assumed
        .map_or_else(|| table.timing(named.as_slice()), Ok)
        .map_err(|mut error| {
            // A bare column lacks two things, and the user should hear of both at once.
            if let [only] = table.columns().as_slice()
                && let Err(second) = value_field(table, only, false, options)
            {
                error.cause = format!("{}, and {}", error.cause, second.cause);
                error.remedy = format!("{}, and {}", error.remedy, second.remedy);
            }
            error
        })?;
    let column = match named {
        Some(column) => column,
        None => only_other_column(table, timing.column(), options.quantity, is_delay)?,
    };
    Ok((timing, column))
}

/// Tells the columns whose name or unit says that they hold the `quantity`.
fn holds(table: &DataTable<'_>, quantity: Measurand, is_delay: bool) -> impl Fn(&Column) -> bool {
    let unit = move |column: &Column| column.any_unit(quantity.base_unit().dimension);
    let is_share = move |column: &Column| {
        column.measures(&ColumnRole::LOSS)
            && unit(column).is_some_and(|unit| !unit.is_logarithmic())
    };
    let has_share = table.columns().any(is_share);
    move |column| {
        let is_named = column.measures(quantity.role());
        match quantity {
            _ if is_delay => is_named && !column.is_no_delay() || column.holds_durations(),
            Measurand::Rate if unit(column).is_some() => column.kind == Kind::Number,
            // A "loss rate" or a "speed (km/h)" is no rate of bits.
            Measurand::Rate => {
                is_named && !column.has_role(&ColumnRole::LOSS) && !column.has_unit_of_others()
            }
            // Beside a share, "lost" counts packets.
            Measurand::Loss if has_share => is_share(column),
            Measurand::Loss => is_named && unit(column).is_none(),
            _ => is_named,
        }
    }
}

/// How to read `column`, and any doubt of its unit.
fn value_field<'t>(
    table: &'t DataTable<'_>,
    column: &'t Column,
    is_test_connection: bool,
    options: &TraceOptions,
) -> Result<(NumberColumn<'t>, Option<String>)> {
    let quantity = options.quantity;
    if quantity.is_time() && column.kind == Kind::TimeOfDay {
        return Ok((NumberColumn::new("value", column, unit::SECOND), None));
    }
    let key = options.unit.as_deref();
    let (mut field, doubt) = table.values(column, quantity.base_unit(), key, options.is_scaled)?;
    if quantity.is_time() && field.is_assumed {
        if !is_test_connection {
            let cause = format!("the file does not give the unit of {column}");
            return ask_for("unit", &unit::choices(Dimension::Time), cause);
        }
        field.unit = unit::MILLISECOND;
    }
    Ok((field, doubt))
}

/// Doubts values that are unlikely for the `quantity`. `is_bare` says that no unit is named.
fn unlikely_values(
    values: &[f64],
    column: &Column,
    quantity: Measurand,
    unit: Unit,
    is_bare: bool,
) -> Option<String> {
    /// Below this, the numbers fit a link's kbit/s or Mbit/s at least as well.
    const LIKELY_BIT_RATE: f64 = 1e6;
    /// Few links lose more, so under any name but the plainest it may be a percentage or a count.
    const LIKELY_LOSS: f64 = 0.1;
    let is_plain = matches!(&*letters(&column.name), "" | "loss" | "lossrate");
    let most = if is_plain { 1.0 } else { LIKELY_LOSS };
    let how = match quantity {
        Measurand::Loss if column.has_role(&ColumnRole::DELIVERY) => {
            return Some(format!(
                "{column} seems to be what arrives, and not what is lost"
            ));
        }
        Measurand::Rate if is_bare && median(values.to_vec())? < LIKELY_BIT_RATE => {
            "to \"Mbit/s\", \"kbit/s\" or whichever they are in"
        }
        Measurand::Loss if is_bare && values.iter().any(|&share| share > most) => {
            "to \"%\" if they are percentages"
        }
        Measurand::Loss if unit.is_logarithmic() => {
            return Some(
                "decibels weaken a signal, and erase none; give them as `amplitude`".into(),
            );
        }
        _ => return None,
    };
    let cause = format!("the values name no unit, and were read as {unit}");
    Some(settled_by("unit", how, cause))
}

fn refuse_negative(
    values: &[f64],
    lines: &[usize],
    unit: Unit,
    options: &TraceOptions,
) -> Result<()> {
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
        _ if [unit::RATIO, unit::POWER_RATIO].contains(&unit) && options.unit.is_none() => (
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
    quantity: Measurand,
    is_delay: bool,
) -> Result<&'t Column> {
    let is_other = |column: &&Column| {
        column.kind == Kind::Number
            && time.is_none_or(|time| time.index != column.index)
            && !column.has_role(&ColumnRole::COUNTER)
    };
    let mut others: Vec<&Column> = table.columns().filter(is_other).collect();
    let dimension = quantity.base_unit().dimension;
    prefer(&mut others, |column| {
        column.suffix.is_empty() || column.unit(dimension).is_some()
    });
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
            return ask_for("interval", "to the time between rows", cause);
        }
        if others.is_empty() {
            let why = unlike
                .first()
                .map(|column| format!(": {column} is something else"));
            let cause = format!("no column looks like a delay{}", why.unwrap_or_default());
            return refuse(cause, "export the delays too");
        }
    }
    table.at_most_one("value", &others)?.ok_or_else(|| {
        InputError::new(
            "no column of numbers is left for the values",
            "export them too",
        )
    })
}
