//! What is wrong with a scenario, and where.

use std::{fmt, sync::Arc};

/// Bad input. Its message names the place, the key, the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ScenarioError {
    message: String,
    /// Whether the settings are well formed, but an oscillator has no bounded attractor.
    pub unbounded: bool,
}

impl ScenarioError {
    pub(crate) fn new(location: &Location, key: &str, cause: impl fmt::Display) -> Self {
        let parts = [location.to_string(), key.to_owned(), cause.to_string()];
        let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
        Self {
            message: parts.join(": "),
            unbounded: false,
        }
    }
}

/// Where a value was written: a file and line, a flag, or nowhere for a live change.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Location {
    pub(crate) source: Arc<str>,
    pub(crate) line: Option<usize>,
}

impl Location {
    pub(crate) fn named(source: &str) -> Self {
        Self {
            source: source.into(),
            line: None,
        }
    }

    /// Whether this is an option on the command line.
    pub(crate) fn is_flag(&self) -> bool {
        self.line.is_none() && self.source.starts_with("--")
    }
}

impl fmt::Display for Location {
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
    pub(crate) kind: ProblemKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ProblemKind {
    BadValue,
    /// The remedy is to set the problem's key.
    NeedsKey,
    /// The oscillator has no bounded attractor.
    Unbounded,
}

impl Problem {
    pub(crate) fn new(key: String, cause: impl Into<String>) -> Self {
        Self {
            key,
            cause: cause.into(),
            kind: ProblemKind::BadValue,
        }
    }

    /// With a remark in brackets after the cause.
    pub(crate) fn hint(self, remark: &str) -> Self {
        Self {
            cause: format!("{} ({remark})", self.cause),
            ..self
        }
    }
}

pub(crate) type Checked<T> = Result<T, Problem>;

/// The remedy for a word that is not one of `choices`.
pub(crate) fn suggest(word: &str, choices: &[&str]) -> String {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let scored = choices
        .iter()
        .map(|choice| (strsim::damerau_levenshtein(&word, choice), choice));
    match scored.min() {
        Some((edits, nearest)) if edits <= 1 + nearest.len() / 4 && edits < word.len() => {
            format!("did you mean `{nearest}`?")
        }
        _ if choices.is_empty() => "there are none here".to_owned(),
        _ => format!("use one of: {}", choices.join(", ")),
    }
}
