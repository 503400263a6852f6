//! Rows in JSON: a list of them, one on each line, or a list for each column.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;

use serde::de::{self, Deserializer as _, SeqAccess};
use serde_json::{Deserializer, Value, value::RawValue};

use crate::table::Converted;
use crate::{InputError, MAX_ROWS, form, text};

/// The deepest nesting of lists and objects. Rows of measurements need a handful of levels.
const MAX_DEPTH: usize = 32;
/// The most distinct keys in all rows, since every row gets a cell for each.
const MAX_COLUMNS: usize = 1024;
/// The largest row. A row is parsed whole, into many times its size.
const MAX_ROW_BYTES: usize = 1 << 20;

pub(crate) fn recognizes(text: &str) -> bool {
    let Some((_, first)) = text::lines(text).find(|(_, it)| text::comment(it).is_none()) else {
        return false;
    };
    let text = &text[first.as_ptr().addr() - text.as_ptr().addr()..];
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
pub(crate) fn strict(text: &str) -> Result<Cow<'_, str>, InputError> {
    const NOT_NUMBERS: [&str; 3] = ["NaN", "Infinity", "-Infinity"];
    let (mut mended, mut copied) = (String::new(), 0);
    let mut replace = |start: usize, length: usize, by: &str| {
        if start >= copied {
            mended.extend([&text[copied..start], by]);
            copied = start + length;
        }
    };
    let mut depth = 0_usize;
    // No string runs across lines.
    for (number, line) in text::lines(text) {
        let start = line.as_ptr().addr() - text.as_ptr().addr();
        if text::comment(line).is_some() {
            replace(start, line.len(), "");
            continue;
        }
        let (mut in_string, mut escaped) = (false, false);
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
                    if let Some(word) = NOT_NUMBERS.iter().find(|it| line[at..].starts_with(*it)) {
                        replace(start + at, word.len(), "null");
                    }
                }
                _ => {}
            }
        }
    }
    Ok(if copied == 0 { text.into() } else { (mended + &text[copied..]).into() })
}

pub(crate) fn damaged(error: serde_json::Error) -> InputError {
    InputError::new(format!("the JSON cannot be read: {error}"), "mend it or export it again")
}

/// The rows as a table. The keys of nested objects are joined by dots.
pub(crate) fn rows(text: &str) -> Result<Converted, InputError> {
    let text = &*strict(text)?;
    let rows = Converted::new("JSON");
    let mut builder = Builder { text, rows, places: HashMap::new(), position: (0, 1) };
    let mut documents = Deserializer::from_str(text).into_iter::<&RawValue>().peekable();
    let first = documents.next().ok_or_else(no_rows)?.map_err(damaged)?;
    if documents.peek().is_none() {
        builder.add_document(first)?;
    } else {
        builder.add_row(first)?;
        for document in documents {
            match document {
                Ok(row) => builder.add_row(row)?,
                // The logger may have been stopped, or be writing still.
                Err(error) if error.is_eof() => {
                    builder
                        .rows
                        .warnings
                        .push("the last row is cut short, and was left out".into());
                }
                Err(error) => return Err(damaged(error)),
            }
        }
    }
    if builder.rows.is_empty() { Err(no_rows()) } else { Ok(builder.rows) }
}

fn no_rows() -> InputError {
    form::unknown("it is JSON, but holds no list of rows")
}

struct Builder<'a> {
    text: &'a str,
    rows: Converted,
    /// Each key's column.
    places: HashMap<String, usize>,
    /// The offset of the latest row, and its line.
    position: (usize, usize),
}

impl<'a> Builder<'a> {
    /// A list of rows, an object with one such list in it, or an object of columns.
    fn add_document(&mut self, document: &'a RawValue) -> Result<(), InputError> {
        if is_list(document) {
            return items(document, MAX_ROWS)?.into_iter().try_for_each(|row| self.add_row(row));
        }
        let mut lists =
            Deserializer::from_str(document.get()).deserialize_map(Lists).map_err(|_| no_rows())?;
        let holds_rows = |list: &RawValue| list.get()[1..].trim_start().starts_with(['{', '[']);
        let tables: Vec<_> = lists.iter().filter(|(_, list)| holds_rows(list)).collect();
        match tables[..] {
            [] => lists.retain(|(_, list)| !list.get()[1..].trim_start().starts_with(']')),
            [(_, list)] => return self.add_document(list),
            _ => return Err(form::unknown("it is JSON with several lists of rows")),
        }
        // All columns are in memory at once, so they share the limit.
        let most = MAX_ROWS / lists.len().max(1);
        let columns: Vec<_> = lists.iter().map(|it| items(it.1, most)).collect::<Result<_, _>>()?;
        let length = columns.first().map_or(0, Vec::len);
        if columns.iter().any(|column| column.len() != length) {
            return Err(form::unknown("it is JSON whose lists differ in length"));
        }
        for row in 0..length {
            let mut cells = Vec::new();
            for ((name, _), column) in lists.iter().zip(&columns) {
                self.place(name, parse(column[row])?, &mut cells)?;
            }
            let line = self.line_of(columns[0][row]);
            self.rows.push(line, &cells)?;
        }
        Ok(())
    }

    fn add_row(&mut self, row: &RawValue) -> Result<(), InputError> {
        let (line, mut cells) = (self.line_of(row), Vec::new());
        match parse(row).map_err(|error| error.at(line))? {
            Value::Array(items) if items.len() > MAX_COLUMNS => return Err(too_wide().at(line)),
            Value::Array(items) => {
                let is_name = |item: &Value| {
                    item.as_str().is_some_and(|it| it.starts_with(char::is_alphabetic))
                };
                let is_header = self.rows.names.is_empty() && items.iter().all(is_name);
                cells.extend(items.into_iter().map(cell));
                if is_header {
                    self.rows.names = cells;
                    return Ok(());
                }
                self.rows.names.resize(self.rows.names.len().max(cells.len()), String::new());
            }
            other => self.place("", other, &mut cells).map_err(|error| error.at(line))?,
        }
        // A row without cells would have no line in the table.
        cells.resize(cells.len().max(1), String::new());
        self.rows.push(line, &cells)
    }

    /// Puts `value` in the column `name`, or its members in columns of their own.
    fn place(
        &mut self,
        name: &str,
        value: Value,
        cells: &mut Vec<String>,
    ) -> Result<(), InputError> {
        /// Longer keys are no names, and would be repeated for each member below them.
        const MAX_NAME_BYTES: usize = 1024;
        if name.len() > MAX_NAME_BYTES {
            return Ok(());
        }
        if let Value::Object(members) = value {
            return members.into_iter().try_for_each(|(key, value)| match name {
                "" => self.place(&key, value, cells),
                _ => self.place(&format!("{name}.{key}"), value, cells),
            });
        }
        let place = match self.places.get(name) {
            Some(&place) => place,
            None if self.rows.names.len() >= MAX_COLUMNS => return Err(too_wide()),
            None => {
                self.rows.names.push(name.to_owned());
                *self.places.entry(name.to_owned()).or_insert(self.rows.names.len() - 1)
            }
        };
        cells.resize(cells.len().max(place + 1), String::new());
        cells[place] = cell(value);
        Ok(())
    }

    /// The line on which `row` begins. Rows are asked for in order.
    fn line_of(&mut self, row: &RawValue) -> usize {
        let offset = row.get().as_ptr().addr() - self.text.as_ptr().addr();
        let (before, line) = self.position;
        self.position = (offset, line + self.text[before..offset].matches('\n').count());
        self.position.1
    }
}

fn too_wide() -> InputError {
    let cause = format!("the rows have more keys than the limit of {MAX_COLUMNS}");
    InputError::new(cause, "write one object for each row, with the same keys")
}

fn is_list(value: &RawValue) -> bool {
    value.get().starts_with('[')
}

fn parse(row: &RawValue) -> Result<Value, InputError> {
    if row.get().len() > MAX_ROW_BYTES {
        return Err(crate::file::too_large("a row", MAX_ROW_BYTES as u64));
    }
    serde_json::from_str(row.get()).map_err(damaged)
}

fn cell(value: Value) -> String {
    match value {
        Value::String(text) => text,
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        Value::Null | Value::Array(_) | Value::Object(_) => String::new(),
    }
}

/// The items of a list that has at `most` so many, unparsed.
fn items(list: &RawValue, most: usize) -> Result<Vec<&RawValue>, InputError> {
    Deserializer::from_str(list.get()).deserialize_seq(Items(most)).map_err(|_| {
        let cause = format!("a list has more rows than the limit of {most}");
        InputError::new(cause, "cut the file short or thin it")
    })
}

struct Items(usize);

impl<'de> de::Visitor<'de> for Items {
    type Value = Vec<&'de RawValue>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        // The parser fails on any that are left over.
        std::iter::from_fn(|| list.next_element().transpose()).take(self.0).collect()
    }
}

/// Finds the members of an object that are lists.
struct Lists;

impl<'de> de::Visitor<'de> for Lists {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let members = std::iter::from_fn(|| object.next_entry().transpose());
        let may_be_list =
            |member: &Result<(_, &RawValue), _>| !matches!(member, Ok((_, it)) if !is_list(it));
        members.filter(may_be_list).take(MAX_COLUMNS).collect()
    }
}
