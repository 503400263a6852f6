//! Why a file could not be read, and what to do about it.

/// A fault in an input, or an ambiguity that a scenario key must settle.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct InputError {
    /// The line of the data file, counted from 1.
    pub(crate) line: Option<usize>,
    /// What is wrong.
    pub(crate) cause: String,
    /// What the user can do.
    pub(crate) remedy: String,
    /// The key of the trace or track that the remedy sets.
    pub(crate) key: Option<&'static str>,
}

impl InputError {
    pub(crate) fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into(), remedy: remedy.into(), key: None }
    }

    /// An error whose remedy reads "set `key` `how`".
    pub(crate) fn needs_key(key: &'static str, how: &str, cause: impl Into<String>) -> Self {
        Self { key: Some(key), ..Self::new(cause, format!("set `{key}` {how}")) }
    }

    pub(crate) fn at(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }
}

/// A file's text as a message may show it: quoted, short and free of control characters.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 40;
    let mut shown: String = text.chars().filter(|c| !c.is_control()).take(LONGEST).collect();
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    format!("\"{shown}\"")
}
