//! Rows in JSON: one on each line, or wherever a document has a list of them or a list for each
//! column. Every value has a path, such as `intervals.streams.0.rtt`.

use std::collections::HashMap;
use std::fmt;

use serde_json::{Deserializer, Value, json, value::RawValue};

use super::json_text::{
    MAX_COLUMNS, cell, indexed, is_list, items, members, parse, strict, too_wide,
};
use crate::error::{damaged, quoted, unknown_form};
use crate::table::{ColumnRole, Converted, names_failure, path_match};
use crate::{InputError, MAX_ROWS, text};

/// The items of a list within a row that become columns, or that are searched for rows.
const MAX_INNER_ITEMS: usize = 16;
/// Longer paths are no names, and would be repeated for each member below them.
const MAX_PATH_BYTES: usize = 1024;

/// The rows that hold the `named` columns, or else a column for `role`, as a table.
pub(super) fn rows(text: &str, role: &ColumnRole, named: &[&str]) -> Result<Converted, InputError> {
    let text = &*strict(text)?;
    let mut builder = Builder::new("JSON", text, "");
    match documents(text, &mut builder.rows)?[..] {
        [document] => {
            let mut sources = Vec::new();
            find_sources(String::new(), document, &mut sources)?;
            builder.add_source(choose(&sources, text, role, named)?, MAX_ROWS)?;
        }
        ref lines => builder.add_rows(lines)?,
    }
    if builder.rows.is_empty() {
        Err(no_rows())
    } else {
        Ok(builder.rows)
    }
}

pub(super) fn documents<'a>(
    text: &'a str,
    rows: &mut Converted,
) -> Result<Vec<&'a RawValue>, InputError> {
    let mut documents = Vec::new();
    for document in Deserializer::from_str(text).into_iter().take(MAX_ROWS + 1) {
        match document {
            Ok(document) => documents.push(document),
            // The logger may have been stopped, or be writing still.
            Err(error) if error.is_eof() && !documents.is_empty() => {
                rows.summary
                    .warnings
                    .push("the last row is cut short, and was left out".into());
            }
            Err(error) => return Err(damaged(error)),
        }
    }
    Ok(documents)
}

fn no_rows() -> InputError {
    unknown_form("it is JSON, but holds no list of rows")
}

/// One list of rows, or lists of plain values that are equally long, each with its path.
type Source<'a> = Vec<(String, Vec<&'a RawValue>)>;

fn holds_rows(items: &[&RawValue]) -> bool {
    items.iter().any(|item| item.get().starts_with(['{', '[']))
}

fn join(path: &str, key: impl fmt::Display) -> String {
    if path.is_empty() {
        key.to_string()
    } else {
        format!("{path}.{key}")
    }
}

fn find_sources<'a>(
    path: String,
    value: &'a RawValue,
    found: &mut Vec<Source<'a>>,
) -> Result<(), InputError> {
    let lists = || found.iter().flatten();
    if path.len() > MAX_PATH_BYTES || lists().count() >= MAX_COLUMNS {
        return Ok(());
    }
    let Some(items) = is_list(value)
        .then(|| items(value))
        .transpose()?
        .or_else(|| indexed(value))
    else {
        let mut members = members(value).into_iter();
        return members.try_for_each(|(key, value)| find_sources(join(&path, key), value, found));
    };
    // All lists are in memory at once, so they share the limit.
    crate::file::check_rows(items.len() + lists().map(|it| it.1.len()).sum::<usize>())?;
    let is_alike = |it: &&mut Source| it[0].1.len() == items.len() && !holds_rows(&it[0].1[..1]);
    if holds_rows(&items) {
        let inner = items
            .iter()
            .filter(|it| !is_list(it) && items.len() <= MAX_INNER_ITEMS);
        let inner: Vec<_> = inner.copied().collect();
        found.push(vec![(path.clone(), items)]);
        (0..)
            .zip(inner)
            .try_for_each(|(n, item)| find_sources(join(&path, n), item, found))?;
    } else if let Some(columns) = found.iter_mut().find(is_alike) {
        columns.push((path, items));
    } else if !items.is_empty() {
        found.push(vec![(path, items)]);
    }
    Ok(())
}

/// The source with the most of the `named` columns. Next counts having both a time and a name that
/// fits `role` in the rows themselves, then such a name anywhere, being at the top, and length.
fn choose<'s, 'a>(
    sources: &'s [Source<'a>],
    text: &'a str,
    role: &ColumnRole,
    named: &[&str],
) -> Result<&'s Source<'a>, InputError> {
    /// Enough rows to show the columns.
    const SAMPLE: usize = 16;
    if let [only] = sources {
        return Ok(only);
    }
    let mut ranked = Vec::new();
    for source in sources {
        let (mut sample, (path, items)) = (Builder::new("", text, ""), &source[0]);
        sample.position = (text.len(), 1);
        // A row that is too large holds the real rows.
        let is_table = sample.add_source(source, SAMPLE).is_ok() && items.len() > 1;
        let Converted {
            names,
            paths,
            inner,
            ..
        } = sample.rows;
        let has = |name: &&&str| paths.iter().any(|path| path_match(path, name).is_some());
        let fits = names.iter().any(|name| role.marks(&name.to_lowercase()));
        let owns = |role: &ColumnRole| {
            names
                .iter()
                .zip(&inner)
                .any(|(name, inner)| !inner && role.marks(&name.to_lowercase()))
        };
        let is_whole = owns(role) && owns(&ColumnRole::TIME);
        let is_top = !path.contains('.') && holds_rows(items);
        let rank = (
            is_table,
            named.iter().filter(has).count(),
            is_whole,
            fits,
            is_top,
        );
        ranked.push((rank, items.len(), source, paths));
    }
    ranked.sort_by_key(|&(rank, length, ..)| std::cmp::Reverse((rank, length)));
    let (rank, length, best, _) = ranked.first().ok_or_else(no_rows)?;
    let rivals: Vec<_> = ranked
        .iter()
        .filter(|it| it.0 == *rank && 2 * it.1 > *length)
        .collect();
    let is_missed = rank.1 == 0 && named.iter().any(|name| name.parse::<usize>().is_err());
    if rivals.len() == 1 && !is_missed || !rank.0 {
        return Ok(best);
    }
    let all = ranked.iter().filter(|it| it.0.0).flat_map(|it| &it.3);
    let paths: Vec<_> = all.take(40).map(|path| quoted(path)).collect();
    let cause = if is_missed {
        "no list has that column"
    } else {
        "several lists could be meant"
    };
    let how = format!("to one of the paths {}", paths.join(", "));
    Err(InputError::needs_key(role.key, &how, cause))
}

pub(super) struct Builder<'a> {
    text: &'a str,
    pub(super) rows: Converted,
    /// The path of the list of rows.
    prefix: String,
    /// Each key's column.
    places: HashMap<String, usize>,
    /// The offset of the latest row, and its line.
    position: (usize, usize),
}

impl<'a> Builder<'a> {
    pub(super) fn new(format: &'static str, text: &'a str, prefix: &str) -> Self {
        let (rows, prefix) = (Converted::new(format), prefix.to_owned());
        Self {
            text,
            rows,
            prefix,
            places: HashMap::new(),
            position: (0, 1),
        }
    }

    /// Adds at `most` so many of its rows.
    fn add_source(&mut self, source: &Source<'a>, most: usize) -> Result<(), InputError> {
        let (path, items) = &source[0];
        let items = &items[..items.len().min(most)];
        if holds_rows(items) {
            self.prefix.clone_from(path);
            return self.add_rows(items);
        }
        for (row, first) in items.iter().enumerate() {
            let mut cells = Vec::new();
            for (path, column) in source {
                self.place(path, parse(column[row])?, path.contains('.'), &mut cells)?;
            }
            let line = self.line_of(first);
            self.rows.push(line, &cells)?;
        }
        Ok(())
    }

    /// fping wraps each row in its outcome: `{"resp": {…}}` or `{"timeout": {…}}`. A failure takes
    /// the wrapper of the others, so that its time lands in their column.
    fn add_rows(&mut self, rows: &[&RawValue]) -> Result<(), InputError> {
        let wrapper = |row: &Value| {
            let (key, inner) = row.as_object().filter(|it| it.len() == 1)?.iter().next()?;
            inner.is_object().then(|| key.clone())
        };
        let wrappers = rows.iter().map_while(|row| wrapper(&parse(row).ok()?));
        let usual = wrappers.into_iter().find(|key| !names_failure(key));
        for raw in rows {
            let line = self.line_of(raw);
            let mut row = parse(raw).map_err(|error| error.at(line))?;
            if let Some(usual) = &usual
                && let Some(failure) = wrapper(&row).filter(|key| names_failure(key))
            {
                row = json!({ usual: row[&failure].take(), "outcome": failure });
            }
            self.add(line, row)?;
        }
        Ok(())
    }

    pub(super) fn add(&mut self, line: usize, row: Value) -> Result<(), InputError> {
        let mut cells = Vec::new();
        match row {
            Value::Array(items) if items.len() > MAX_COLUMNS => return Err(too_wide().at(line)),
            Value::Array(items) => {
                let is_name = |it: &Value| {
                    it.as_str()
                        .is_some_and(|it| it.starts_with(char::is_alphabetic))
                };
                let is_header = self.rows.names.is_empty() && items.iter().all(is_name);
                cells.extend(items.into_iter().map(cell));
                for (index, name) in cells.iter().enumerate().skip(self.rows.names.len()) {
                    match is_header {
                        true => self.rows.add_column(name, join(&self.prefix, name), false),
                        false if self.prefix.is_empty() => {
                            self.rows.add_column("", "".into(), false)
                        }
                        false => self.rows.add_column("", join(&self.prefix, index), false),
                    }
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
        value: Value,
        is_inner: bool,
        cells: &mut Vec<String>,
    ) -> Result<(), InputError> {
        let value = match value {
            _ if name.len() > MAX_PATH_BYTES => return Ok(()),
            Value::Object(members) => {
                let is_inner = is_inner || name == "properties";
                let place = |(key, it)| self.place(&join(name, key), it, is_inner, cells);
                return members.into_iter().try_for_each(place);
            }
            Value::Array(items) => {
                let mut items = (0..MAX_INNER_ITEMS).zip(items);
                return items.try_for_each(|(n, it)| self.place(&join(name, n), it, true, cells));
            }
            plain => cell(plain),
        };
        let columns = self.rows.names.len();
        let place = match self.places.get(name) {
            Some(&place) => place,
            // Lists must leave room for the rows' own keys.
            None if is_inner && 2 * columns >= MAX_COLUMNS => return Ok(()),
            None if columns >= MAX_COLUMNS => return Err(too_wide()),
            None => {
                self.rows
                    .add_column(name, join(&self.prefix, name), is_inner);
                *self.places.entry(name.to_owned()).or_insert(columns)
            }
        };
        cells.resize(cells.len().max(place + 1), String::new());
        cells[place] = value;
        Ok(())
    }

    /// The line on which `row` begins. Rows are asked for in order.
    pub(super) fn line_of(&mut self, row: &RawValue) -> usize {
        let (before, line) = self.position;
        let offset = text::offset(self.text, row.get()).max(before);
        self.position = (
            offset,
            line + self.text[before..offset].matches('\n').count(),
        );
        self.position.1
    }
}
