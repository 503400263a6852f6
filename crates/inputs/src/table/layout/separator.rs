//! Guesses what stands between a table's cells.

use super::SampledLine;
use crate::Separator::{self, Bar, Comma, Semicolon, Spaces, Tab};
use crate::TableOptions;
use crate::number::is_number;
use crate::series::most_common;
use crate::table::Kind;
use crate::unit::split_unit;

/// Of two candidates that do equally well, the later wins.
const CANDIDATES: [Separator; 5] = [Spaces, Comma, Bar, Semicolon, Tab];

/// Each line votes for the separator that finds the most values in it.
pub(super) fn likeliest_separator(sample: &[(usize, &str)], options: &TableOptions) -> Separator {
    let mut votes = Vec::new();
    for &(line, text) in sample {
        let scores = CANDIDATES
            .into_iter()
            .zip(0..)
            .filter_map(|(separator, index)| Some((score(separator, line, text, options)?, index)));
        votes.extend(scores.max().map(|(_, index)| index));
    }
    let lower_half = &votes[votes.len().saturating_sub(1) / 2..];
    most_common(lower_half.iter().copied()).map_or(Spaces, |index| CANDIDATES[index])
}

/// How well `separator` splits the line, or `None` if it makes no row of it.
fn score(separator: Separator, line: usize, text: &str, options: &TableOptions) -> Option<usize> {
    let row = SampledLine::new(line, text, separator);
    if !row.is_data() {
        return None;
    }
    if separator != Spaces {
        let splits = row.cells.len() > 1 || row.cells[0].len() < text.trim().len();
        return splits.then(|| row.values());
    }
    // Spaces also part the words of a remark, so they win only over decimal commas.
    let commas_are_decimal = row
        .cells
        .iter()
        .all(|cell| !cell.contains(',') || is_number(cell));
    let has_spaced_dates = options
        .pattern()
        .is_some_and(|pattern| pattern.contains(' '));
    let spaces_win = !text.contains([';', '|', '\t'])
        && row.values() > 1
        && commas_are_decimal
        && !has_spaced_dates
        && !is_date_and_numbers(&SampledLine::new(line, text, Comma));
    Some(if spaces_win { usize::MAX } else { 0 })
}

/// Whether the row has dates and numbers, with spaces only within the dates.
fn is_date_and_numbers(SampledLine { cells, kinds, .. }: &SampledLine<'_>) -> bool {
    let fits = |(cell, kind): (&&str, &Kind)| {
        let (number, _unit) = split_unit(cell);
        *kind == Kind::Date || (*kind == Kind::Number && !number.contains(' '))
    };
    cells.len() > 1 && kinds.contains(&Kind::Date) && cells.iter().zip(kinds).all(fits)
}
