//! A response from a table of times and gains.

use super::recording::{Recording, ResponseOptions, ResponseSample, check_length};
use crate::error::{Result, ask_for, refuse};
use crate::evidence::settled_by;
use crate::form::{self, FileForm};
use crate::series::{extent, only};
use crate::table::{Column, ColumnRole, DataTable, Kind, Timing, letters};
use crate::unit::{self, Dimension};

/// A table with more evenly spaced rows than this samples a waveform, and does not list paths.
const MAX_LISTED_PATHS: usize = 64;

pub(super) fn read(text: &str, options: &ResponseOptions) -> Result<Recording> {
    if options.channel.is_some_and(|channel| channel != 1) {
        return ask_for("value", "to pick a column", "a table has no channels");
    }
    options.table.validate()?;
    let named = Vec::from_iter(options.value.as_deref());
    let form = form::recognize(text, &ColumnRole::AMPLITUDE, &named)?;
    let table = match &form {
        FileForm::Table(text) => DataTable::new(text, &options.table, true)?,
        FileForm::Rows(rows) => DataTable::converted(rows, &options.table),
        _ => return refuse("the file holds no gains", "give a table or a WAV file"),
    };
    let numbers: Vec<&Column> = table
        .columns()
        .filter(|column| column.kind == Kind::Number)
        .collect();
    let has_times = options.table.interval.is_none();
    let is_level = |column: &&Column| {
        column.has_role(&ColumnRole::POWER) || column.any_unit(Dimension::Level).is_some()
    };
    let named = table.find("value", options.value.as_deref(), |column| {
        column.measures(&ColumnRole::AMPLITUDE)
    })?;
    let column = match named.or_else(|| only(numbers.iter().copied().filter(is_level))) {
        Some(column) => column,
        None if numbers.len() <= 1 + usize::from(has_times) && !numbers.is_empty() => {
            numbers[numbers.len() - 1]
        }
        None => return Err(table.column_error("value", "no column is plainly the gain")),
    };
    // A path's time is as often called its delay.
    let delays = table.find("time", None, |column| column.measures(&ColumnRole::DELAY));
    let delays = delays.unwrap_or(None);
    let timing = match delays.filter(|_| has_times && options.table.time.is_none()) {
        Some(delays) if delays.index == column.index => {
            return refuse("the table has delays, but no gains", "export them too");
        }
        Some(delays) => Timing::Counts(delays),
        None => table.timing(&[column])?,
    };
    let (gain, unit_doubt) = table.values(column, unit::RATIO, options.unit.as_deref(), false)?;
    let is_power = gain.unit == unit::POWER_RATIO;
    let is_assumed = gain.is_assumed;
    let rows = table.read(timing, &[gain], None, false, |_| None)?;
    check_length(rows.lines.len())?;
    let [least, greatest] = extent(&rows.fields[0]);
    let how = "to \"dB\" if they are decibels, or else to \"linear\"";
    if is_power && least < 0.0 {
        let cause = format!("{column} has negative values, which no power has");
        return ask_for("unit", how, cause);
    }
    let may_be_decibels = is_assumed && greatest <= 0.0 && least < -1.0;
    let sign_doubt =
        may_be_decibels.then(|| settled_by("unit", how, format!("{column} has no positive value")));

    let pairs = rows.times.seconds.iter().zip(&rows.fields[0]);
    let mut samples: Vec<_> = pairs
        .map(|(&time, &gain)| ResponseSample { time, gain })
        .collect();
    samples.sort_by(|a, b| a.time.total_cmp(&b.time));
    let mut summary = rows.summary;
    summary.span = samples[samples.len() - 1].time - samples[0].time;
    let spacing = summary.span / (samples.len() - 1) as f64;
    // Times are printed with few digits.
    let is_even = samples
        .windows(2)
        .all(|pair| (pair[1].time - pair[0].time - spacing).abs() < spacing / 2.0);
    summary.warnings.extend(unit_doubt.or(sign_doubt));
    let is_phase = |other: &Column| {
        let name = letters(&other.name);
        other.index != column.index && (name.contains("phase") || name.contains("imag"))
    };
    if let Some(phase) = numbers.iter().find(|other| is_phase(other)) {
        summary.warn(format!(
            "{phase} was passed over, as gains are real; give an inverted path a negative gain"
        ));
    }
    let facts = summary.to_string().lines().map(str::to_owned).collect();
    let is_sampled = is_even && samples.len() > MAX_LISTED_PATHS;
    Ok(Recording {
        samples,
        is_sampled,
        facts,
        warnings: summary.warnings,
    })
}
