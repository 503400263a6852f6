//! A signal from a column of a table, as oscilloscopes save them.

use super::{CHANNEL_KEY, Choice, Signal, one_signal_only};
use crate::error::{Result, ask_for};
use crate::table::rows::{NumberColumn, Verdict, is_blank};
use crate::table::{Column, ColumnRole, DataTable, Kind, Timing};
use crate::{InputError, TableOptions, unit};

/// The share of its own size by which a printed time may be off: that of five digits.
const TIME_ROUNDING: f64 = 5e-5;

pub(super) fn read(text: &str, choice: Choice<'_>, options: &TableOptions) -> Result<Signal> {
    let table = DataTable::new(text, options, true)?;
    let named = match choice {
        Choice::Named(name) => Some(table.named(CHANNEL_KEY, name)?),
        _ => None,
    };
    if let Some(column) = named.filter(|column| column.has_role(&ColumnRole::TIME)) {
        return Err(table.column_error(CHANNEL_KEY, format!("{column} holds times, and no signal")));
    }
    let timing = table.timing(named.as_slice())?;
    let column = match named {
        Some(column) => column,
        None => unnamed(&table, timing, choice)?,
    };
    // An empty cell keeps its place as NaN, or else this column would slip against the others.
    let values = NumberColumn {
        optional: true,
        ..NumberColumn::new(CHANNEL_KEY, column, unit::RATIO)
    };
    let judge = |cells: &[&str]| {
        let cell = column.cell(cells);
        let is_word = cell.starts_with(char::is_alphabetic) && cell.parse::<f64>().is_err();
        let is_label = is_word && cells.iter().take(1).all(|first| is_blank(first));
        is_label.then_some(Verdict::Skip("a label"))
    };
    let rows = table.read(timing, &[values], None, false, judge)?;
    let interval = even_interval(&rows.times.seconds, &rows.lines)?;

    let mut signal = Signal::from_samples(&rows.fields[0], interval.recip())?;
    signal.description = format!("{}, {column}", rows.summary.format);
    signal.warnings = rows.summary.warnings;
    if interval == 1.0 && timing.column().is_some() {
        let warning = "its times are 1 s apart; if they only count the rows, set `interval`";
        signal.warnings.push(warning.to_owned());
    }
    Ok(signal)
}

/// The column that `choice` means, among those that hold neither the time nor a count of the rows.
fn unnamed<'t>(
    table: &'t DataTable<'_>,
    timing: Timing<'_>,
    choice: Choice<'_>,
) -> Result<&'t Column> {
    let is_signal = |column: &&Column| {
        column.kind == Kind::Number
            && !column.is_among(timing.column().as_slice())
            && !column.has_role(&ColumnRole::TIME)
            && !column.has_role(&ColumnRole::COUNTER)
    };
    let signals: Vec<&Column> = table.columns().filter(is_signal).collect();
    match choice.among(signals.len()) {
        Some(index) => Ok(signals[index]),
        None if signals.len() == 1 => Err(one_signal_only()),
        None => Err(table.column_error(CHANNEL_KEY, "no column is plainly the signal")),
    }
}

/// The seconds between rows. A missing row would shift all later samples, so it is an error.
fn even_interval(times: &[f64], lines: &[usize]) -> Result<f64> {
    let first = times[0];
    let last = times[times.len() - 1];
    let interval = (last - first) / (times.len() - 1) as f64;
    if interval.is_nan() || interval <= 0.0 {
        let cause = "the times do not rise";
        return ask_for("time", "to the right column", cause);
    }
    // A gap moves the rows on either side away from their places by at least half an interval.
    let slack = 0.4 * interval + TIME_ROUNDING * first.abs().max(last.abs());
    let departure = |row: usize| (times[row] - first - row as f64 * interval).abs();
    let worst = (0..times.len()).max_by(|&a, &b| departure(a).total_cmp(&departure(b)));
    match worst.filter(|&row| departure(row) > slack) {
        None => Ok(interval),
        Some(row) => {
            let cause = "the samples are not evenly spaced in time, or a row is missing";
            let how = "if they are and only their times are rounded, or else mend the table";
            Err(InputError::needs_key("interval", how, cause).at(lines[row]))
        }
    }
}
