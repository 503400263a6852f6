//! Lost probes: how a table marks them, and the spans in which they erase the signal.

use super::outcome::{Outcome, Statuses};
use crate::Decimal;
use crate::error::quoted;
use crate::evidence::Doubt;
use crate::number::split_unit;
use crate::series::extent;
use crate::summary::rounded;
use crate::table::{Column, Table, letters, names_failure, rows::is_blank};
use crate::unit::Unit;

/// The number in a cell, whatever its unit and its decimal mark.
fn number(cell: &str) -> Option<f64> {
    Decimal::detect(cell)
        .unwrap_or(Decimal::Point)
        .parse(split_unit(cell).0)
}

/// Tells the rows of lost probes from the others.
pub(super) struct LossMarks<'a> {
    value: &'a Column,
    /// The values of the `lost` key, and the numbers that they are.
    marks: Vec<(&'a str, Option<f64>)>,
    outcomes: Vec<(&'a Column, Outcome)>,
    /// The column that reported the first loss.
    reporter: Option<&'a Column>,
    /// The first word in place of a value that sounds like a loss, but is not marked as one.
    unmarked: Option<String>,
    /// Whether a row that is not marked had an empty cell for its value.
    has_empty: bool,
    statuses: Vec<Statuses<'a>>,
    /// Columns such as "loss_pct", and whether each has been above 0.
    shares: Vec<(&'a Column, bool)>,
    sequence: Option<(&'a Column, Sequence)>,
}

/// How a column of sequence numbers steps from row to row.
#[derive(Default)]
struct Sequence {
    last: Option<u32>,
    /// The steps of one and the others, and the numbers that were skipped and did not come late.
    steps: [u64; 2],
    skipped: u64,
}

impl Sequence {
    fn push(&mut self, number: u32) {
        let last = *self.last.get_or_insert(number.saturating_sub(1));
        self.steps[usize::from(number.abs_diff(last) > 1)] += 1;
        match number.checked_sub(last) {
            Some(step) => self.skipped += u64::from(step.saturating_sub(1)),
            None => self.skipped = self.skipped.saturating_sub(1),
        }
        self.last = Some(number.max(last));
    }
}

impl<'a> LossMarks<'a> {
    pub(super) fn new(
        table: &'a Table<'_>,
        value: &'a Column,
        lost: &'a [String],
        reads_outcomes: bool,
        is_test_connection: bool,
    ) -> Self {
        let others = table
            .columns()
            .iter()
            .filter(|it| reads_outcomes && it.index != value.index);
        let outcome = |column: &Column| match Outcome::of(column)? {
            Outcome::Status
                if is_test_connection && letters(&column.name).starts_with("status") =>
            {
                Some(Outcome::Strict)
            }
            other => Some(other),
        };
        let is_share = |column: &&Column| {
            let name = letters(&column.name);
            (name.contains("loss") || name.contains("drop"))
                && !name.contains("path")
                && !name.ends_with("db")
        };
        let sequence = others.clone().find(|it| letters(&it.name).contains("seq"));
        Self {
            shares: others
                .clone()
                .filter(is_share)
                .map(|column| (column, false))
                .collect(),
            sequence: sequence.map(|column| (column, Sequence::default())),
            statuses: others.clone().filter_map(Statuses::of).collect(),
            value,
            marks: lost
                .iter()
                .map(|mark| (mark.trim(), number(mark.trim())))
                .collect(),
            outcomes: others
                .filter_map(|column| Some((column, outcome(column)?)))
                .collect(),
            reporter: None,
            unmarked: None,
            has_empty: false,
        }
    }

    pub(super) fn is_lost(&mut self, cells: &[&str]) -> bool {
        if let Some((column, sequence)) = &mut self.sequence
            && let Ok(number) = column.cell(cells).parse()
        {
            sequence.push(number);
        }
        for (column, is_seen) in &mut self.shares {
            *is_seen = *is_seen || number(column.cell(cells)).is_some_and(|it| it > 0.0);
        }
        let cell = self.value.cell(cells);
        let is_mark = |&(text, value): &(&str, Option<f64>)| {
            // JSON's null has become an empty cell.
            cell.eq_ignore_ascii_case(text)
                || cell.is_empty() && text == "null"
                || value.is_some() && number(cell) == value
        };
        if self.marks.iter().any(is_mark) {
            return true;
        }
        for &(column, outcome) in &self.outcomes {
            let (report, has_value) = (column.cell(cells), number(cell).is_some_and(|it| it > 0.0));
            if report != column.name && outcome.is_loss(report, has_value) {
                self.reporter.get_or_insert(column);
                return true;
            }
        }
        if !is_blank(cell) {
            self.statuses
                .iter_mut()
                .for_each(|statuses| statuses.push(cells));
        }
        if self.unmarked.is_none() && is_blank(cell) && (cell == "*" || names_failure(cell)) {
            self.unmarked = Some(quoted(cell));
        }
        self.has_empty |= cell.is_empty() && cells.iter().any(|it| !is_blank(it));
        false
    }

    /// The summary's line on the `lost` rows.
    pub(super) fn describe(&self, lost: usize) -> Option<String> {
        let by = self.reporter.map_or("`lost`".to_owned(), Column::to_string);
        if lost > 0 || !self.marks.is_empty() {
            return Some(format!("{lost} lost and erased, by {by}"));
        }
        let hint = "if empty values are lost probes, set `lost = \"\"` to erase the signal there";
        self.has_empty.then(|| hint.to_owned())
    }

    /// Warnings of what is likely to be a loss, but was not taken for one.
    pub(super) fn suspicions(&self, values: &[f64], lines: &[usize], unit: Unit) -> Vec<Doubt> {
        let rows = [
            values.iter().position(|&value| value <= 0.0),
            first_time_out(values),
        ];
        let remedy = |mark: &dyn std::fmt::Display| match self.marks[..] {
            [] => format!("set `lost = {mark}` to erase the signal there"),
            _ => format!("add {mark} to `lost` to erase the signal there"),
        };
        let unlikely = rows.into_iter().flatten().map(|row| {
            // Adding zero turns -0 into 0.
            let mark = rounded(values[row] / unit.to_base(1.0)) + 0.0;
            let line = lines[row];
            format!(
                "the delay of {mark} on line {line} probably marks a loss; {}",
                remedy(&mark)
            )
        });
        let unmarked = self
            .unmarked
            .iter()
            .map(|it| format!("rows with {it} were skipped; {}", remedy(it)));
        let unknown = self.statuses.iter().find_map(Statuses::warning);
        let has_none = !values.iter().any(|value| value.is_nan());
        let shares = self
            .shares
            .iter()
            .find(|it| it.1 && has_none)
            .map(|(column, _)| {
                let how = "give it as a trace for `channel.loss`, with its `unit`";
                format!("{column} reports losses, which were not played; {how}")
            });
        let skips = self
            .sequence
            .iter()
            .filter(|(_, it)| it.skipped > 0 && it.steps[0] > it.steps[1]);
        let skips = skips.map(|(column, Sequence { skipped, .. })| {
            format!("{column} skips {skipped} numbers, which were not played as losses")
        });
        unlikely
            .chain(unmarked)
            .chain(unknown)
            .chain(shares)
            .chain(skips)
            .map(Doubt::new)
            .collect()
    }
}

/// The first row with what looks like a time-out's length: one value, repeated, far above the rest.
fn first_time_out(values: &[f64]) -> Option<usize> {
    /// Real spikes this much longer than all other delays would differ among themselves.
    const FAR: f64 = 10.0;
    let [_, longest] = extent(values);
    let [shortest, next] = extent(values.iter().filter(|&&value| value < longest));
    // A trace of only two levels was made up, and means what it says.
    let stands_apart = shortest < next && longest >= FAR * next;
    let mut rows = (0..values.len()).filter(|&row| stands_apart && values[row] == longest);
    rows.next().filter(|_| rows.next().is_some())
}

/// The times, values and gaps of a trace with these `rows`, which are in order and not empty.
///
/// A loss erases from halfway after the probe before it to halfway before the next. The trace
/// reaches to the first and last loss, at the nearest row's value.
pub(crate) fn lay_out(
    rows: Vec<(f64, [f64; 1])>,
    mut lost: Vec<f64>,
) -> (Vec<f64>, Vec<f64>, Vec<[f64; 2]>) {
    let (mut times, mut values): (Vec<f64>, Vec<f64>) = rows
        .into_iter()
        .map(|(time, [value])| (time, value))
        .unzip();
    lost.sort_unstable_by(f64::total_cmp);
    let next_row = |time: f64| times.partition_point(|&it| it < time);
    // Something did get through at the time of a row.
    lost.retain(|&time| times.get(next_row(time)) != Some(&time));
    let gap = |run: &[f64]| {
        let (first, last, next) = (run[0], run[run.len() - 1], next_row(run[0]));
        let from = next
            .checked_sub(1)
            .map_or(first, |row| times[row].midpoint(first));
        [
            from,
            times.get(next).map_or(last, |&time| last.midpoint(time)),
        ]
    };
    let gaps = lost
        .chunk_by(|&a, &b| next_row(a) == next_row(b))
        .map(gap)
        .collect();

    let [start, end] = extent(&lost);
    if start < times[0] {
        times.insert(0, start);
        values.insert(0, values[0]);
    }
    if end > times[times.len() - 1] {
        times.push(end);
        values.push(values[values.len() - 1]);
    }
    (times, values, gaps)
}
