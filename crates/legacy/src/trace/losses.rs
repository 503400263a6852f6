//! Lost probes: how a table marks them, and the spans in which they erase the signal.

use crate::Decimal;
use crate::error::quoted;
use crate::number::split_unit;
use crate::series::extent;
use crate::summary::rounded;
use crate::table::{Column, Table, rows::is_blank};
use crate::unit::Unit;

/// What a column that reports each probe's outcome says in its cells.
#[derive(Clone, Copy)]
enum Outcome {
    /// A word or a code, such as `TimedOut`.
    Status,
    /// Whether the probe was lost.
    Lost,
    /// Whether it was answered.
    Answered,
}

impl Outcome {
    fn of(column: &Column) -> Option<Self> {
        let name = letters(column.name.rsplit('.').next()?);
        match name.strip_prefix("is").or(name.strip_prefix("ping")).unwrap_or(&name) {
            "status" | "statuscode" | "result" | "outcome" | "state" | "error" => {
                Some(Self::Status)
            }
            "lost" | "timeout" | "timedout" | "dropped" | "failed" => Some(Self::Lost),
            "success" | "succeeded" | "ok" | "reachable" | "alive" | "answered" => {
                Some(Self::Answered)
            }
            _ => None,
        }
    }

    fn is_loss(self, cell: &str, has_value: bool) -> bool {
        /// Windows' codes for an echo request that failed.
        const IP_STATUS: std::ops::RangeInclusive<u32> = 11_001..=11_050;
        let is = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
        match self {
            Self::Status => {
                names_failure(cell)
                    || cell.parse().is_ok_and(|code| IP_STATUS.contains(&code))
                    || !has_value && is(&["false", "down"])
            }
            // Beside a value, a number may be a setting or a count of other probes.
            Self::Lost => is(&["true", "yes"]) || !has_value && cell == "1",
            Self::Answered => is(&["false", "no", "0"]),
        }
    }
}

fn letters(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphabetic).map(|c| c.to_ascii_lowercase()).collect()
}

fn names_failure(cell: &str) -> bool {
    const PARTS: [&str; 7] =
        ["timeout", "timedout", "unreachable", "expired", "noreply", "noresponse", "noanswer"];
    const WORDS: [&str; 7] = ["lost", "loss", "dropped", "fail", "failed", "failure", "error"];
    let letters = letters(cell);
    PARTS.iter().any(|part| letters.contains(part)) || WORDS.contains(&&*letters)
}

/// The number in a cell, whatever its unit and its decimal mark.
fn number(cell: &str) -> Option<f64> {
    Decimal::detect(cell).unwrap_or(Decimal::Point).parse(split_unit(cell).0)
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
}

impl<'a> LossMarks<'a> {
    pub(super) fn new(
        table: &'a Table<'_>,
        value: &'a Column,
        lost: &'a [String],
        reads_outcomes: bool,
    ) -> Self {
        let others = table.columns().iter().filter(|it| reads_outcomes && it.index != value.index);
        Self {
            value,
            marks: lost.iter().map(|mark| (mark.trim(), number(mark.trim()))).collect(),
            outcomes: others.filter_map(|column| Some((column, Outcome::of(column)?))).collect(),
            reporter: None,
            unmarked: None,
            has_empty: false,
        }
    }

    pub(super) fn is_lost(&mut self, cells: &[&str]) -> bool {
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
        if self.unmarked.is_none() && is_blank(cell) && (cell == "*" || names_failure(cell)) {
            self.unmarked = Some(quoted(cell));
        }
        self.has_empty |= cell.is_empty() && cells.iter().any(|it| !it.is_empty());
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

    /// Warnings of delays that are more likely to be marks of loss.
    pub(super) fn suspicions(&self, values: &[f64], lines: &[usize], unit: Unit) -> Vec<String> {
        let rows = [values.iter().position(|&value| value <= 0.0), first_time_out(values)];
        let unlikely = rows.into_iter().flatten().map(|row| {
            // Adding zero turns -0 into 0.
            let mark = rounded(values[row] / unit.to_base(1.0)) + 0.0;
            format!(
                "the delay of {mark} on line {} probably marks a loss; set `lost = {mark}` to erase \
                 the signal there",
                lines[row]
            )
        });
        let unmarked = self.unmarked.iter().map(|word| {
            format!("rows with {word} were skipped; set `lost = {word}` to erase the signal there")
        });
        unlikely.chain(unmarked).collect()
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
    let (mut times, mut values): (Vec<f64>, Vec<f64>) =
        rows.into_iter().map(|(time, [value])| (time, value)).unzip();
    lost.sort_unstable_by(f64::total_cmp);
    let next_row = |time: f64| times.partition_point(|&it| it < time);
    // Something did get through at the time of a row.
    lost.retain(|&time| times.get(next_row(time)) != Some(&time));
    let gap = |run: &[f64]| {
        let (first, last, next) = (run[0], run[run.len() - 1], next_row(run[0]));
        let from = next.checked_sub(1).map_or(first, |row| times[row].midpoint(first));
        [from, times.get(next).map_or(last, |&time| last.midpoint(time))]
    };
    let gaps = lost.chunk_by(|&a, &b| next_row(a) == next_row(b)).map(gap).collect();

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
