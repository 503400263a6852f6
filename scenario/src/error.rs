//! What is wrong with a scenario, and where.

use std::{fmt, sync::Arc};

/// Bad input. Its message names the place, the key, the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ScenarioError(String);

impl ScenarioError {
    pub(crate) fn new(place: &Place, key: &str, cause: impl fmt::Display) -> Self {
        let parts = [place.to_string(), key.to_owned(), cause.to_string()];
        Self(parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(": "))
    }
}

/// Where a value was written: a file and line, a flag, or nowhere for a live change.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {
    pub(crate) source: Arc<str>,
    pub(crate) line: Option<usize>,
}

impl Place {
    pub(crate) fn named(source: &str) -> Self {
        Self { source: source.into(), line: None }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.source)?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))
    }
}

/// A fault at a dotted key, before the tree has said where that key was written.
#[derive(Debug)]
pub(crate) struct Problem {
    pub(crate) key: String,
    pub(crate) cause: String,
}

pub(crate) type Checked<T> = Result<T, Problem>;

/// The remedy for a word that is not one of `choices`.
pub(crate) fn suggest(word: &str, choices: &[&str]) -> String {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let scored = choices.iter().map(|choice| (strsim::damerau_levenshtein(&word, choice), choice));
    match scored.min() {
        Some((edits, nearest)) if edits <= 1 + nearest.len() / 4 && edits < word.len() => {
            format!("did you mean `{nearest}`?")
        }
        _ if choices.is_empty() => "there are none here".to_owned(),
        _ => format!("use one of: {}", choices.join(", ")),
    }
}
