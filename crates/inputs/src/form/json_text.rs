//! JSON as text: recognizing it, mending what Python writes, and taking it apart within bounds.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use serde::de::{self, Deserializer as _, IgnoredAny};
use serde_json::{Deserializer, Value as JsonValue, value::RawValue};

use crate::error::{Result, damaged};
use crate::file::{check_rows, too_large};
use crate::{InputError, MAX_ROWS, text};

/// The deepest nesting of lists and objects. Rows of measurements need a handful of levels.
const MAX_DEPTH: usize = 32;
/// The most distinct keys in all rows, since every row gets a cell for each.
pub(super) const MAX_COLUMNS: usize = 1024;
/// The largest row. A row is parsed whole, into many times its size.
const MAX_ROW_BYTES: usize = 1 << 20;

pub(super) fn recognizes(text: &str) -> bool {
    let Some((_, first)) = text::lines(text).find(|(_, line)| text::comment(line).is_none()) else {
        return false;
    };
    let text = &text[text::offset(text, first)..];
    let mut marks = text.bytes().filter(|byte| !byte.is_ascii_whitespace());
    match (marks.next(), marks.next()) {
        (Some(b'{'), Some(b'"' | b'}')) | (Some(b'['), Some(b'{' | b'[' | b']')) => true,
        // A log's line may begin with a stamp in brackets, but then goes on with words.
        (Some(b'['), Some(b'0'..=b'9' | b'-' | b'"')) => {
            let rest = text.split_once(']').map_or("", |(_, rest)| rest);
            rest.trim().is_empty()
                || rest.starts_with(['\r', '\n']) && rest.trim_end().ends_with(']')
        }
        _ => false,
    }
}

/// `text` without comment lines, and with null for the NaN and Infinity that Python writes.
///
/// Nesting past [`MAX_DEPTH`] is refused here, before anything is built from it.
pub(crate) fn strict(text: &str) -> Result<Cow<'_, str>> {
    const NOT_NUMBERS: [&str; 3] = ["NaN", "Infinity", "-Infinity"];
    let mut mended = String::new();
    let mut copied = 0;
    let mut replace = |start: usize, length: usize, by: &str| {
        if start >= copied {
            mended.extend([&text[copied..start], by]);
            copied = start + length;
        }
    };
    let mut depth = 0_usize;
    // No string runs across lines.
    for (number, line) in text::lines(text) {
        let start = text::offset(text, line);
        if text::comment(line).is_some() {
            replace(start, line.len(), "");
            continue;
        }
        let mut in_string = false;
        let mut escaped = false;
        for (at, byte) in line.bytes().enumerate() {
            match byte {
                _ if escaped => escaped = false,
                b'"' => in_string = !in_string,
                _ if in_string => escaped = byte == b'\\',
                b'[' | b'{' if depth == MAX_DEPTH => {
                    let cause =
                        format!("the JSON is nested deeper than the limit of {MAX_DEPTH} levels");
                    return Err(InputError::new(cause, "give a list of flat rows").at(number));
                }
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                b'N' | b'I' | b'-' => {
                    if let Some(word) = NOT_NUMBERS
                        .iter()
                        .find(|word| line[at..].starts_with(*word))
                    {
                        replace(start + at, word.len(), "null");
                    }
                }
                _ => {}
            }
        }
    }
    Ok(if copied == 0 {
        text.into()
    } else {
        (mended + &text[copied..]).into()
    })
}

pub(super) fn too_wide() -> InputError {
    let cause = format!("the rows have more keys than the limit of {MAX_COLUMNS}");
    InputError::new(cause, "write one object for each row, with the same keys")
}

pub(super) fn is_list(value: &RawValue) -> bool {
    value.get().starts_with('[')
}

pub(super) fn parse(row: &RawValue) -> Result<JsonValue> {
    if row.get().len() > MAX_ROW_BYTES {
        return Err(too_large("a row", MAX_ROW_BYTES as u64));
    }
    serde_json::from_str(row.get()).map_err(damaged)
}

/// A plain value as a table's cell. Any other value gives an empty one.
pub(super) fn cell(value: JsonValue) -> String {
    match value {
        JsonValue::String(text) => text,
        JsonValue::Number(_) | JsonValue::Bool(_) => value.to_string(),
        JsonValue::Null | JsonValue::Array(_) | JsonValue::Object(_) => String::new(),
    }
}

/// The items of a list, unparsed.
pub(super) fn items(list: &RawValue) -> Result<Vec<&RawValue>> {
    // Only a long text can hold too many. Counting them takes no memory.
    if list.get().len() > 2 * MAX_ROWS {
        let unkept: Vec<IgnoredAny> = serde_json::from_str(list.get()).map_err(damaged)?;
        check_rows(unkept.len())?;
    }
    serde_json::from_str(list.get()).map_err(damaged)
}

/// The members of an object that are lists or objects. Any other value has none.
pub(super) fn members(object: &RawValue) -> Vec<(String, &RawValue)> {
    Deserializer::from_str(object.get())
        .deserialize_map(MembersVisitor)
        .unwrap_or_default()
}

/// The plain values of an object whose keys number them, as pandas writes a column.
pub(super) fn indexed(object: &RawValue) -> Option<Vec<&RawValue>> {
    let text = object.get();
    let entries: BTreeMap<u64, &RawValue> = match text.matches(',').nth(MAX_ROWS) {
        None => serde_json::from_str(text).ok()?,
        Some(_) => return None,
    };
    entries
        .into_values()
        .map(|value| is_plain(value).then_some(value))
        .collect()
}

fn is_plain(value: &RawValue) -> bool {
    !value.get().starts_with(['{', '['])
}

struct MembersVisitor;

impl<'de> de::Visitor<'de> for MembersVisitor {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let members = std::iter::from_fn(|| object.next_entry::<String, &RawValue>().transpose());
        members
            .filter(|member| !matches!(member, Ok((_, value)) if is_plain(value)))
            .take(MAX_COLUMNS)
            .collect()
    }
}
