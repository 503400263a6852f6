//! What is wrong with a scenario, and where.

use std::{fmt, sync::Arc};

use chaoslink_model::{Bounds, Clock, Seconds, Setting, TimeUnits};
use toml::Value;

/// A message quotes no more of a user's text, so that it stays one readable line.
pub(crate) const MAX_QUOTED_CHARACTERS: usize = 80;

/// Bad input. Its message names the place, the key, the cause and the remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct ScenarioError {
    message: String,
    pub(crate) kind: ProblemKind,
}

impl ScenarioError {
    pub(crate) fn new(location: &Location, key: &str, cause: impl fmt::Display) -> Self {
        let parts = [location.to_string(), key.to_owned(), cause.to_string()];
        let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
        Self {
            message: parts.join(": "),
            kind: ProblemKind::BadValue,
        }
    }

    /// Whether the settings are well formed, but an oscillator has no bounded attractor.
    pub fn is_unbounded(&self) -> bool {
        self.kind == ProblemKind::Unbounded
    }

    /// With one more sentence at the end.
    pub(crate) fn followed_by(self, sentence: &str) -> Self {
        Self {
            message: format!("{}. {sentence}", self.message),
            ..self
        }
    }
}

/// Why a value cannot be read, without the key or the place where it stands.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ValueError {
    /// A key that is required is not set.
    #[error("it is missing; add it")]
    Missing,
    /// It is a value of another sort.
    #[error("write {wanted}, not {found}")]
    WrongForm {
        /// What the key takes.
        wanted: &'static str,
        /// What was written, cut short.
        found: String,
    },
    /// It is a text, but no number with one of the quantity's units.
    #[error("{text:?} is not a {quantity}; write {remedy}")]
    Unreadable {
        /// What was written.
        text: String,
        /// What the key holds.
        quantity: &'static str,
        /// The ways to write that.
        remedy: &'static str,
    },
    /// It is a number beyond the key's range.
    #[error("{number:?} is out of range: {}{hint}", range_remedy(*number, *range))]
    OutOfRange {
        /// The number, in the key's own unit.
        number: f64,
        /// What the key takes.
        range: Bounds,
        /// How to write what was probably meant, or nothing.
        hint: &'static str,
    },
    /// It is a bare time that is needed in seconds before the time unit has been picked.
    #[error(
        "a bare number is in time units, which are yet to be picked; give it a unit, like \
         \"{0}s\" or \"{0}ms\""
    )]
    UnitNotPicked(TimeUnits),
    /// It breaks a rule of this one key, which the message gives with the remedy.
    #[error("{0}")]
    Rule(String),
}

impl ValueError {
    pub(crate) fn wrong_form(wanted: &'static str, found: &Value) -> Self {
        Self::WrongForm {
            wanted,
            found: describe(found),
        }
    }

    pub(crate) fn wrong_text(wanted: &'static str, found: &str) -> Self {
        Self::WrongForm {
            wanted,
            found: format!("{found:?}"),
        }
    }
}

impl From<&str> for ValueError {
    fn from(rule: &str) -> Self {
        Self::Rule(rule.to_owned())
    }
}

impl From<String> for ValueError {
    fn from(rule: String) -> Self {
        Self::Rule(rule)
    }
}

fn range_remedy(number: f64, range: Bounds) -> String {
    if !number.is_finite() {
        "give a finite number".to_owned()
    } else if number > range.high {
        format!("it must be at most {:?}", range.high)
    } else if range.low == 1.0 / Setting::LARGEST {
        "it must be above 0".to_owned()
    } else {
        format!("it must be at least {:?}", range.low)
    }
}

/// A value as a message quotes it.
pub(crate) fn describe(value: &Value) -> String {
    match value {
        Value::Table(_) => "a table".to_owned(),
        Value::Array(_) => "a list".to_owned(),
        _ => value
            .to_string()
            .chars()
            .take(MAX_QUOTED_CHARACTERS)
            .collect(),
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

/// What is wrong at a dotted key, before the tree has said where that key was written.
#[derive(Debug)]
pub(crate) struct Problem {
    pub(crate) key: String,
    pub(crate) cause: String,
    pub(crate) kind: ProblemKind,
}

/// What a caller may do about a problem, beyond showing it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ProblemKind {
    /// Nothing: the user must mend the value.
    BadValue,
    /// The number lies beyond the key's range.
    OutOfRange { number: f64, range: Bounds },
    /// The remedy is to set the problem's key.
    NeedsKey,
    /// The oscillator has no bounded attractor.
    Unbounded,
    /// It would pass with ticks of at least this length.
    NeedsLongerTicks(Seconds),
    /// It would pass with ticks of at most this length.
    NeedsShorterTicks(Seconds),
}

impl Problem {
    pub(crate) fn new(key: String, cause: impl fmt::Display) -> Self {
        Self {
            key,
            cause: cause.to_string(),
            kind: ProblemKind::BadValue,
        }
    }

    /// The problem of a value that cannot be read.
    pub(crate) fn of_value(key: String, error: ValueError) -> Self {
        let kind = match error {
            ValueError::OutOfRange { number, range, .. } => {
                ProblemKind::OutOfRange { number, range }
            }
            _ => ProblemKind::BadValue,
        };
        Self::new(key, error).of_kind(kind)
    }

    pub(crate) fn of_kind(self, kind: ProblemKind) -> Self {
        Self { kind, ..self }
    }

    /// For a time whose range is a number of steps: notes which ticks would let it pass.
    pub(crate) fn counted_in_steps(self, clock: Clock) -> Self {
        let tick = clock.tick_length();
        match self.kind {
            ProblemKind::OutOfRange { number, range } if number > range.high => {
                self.of_kind(ProblemKind::NeedsLongerTicks(tick * (number / range.high)))
            }
            ProblemKind::OutOfRange { number, range } if number > 0.0 => {
                self.of_kind(ProblemKind::NeedsShorterTicks(tick * (number / range.low)))
            }
            _ => self,
        }
    }

    /// The same, for a frequency that may be at most so many cycles a step.
    pub(crate) fn counted_per_step(self, clock: Clock) -> Self {
        match self.kind {
            ProblemKind::OutOfRange { number, range } if number > range.high => {
                let tick = clock.tick_length() * (range.high / number);
                self.of_kind(ProblemKind::NeedsShorterTicks(tick))
            }
            _ => self,
        }
    }

    /// The error for a user who wrote the key as `key` at `location`.
    pub(crate) fn at(self, location: &Location, key: &str) -> ScenarioError {
        ScenarioError {
            kind: self.kind,
            ..ScenarioError::new(location, key, self.cause)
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
    let word: String = word
        .chars()
        .take(MAX_QUOTED_CHARACTERS)
        .flat_map(char::to_lowercase)
        .collect();
    let edits_to = |choice: &&str| strsim::damerau_levenshtein(&word, choice);
    let Some(nearest) = choices
        .iter()
        .min_by_key(|choice| (edits_to(choice), **choice))
    else {
        return "there are none here".to_owned();
    };
    // One slip of the finger is forgiven, and one more for every four letters.
    let edits = edits_to(nearest);
    if edits <= 1 + nearest.len() / 4 && edits < word.len() {
        format!("did you mean `{nearest}`?")
    } else {
        format!("use one of: {}", choices.join(", "))
    }
}
