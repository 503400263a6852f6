//! What a reader made of a file, so that the user can check it.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};

/// What was read from one file. Its `Display` form is a few lines for people.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ReadSummary {
    /// The kind of file, such as "comma-separated table".
    pub format: String,
    /// Each quantity's source and unit, such as `value: "rtt" in ms`.
    pub columns: Vec<String>,
    /// The rows, replies or fixes that were used.
    pub rows_used: usize,
    /// The rows that were not, by reason.
    pub skipped: Vec<Skipped>,
    /// Seconds from the first row to the last.
    pub span: f64,
    /// Further facts, such as the range of values as the file has them.
    pub facts: Vec<String>,
    /// Assumptions that would change the result if they were wrong.
    pub warnings: Vec<String>,
}

/// Rows left out for one reason.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Skipped {
    /// What the rows have in common, such as "without a value".
    pub reason: Cow<'static, str>,
    /// How many there are.
    pub rows: usize,
    /// The line of the first, where it is known.
    pub first_line: Option<usize>,
}

impl ReadSummary {
    pub(crate) fn of(format: impl Into<String>) -> Self {
        Self {
            format: format.into(),
            ..Self::default()
        }
    }

    /// The number of rows left out for any reason.
    pub fn rows_skipped(&self) -> usize {
        self.skipped
            .iter()
            .fold(0, |sum, skipped| sum.saturating_add(skipped.rows))
    }

    pub(crate) fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    pub(crate) fn note(&mut self, fact: impl Into<String>) {
        self.facts.push(fact.into());
    }

    /// Counts one row that was left out for `reason`.
    pub(crate) fn skip(&mut self, reason: &'static str, line: Option<usize>) {
        let mut known = self.skipped.iter_mut();
        match known.find(|skipped| skipped.reason == reason) {
            Some(skipped) => skipped.rows += 1,
            None => self.skipped.push(Skipped {
                reason: reason.into(),
                rows: 1,
                first_line: line,
            }),
        }
    }
}

impl fmt::Display for ReadSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let used = self.rows_used;
        let skipped = self.rows_skipped();
        let span = rounded(self.span);
        write!(
            f,
            "{}: {used} rows used, {skipped} skipped, over {span} s",
            self.format
        )?;
        for line in self.columns.iter().chain(&self.facts) {
            write!(f, "\n{line}")?;
        }
        for skipped in &self.skipped {
            write!(f, "\nskipped: {} {}", skipped.rows, skipped.reason)?;
            if let Some(line) = skipped.first_line {
                write!(f, " (first on line {line})")?;
            }
        }
        Ok(())
    }
}

/// `value` to six significant digits, for messages.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}
