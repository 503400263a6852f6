//! From bytes to lines of text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
///
/// Bytes that are not valid UTF-8 are read as Windows-1252. Digits and separators are the same in
/// every legacy code page, so a wrong guess can garble a name but never a number.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, body) = match Encoding::for_bom(bytes) {
        Some((encoding, mark)) => (Some(encoding), &bytes[mark..]),
        None => (unmarked_utf16(bytes), bytes),
    };
    if let Some(encoding) = encoding.filter(|&e| e == UTF_16LE || e == UTF_16BE) {
        return encoding.decode_without_bom_handling(body).0;
    }
    if let Ok(text) = std::str::from_utf8(body) {
        return Cow::Borrowed(text);
    }
    let mut text = String::with_capacity(body.len());
    for chunk in body.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    Cow::Owned(text)
}

/// Mostly-ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(256);
    let mostly_zero = |zero: usize| {
        2 * pairs().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() > pairs().count()
    };
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(zero, _)| mostly_zero(zero)).map(|(_, e)| e)
}

/// The lines that are not blank, with their numbers from 1, whichever way they end.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split('\n')
        .flat_map(|line| line.trim_end_matches('\r').split('\r'))
        .zip(1..)
        .filter(|(line, _)| !line.trim().is_empty())
        .map(|(line, number)| (number, line))
}

/// The text of a comment line, or `None` for any other line.
pub(crate) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    // A spreadsheet's error, such as #N/A or #DIV/0!, is a cell.
    let is_cell =
        ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!"].iter().any(|e| line.starts_with(e));
    let marked = line.starts_with(['#', '%']) || line.starts_with("//") || line.starts_with("```");
    (marked && !is_cell).then(|| line.trim_start_matches(['#', '%', '/', '`']))
}
