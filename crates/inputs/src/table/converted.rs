//! Rows from a file that is no table itself, written as one so that every key of tables applies.

use crate::error::Result;
use crate::file::{check_rows, too_large};
use crate::track::datum::Datum;
use crate::{InputError, MAX_FILE_BYTES, ReadSummary, text};

/// Rows that were written as a tab-separated table.
#[derive(Default)]
pub(crate) struct Converted {
    /// What the file is, and what was left out of it.
    pub(crate) summary: ReadSummary,
    /// Each column's name, which may be empty.
    pub(crate) names: Vec<String>,
    /// A line of quoted, tab-separated cells for each row.
    pub(super) text: String,
    /// The line of the file on which each row begins.
    source_lines: Vec<usize>,
    /// In JSON, each column's path from the top.
    pub(crate) paths: Vec<String>,
    /// In JSON, whether each column lies in a list within a row, or deeper than the others.
    pub(crate) inner: Vec<bool>,
    /// The form defines its times as UTC.
    pub(crate) is_utc: bool,
    /// What the form's heights count from, if it says.
    pub(crate) datum: Option<Datum>,
    /// Text outside the rows that may name their unit.
    pub(crate) remark: Option<String>,
}

impl Converted {
    /// A name is repeated in every row, so it is cut to what a message shows of it.
    pub(crate) const LONGEST_LABEL: usize = crate::error::MAX_QUOTED_CHARS;

    pub(crate) fn new(format: &str) -> Self {
        Self {
            summary: ReadSummary::of(format),
            ..Self::default()
        }
    }

    /// A table with the columns of a track. Tracks may share a name, so `part` numbers them.
    pub(crate) fn positions(format: &str) -> Self {
        let names = ["time", "lat", "lon", "height", "track", "part", "fix"]
            .map(str::to_owned)
            .into();
        Self {
            names,
            is_utc: true,
            ..Self::new(format)
        }
    }

    pub(crate) fn add_column(&mut self, name: &str, path: String, is_inner: bool) {
        self.names.push(name.to_owned());
        self.paths.push(path);
        self.inner.push(is_inner);
    }

    /// Adds the row that begins on `line` of the file.
    pub(crate) fn push(&mut self, line: usize, cells: &[impl AsRef<str>]) -> Result<()> {
        for cell in cells {
            self.text.push('"');
            let cell = text::narrow_cell(cell.as_ref());
            if cell.bytes().any(|byte| byte == b'"' || byte < b' ') {
                self.text += &cell.replace(['"', '\t', '\n', '\r'], " ");
            } else {
                self.text.push_str(&cell);
            }
            self.text.push_str("\"\t");
        }
        self.text.push('\n');
        self.source_lines.push(line);
        if self.text.len() as u64 > MAX_FILE_BYTES {
            return Err(too_large("as a table, the file", MAX_FILE_BYTES));
        }
        check_rows(self.source_lines.len())
    }

    pub(crate) fn len(&self) -> usize {
        self.source_lines.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.source_lines.is_empty()
    }

    pub(crate) fn unless_empty(self, error: InputError) -> Result<Self> {
        if self.is_empty() {
            Err(error)
        } else {
            Ok(self)
        }
    }

    pub(super) fn source_line(&self, line: usize) -> usize {
        self.source_lines
            .get(line.saturating_sub(1))
            .copied()
            .unwrap_or(1)
    }
}
