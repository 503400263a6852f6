//! From bytes to lines of text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::InputError;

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
        2 * pairs()
            .filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0)
            .count()
            > pairs().count()
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(zero, _)| mostly_zero(zero))
        .map(|(_, e)| e)
}

/// Decodes a data file, without the marks and colours that editors and terminals add.
pub(crate) fn plain(bytes: &[u8]) -> Result<Cow<'_, str>, InputError> {
    refuse_binary(bytes)?;
    let mut text = decode(bytes);
    if ["\0", "\x1b", "\u{feff}", "\u{200b}"]
        .iter()
        .any(|mark| text.contains(mark))
    {
        let (mut visible, mut chars) = (String::with_capacity(text.len()), text.chars().peekable());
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
        text = Cow::Owned(visible);
    }
    if text.trim().is_empty() {
        return Err(InputError::new("the file is empty", "export it again"));
    }
    Ok(text)
}

/// Fails for a binary file that is known by its first bytes.
fn refuse_binary(bytes: &[u8]) -> Result<(), InputError> {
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
        Some((_, kind)) => Err(InputError::new(
            format!("the file is {kind}"),
            "unpack it or save it as CSV",
        )),
        None => Ok(()),
    }
}

/// `text` with ASCII for the wide signs, spaces and minus of input methods and web pages.
pub(crate) fn narrow(text: &str) -> Cow<'_, str> {
    const FULL_WIDTH_OFFSET: u32 = '！' as u32 - '!' as u32;
    let narrow = |c: char| match c {
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => ' ',
        '−' => '-',
        '！'..='～' => char::from_u32(c as u32 - FULL_WIDTH_OFFSET).unwrap_or(c),
        _ => c,
    };
    if text.is_ascii() {
        text.into()
    } else {
        text.chars().map(narrow).collect()
    }
}

/// A cell, narrowed if that leaves a number or a date, and else as it is but for wide blanks.
pub(crate) fn narrow_cell(cell: &str) -> Cow<'_, str> {
    let is_numeric = |it: &str| {
        it.contains(|c: char| c.is_ascii_digit())
            && it.chars().all(|c| c.is_ascii() || "µμ°".contains(c))
    };
    match narrow(cell) {
        Cow::Owned(it) if is_numeric(&it) && !cell.contains(['，', '；', '｜', '＂']) => {
            it.into()
        }
        _ => cell
            .trim_matches(|c: char| c.is_whitespace() && !c.is_ascii())
            .into(),
    }
}

/// A table with its numbers narrowed. A line that has no other separators may have wide ones.
pub(crate) fn narrow_numbers(text: &str) -> Cow<'_, str> {
    const SEPARATORS: [char; 4] = [',', ';', '|', '\t'];
    const ENDS: [char; 7] = [',', ';', '|', '\t', '"', '\r', '\n'];
    if text.is_ascii() {
        return text.into();
    }
    let mut narrowed = String::with_capacity(text.len());
    for line in text.split_inclusive(['\n', '\r']) {
        if line.is_ascii() || !line.contains(SEPARATORS) {
            narrowed += &narrow(line);
            continue;
        }
        for part in line.split_inclusive(ENDS) {
            let cell = part.trim_end_matches(ENDS);
            narrowed.extend([&narrow_cell(cell), &part[cell.len()..]]);
        }
    }
    narrowed.into()
}

/// The first lines, by which a form is known.
pub(crate) fn head(text: &str) -> &str {
    const LINES: usize = 1000;
    const BYTES: usize = 1 << 20;
    let text = &text[..text.floor_char_boundary(BYTES)];
    lines(text)
        .nth(LINES)
        .map_or(text, |(_, line)| &text[..offset(text, line)])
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
    let is_cell = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!"]
        .iter()
        .any(|e| line.starts_with(e));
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
