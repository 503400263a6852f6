//! What a reader made of a file, so that the user can check it.

/// What was read from one file.
#[derive(Debug, Clone, Default, PartialEq)]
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
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Skipped {
    /// What the rows have in common, such as "without a value".
    pub reason: &'static str,
    /// How many there are.
    pub rows: usize,
    /// The line of the first, where it is known.
    pub first_line: Option<usize>,
}

impl ReadSummary {
    /// The number of rows left out for any reason.
    pub(crate) fn rows_skipped(&self) -> usize {
        self.skipped.iter().map(|skipped| skipped.rows).sum()
    }

    pub(crate) fn skip(&mut self, reason: &'static str, line: Option<usize>) {
        match self.skipped.iter_mut().find(|skipped| skipped.reason == reason) {
            Some(skipped) => skipped.rows += 1,
            None => self.skipped.push(Skipped { reason, rows: 1, first_line: line }),
        }
    }
}

/// `value` to six significant digits, for messages.
pub(crate) fn rounded(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}
