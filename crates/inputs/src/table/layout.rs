//! Finds a table's separator, header and first row among titles, comments and export details.

mod header;
mod separator;

use std::ops::Range;

use self::header::find_header;
use self::separator::likeliest_separator;
use super::column::{Column, Kind};
use super::converted::Converted;
use crate::error::{Result, unknown_form};
use crate::series::most_common;
use crate::split::{Separator, records, spans};
use crate::{Decimal, TableOptions, text};

/// The layout is judged from this many lines at the top of the file.
const SAMPLE_LINES: usize = 1000;
/// Cells beyond this many in a row are not columns.
const MAX_COLUMNS: usize = 4096;

/// Where a table's columns and rows are.
pub(super) struct Layout {
    pub(super) separator: Separator,
    pub(super) columns: Vec<Column>,
    pub(super) header_line: Option<usize>,
    pub(super) first_row_line: usize,
    /// The cells that most rows have.
    pub(super) width: usize,
    /// In a space-aligned table, where the cells of a complete row are.
    pub(super) full_row: Vec<Range<usize>>,
    /// It has a telling header, or else regular rows that are mostly numbers.
    pub(super) is_evident: bool,
}

/// A sampled line, split.
struct SampledLine<'a> {
    line: usize,
    text: &'a str,
    is_comment: bool,
    cells: Vec<&'a str>,
    kinds: Vec<Kind>,
}

impl<'a> SampledLine<'a> {
    fn new(line: usize, text: &'a str, separator: Separator) -> Self {
        let comment = text::comment(text);
        let text = comment.unwrap_or(text);
        let mut cells = Vec::new();
        separator.split_into(text, &mut cells);
        cells.truncate(MAX_COLUMNS);
        let kinds = cells.iter().map(|cell| Kind::of(cell)).collect();
        Self {
            line,
            text,
            is_comment: comment.is_some(),
            cells,
            kinds,
        }
    }

    /// The number of cells that hold a number, a time or a date.
    fn values(&self) -> usize {
        self.kinds.iter().filter(|kind| kind.is_value()).count()
    }

    fn is_data(&self) -> bool {
        !self.is_comment && self.values() > 0
    }

    /// The number of cells that hold text.
    fn words(&self) -> usize {
        self.kinds
            .iter()
            .filter(|&&kind| kind == Kind::Text)
            .count()
    }
}

impl Layout {
    /// `untimed` says that the table need not have a time column.
    pub(super) fn detect(text: &str, options: &TableOptions, untimed: bool) -> Result<Self> {
        let sample: Vec<_> = records(text).take(SAMPLE_LINES).collect();
        let separator = options
            .separator
            .unwrap_or_else(|| likeliest_separator(&sample, options));
        let layout = Self::with_separator(separator, &sample)?;
        // "12,5" is one number if no header names two columns, and the user expects just one.
        let one_column = options.separator.is_none()
            && separator == Separator::Comma
            && options.decimal != Some(Decimal::Point)
            && layout.header_line.is_none()
            && layout.columns.len() <= 2
            && (untimed || options.decimal == Some(Decimal::Comma));
        if one_column
            && let Ok(single) = Self::with_separator(Separator::Spaces, &sample)
            && single.columns.len() == 1
        {
            return Ok(single);
        }
        Ok(layout)
    }

    /// The layout of tab-separated rows whose columns are known.
    pub(super) fn known(converted: &Converted) -> Self {
        let Converted { names, paths, .. } = converted;
        let separator = Separator::Tab;
        let split = |(line, text)| SampledLine::new(line, text, separator);
        let rows: Vec<SampledLine<'_>> = records(&converted.text)
            .take(SAMPLE_LINES)
            .map(split)
            .collect();
        let column = |(index, name): (usize, &String)| {
            let cells = rows.iter().filter_map(|row| row.cells.get(index).copied());
            let mut column = Column::new(index, name.clone(), cells);
            column.path = paths.get(index).cloned().unwrap_or_default();
            column.is_inner = converted.inner.get(index) == Some(&true);
            // Loggers name a track after the time at which it began.
            if name == "track" && column.kind > Kind::Number {
                column.kind = Kind::Text;
            }
            column
        };
        Self {
            separator,
            columns: names.iter().enumerate().map(column).collect(),
            header_line: names
                .iter()
                .chain(paths)
                .any(|name| !name.is_empty())
                .then_some(1),
            first_row_line: 1,
            width: names.len(),
            full_row: Vec::new(),
            is_evident: true,
        }
    }

    fn with_separator(separator: Separator, sample: &[(usize, &str)]) -> Result<Self> {
        let rows: Vec<SampledLine<'_>> = sample
            .iter()
            .map(|&(line, text)| SampledLine::new(line, text, separator))
            .collect();
        let data: Vec<&SampledLine<'_>> = rows.iter().filter(|row| row.is_data()).collect();
        // Export details with numbers in them stand at the top, so the lower half is typical.
        let typical = &data[data.len().saturating_sub(1) / 2..];
        let kinds = usual_kinds(typical);
        let value_columns = kinds.iter().filter(|kind| kind.is_value()).count();
        let most_words = typical.iter().map(|row| row.words()).max().unwrap_or(0);
        let is_typical = |row: &SampledLine<'_>| {
            let pairs = row.kinds.iter().zip(&kinds);
            let alike = pairs.filter(|(a, b)| a == b && a.is_value()).count();
            row.is_data() && 2 * alike > value_columns && (alike > 1 || row.words() <= most_words)
        };
        let first = rows.iter().position(is_typical);
        let first = first.ok_or_else(|| unknown_form("no rows of numbers were found"))?;
        let width = most_common(typical.iter().map(|row| row.cells.len())).unwrap_or(0);
        let header = find_header(&rows[..first], width, separator);
        let header_line = header.as_ref().map(|header| header.line);
        // Rows between the header and the first typical one are rows with gaps.
        let first_row_line = header_line.map_or(rows[first].line, |line| line + 1);
        let body: Vec<&SampledLine<'_>> = data
            .into_iter()
            .filter(|row| row.line >= first_row_line)
            .collect();
        let (names, unit_cells) = match header {
            Some(header) => (header.names, header.unit_cells),
            None => (vec![String::new(); kinds.len()], Vec::new()),
        };
        let full_row = body
            .iter()
            .find(|row| separator == Separator::Spaces && row.cells.len() == names.len());
        let column = |(index, name)| {
            let cells = body.iter().filter_map(|row| row.cells.get(index).copied());
            let mut column = Column::new(index, name, cells);
            column.unit_cell = unit_cells
                .get(index)
                .filter(|cell| !matches!(&***cell, "" | "-"))
                .cloned();
            column
        };
        let is_named = header_line.is_some()
            && (separator != Separator::Spaces
                || names.iter().any(|name| Column::is_known_name(name)));
        // Without that, two thirds of the lines must be alike, and a third of their cells values.
        let alike = body.iter().filter(|row| row.cells.len() == width).count();
        let lines = rows[first..].iter().filter(|row| !row.is_comment).count();
        let is_evident = is_named || 3 * alike >= 2 * lines && 3 * value_columns > width;
        let columns = names.into_iter().enumerate().map(column).collect();
        let full_row = full_row.map_or_else(Vec::new, |row| spans(row.text).collect());
        Ok(Self {
            separator,
            columns,
            header_line,
            first_row_line,
            width,
            full_row,
            is_evident,
        })
    }
}

/// The most common kind of cell in each column.
fn usual_kinds(rows: &[&SampledLine<'_>]) -> Vec<Kind> {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let usual = |index: usize| {
        most_common(
            rows.iter()
                .map(|row| row.kinds.get(index).copied().unwrap_or(Kind::Empty)),
        )
    };
    (0..width).filter_map(usual).collect()
}
