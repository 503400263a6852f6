//! Flattens rows of JSON into a table, with a column for each path.

use std::collections::HashMap;

use serde_json::{Value as JsonValue, json, value::RawValue};

use super::source::{JsonList, holds_rows};
use super::{MAX_INNER_ITEMS, MAX_PATH_BYTES, join};
use crate::error::Result;
use crate::form::json_text::{MAX_COLUMNS, cell, parse, too_wide};
use crate::table::{Converted, names_failure};
use crate::text;

/// Gathers rows, and adds a column for each new key.
#[derive(Default)]
pub(crate) struct Builder<'a> {
    text: &'a str,
    pub(crate) rows: Converted,
    /// The path of the list of rows.
    prefix: String,
    /// Each key's column.
    column_of_key: HashMap<String, usize>,
    /// The offset of the latest row.
    offset: usize,
    /// The line of the latest row.
    line: usize,
}

impl<'a> Builder<'a> {
    pub(crate) fn new(format: &'static str, text: &'a str, prefix: &str) -> Self {
        Self {
            text,
            rows: Converted::new(format),
            prefix: prefix.to_owned(),
            line: 1,
            ..Self::default()
        }
    }

    /// A builder that spends no time on counting lines.
    pub(super) fn without_lines(text: &'a str) -> Self {
        Self {
            offset: text.len(),
            ..Self::new("", text, "")
        }
    }

    /// Adds the first rows of `source`.
    pub(super) fn add_source(&mut self, source: &[JsonList<'a>], max_rows: usize) -> Result<()> {
        let JsonList { path, items } = &source[0];
        let items = &items[..items.len().min(max_rows)];
        if holds_rows(items) {
            self.prefix.clone_from(path);
            return self.add_rows(items);
        }
        for (row, first) in items.iter().enumerate() {
            let mut cells = Vec::new();
            for JsonList { path, items } in source {
                self.place(path, parse(items[row])?, path.contains('.'), &mut cells)?;
            }
            let line = self.line_of(first);
            self.rows.push(line, &cells)?;
        }
        Ok(())
    }

    /// fping wraps each row in its outcome: `{"resp": {…}}` or `{"timeout": {…}}`. A failure takes
    /// the wrapper of the others, so that its time lands in their column.
    pub(super) fn add_rows(&mut self, rows: &[&RawValue]) -> Result<()> {
        let wrapper = |row: &JsonValue| {
            let (key, inner) = row
                .as_object()
                .filter(|members| members.len() == 1)?
                .iter()
                .next()?;
            inner.is_object().then(|| key.clone())
        };
        let mut wrappers = rows.iter().map_while(|row| wrapper(&parse(row).ok()?));
        let usual_wrapper = wrappers.find(|key| !names_failure(key));
        for raw in rows {
            let line = self.line_of(raw);
            let mut row = parse(raw).map_err(|error| error.at(line))?;
            if let Some(usual_wrapper) = &usual_wrapper
                && let Some(failure) = wrapper(&row).filter(|key| names_failure(key))
            {
                row = json!({ usual_wrapper: row[&failure].take(), "outcome": failure });
            }
            self.add(line, row)?;
        }
        Ok(())
    }

    pub(crate) fn add(&mut self, line: usize, row: JsonValue) -> Result<()> {
        let mut cells = Vec::new();
        match row {
            JsonValue::Array(items) if items.len() > MAX_COLUMNS => return Err(too_wide().at(line)),
            JsonValue::Array(items) => {
                let is_name = |item: &JsonValue| {
                    item.as_str()
                        .is_some_and(|text| text.starts_with(char::is_alphabetic))
                };
                let is_header = self.rows.names.is_empty() && items.iter().all(is_name);
                cells.extend(items.into_iter().map(cell));
                for (index, name) in cells.iter().enumerate().skip(self.rows.names.len()) {
                    let (name, path) = match (is_header, &*self.prefix) {
                        (true, prefix) => (&**name, join(prefix, name)),
                        (false, "") => ("", String::new()),
                        (false, prefix) => ("", join(prefix, index)),
                    };
                    self.rows.add_column(name, path, false);
                }
                if is_header {
                    return Ok(());
                }
            }
            other => self
                .place("", other, false, &mut cells)
                .map_err(|error| error.at(line))?,
        }
        // A row without cells would have no line in the table.
        cells.resize(cells.len().max(1), String::new());
        self.rows.push(line, &cells)
    }

    /// Puts `value` in the column `name`, or its members and items in columns of their own.
    fn place(
        &mut self,
        name: &str,
        value: JsonValue,
        is_inner: bool,
        cells: &mut Vec<String>,
    ) -> Result<()> {
        let value = match value {
            _ if name.len() > MAX_PATH_BYTES => return Ok(()),
            JsonValue::Object(members) => {
                let is_inner = is_inner || name == "properties";
                for (key, member) in members {
                    self.place(&join(name, key), member, is_inner, cells)?;
                }
                return Ok(());
            }
            JsonValue::Array(items) => {
                for (index, item) in items.into_iter().take(MAX_INNER_ITEMS).enumerate() {
                    self.place(&join(name, index), item, true, cells)?;
                }
                return Ok(());
            }
            plain => cell(plain),
        };
        let columns = self.rows.names.len();
        let place = match self.column_of_key.get(name) {
            Some(&place) => place,
            // Lists must leave room for the rows' own keys.
            None if is_inner && 2 * columns >= MAX_COLUMNS => return Ok(()),
            None if columns >= MAX_COLUMNS => return Err(too_wide()),
            None => {
                self.rows
                    .add_column(name, join(&self.prefix, name), is_inner);
                *self.column_of_key.entry(name.to_owned()).or_insert(columns)
            }
        };
        cells.resize(cells.len().max(place + 1), String::new());
        cells[place] = value;
        Ok(())
    }

    /// The line on which `row` begins. Rows are asked for in order.
    pub(crate) fn line_of(&mut self, row: &RawValue) -> usize {
        let offset = text::offset(self.text, row.get()).max(self.offset);
        self.line += self.text[self.offset..offset].matches('\n').count();
        self.offset = offset;
        self.line
    }
}
