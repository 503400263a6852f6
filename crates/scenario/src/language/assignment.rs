//! Reads TOML, `KEY=VALUE` and live requests into one form: dotted keys with plain values.

use std::path::Path;

use serde::Deserialize;
use toml::{
    Spanned, Value,
    de::{DeTable, DeValue, ValueDeserializer},
};

use crate::{
    ScenarioError,
    error::{Location, MAX_QUOTED_CHARACTERS},
    language::{keys, spelling},
};

/// No key of the language has more parts.
const MAX_KEY_PARTS: usize = 8;

/// One dotted key and its value, which is no table unless it is an empty one.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub(crate) key: Vec<String>,
    pub(crate) value: Value,
    pub(crate) location: Location,
}

impl Assignment {
    pub(crate) fn dotted(&self) -> String {
        self.key.join(".")
    }

    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> ScenarioError {
        ScenarioError::new(&self.location, &self.dotted(), cause)
    }

    /// Folds the key's case and makes a path absolute, so that it no longer matters how and where
    /// they were written.
    fn normalized(mut self, folder: &Path) -> Self {
        spelling::fold_case(&mut self.key);
        if let [.., table, key] = &self.key[..]
            && table != "filter"
        {
            anchor_paths(key, &mut self.value, folder);
        }
        self
    }
}

/// Makes every path absolute that the value of `key` is or holds.
fn anchor_paths(key: &str, value: &mut Value, folder: &Path) {
    match value {
        Value::String(file) if keys::FILES.contains(&key) => {
            if let Ok(path) = std::path::absolute(folder.join(&*file)) {
                *file = path.to_string_lossy().into_owned();
            }
        }
        Value::Array(items) => items
            .iter_mut()
            .for_each(|item| anchor_paths("", item, folder)),
        Value::Table(table) if key != "filter" => {
            table
                .iter_mut()
                .for_each(|(key, value)| anchor_paths(key, value, folder));
        }
        _ => {}
    }
}

/// Refuses a key that is given twice, or as both a value and a table. No record could spell that.
pub(crate) fn refuse_repeats(assignments: &[Assignment]) -> Result<(), ScenarioError> {
    let mut sorted: Vec<_> = assignments.iter().collect();
    sorted.sort_by_key(|assignment| (&assignment.key, assignment.location.line));
    for assignment in &sorted {
        let Some(other_key) = keys::other_noise_key(&assignment.key) else {
            continue;
        };
        let place = sorted.partition_point(|other| other.key < other_key);
        if sorted
            .get(place)
            .is_some_and(|other| other.key.starts_with(&other_key))
        {
            return Err(assignment.error("`noise` and `snr` set the same thing; keep one"));
        }
    }
    // A table's own key sorts just before the keys within it.
    match sorted
        .windows(2)
        .find(|pair| pair[1].key.starts_with(&pair[0].key))
    {
        Some(pair) => Err(pair[1].error("it is given twice; keep one")),
        None => Ok(()),
    }
}

/// Splits `KEY=VALUE`.
pub(crate) fn split(text: &str, location: &Location) -> Result<(String, Value), ScenarioError> {
    let Some((key, value)) = text.split_once('=') else {
        return Err(ScenarioError::new(
            location,
            text,
            "write KEY=VALUE, like channel.noise=0.1",
        ));
    };
    let key = key.trim();
    let value = spelling::parse_value(value.trim())
        .map_err(|cause| ScenarioError::new(location, key, cause))?;
    Ok((key.to_owned(), value))
}

/// The assignments in `key = value`, with paths taken from the working directory.
pub(crate) fn flatten(
    key: &str,
    value: Value,
    location: &Location,
) -> Result<Vec<Assignment>, ScenarioError> {
    let key = key.split('.').map(|part| part.trim().to_owned()).collect();
    let mut open = vec![Assignment {
        key,
        value,
        location: location.clone(),
    }];
    let mut leaves = Vec::new();
    while let Some(next) = open.pop() {
        match next.value {
            _ if next.key.len() > MAX_KEY_PARTS => return Err(next.error("no key is this deep")),
            Value::Table(table) if !table.is_empty() => {
                open.extend(table.into_iter().map(|(name, value)| {
                    let key = [&next.key[..], &[name]].concat();
                    Assignment {
                        key,
                        value,
                        location: location.clone(),
                    }
                }));
            }
            _ => leaves.push(next.normalized(Path::new("."))),
        }
    }
    Ok(leaves)
}

/// The assignments of one entry of an array of tables, such as an `[[event]]`.
#[derive(Clone, Debug)]
pub(crate) struct ArrayEntry {
    pub(crate) assignments: Vec<Assignment>,
    pub(crate) location: Location,
}

/// A scenario file, parsed but not yet understood.
#[derive(Default)]
pub(crate) struct Document {
    pub(crate) settings: Vec<Assignment>,
    pub(crate) events: Vec<ArrayEntry>,
    pub(crate) faults: Vec<ArrayEntry>,
}

impl Document {
    /// Parses `text`, which is called `name` in messages and takes its paths from `folder`.
    pub(crate) fn parse(text: &str, name: &str, folder: &Path) -> Result<Self, ScenarioError> {
        let text = &*spelling::repair(text);
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let reader = DocumentReader {
            file: Location::named(name),
            line_ends,
            folder,
        };
        let table = DeTable::parse(text).map_err(|error| {
            let location = reader.location(error.span().map_or(0, |span| span.start));
            let line = text
                .lines()
                .nth(location.line.unwrap_or(1) - 1)
                .unwrap_or_default()
                .trim();
            let fault = error.message();
            let remedy = spelling::remedy(line);
            let line: String = line
                .chars()
                .filter(|c| !c.is_control())
                .take(MAX_QUOTED_CHARACTERS)
                .collect();
            ScenarioError::new(
                &location,
                "",
                format!("`{line}` is not TOML ({fault}); {remedy}"),
            )
        })?;
        let mut document = Self::default();
        for (name, value) in table.get_ref() {
            match &*name.get_ref().to_ascii_lowercase() {
                "event" => document.events.extend(reader.entries("event", value)?),
                "fault" => document.faults.extend(reader.entries("fault", value)?),
                name => reader.collect(vec![name.to_owned()], value, &mut document.settings)?,
            }
        }
        document.events.sort_by_key(|event| event.location.line);
        refuse_repeats(&document.settings).map(|()| document)
    }
}

/// Turns a parsed file into assignments that know their lines.
struct DocumentReader<'a> {
    file: Location,
    /// The offset of each line's end in the text.
    line_ends: Vec<usize>,
    folder: &'a Path,
}

impl DocumentReader<'_> {
    fn location(&self, offset: usize) -> Location {
        Location {
            line: Some(1 + self.line_ends.partition_point(|&end| end < offset)),
            ..self.file.clone()
        }
    }

    /// The entries of the array of tables that is called `name`.
    fn entries(
        &self,
        name: &str,
        value: &Spanned<DeValue>,
    ) -> Result<Vec<ArrayEntry>, ScenarioError> {
        let malformed = |offset| {
            ScenarioError::new(
                &self.location(offset),
                name,
                format!("begin each one with [[{name}]]"),
            )
        };
        let entry = |item: &Spanned<DeValue>| {
            let mut assignments = Vec::new();
            let table = item
                .get_ref()
                .as_table()
                .ok_or_else(|| malformed(item.span().start))?;
            for (key, value) in table {
                self.collect(vec![key.get_ref().to_string()], value, &mut assignments)?;
            }
            refuse_repeats(&assignments)?;
            Ok(ArrayEntry {
                assignments,
                location: self.location(item.span().start),
            })
        };
        let items = value
            .get_ref()
            .as_array()
            .ok_or_else(|| malformed(value.span().start))?;
        items.iter().map(entry).collect()
    }

    /// Adds an assignment to `leaves` for each plain value that `value` is or holds.
    fn collect(
        &self,
        key: Vec<String>,
        value: &Spanned<DeValue>,
        leaves: &mut Vec<Assignment>,
    ) -> Result<(), ScenarioError> {
        let location = self.location(value.span().start);
        let fail = |cause: &str| ScenarioError::new(&location, &key.join("."), cause);
        match value.get_ref() {
            _ if key.len() > MAX_KEY_PARTS => Err(fail("no key is this deep")),
            DeValue::Table(table) if !table.is_empty() => {
                table.iter().try_for_each(|(name, value)| {
                    self.collect(
                        [&key[..], &[name.get_ref().to_string()]].concat(),
                        value,
                        leaves,
                    )
                })
            }
            _ => {
                let plain = Value::deserialize(ValueDeserializer::from(value.clone()));
                let value = plain.map_err(|error| fail(error.message()))?;
                leaves.push(
                    Assignment {
                        key,
                        value,
                        location,
                    }
                    .normalized(self.folder),
                );
                Ok(())
            }
        }
    }
}
