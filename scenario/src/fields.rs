//! Reads one table into checked values, and writes the defaults that it used back into it.

use std::{ops::RangeInclusive, time::Duration};

use toml::{Table, Value};

use crate::{
    Clock,
    clock::{parse_seconds, parse_wall_time},
    error::{Checked, Problem, suggest},
};

/// No setting is larger, which keeps every product of settings and signals finite.
const LARGEST: f64 = 1e15;

/// What a number measures, and so how it may be written and which values it may take.
#[derive(Clone, Debug)]
pub(crate) struct Quantity {
    pub(crate) range: RangeInclusive<f64>,
    /// For a span of simulated time, which may also be written as `"40ms"`.
    pub(crate) clock: Option<Clock>,
}

impl Quantity {
    pub(crate) const ANY: Self = Self::within(-LARGEST, LARGEST);
    pub(crate) const NOT_NEGATIVE: Self = Self::within(0.0, LARGEST);
    pub(crate) const POSITIVE: Self = Self::within(1.0 / LARGEST, LARGEST);
    pub(crate) const SHARE: Self = Self::within(0.0, 1.0);

    pub(crate) const fn within(low: f64, high: f64) -> Self {
        Self { range: low..=high, clock: None }
    }

    pub(crate) fn time(self, clock: Clock) -> Self {
        Self { clock: Some(clock), ..self }
    }

    /// The same unit without the bounds, for the parts of a profile.
    pub(crate) fn unbounded(&self) -> Self {
        Self { clock: self.clock, ..Self::ANY }
    }

    pub(crate) fn read(&self, value: &Value) -> Result<f64, String> {
        let number = match (value, self.clock) {
            (&Value::Integer(whole), _) => whole as f64,
            (&Value::Float(number), _) => number,
            (Value::String(text), Some(clock)) => parse_seconds(text)? / clock.unit_seconds,
            _ => return Err(format!("write a number here, not {}", describe(value))),
        };
        self.check(number).map(|()| number)
    }

    pub(crate) fn check(&self, number: f64) -> Result<(), String> {
        let (low, high) = (*self.range.start(), *self.range.end());
        let remedy = match number {
            _ if self.range.contains(&number) => return Ok(()),
            _ if !number.is_finite() => "give a finite number".to_owned(),
            _ if number > high => format!("it must be at most {high:?}"),
            _ if low == 1.0 / LARGEST => "it must be above 0".to_owned(),
            _ => format!("it must be at least {low:?}"),
        };
        Err(format!("{number:?} is out of range: {remedy}"))
    }
}

pub(crate) fn flag(value: &Value) -> Result<bool, String> {
    value.as_bool().ok_or_else(|| format!("write true or false, not {}", describe(value)))
}

pub(crate) fn describe(value: &Value) -> String {
    match value {
        Value::Table(_) => "a table".to_owned(),
        Value::Array(_) => "a list".to_owned(),
        _ => value.to_string().chars().take(80).collect(),
    }
}

/// A table and its dotted key.
pub(crate) struct Fields<'a> {
    pub(crate) table: &'a mut Table,
    path: String,
}

impl<'a> Fields<'a> {
    pub(crate) fn root(table: &'a mut Table) -> Self {
        Self { table, path: String::new() }
    }

    /// A problem with `key`, or with the whole table if that is empty.
    pub(crate) fn problem(&self, key: &str, cause: impl Into<String>) -> Problem {
        let dot = if self.path.is_empty() || key.is_empty() { "" } else { "." };
        Problem { key: format!("{}{dot}{key}", self.path), cause: cause.into() }
    }

    /// Refuses any key but those `known`.
    pub(crate) fn allow(&self, known: &[&str]) -> Checked<()> {
        self.allow_beside(known, &[])
    }

    /// Refuses any key but those `known`. A misspelt one may also have meant one of the
    /// `sections` that users write beside them.
    pub(crate) fn allow_beside(&self, known: &[&str], sections: &[&str]) -> Checked<()> {
        let Some(key) = self.table.keys().find(|key| !known.contains(&key.as_str())) else {
            return Ok(());
        };
        let meant: Vec<_> = known.iter().chain(sections).copied().filter(|it| it != key).collect();
        Err(self.problem(key, format!("unknown key; {}", suggest(key, &meant))))
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// Gives `key` a value unless it has one.
    pub(crate) fn or(&mut self, key: &str, default: impl Into<Value>) -> &mut Self {
        self.table.entry(key).or_insert_with(|| default.into());
        self
    }

    /// The table at `key`, which is made if it is missing.
    pub(crate) fn section(&mut self, key: &str) -> Checked<Fields<'_>> {
        let path = self.problem(key, "").key;
        match self.table.entry(key).or_insert_with(|| Table::new().into()) {
            Value::Table(table) => Ok(Fields { table, path }),
            other => {
                let cause = format!("write a table of keys here, not {}", describe(other));
                Err(Problem { key: path, cause })
            }
        }
    }

    /// Reads a required key with `read`, whose error is the cause.
    pub(crate) fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Value) -> Result<T, String>,
    ) -> Checked<T> {
        let value = self.table.get(key).ok_or_else(|| "it is missing; add it".to_owned());
        value.and_then(read).map_err(|cause| self.problem(key, cause))
    }

    pub(crate) fn number(&mut self, key: &str, default: f64, what: &Quantity) -> Checked<f64> {
        self.or(key, default).required(key, what)
    }

    pub(crate) fn required(&self, key: &str, what: &Quantity) -> Checked<f64> {
        self.read(key, |value| what.read(value))
    }

    pub(crate) fn optional(&self, key: &str, what: &Quantity) -> Checked<Option<f64>> {
        self.maybe(key, |value| what.read(value))
    }

    pub(crate) fn numbers(&self, key: &str, what: &Quantity) -> Checked<Option<Vec<f64>>> {
        let list = |value: &Value| match value {
            Value::Array(items) => items.iter().map(|item| what.read(item)).collect(),
            other => Err(format!("write a list like [1, 0, 0], not {}", describe(other))),
        };
        self.maybe(key, list)
    }

    pub(crate) fn whole(&self, key: &str) -> Checked<u64> {
        self.read(key, |value| {
            let whole = value.as_integer().and_then(|whole| whole.try_into().ok());
            whole.ok_or_else(|| format!("write a whole number from 0 up, not {}", describe(value)))
        })
    }

    pub(crate) fn flag(&mut self, key: &str, default: bool) -> Checked<bool> {
        self.or(key, default).read(key, flag)
    }

    /// Whether `key` is this word, such as `"max"`, where a number could also stand.
    pub(crate) fn is(&self, key: &str, word: &str) -> bool {
        self.table.get(key).and_then(Value::as_str).is_some_and(|it| it.eq_ignore_ascii_case(word))
    }

    /// The `kind` of the table at `key`, in lower case.
    pub(crate) fn kind_of(&self, key: &str) -> Option<String> {
        Some(self.table.get(key)?.get("kind")?.as_str()?.to_ascii_lowercase())
    }

    /// The last part of the table's own key.
    pub(crate) fn name(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or_default()
    }

    /// Reads a key with `read`, if it is there.
    pub(crate) fn maybe<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Value) -> Result<T, String>,
    ) -> Checked<Option<T>> {
        self.has(key).then(|| self.read(key, read)).transpose()
    }

    /// Reads a required word, in any letter case, as one of `choices`.
    pub(crate) fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Checked<T> {
        if let Some(&(_, chosen)) = choices.iter().find(|(word, _)| self.is(key, word)) {
            return Ok(chosen);
        }
        let words: Vec<_> = choices.iter().map(|&(word, _)| word).collect();
        let given = self.table.get(key);
        let fault =
            given.map_or("it is missing".into(), |it| format!("{} is unknown", describe(it)));
        let remedy = suggest(given.and_then(Value::as_str).unwrap_or_default(), &words);
        Err(self.problem(key, format!("{fault}; {remedy}")))
    }

    /// A span of wall time: seconds, or a text such as `"100ms"`.
    pub(crate) fn wall_time(&mut self, key: &str, default: &str) -> Checked<Duration> {
        self.or(key, default).read(key, |value| match value {
            Value::String(text) => parse_wall_time(text),
            other => parse_wall_time(&describe(other)),
        })
    }
}
