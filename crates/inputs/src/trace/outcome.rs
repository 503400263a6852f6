//! Columns that report whether each probe was answered.

use crate::error::quoted;
use crate::evidence::LabelCount;
use crate::table::{Column, ColumnRole, Kind, letters, names_failure};
use crate::unit::Dimension;

/// What a column that reports each probe's outcome says in its cells.
#[derive(Clone, Copy)]
pub(super) enum OutcomeKind {
    /// A word or a code, such as `TimedOut`.
    Status,
    /// `Test-Connection`'s status, where all but success is a loss.
    Strict,
    /// Whether the probe was lost.
    Lost,
    /// Whether it was answered.
    Answered,
}

impl OutcomeKind {
    pub(super) fn of(column: &Column) -> Option<Self> {
        let name = letters(column.name.rsplit('.').next()?);
        match ["is", "ping", "probe"]
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix))
            .unwrap_or(&name)
        {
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

    pub(super) fn is_loss(self, cell: &str, has_value: bool) -> bool {
        /// Windows' codes for an echo request that failed.
        const IP_STATUS: std::ops::RangeInclusive<u32> = 11_001..=11_050;
        let is = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
        match self {
            Self::Status => {
                names_failure(cell)
                    || cell.parse().is_ok_and(|code| IP_STATUS.contains(&code))
                    || !has_value && is(&["false", "down"])
            }
            // A narrow window cuts the word short.
            Self::Strict => !(cell == "0" || cell.is_empty() && has_value || is_success(cell)),
            // Beside a value, a number may be a setting or a count of other probes.
            Self::Lost => is(&["true", "yes"]) || !has_value && cell == "1",
            Self::Answered => is(&["false", "no", "0"]),
        }
    }
}

fn is_success(cell: &str) -> bool {
    let start = cell.get(..3).unwrap_or(cell);
    start.eq_ignore_ascii_case("suc") || start.eq_ignore_ascii_case("ok")
}

/// What a column that may report outcomes says of the rows that are played as replies.
pub(super) struct Statuses<'a> {
    column: &'a Column,
    /// Each word or code, and how many rows have it.
    counts: Vec<LabelCount>,
}

impl<'a> Statuses<'a> {
    /// A column with more values than this measures something.
    const MAX_STATUSES: usize = 8;

    pub(super) fn of(column: &'a Column) -> Option<Self> {
        let fits = column.ends_as(&ColumnRole::OUTCOME)
            && column.decimal.is_none()
            && column.unit(Dimension::Time).is_none();
        fits.then_some(Self {
            column,
            counts: Vec::new(),
        })
    }

    pub(super) fn push(&mut self, cells: &[&str]) {
        let status = self.column.cell(cells);
        let counts = &mut self.counts;
        match counts
            .iter()
            .position(|count| count.name.eq_ignore_ascii_case(status))
        {
            Some(known) => counts[known].rows += 1,
            None if counts.len() > Self::MAX_STATUSES || status == self.column.name => {}
            None => counts.push(LabelCount {
                name: status.to_owned(),
                rows: 1,
            }),
        }
    }

    /// Warns if the rows have different outcomes, since they cannot all be replies.
    pub(super) fn warning(&self) -> Option<String> {
        let is_fine = |status: &str| status.is_empty() || is_success(status);
        let usual = &self
            .counts
            .iter()
            .max_by_key(|count| (is_fine(&count.name), count.rows))?
            .name;
        let mut statuses = self.counts.iter().map(|count| &count.name);
        let other = statuses.find(|&status| status != usual && !is_fine(status))?;
        let column = self.column;
        let other = quoted(other);
        let usual = quoted(usual);
        (self.counts.len() <= Self::MAX_STATUSES || column.kind != Kind::Number).then(|| {
            format!(
                "rows whose {column} is {other} were played as replies, and so were those with \
                 {usual}; if either failed, keep the others, as with {{ {column} = {usual} }} in `filter`"
            )
        })
    }
}
