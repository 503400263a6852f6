//! Finds the line that names a table's columns, and the units above or below it.

use super::SampledLine;
use crate::Separator;
use crate::table::Column;
use crate::table::name::{is_unit, unbracketed, unit_label};

pub(super) struct Header {
    /// The header's last line.
    pub(super) line: usize,
    /// Each column's name, with its unit in brackets if another line gives it.
    pub(super) names: Vec<String>,
    /// The cells of a row beside it that names some unit.
    pub(super) unit_cells: Vec<String>,
}

/// Picks the line above the rows that names their columns, with the units below it if any.
pub(super) fn find_header(
    above: &[SampledLine<'_>],
    width: usize,
    separator: Separator,
) -> Option<Header> {
    let candidates = above.iter().enumerate().filter_map(|(index, row)| {
        let is_words = row.values() == 0 && row.text.contains(char::is_alphabetic);
        let follows_full_line = index > 0 && above[index - 1].cells.len() >= width;
        if !is_words || (follows_full_line && is_units(row)) {
            return None;
        }
        Some((index, names_in(row, width, separator)?))
    });
    let (index, mut names) = candidates.max_by_key(|(index, names)| {
        let has_known_name = names.iter().any(|name| Column::is_known_name(name));
        let is_plain_header =
            !above[*index].is_comment && (has_known_name || separator != Separator::Spaces);
        (is_plain_header, has_known_name, *index)
    })?;

    let row_below = above.get(index + 1);
    let row_above = above[..index].last();
    let units_below = row_below.filter(|row| is_units(row));
    let units_above = row_above.filter(|row| {
        // A remark such as "# in ms" is no row of units.
        let may_be_short = separator != Separator::Spaces;
        is_units(row)
            && (row.cells.len() == names.len() || (may_be_short && row.cells.len() < names.len()))
    });
    if let Some(units) = units_below.or(units_above) {
        for (name, cell) in names.iter_mut().zip(&units.cells) {
            if let Some(unit) = unit_label(cell) {
                *name = format!("{name} ({unit})");
            }
        }
    }
    let line = units_below.unwrap_or(&above[index]).line;
    let row_above = row_above.filter(|row| row.cells.len() == names.len());
    let names_unit = |row: &&SampledLine| row.cells.iter().any(|cell| is_unit(unbracketed(cell)));
    let unit_row = row_below.filter(|row| row.values() == 0 && names_unit(row));
    let unit_cells = unit_row
        .or(row_above.filter(names_unit))
        .into_iter()
        .flat_map(|row| &row.cells);
    Some(Header {
        line,
        names,
        unit_cells: unit_cells
            .map(|cell| unbracketed(cell).to_owned())
            .collect(),
    })
}

/// Whether the row gives the columns' units.
fn is_units(row: &SampledLine<'_>) -> bool {
    let units = row
        .cells
        .iter()
        .filter(|cell| unit_label(cell).is_some())
        .count();
    let is_no_name = |cell: &&str| {
        (unit_label(cell).is_some() && !cell.contains([' ', '_']))
            || cell.starts_with(['(', '['])
            || !cell.contains(char::is_alphabetic)
    };
    if units > 0 && row.cells.iter().all(is_no_name) {
        return true;
    }
    // Among other words, such as "hh:mm:ss", one unit may be chance.
    let known_names = row
        .cells
        .iter()
        .filter(|cell| unit_label(cell).is_none() && Column::is_known_name(cell));
    units > 1 && row.values() == 0 && known_names.count() <= 1
}

/// The names in `row`, if there are as many as the rows have cells.
fn names_in(row: &SampledLine<'_>, width: usize, separator: Separator) -> Option<Vec<String>> {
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
