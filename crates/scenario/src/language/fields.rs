//! Reads one table into checked values, and writes the defaults that it used back into it.

use std::{fmt, time::Duration};

use chaoslink_model::{Form, Quantity, Seconds, Setting, TimeUnits};
use toml::{Table, Value};

use crate::{
    ValueError,
    error::{Checked, Problem, describe, suggest},
    language::{
        spelling::parse_value,
        time::{PhysicalTime, Time, parse_hertz},
        units::{parse_gain, parse_power_ratio, parse_rate, parse_share, parse_size},
    },
    parse_wall_time,
};

/// The declaration of a plain number of any size.
pub(crate) const fn number_key(key: &'static str) -> Setting {
    Setting::new(key, Form::Number)
}

/// The setting's default, lowered to any limit that other settings have put on it.
pub(crate) fn default_of(setting: &Setting) -> Option<Value> {
    Some(
        match parse_value(setting.default?).expect("a default is a value") {
            Value::Float(number) => number.min(setting.range.high).into(),
            other => other,
        },
    )
}

/// `number`, if the setting takes it.
pub(crate) fn check_range(setting: &Setting, number: f64) -> Result<f64, ValueError> {
    if setting.range.contains(number) {
        return Ok(number);
    }
    Err(ValueError::OutOfRange {
        number,
        range: setting.range,
        hint: "",
    })
}

pub(crate) fn flag(value: &Value) -> Result<bool, ValueError> {
    value
        .as_bool()
        .ok_or_else(|| ValueError::wrong_form("true or false", value))
}

/// Whether `value` is this word, in any letter case.
pub(crate) fn is_word(value: &Value, word: &str) -> bool {
    value
        .as_str()
        .is_some_and(|text| text.eq_ignore_ascii_case(word))
}

/// What `table` holds for `setting`, whose key may be dotted.
pub(crate) fn value_of<'a>(table: &'a Table, setting: &Setting) -> Option<&'a Value> {
    let mut parts = setting.key.split('.');
    let outer = table.get(parts.next()?)?;
    parts.try_fold(outer, Value::get)
}

/// A table and its dotted key.
pub(crate) struct Fields<'a> {
    pub(crate) table: &'a mut Table,
    path: String,
    /// The length of a time unit, unless that has yet to be picked.
    pub(crate) unit: Option<Seconds>,
}

impl<'a> Fields<'a> {
    pub(crate) fn root(table: &'a mut Table, unit: Option<Seconds>) -> Self {
        Self {
            table,
            path: String::new(),
            unit,
        }
    }

    /// The full dotted form of `key`, or the table's own key if that is empty.
    pub(crate) fn full_key(&self, key: &str) -> String {
        let dot = if self.path.is_empty() || key.is_empty() {
            ""
        } else {
            "."
        };
        format!("{}{dot}{key}", self.path)
    }

    /// A problem with `key`, or with the whole table if that is empty.
    pub(crate) fn problem(&self, key: &str, cause: impl fmt::Display) -> Problem {
        Problem::new(self.full_key(key), cause)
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
        let meant: Vec<_> = known
            .iter()
            .chain(sections)
            .copied()
            .filter(|name| name != key)
            .collect();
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

    /// Gives the setting its default, if it has one and is not set.
    fn fill(&mut self, setting: &Setting) -> &Self {
        if !self.has(setting.key)
            && let Some(default) = default_of(setting)
        {
            self.or(setting.key, default);
        }
        self
    }

    /// The table at `key`, which is made if it is missing.
    pub(crate) fn section(&mut self, key: &str) -> Checked<Fields<'_>> {
        let path = self.full_key(key);
        match self.table.entry(key).or_insert_with(|| Table::new().into()) {
            Value::Table(table) => Ok(Fields {
                table,
                path,
                unit: self.unit,
            }),
            other => Err(Problem::new(
                path,
                ValueError::wrong_form("a table of keys here", other),
            )),
        }
    }

    /// Reads each table of the list at `key`, which has at `most` so many and may be missing.
    pub(crate) fn tables<T>(
        &mut self,
        key: &str,
        most: usize,
        example: &str,
        mut read: impl FnMut(&mut Fields) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let path = self.full_key(key);
        let unit = self.unit;
        let malformed = || {
            let item = format!("a key of one that it has, like {key}.1.gain");
            Problem::new(
                path.clone(),
                format!("write a list of tables, like {example}, or {item}"),
            )
        };
        let Some(list) = self.table.get_mut(key) else {
            return Ok(Vec::new());
        };
        let items = list.as_array_mut().ok_or_else(malformed)?;
        if items.len() > most {
            return Err(Problem::new(
                path,
                format!("give at most {most}, not {}", items.len()),
            ));
        }
        let read_item = |(item, number): (&mut Value, usize)| {
            let table = item.as_table_mut().ok_or_else(malformed)?;
            read(&mut Fields {
                table,
                path: format!("{path}.{number}"),
                unit,
            })
        };
        items.iter_mut().zip(1..).map(read_item).collect()
    }

    /// Reads a required key with `read`.
    pub(crate) fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Value) -> Result<T, ValueError>,
    ) -> Checked<T> {
        let value = self.table.get(key).ok_or(ValueError::Missing);
        value
            .and_then(read)
            .map_err(|error| Problem::of_value(self.full_key(key), error))
    }

    /// A number in the setting's unit and range. Every unit that users can type is read here.
    pub(crate) fn parse(&self, setting: &Setting, value: &Value) -> Result<f64, ValueError> {
        let number = match (value, setting.form) {
            (Value::String(text), Form::Quantity(quantity)) => {
                return check_range(setting, self.parse_text(quantity, text)?);
            }
            (&Value::Float(number), Form::Whole) if number.fract() != 0.0 => {
                return Err(ValueError::wrong_form("a whole number here", value));
            }
            (&Value::Float(number), _) => number,
            (&Value::Integer(whole), _) => whole as f64,
            _ => return Err(ValueError::wrong_form("a number here", value)),
        };
        if setting.range.contains(number) {
            return Ok(number);
        }
        let hint = match setting.form {
            _ if !number.is_finite() => "",
            Form::Quantity(Quantity::Share) if number > 1.0 => "; a percentage is written \"5%\"",
            Form::Quantity(Quantity::Gain) if number < 0.0 => "; decibels are written \"-6dB\"",
            _ => "",
        };
        Err(ValueError::OutOfRange {
            number,
            range: setting.range,
            hint,
        })
    }

    /// The number in a text that has one of the quantity's units.
    fn parse_text(&self, quantity: Quantity, text: &str) -> Result<f64, ValueError> {
        match (quantity, self.unit) {
            (Quantity::Time, unit) => Ok(Time::read(&text.into())?.in_units(unit)?.0),
            (Quantity::PhysicalTime, _) => Ok(PhysicalTime::parse(text)?.seconds().0),
            (Quantity::Frequency, Some(unit)) => Ok(parse_hertz(text)? * unit.0),
            (Quantity::Rate, _) => parse_rate(text),
            (Quantity::Size, _) => parse_size(text),
            (Quantity::Share, _) => parse_share(text),
            (Quantity::Gain, _) => parse_gain(text),
            (Quantity::PowerRatio, _) => parse_power_ratio(text),
            (Quantity::Frequency, None) | (Quantity::Noise | Quantity::Skew, _) => {
                Err(ValueError::wrong_form("a number here", &text.into()))
            }
        }
    }

    /// The physical length of a time, whether or not it is written with a unit.
    pub(crate) fn seconds(&self, value: &Value) -> Result<Seconds, ValueError> {
        let time = Time::read(value)?;
        if let Time::Bare(units) = time {
            check_range(&number_key(""), units.0)?;
        }
        time.in_seconds(self.unit)
    }

    /// Whether the user has left the setting open: it is not set, or it is `"auto"`.
    pub(crate) fn is_open(&self, setting: &Setting) -> bool {
        !self.has(setting.key) || self.is_word(setting)
    }

    /// Takes the `number` that was picked for a setting, and keeps its `spelling` for the record.
    pub(crate) fn take_pick(
        &mut self,
        setting: &Setting,
        number: f64,
        spelling: impl Into<Value>,
    ) -> Checked<f64> {
        self.table.insert(setting.key.into(), spelling.into());
        check_range(setting, number).map_err(|error| self.problem(setting.key, error))
    }

    /// The user's time, or else the `picked` one, or else the default.
    pub(crate) fn time_or(
        &mut self,
        setting: &Setting,
        picked: Option<Time>,
    ) -> Checked<TimeUnits> {
        let Some(time) = picked.filter(|_| self.is_open(setting)) else {
            return self.time(setting);
        };
        let units = time
            .in_units(self.unit)
            .map_err(|error| self.problem(setting.key, error))?;
        self.take_pick(setting, units.0, time).map(TimeUnits)
    }

    /// The user's time, or else the default.
    pub(crate) fn time(&mut self, setting: &Setting) -> Checked<TimeUnits> {
        self.number(setting).map(TimeUnits)
    }

    /// The user's number, or else the default.
    pub(crate) fn number(&mut self, setting: &Setting) -> Checked<f64> {
        let fields = self.fill(setting);
        fields.read(setting.key, |value| fields.parse(setting, value))
    }

    /// The user's number, if the key is set.
    pub(crate) fn optional(&self, setting: &Setting) -> Checked<Option<f64>> {
        self.maybe(setting.key, |value| self.parse(setting, value))
    }

    /// The user's list of numbers, if the key is set.
    pub(crate) fn numbers(&self, setting: &Setting) -> Checked<Option<Vec<f64>>> {
        self.maybe(setting.key, |value| match value {
            Value::Array(items) => items.iter().map(|item| self.parse(setting, item)).collect(),
            other => Err(ValueError::wrong_form("a list like [1, 0, 0]", other)),
        })
    }

    pub(crate) fn whole(&mut self, setting: &Setting) -> Checked<u64> {
        self.fill(setting).read(setting.key, |value| {
            let whole = value.as_integer().and_then(|whole| whole.try_into().ok());
            whole.ok_or_else(|| ValueError::wrong_form("a whole number from 0 up", value))
        })
    }

    /// A flag without a default is false unless it is set, and is left out of the record.
    pub(crate) fn flag(&mut self, setting: &Setting) -> Checked<bool> {
        Ok(self
            .fill(setting)
            .maybe(setting.key, flag)?
            .unwrap_or(false))
    }

    /// The one of `meanings` that stands where the setting's word does among its words.
    pub(crate) fn word<T: Copy>(&mut self, setting: &Setting, meanings: &[T]) -> Checked<T> {
        let words = if let Form::Word(words) = setting.form {
            words
        } else {
            &[]
        };
        let choices: Vec<_> = words
            .iter()
            .copied()
            .zip(meanings.iter().copied())
            .collect();
        self.fill(setting).choice(setting.key, &choices)
    }

    /// Whether the setting is the word, such as `"max"`, that it takes in place of a number.
    pub(crate) fn is_word(&self, setting: &Setting) -> bool {
        matches!(setting.also, Some(Form::Word([word])) if self.is(setting.key, word))
    }

    /// Whether `key` is this word, in any letter case.
    pub(crate) fn is(&self, key: &str, word: &str) -> bool {
        self.table
            .get(key)
            .is_some_and(|value| is_word(value, word))
    }

    /// The `kind` of the table at `key`, in lower case.
    pub(crate) fn kind_of(&self, key: &str) -> Option<String> {
        Some(
            self.table
                .get(key)?
                .get("kind")?
                .as_str()?
                .to_ascii_lowercase(),
        )
    }

    /// The last part of the table's own key.
    pub(crate) fn name(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or_default()
    }

    /// The parts of the table's own key.
    pub(crate) fn key_parts(&self) -> impl Iterator<Item = &str> {
        self.path.split('.')
    }

    /// Whether the table lies within the `section` of this name.
    pub(crate) fn is_within(&self, section: &str) -> bool {
        self.key_parts().any(|part| part == section)
    }

    /// Reads a key with `read`, if it is there.
    pub(crate) fn maybe<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Value) -> Result<T, ValueError>,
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
        let fault = match given {
            Some(value) => format!("{} is unknown", describe(value)),
            None => "it is missing".to_owned(),
        };
        let remedy = suggest(given.and_then(Value::as_str).unwrap_or_default(), &words);
        Err(self.problem(key, format!("{fault}; {remedy}")))
    }

    /// A span of wall time: seconds, or a text such as `"100ms"`.
    pub(crate) fn wall_time(&mut self, setting: &Setting) -> Checked<Duration> {
        self.fill(setting).read(setting.key, |value| match value {
            Value::String(text) => parse_wall_time(text),
            other => parse_wall_time(&describe(other)),
        })
    }
}
