//! Reads TOML, `KEY=VALUE` and live requests into one form: dotted keys with plain values.

use std::path::Path;

use toml::Value;

use crate::{
    ScenarioError,
    error::Location,
    language::{keys, spelling},
};

/// No key of the language has more parts.
pub(super) const MAX_KEY_PARTS: usize = 8;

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
    pub(super) fn normalized(mut self, folder: &Path) -> Self {
        spelling::fold_case(&mut self.key);
        for file in self.paths() {
            if let Ok(path) = std::path::absolute(folder.join(&*file)) {
                *file = path.to_string_lossy().into_owned();
            }
        }
        self
    }

    /// The paths of the data files that it names.
    pub(crate) fn paths(&mut self) -> Vec<&mut String> {
        match &self.key[..] {
            [.., table, key] if table != "filter" => paths_within(key, &mut self.value),
            _ => Vec::new(),
        }
    }
}

/// Every path that the value of `key` is or holds.
fn paths_within<'a>(key: &str, value: &'a mut Value) -> Vec<&'a mut String> {
    match value {
        Value::String(file) if keys::FILES.contains(&key) => vec![file],
        Value::Array(items) => items
            .iter_mut()
            .flat_map(|item| paths_within("", item))
            .collect(),
        Value::Table(table) if key != "filter" => table
            .iter_mut()
            .flat_map(|(key, value)| paths_within(key, value))
            .collect(),
        _ => Vec::new(),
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
