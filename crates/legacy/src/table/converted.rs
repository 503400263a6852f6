//! Rows from a file that is no table itself, written as one so that every key of tables applies.

use crate::file::{check_rows, too_large};
use crate::{InputError, MAX_FILE_BYTES};

pub(crate) struct Converted {
    /// What the file is, for the summary.
    pub(super) format: &'static str,
    /// Empty for a column without a name.
    pub(crate) names: Vec<String>,
    /// A line of quoted, tab-separated cells for each row.
    pub(super) text: String,
    source_lines: Vec<usize>,
    pub(crate) warnings: Vec<String>,
}

impl Converted {
    pub(crate) fn new(format: &'static str) -> Self {
        let (names, text, source_lines, warnings) = Default::default();
        Self { format, names, text, source_lines, warnings }
    }

    /// Adds the row that begins on `line` of the file.
    pub(crate) fn push(
        &mut self,
        line: usize,
        cells: &[impl AsRef<str>],
    ) -> Result<(), InputError> {
        let harmless = |c| if matches!(c, '"' | '\t' | '\n' | '\r') { ' ' } else { c };
        for cell in cells {
            self.text.push('"');
            self.text.extend(cell.as_ref().chars().map(harmless));
            self.text.push_str("\"\t");
        }
        self.text.push('\n');
        self.source_lines.push(line);
        if self.text.len() as u64 > MAX_FILE_BYTES {
            return Err(too_large("as a table, the file", MAX_FILE_BYTES));
        }
        check_rows(self.source_lines.len())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.source_lines.is_empty()
    }

    pub(super) fn source_line(&self, line: usize) -> usize {
        self.source_lines.get(line.saturating_sub(1)).copied().unwrap_or(1)
    }
}
