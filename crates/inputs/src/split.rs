//! From a line to its cells.

use std::ops::Range;
use std::str::FromStr;

use crate::InputError;
use crate::date::Timestamp;
use crate::error::{Result, ask_for, quoted};
use crate::number::is_number;
use crate::text;
use crate::unit::Unit;

/// What stands between a table's cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Separator {
    /// A tab.
    Tab,
    /// `;`
    Semicolon,
    /// `|`
    Bar,
    /// `,`
    Comma,
    /// Any run of spaces and tabs.
    Spaces,
}

impl FromStr for Separator {
    type Err = InputError;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "\t" | "tab" => Ok(Self::Tab),
            ";" => Ok(Self::Semicolon),
            "|" => Ok(Self::Bar),
            "," => Ok(Self::Comma),
            " " | "space" => Ok(Self::Spaces),
            _ => {
                let how = "to \",\", \";\", \"|\", \"tab\" or \"space\"";
                let cause = format!("{} is no separator", quoted(name));
                ask_for("separator", how, cause)
            }
        }
    }
}

impl Separator {
    pub(crate) fn adjective(self) -> &'static str {
        match self {
            Self::Tab => "tab-separated",
            Self::Semicolon => "semicolon-separated",
            Self::Bar => "bar-separated",
            Self::Comma => "comma-separated",
            Self::Spaces => "space-aligned",
        }
    }

    /// Replaces `cells` with those of `line`: trimmed, unquoted and without empty ones at the end.
    pub(crate) fn split_into<'a>(self, line: &'a str, cells: &mut Vec<&'a str>) {
        cells.clear();
        match self {
            Self::Tab => split_at(b'\t', line, cells),
            Self::Semicolon => split_at(b';', line, cells),
            Self::Bar => split_at(b'|', line, cells),
            Self::Comma => split_at(b',', line, cells),
            Self::Spaces => cells.extend(spans(line).map(|span| unquote(&line[span]))),
        }
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    }
}

fn unquote(cell: &str) -> &str {
    let cell = cell.trim_ascii();
    cell.strip_prefix('"')
        .and_then(|inner| inner.strip_suffix('"'))
        .map_or(cell, str::trim_ascii)
}

fn split_at<'a>(separator: u8, line: &'a str, cells: &mut Vec<&'a str>) {
    let mut start = 0;
    let mut in_quotes = false;
    let mut may_be_quoted = true;
    for (at, byte) in line.bytes().enumerate() {
        if byte == separator && !in_quotes {
            cells.push(unquote(&line[start..at]));
            start = at + 1;
            may_be_quoted = true;
        } else if byte == b'"' && may_be_quoted {
            in_quotes = !in_quotes;
        } else if byte != b' ' && !in_quotes {
            // A quote inside a bare cell means inches or seconds of arc.
            may_be_quoted = false;
        }
    }
    cells.push(unquote(&line[start..]));
}

/// Where the cells of a space-aligned line are. A date or a number with its unit is one cell.
pub(crate) fn spans(line: &str) -> impl Iterator<Item = Range<usize>> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let word = word_after(line, done)?;
        done = cell_end(line, &word);
        Some(word.start..done)
    })
}

/// Where the first word after byte `from` is. Quotes hold several words together.
fn word_after(line: &str, from: usize) -> Option<Range<usize>> {
    let rest = line[from..].trim_ascii_start();
    let start = line.len() - rest.len();
    let length = match rest.strip_prefix('"').and_then(|inner| inner.find('"')) {
        Some(inner_length) => inner_length + 2,
        None => rest
            .bytes()
            .take_while(|byte| !byte.is_ascii_whitespace())
            .count(),
    };
    (length > 0).then_some(start..start + length)
}

/// Where the cell ends whose first word is at `first`.
fn cell_end(line: &str, first: &Range<usize>) -> usize {
    const BRACKETS: [char; 2] = ['(', '['];
    let word = &line[first.clone()];
    // Only text that follows after a single space may be a unit.
    let next_text = word_after(line, first.end).filter(|next| {
        next.start == first.end + 1
            && !line[next.clone()].starts_with(|c: char| c.is_ascii_digit() || c == '-')
    });
    let may_be_date = next_text.is_some() || word.parse::<f64>().is_err();
    if may_be_date
        && let Some((_, rest)) = Timestamp::parse_prefix(&line[first.start..])
        && (rest.is_empty() || rest.starts_with([' ', '\t']))
    {
        return line.len() - rest.len();
    }
    let Some(next) = next_text else {
        return first.end;
    };
    let suffix = &line[next.clone()];
    let is_name_with_unit =
        suffix.starts_with(BRACKETS) && !word.starts_with(BRACKETS) && !is_number(word);
    let is_number_with_unit = Unit::is_common(suffix) && is_number(word);
    if is_name_with_unit || is_number_with_unit {
        next.end
    } else {
        first.end
    }
}

/// Places the cells of a space-aligned row that has too few, if its spacing shows which are missing.
pub(crate) fn align_short_row<'a>(
    line: &'a str,
    full_row: &[Range<usize>],
) -> Option<Vec<&'a str>> {
    if !line.starts_with(' ') && !line.trim_end().contains("  ") {
        return None;
    }
    let singly_spaced: Vec<&str> = line.trim_end().split(' ').collect();
    if singly_spaced.len() == full_row.len()
        && full_row
            .windows(2)
            .all(|pair| pair[0].end + 1 == pair[1].start)
    {
        return Some(singly_spaced);
    }
    let mut cells = Vec::new();
    for span in spans(line) {
        let column = full_row
            .iter()
            .position(|full| full.start < span.end && span.start < full.end)?;
        let is_taken = column < cells.len();
        let reaches_next = full_row
            .get(column + 1)
            .is_some_and(|next| next.start < span.end);
        if is_taken || reaches_next {
            return None;
        }
        cells.resize(column, "");
        cells.push(unquote(&line[span]));
    }
    Some(cells)
}

/// The table's lines, with those joined that a quoted cell runs across.
pub(crate) fn records(text: &str) -> impl Iterator<Item = (usize, &str)> {
    /// A quote that stays open for longer is a stray one.
    const MAX_JOINED_LINES: usize = 20;
    let has_odd_quotes = |line: &str| line.contains('"') && line.matches('"').count() % 2 == 1;
    let offset = move |line: &str| text::offset(text, line);
    let mut joined_up_to = 0;
    text::lines(text).filter_map(move |(number, line)| {
        let start = offset(line);
        if start < joined_up_to {
            return None;
        }
        let opens_cell = || {
            let before = line.rsplit_once('"').map_or("", |(before, _)| before);
            before.is_empty() || before.ends_with([',', ';', '\t', '"'])
        };
        if has_odd_quotes(line) && text::comment(line).is_none() && opens_cell() {
            let mut following = text[start + line.len()..]
                .split_inclusive(['\n', '\r'])
                .take(MAX_JOINED_LINES);
            if let Some(last) = following.find(|line| has_odd_quotes(line)) {
                joined_up_to = offset(last) + last.trim_end().len();
                return Some((number, &text[start..joined_up_to]));
            }
        }
        Some((number, line))
    })
}
