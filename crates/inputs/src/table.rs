//! Delimited and space-aligned tables: finding columns by name or by what they hold.

mod column;
mod converted;
mod layout;
mod name;
pub(crate) mod rows;
mod times;
mod timing;
mod units;

pub(crate) use column::{Column, Kind};
pub(crate) use converted::Converted;
use layout::Layout;
pub(crate) use name::{ColumnRole, is_unit, letters, names_failure, path_match};

pub(crate) use timing::Timing;

use crate::error::{Result, ask_for, listed, quoted};
use crate::evidence::Labels;
use crate::{InputError, TableOptions};

/// A table's text and its layout. Its rows are read once the columns have been chosen.
pub(crate) struct DataTable<'a> {
    text: &'a str,
    options: &'a TableOptions,
    layout: Layout,
    /// The rows that the text was written from, if the file is no table itself.
    pub(crate) converted: Option<&'a Converted>,
}

impl<'a> DataTable<'a> {
    /// `allows_single_column` says that the caller would take a single column.
    pub(crate) fn new(
        text: &'a str,
        options: &'a TableOptions,
        allows_single_column: bool,
    ) -> Result<Self> {
        let untimed = allows_single_column && options.interval.is_some();
        Ok(Self {
            text,
            options,
            layout: Layout::detect(text, options, untimed)?,
            converted: None,
        })
    }

    pub(crate) fn converted(rows: &'a Converted, options: &'a TableOptions) -> Self {
        Self {
            text: &rows.text,
            options,
            layout: Layout::known(rows),
            converted: Some(rows),
        }
    }

    /// Whether the text is plainly a table, and not just lines with some numbers in them.
    pub(crate) fn is_evident(&self) -> bool {
        self.layout.is_evident
    }

    /// Whether some column is named as a quantity that a reader knows.
    pub(crate) fn has_header(&self) -> bool {
        self.columns()
            .any(|column| Column::is_known_name(&column.name))
    }

    /// The columns, but for those `taken`, that may tell one series from another.
    pub(crate) fn labels(&self, role: &ColumnRole, taken: &[&Column]) -> Vec<(&Column, Labels)> {
        /// Each costs a look-up for every row.
        const MAX_LABEL_COLUMNS: usize = 12;
        let free = self.columns().filter(|column| !column.is_among(taken));
        let mut found: Vec<_> = free
            .filter_map(|column| Some((column, column.labels(role)?)))
            .collect();
        found.sort_by_key(|(_, labels)| labels.naming);
        found.truncate(MAX_LABEL_COLUMNS);
        found
    }

    /// The line of the user's file that a line of the table came from.
    fn source_line(&self, line: usize) -> usize {
        self.converted.map_or(line, |rows| rows.source_line(line))
    }

    pub(crate) fn columns(&self) -> std::slice::Iter<'_, Column> {
        self.layout.columns.iter()
    }

    /// An error that `key` settles by naming one of the columns.
    pub(crate) fn column_error(&self, key: &'static str, cause: impl Into<String>) -> InputError {
        let columns = self.columns();
        let how = match self.layout.header_line {
            Some(_) => format!("to one of {}", listed(columns)),
            None => format!(
                "to a column's number from 1 to {} (no header fits the rows)",
                columns.len()
            ),
        };
        InputError::needs_key(key, &how, cause).at(self.source_line(self.top_line()))
    }

    /// The line of the header, or else of the first row.
    fn top_line(&self) -> usize {
        let layout = &self.layout;
        layout.header_line.unwrap_or(layout.first_row_line)
    }

    /// The column with just this name, in any letter case.
    pub(crate) fn exactly(&self, name: &str) -> Option<&Column> {
        self.columns()
            .find(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// The column that `key` names as `wanted`.
    pub(crate) fn named(&self, key: &'static str, wanted: &str) -> Result<&Column> {
        let best = self
            .columns()
            .filter_map(|column| column.match_quality(wanted))
            .max();
        let is_best = |column: &&Column| best.is_some() && column.match_quality(wanted) == best;
        let matches: Vec<_> = self.columns().filter(is_best).collect();
        match matches[..] {
            [column] => Ok(column),
            [] => {
                let index = wanted
                    .parse()
                    .ok()
                    .and_then(|number: usize| number.checked_sub(1));
                let missing =
                    || self.column_error(key, format!("there is no column {}", quoted(wanted)));
                index
                    .and_then(|index| self.columns().nth(index))
                    .ok_or_else(missing)
            }
            [first, ..] => {
                let show = |column: &&Column| match &*first.path {
                    "" => (column.index + 1).to_string(),
                    _ => column.to_string(),
                };
                let how = format!("to one of {}", listed(matches.iter().map(show)));
                let cause = format!("{} fits several columns", quoted(wanted));
                ask_for(key, &how, cause)
            }
        }
    }

    /// The column that is `wanted` for `key`, or else the only one that `fits`.
    pub(crate) fn find(
        &self,
        key: &'static str,
        wanted: Option<&str>,
        fits: impl Fn(&Column) -> bool,
    ) -> Result<Option<&Column>> {
        if let Some(wanted) = wanted {
            return self.named(key, wanted).map(Some);
        }
        let mut found: Vec<_> = self.columns().filter(|column| fits(column)).collect();
        prefer(&mut found, |column| column.kind == Kind::Number);
        self.at_most_one(key, &found)
    }

    /// The one column that was `found` for `key`, if any. Fails if several are equally likely.
    pub(crate) fn at_most_one<'c>(
        &self,
        key: &'static str,
        found: &[&'c Column],
    ) -> Result<Option<&'c Column>> {
        let mut found = found.to_vec();
        prefer(&mut found, |column| !column.is_inner);
        if found.len() < 2 {
            return Ok(found.first().copied());
        }
        let cause = format!("{} could each be the {key}", listed(found));
        let by = if self.layout.header_line.is_some() {
            "name"
        } else {
            "number"
        };
        let mut error = self.column_error(key, cause);
        error.remedy = format!("set `{key}` to the {by} of one");
        Err(error)
    }
}

/// Keeps the columns that are `preferred`, if any is.
pub(crate) fn prefer(columns: &mut Vec<&Column>, preferred: impl Fn(&Column) -> bool) {
    if columns.iter().any(|column| preferred(column)) {
        columns.retain(|column| preferred(column));
    }
}
