//! From bytes to lines of text.

mod width;

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(crate) use self::width::{narrow, narrow_cell, narrow_numbers};
use crate::error::{Result, refuse};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
///
/// Bytes that are not valid UTF-8 are read as Windows-1252. Digits and separators are the same in
/// every legacy code page, so a wrong guess can garble a name but never a number.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, body) = match Encoding::for_bom(bytes) {
        Some((encoding, mark_length)) => (Some(encoding), &bytes[mark_length..]),
        None => (unmarked_utf16(bytes), bytes),
    };
    if let Some(encoding) = encoding
        && (encoding == UTF_16LE || encoding == UTF_16BE)
    {
        let (text, _had_errors) = encoding.decode_without_bom_handling(body);
        return text;
    }
    if let Ok(text) = std::str::from_utf8(body) {
        return Cow::Borrowed(text);
    }
    let mut text = String::with_capacity(body.len());
    for chunk in body.utf8_chunks() {
        text.push_str(chunk.valid());
        let (invalid, _had_errors) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
        text.push_str(&invalid);
    }
    Cow::Owned(text)
}

/// Mostly-ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    /// The pairs of bytes that are looked at.
    const SAMPLE_PAIRS: usize = 256;
    let pairs = || bytes.chunks_exact(2).take(SAMPLE_PAIRS);
    let zero_second = pairs().filter(|pair| pair[0] != 0 && pair[1] == 0).count();
    let zero_first = pairs().filter(|pair| pair[0] == 0 && pair[1] != 0).count();
    if 2 * zero_second > pairs().count() {
        Some(UTF_16LE)
    } else if 2 * zero_first > pairs().count() {
        Some(UTF_16BE)
    } else {
        None
    }
}

/// Decodes a data file, without the marks and colours that editors and terminals add.
pub(crate) fn plain(bytes: &[u8]) -> Result<Cow<'_, str>> {
    refuse_binary(bytes)?;
    let mut text = decode(bytes);
    if ["\0", "\x1b", "\u{feff}", "\u{200b}"]
        .iter()
        .any(|mark| text.contains(mark))
    {
        text = Cow::Owned(without_invisible_marks(&text));
    }
    if text.trim().is_empty() {
        return refuse("the file is empty", "export it again");
    }
    Ok(text)
}

/// Drops null characters, byte-order marks, zero-width spaces and terminals' escape sequences.
fn without_invisible_marks(text: &str) -> String {
    let mut visible = String::with_capacity(text.len());
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '\0' | '\u{feff}' | '\u{200b}' => {}
            '\x1b' if chars.next_if_eq(&'[').is_some() => {
                while chars.next_if(|c| c.is_ascii_digit() || *c == ';').is_some() {}
                chars.next_if(char::is_ascii_alphabetic);
            }
            _ => visible.push(c),
        }
    }
    visible
}

/// Fails for a binary file that is known by its first bytes.
fn refuse_binary(bytes: &[u8]) -> Result<()> {
    const SIGNATURES: [(&[u8], &str); 12] = [
        (b"PK\x03\x04", "a workbook or a zip archive"),
        (b"\xd0\xcf\x11\xe0", "a workbook"),
        (b"\x1f\x8b", "compressed with gzip twice"),
        (b"\xfd7zXZ\0", "compressed with xz"),
        (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
        (b"BZh91AY&SY", "compressed with bzip2"),
        (b"7z\xbc\xaf", "a 7-Zip archive"),
        (b"\xd4\xc3\xb2\xa1", "a packet capture"),
        (b"\x4d\x3c\xb2\xa1", "a packet capture"),
        (b"SQLite format 3\0", "a database"),
        (b"PAR1\x15", "a Parquet table"),
        (b"\x93NUMPY", "a NumPy array"),
    ];
    match SIGNATURES
        .iter()
        .find(|(signature, _)| bytes.starts_with(signature))
    {
        Some((_, kind)) => refuse(format!("the file is {kind}"), "unpack it or save it as CSV"),
        None => Ok(()),
    }
}

/// The first lines, by which a form is recognized.
pub(crate) fn head(text: &str) -> &str {
    const MAX_LINES: usize = 1000;
    const MAX_BYTES: usize = 1 << 20;
    let text = &text[..text.floor_char_boundary(MAX_BYTES)];
    match lines(text).nth(MAX_LINES) {
        Some((_, line_after)) => &text[..offset(text, line_after)],
        None => text,
    }
}

/// Where `part`, which is a slice of `text`, begins.
pub(crate) fn offset(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

/// What follows `part`, which is a slice of `text`.
pub(crate) fn after<'a>(text: &'a str, part: &str) -> &'a str {
    &text[offset(text, part) + part.len()..]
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
    const SPREADSHEET_ERRORS: [&str; 5] = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!"];
    let is_cell = SPREADSHEET_ERRORS
        .iter()
        .any(|error| line.starts_with(error));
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
        let text = plain("\x1b[1;32m１２\x1b[0m\u{a0}ms,＜往路，復路＞".as_bytes()).unwrap();
        assert_eq!(narrow_numbers(&text), "12 ms,＜往路，復路＞");
    }
}
