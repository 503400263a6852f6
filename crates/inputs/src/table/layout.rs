//! Finds a table's separator, header and first row among titles, comments and export details.

use std::ops::Range;

use super::column::{Column, Kind};
use super::converted::Converted;
use super::name::unit_label;
use crate::error::unknown_form;
use crate::number::{is_number, split_unit};
use crate::series::most_common;
use crate::split::{Separator, records, spans};
use crate::{Decimal, InputError, TableOptions, text};

/// The layout is judged from this many lines at the top of the file.
const SAMPLE_LINES: usize = 1000;
/// Cells beyond this many in a row are not columns.
const MOST_COLUMNS: usize = 4096;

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
struct Row<'a> {
    line: usize,
    text: &'a str,
    is_comment: bool,
    cells: Vec<&'a str>,
    kinds: Vec<Kind>,
}

impl<'a> Row<'a> {
    fn new(line: usize, text: &'a str, separator: Separator) -> Self {
        let comment = text::comment(text);
        let text = comment.unwrap_or(text);
        let mut cells = Vec::new();
        separator.split_into(text, &mut cells);
        cells.truncate(MOST_COLUMNS);
        let kinds = cells.iter().map(|cell| Kind::of(cell)).collect();
        Self {
            line,
            text,
            is_comment: comment.is_some(),
            cells,
            kinds,
        }
    }

    fn values(&self) -> usize {
        self.kinds.iter().filter(|kind| kind.is_value()).count()
    }

    fn is_data(&self) -> bool {
        !self.is_comment && self.values() > 0
    }

    fn words(&self) -> usize {
        self.kinds
            .iter()
            .filter(|&&kind| kind == Kind::Text)
            .count()
    }
}

impl Layout {
    /// `untimed` says that the table need not have a time column.
    pub(super) fn detect(
        text: &str,
        options: &TableOptions,
        untimed: bool,
    ) -> Result<Self, InputError> {
        let sample: Vec<_> = records(text).take(SAMPLE_LINES).collect();
        let separator = options
            .separator
            .unwrap_or_else(|| likeliest_separator(&sample, options));
        let layout = Self::with(separator, &sample)?;
        // "12,5" is one number if no header names two columns, and the user expects just one.
        let one_column = options.separator.is_none()
            && separator == Separator::Comma
            && options.decimal != Some(Decimal::Point)
            && layout.header_line.is_none()
            && layout.columns.len() <= 2
            && (untimed || options.decimal == Some(Decimal::Comma));
        match one_column.then(|| Self::with(Separator::Spaces, &sample)) {
            Some(Ok(single)) if single.columns.len() == 1 => Ok(single),
            _ => Ok(layout),
        }
    }

    /// The layout of tab-separated rows whose columns are known.
    pub(super) fn known(
        Converted {
            names,
            text,
            paths,
            inner,
            ..
        }: &Converted,
    ) -> Self {
        let separator = Separator::Tab;
        let split = |(line, text)| Row::new(line, text, separator);
        let rows: Vec<Row<'_>> = records(text).take(SAMPLE_LINES).map(split).collect();
        let column = |(index, name): (usize, &String)| {
            let cells = rows.iter().filter_map(|row| row.cells.get(index).copied());
            let mut column = Column::new(index, name.clone(), cells);
            column.path = paths.get(index).cloned().unwrap_or_default();
            column.is_inner = inner.get(index) == Some(&true);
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

    fn with(separator: Separator, sample: &[(usize, &str)]) -> Result<Self, InputError> {
        let rows: Vec<Row<'_>> = sample
            .iter()
            .map(|&(line, text)| Row::new(line, text, separator))
            .collect();
        let data: Vec<&Row<'_>> = rows.iter().filter(|row| row.is_data()).collect();
        // Export details with numbers in them stand at the top, so the lower half is typical.
        let typical = &data[data.len().saturating_sub(1) / 2..];
        let kinds = usual_kinds(typical);
        let valued = kinds.iter().filter(|kind| kind.is_value()).count();
        let most_words = typical.iter().map(|row| row.words()).max().unwrap_or(0);
        let is_typical = |row: &Row<'_>| {
            let alike = row
                .kinds
                .iter()
                .zip(&kinds)
                .filter(|(a, b)| a == b && a.is_value())
                .count();
            row.is_data() && 2 * alike > valued && (alike > 1 || row.words() <= most_words)
        };
        let first = rows.iter().position(is_typical);
        let first = first.ok_or_else(|| unknown_form("no rows of numbers were found"))?;
        let width = most_common(typical.iter().map(|row| row.cells.len())).unwrap_or(0);
        let header = find_header(&rows[..first], width, separator);
        let header_line = header.as_ref().map(|header| header.line);
        // Rows between the header and the first typical one are rows with gaps.
        let first_row_line = header_line.map_or(rows[first].line, |line| line + 1);
        let body: Vec<&Row<'_>> = data
            .into_iter()
            .filter(|row| row.line >= first_row_line)
            .collect();
        let names = header.map_or_else(|| vec![String::new(); kinds.len()], |header| header.names);
        let full_row = body
            .iter()
            .find(|row| separator == Separator::Spaces && row.cells.len() == names.len());
        let column = |(index, name)| {
            Column::new(
                index,
                name,
                body.iter().filter_map(|row| row.cells.get(index).copied()),
            )
        };
        let is_named = header_line.is_some()
            && (separator != Separator::Spaces || names.iter().any(|it| Column::is_known_name(it)));
        // Without that, two thirds of the lines must be alike, and a third of their cells values.
        let alike = body.iter().filter(|row| row.cells.len() == width).count();
        let lines = rows[first..].iter().filter(|row| !row.is_comment).count();
        let is_evident = is_named || 3 * alike >= 2 * lines && 3 * valued > width;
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

fn usual_kinds(rows: &[&Row<'_>]) -> Vec<Kind> {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let usual = |index: usize| {
        most_common(
            rows.iter()
                .map(|row| row.kinds.get(index).copied().unwrap_or(Kind::Empty)),
        )
    };
    (0..width).filter_map(usual).collect()
}

/// Each line votes for the separator that finds the most values in it.
fn likeliest_separator(sample: &[(usize, &str)], options: &TableOptions) -> Separator {
    use Separator::{Bar, Comma, Semicolon, Spaces, Tab};
    const CANDIDATES: [Separator; 5] = [Spaces, Comma, Bar, Semicolon, Tab];
    let vote = |&(line, text): &(usize, &str)| {
        let score = |separator| {
            let row = Row::new(line, text, separator);
            let splits = row.cells.len() > 1
                || row
                    .cells
                    .first()
                    .is_some_and(|cell| cell.len() < text.trim().len());
            let commas_are_decimal = || {
                row.cells
                    .iter()
                    .all(|cell| !cell.contains(',') || is_number(cell))
            };
            // The spaces within a date part no cells.
            let is_date_and_numbers = || {
                let Row { cells, kinds, .. } = Row::new(line, text, Comma);
                let fits = |(cell, &kind): (&&str, &Kind)| {
                    kind == Kind::Date || kind == Kind::Number && !split_unit(cell).0.contains(' ')
                };
                cells.len() > 1 && kinds.contains(&Kind::Date) && cells.iter().zip(&kinds).all(fits)
            };
            let has_spaced_dates = options.pattern().is_some_and(|it| it.contains(' '));
            match separator {
                _ if !row.is_data() => None,
                // Spaces also part the words of a remark, so they win only over decimal commas.
                Spaces
                    if !text.contains([';', '|', '\t'])
                        && row.values() > 1
                        && commas_are_decimal()
                        && !has_spaced_dates
                        && !is_date_and_numbers() =>
                {
                    Some(usize::MAX)
                }
                Spaces => Some(0),
                _ => splits.then(|| row.values()),
            }
        };
        (0..CANDIDATES.len())
            .filter_map(|index| Some((score(CANDIDATES[index])?, index)))
            .max()
            .map(|(_, index)| index)
    };
    let votes: Vec<usize> = sample.iter().filter_map(vote).collect();
    let lower_half = &votes[votes.len().saturating_sub(1) / 2..];
    most_common(lower_half.iter().copied()).map_or(Spaces, |index| CANDIDATES[index])
}

struct Header {
    /// The header's last line.
    line: usize,
    names: Vec<String>,
}

/// Picks the line above the rows that names their columns, with the units below it if any.
fn find_header(above: &[Row<'_>], width: usize, separator: Separator) -> Option<Header> {
    let is_units = |row: &Row<'_>| {
        let units = row
            .cells
            .iter()
            .filter(|cell| unit_label(cell).is_some())
            .count();
        let is_bare = |cell: &&str| {
            unit_label(cell).is_some() && !cell.contains([' ', '_'])
                || cell.starts_with(['(', '['])
                || !cell.contains(char::is_alphabetic)
        };
        // Among other words, such as "hh:mm:ss", one unit may be chance.
        let others = || row.cells.iter().filter(|cell| unit_label(cell).is_none());
        let is_named = || others().filter(|it| Column::is_known_name(it)).count() > 1;
        units > 0 && row.cells.iter().all(is_bare) || units > 1 && row.values() == 0 && !is_named()
    };
    let candidates = above.iter().enumerate().filter(|(index, row)| {
        row.values() == 0
            && row.text.contains(char::is_alphabetic)
            && !(is_units(row) && *index > 0 && above[index - 1].cells.len() >= width)
    });
    let (index, mut names) = candidates
        .filter_map(|(index, row)| Some((index, names_in(row, width, separator)?)))
        .max_by_key(|(index, names)| {
            let known = names.iter().any(|name| Column::is_known_name(name));
            (
                !above[*index].is_comment && (known || separator != Separator::Spaces),
                known,
                *index,
            )
        })?;
    let mut line = above[index].line;
    let below = above.get(index + 1).filter(|row| is_units(row));
    line = below.map_or(line, |row| row.line);
    let over = above[..index]
        .last()
        .filter(|row| is_units(row) && row.cells.len() <= names.len());
    // A remark such as "# in ms" is no row of units.
    let over = over.filter(|row| separator != Separator::Spaces || row.cells.len() == names.len());
    for (name, cell) in names
        .iter_mut()
        .zip(below.or(over).map_or(&[][..], |row| &row.cells))
    {
        if let Some(unit) = unit_label(cell) {
            *name = format!("{name} ({unit})");
        }
    }
    Some(Header { line, names })
}

/// The names in `row`, if there are as many as the rows have cells.
fn names_in(row: &Row<'_>, width: usize, separator: Separator) -> Option<Vec<String>> {
    let owned = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
    let surplus_is_safe = separator != Separator::Spaces && !row.is_comment;
    if row.cells.len() == width || row.cells.len() > width && surplus_is_safe {
        return Some(owned(&row.cells));
    }
    // Names with spaces in them are set apart by wider gaps.
    let apart: Vec<&str> = row
        .text
        .split("  ")
        .map(str::trim)
        .filter(|name| !name.is_empty())
        .collect();
    (separator == Separator::Spaces && apart.len() == width).then(|| owned(&apart))
}
