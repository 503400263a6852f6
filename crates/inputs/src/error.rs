//! Why a file could not be read, and what to do about it.

use std::fmt;

pub(crate) type Result<T, E = InputError> = std::result::Result<T, E>;

/// A fault in an input, or an ambiguity that a scenario key must settle.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct InputError {
    /// The line of the data file, counted from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
    /// What the user can do.
    pub remedy: String,
    /// The key of the trace or track that the remedy sets.
    pub key: Option<&'static str>,
}

impl InputError {
    pub(crate) fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self {
            line: None,
            cause: cause.into(),
            remedy: remedy.into(),
            key: None,
        }
    }

    /// An error whose remedy reads "set `key` `how`".
    pub fn needs_key(key: &'static str, how: &str, cause: impl Into<String>) -> Self {
        Self {
            key: Some(key),
            ..Self::new(cause, format!("set `{key}` {how}"))
        }
    }

    /// The error for a track none of whose `points` has a time.
    pub(crate) fn untimed(points: usize) -> Self {
        let cause = format!("none of the {points} points has a time");
        Self::new(cause, "export the recorded track, not a planned route")
    }

    /// Places the error on a line of the data file.
    pub(crate) fn at(self, line: usize) -> Self {
        Self {
            line: Some(line),
            ..self
        }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        write!(f, "{}; {}", self.cause, self.remedy)
    }
}

/// Fails for a fault in the file.
pub(crate) fn refuse<T>(cause: impl Into<String>, remedy: impl Into<String>) -> Result<T> {
    Err(InputError::new(cause, remedy))
}

/// Fails with the remedy "set `key` `how`".
pub(crate) fn ask_for<T>(key: &'static str, how: &str, cause: impl Into<String>) -> Result<T> {
    Err(InputError::needs_key(key, how, cause))
}

/// The characters that a message shows of a file's text: enough for a path in JSON.
pub(crate) const MAX_QUOTED_CHARS: usize = 80;

/// A file's text as a message may show it: quoted, short and free of control characters.
pub(crate) fn quoted(text: &str) -> String {
    let mut shown: String = text
        .chars()
        .filter(|c| !c.is_control())
        .take(MAX_QUOTED_CHARS)
        .collect();
    if text.chars().nth(MAX_QUOTED_CHARS).is_some() {
        shown.push('…');
    }
    format!("\"{shown}\"")
}

/// The first few of `items`, for a message.
pub(crate) fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    const MAX_LISTED: usize = 40;
    let mut items = items.into_iter().map(|item| item.to_string());
    let shown: Vec<_> = items.by_ref().take(MAX_LISTED).collect();
    shown.join(", ") + items.next().map_or("", |_| ", …")
}

/// The error for a file that no reader recognizes.
pub(crate) fn unknown_form(why: &str) -> InputError {
    let readable = "give a table (CSV, aligned or JSON), the output of ping, fping, \
                    Test-Connection or irtt -o, or for a track GPX, KML, GeoJSON or NMEA";
    InputError::new(format!("the file is of an unknown form: {why}"), readable)
}

/// The error for JSON that cannot be parsed.
pub(crate) fn damaged(error: serde_json::Error) -> InputError {
    InputError::new(
        format!("the JSON cannot be read: {error}"),
        "mend it or export it again",
    )
}
