//! Forgives what editors and other habits do to a scenario's text, where only one thing can be meant.

use std::borrow::Cow;

use toml::{Value, de::DeTable};

use crate::{ValueError, language::keys};

/// Puts a key in lower case, except for the names that are the user's own.
pub(crate) fn fold_case(key: &mut [String]) {
    for index in 0..key.len() {
        let lower = key[index].to_ascii_lowercase();
        match key[..index].last().map(String::as_str) {
            Some("filter" | "parameters") => return,
            Some("oscillator") if !keys::of("oscillator").contains(&&*lower) => return,
            _ => key[index] = lower,
        }
    }
}

/// `text` if it is TOML. Otherwise the same lines with plain line ends, spaces, quotes and booleans.
pub(crate) fn repair(text: &str) -> Cow<'_, str> {
    if DeTable::parse(text).is_ok() {
        return text.into();
    }
    let plain = |c| match c {
        '\r' => Some('\n'),
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '“' | '”' | '„' => Some('"'),
        '−' => Some('-'),
        '\u{feff}' | '\u{200b}' => None,
        other => Some(other),
    };
    let mut text: String = text
        .replace("\r\n", "\n")
        .chars()
        .filter_map(plain)
        .collect();
    let (_, faults) = DeTable::parse_recoverable(&text);
    for span in faults.iter().filter_map(toml::de::Error::span) {
        if let Some(word) = text.get_mut(span)
            && ["true", "false"]
                .iter()
                .any(|flag| flag.eq_ignore_ascii_case(word))
        {
            word.make_ascii_lowercase();
        }
    }
    text.into()
}

/// The remedy for a `line` that is not TOML.
pub(crate) fn remedy(line: &str) -> &'static str {
    let Some((_, value)) = line.split_once('=') else {
        return match line.chars().next() {
            Some('[') => "write each [section] once, with its closing bracket",
            _ => "write `key = value`, or begin a comment with #",
        };
    };
    let is_decimal_comma = |bytes: &[u8]| matches!(bytes, [b'0'..=b'9', b',', b'0'..=b'9']);
    if value.contains('\\') {
        r"put a Windows path in single quotes, like 'C:\data\ping.txt'"
    } else if !value.contains('[') && value.as_bytes().windows(3).any(is_decimal_comma) {
        "write numbers with a decimal point, like 0.5"
    } else {
        "give each key once, and write its value like 0.5, \"40ms\", true, [1, 2] or { key = 1 }"
    }
}

/// A value as typed after `KEY=`: TOML, but a word such as `max` or `40ms` needs no quotes.
pub(crate) fn parse_value(text: &str) -> Result<Value, ValueError> {
    match text.parse::<Value>() {
        Ok(Value::Datetime(_)) => Ok(text.into()),
        Ok(value) => Ok(value),
        Err(_) if text.eq_ignore_ascii_case("true") => Ok(true.into()),
        Err(_) if text.eq_ignore_ascii_case("false") => Ok(false.into()),
        Err(error) if text.starts_with(['{', '[', '"', '\'']) => {
            Err(format!("the value is not TOML: {}", error.message()).into())
        }
        Err(_) => Ok(text.parse().map_or_else(|_| text.into(), Value::Float)),
    }
}
