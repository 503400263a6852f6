//! Lost probes: how a table marks them, and what only looks like one.

use super::outcome::{OutcomeKind, Statuses};
use crate::Decimal;
use crate::error::quoted;
use crate::series::extent;
use crate::summary::rounded;
use crate::table::{Column, DataTable, letters, names_failure, rows::is_blank};
use crate::unit::{Unit, split_unit};

/// The number in a cell, whatever its unit and its decimal mark.
fn number(cell: &str) -> Option<f64> {
    let (digits, _unit) = split_unit(cell);
    Decimal::detect(cell)
        .unwrap_or(Decimal::Point)
        .parse(digits)
}

/// Tells the rows of lost probes from the others.
pub(super) struct LossMarks<'a> {
    value: &'a Column,
    /// The values of the `lost` key, and the numbers that they are.
    marks: Vec<(&'a str, Option<f64>)>,
    outcomes: Vec<(&'a Column, OutcomeKind)>,
    /// The column that reported the first loss.
    reporter: Option<&'a Column>,
    /// The first word in place of a value that sounds like a loss, but is not marked as one.
    unmarked: Option<String>,
    /// Whether a row that is not marked had an empty cell for its value.
    has_empty: bool,
    statuses: Vec<Statuses<'a>>,
    /// Columns such as "loss_pct", and whether each has been above 0.
    loss_rates: Vec<(&'a Column, bool)>,
    sequence: Option<(&'a Column, Sequence)>,
}

/// How a column of sequence numbers steps from row to row.
#[derive(Default)]
struct Sequence {
    /// The highest number so far.
    last: Option<u32>,
    /// The rows whose number is within one of the highest before them.
    single_steps: u64,
    /// The other rows.
    jumps: u64,
    /// The numbers that were skipped and did not come late.
    skipped: u64,
}

impl Sequence {
    fn push(&mut self, number: u32) {
        let last = *self.last.get_or_insert(number.saturating_sub(1));
        if number.abs_diff(last) > 1 {
            self.jumps += 1;
        } else {
            self.single_steps += 1;
        }
        match number.checked_sub(last) {
            Some(step) => self.skipped += u64::from(step.saturating_sub(1)),
            None => self.skipped = self.skipped.saturating_sub(1),
        }
        self.last = Some(number.max(last));
    }
}

impl<'a> LossMarks<'a> {
    pub(super) fn new(
        table: &'a DataTable<'_>,
        value: &'a Column,
        lost: &'a [String],
        reads_outcomes: bool,
        is_test_connection: bool,
    ) -> Self {
        let others = table
            .columns()
            .filter(|column| reads_outcomes && column.index != value.index);
        let outcome = |column: &Column| match OutcomeKind::of(column)? {
            OutcomeKind::Status
                if is_test_connection && letters(&column.name).starts_with("status") =>
            {
                Some(OutcomeKind::Strict)
            }
            other => Some(other),
        };
        let is_loss_rate = |column: &&Column| {
            let name = letters(&column.name);
            (name.contains("loss") || name.contains("drop"))
                && !name.contains("path")
                && !name.ends_with("db")
        };
        let sequence = others
            .clone()
            .find(|column| letters(&column.name).contains("seq"));
        Self {
            loss_rates: others
                .clone()
                .filter(is_loss_rate)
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

    /// Whether the row is that of a lost probe. It also gathers what [`Self::suspicions`] reports.
    pub(super) fn is_lost(&mut self, cells: &[&str]) -> bool {
        if let Some((column, sequence)) = &mut self.sequence
            && let Ok(number) = column.cell(cells).parse()
        {
            sequence.push(number);
        }
        for (column, is_seen) in &mut self.loss_rates {
            *is_seen = *is_seen || number(column.cell(cells)).is_some_and(|number| number > 0.0);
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
            let report = column.cell(cells);
            let has_value = number(cell).is_some_and(|number| number > 0.0);
            if report != column.name && outcome.is_loss(report, has_value) {
                self.reporter.get_or_insert(column);
                return true;
            }
        }
        if !is_blank(cell) {
            for statuses in &mut self.statuses {
                statuses.push(cells);
            }
        }
        if self.unmarked.is_none() && is_blank(cell) && (cell == "*" || names_failure(cell)) {
            self.unmarked = Some(quoted(cell));
        }
        self.has_empty |= cell.is_empty() && cells.iter().any(|cell| !is_blank(cell));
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
    pub(super) fn suspicions(&self, values: &[f64], lines: &[usize], unit: Unit) -> Vec<String> {
        let suspect_rows = [
            values.iter().position(|&value| value <= 0.0),
            first_time_out(values),
        ];
        let remedy = |mark: &dyn std::fmt::Display| match self.marks[..] {
            [] => format!("set `lost = {mark}` to erase the signal there"),
            _ => format!("add {mark} to `lost` to erase the signal there"),
        };
        let mut causes = Vec::new();
        for row in suspect_rows.into_iter().flatten() {
            // Adding zero turns -0 into 0.
            let mark = rounded(values[row] / unit.to_base(1.0)) + 0.0;
            let line = lines[row];
            let remedy = remedy(&mark);
            causes.push(format!(
                "the delay of {mark} on line {line} probably marks a loss; {remedy}"
            ));
        }
        if let Some(word) = &self.unmarked {
            causes.push(format!("rows with {word} were skipped; {}", remedy(word)));
        }
        causes.extend(self.statuses.iter().find_map(Statuses::warning));
        let plays_losses = values.iter().any(|value| value.is_nan());
        if !plays_losses
            && let Some((column, _)) = self.loss_rates.iter().find(|(_, is_seen)| *is_seen)
        {
            let how = "give it as a trace for `channel.loss`, with its `unit`";
            causes.push(format!(
                "{column} reports losses, which were not played; {how}"
            ));
        }
        if let Some((column, sequence)) = &self.sequence
            && let skipped @ 1.. = sequence.skipped
            && sequence.single_steps > sequence.jumps
        {
            causes.push(format!(
                "{column} skips {skipped} numbers, which were not played as losses"
            ));
        }
        causes
    }
}

/// The first row with what looks like a time-out's length: one value, repeated, far above the rest.
fn first_time_out(values: &[f64]) -> Option<usize> {
    /// Real spikes this much longer than all other delays would differ among themselves.
    const MIN_RATIO: f64 = 10.0;
    let [_, longest] = extent(values);
    let [shortest, next] = extent(values.iter().filter(|&&value| value < longest));
    // A trace of only two levels was made up, and means what it says.
    let stands_apart = shortest < next && longest >= MIN_RATIO * next;
    let mut rows = (0..values.len()).filter(|&row| stands_apart && values[row] == longest);
    let first = rows.next()?;
    let is_repeated = rows.next().is_some();
    is_repeated.then_some(first)
}
