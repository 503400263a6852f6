//! Replaces the full-width digits, signs and spaces of input methods and web pages by ASCII.

use std::borrow::Cow;

/// Returns `text` with ASCII for all its wide signs, its special spaces and its minus signs.
pub(crate) fn narrow(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        text.into()
    } else {
        text.chars().map(narrow_char).collect()
    }
}

fn narrow_char(c: char) -> char {
    /// Unicode has the full-width forms in the order of ASCII, this many code points later.
    const FULL_WIDTH_OFFSET: u32 = '！' as u32 - '!' as u32;
    match c {
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => ' ',
        '−' => '-',
        '！'..='～' => char::from_u32(c as u32 - FULL_WIDTH_OFFSET).unwrap_or(c),
        _ => c,
    }
}

/// Narrows a cell if that leaves a number or a date. Any other cell only loses wide outer spaces.
pub(crate) fn narrow_cell(cell: &str) -> Cow<'_, str> {
    /// Narrowed, these would split the cell.
    const WIDE_DELIMITERS: [char; 4] = ['，', '；', '｜', '＂'];
    if let Cow::Owned(narrowed) = narrow(cell)
        && narrowed.contains(|c: char| c.is_ascii_digit())
        && narrowed.chars().all(|c| c.is_ascii() || "µμ°".contains(c))
        && !cell.contains(WIDE_DELIMITERS)
    {
        return narrowed.into();
    }
    cell.trim_matches(|c: char| c.is_whitespace() && !c.is_ascii())
        .into()
}

/// Narrows the numbers of a table. A line without ASCII separators is narrowed whole, since its
/// separators may be wide.
pub(crate) fn narrow_numbers(text: &str) -> Cow<'_, str> {
    const SEPARATORS: [char; 4] = [',', ';', '|', '\t'];
    const CELL_ENDS: [char; 7] = [',', ';', '|', '\t', '"', '\r', '\n'];
    if text.is_ascii() {
        return text.into();
    }
    let mut narrowed = String::with_capacity(text.len());
    for line in text.split_inclusive(['\n', '\r']) {
        if line.is_ascii() || !line.contains(SEPARATORS) {
            narrowed.push_str(&narrow(line));
            continue;
        }
        for part in line.split_inclusive(CELL_ENDS) {
            let cell = part.trim_end_matches(CELL_ENDS);
            narrowed.push_str(&narrow_cell(cell));
            narrowed.push_str(&part[cell.len()..]);
        }
    }
    narrowed.into()
}
