//! From bytes to lines of text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{InputError, form, json};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
///
/// Bytes that are not valid UTF-8 are read as Windows-1252. Digits and separators are the same in
/// every legacy code page, so a wrong guess can garble a name but never a number.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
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

/// Decodes a data file and undoes what terminals, web pages and input methods do to text.
pub(crate) fn plain(bytes: &[u8]) -> Result<Cow<'_, str>, InputError> {
    form::refuse_binary(bytes)?;
    let mut text = decode(bytes);
    if !text.is_ascii() || text.contains('\0') || text.contains('\x1b') {
        text = Cow::Owned(normalize(&text));
    }
    if text.trim().is_empty() {
        return Err(InputError::new("the file is empty", "export it again"));
    }
    Ok(text)
}

fn normalize(text: &str) -> String {
    const FULL_WIDTH_OFFSET: u32 = '！' as u32 - '!' as u32;
    let mut normalized = String::with_capacity(text.len());
    let (mut chars, is_json) = (text.chars().peekable(), json::recognizes(text));
    while let Some(c) = chars.next() {
        match c {
            '\0' | '\u{feff}' | '\u{200b}' => {}
            '\x1b' if chars.next_if_eq(&'[').is_some() => {
                while chars.next_if(|c| c.is_ascii_digit() || *c == ';').is_some() {}
                chars.next_if(char::is_ascii_alphabetic);
            }
            '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => normalized.push(' '),
            '−' => normalized.push('-'),
            // As plain signs, these would end a string of JSON.
            '＂' | '＼' if is_json => normalized.push(c),
            '！'..='～' => normalized.extend(char::from_u32(c as u32 - FULL_WIDTH_OFFSET)),
            _ => normalized.push(c),
        }
    }
    normalized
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "délai (µs)\n12\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            [b"\xef\xbb\xbf", text.as_bytes()].concat(),
            [b"\xff\xfe", &little[..]].concat(),
            [b"\xfe\xff", &big[..]].concat(),
            little,
            big,
            b"d\xe9lai (\xb5s)\n12\n".to_vec(),
            b"d\xe9lai (\xc2\xb5s)\n12\n".to_vec(),
        ] {
            assert_eq!(decode(&bytes), text);
        }
    }

    #[test]
    fn lines_are_numbered_across_every_line_end() {
        let found: Vec<_> = lines("a\r\n\nb\rc\r\r\nd").collect();
        assert_eq!(found, [(1, "a"), (3, "b"), (4, "c"), (5, "d")]);
    }

    #[test]
    fn colour_codes_and_wide_digits_are_undone() {
        assert_eq!(plain("\x1b[1;32m１２\x1b[0m\u{a0}ms".as_bytes()).unwrap(), "12 ms");
    }
}
