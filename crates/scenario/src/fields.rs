//! Reads one table into checked values, and writes the defaults that it used back into it.

use std::time::Duration;

use chaoslink_model::{Form, Setting};
use toml::{Table, Value};

use crate::{
    clock::{parse_hertz, parse_seconds, parse_wall_time},
    error::{Checked, Problem, suggest},
    level::{parse_level, parse_power_ratio, parse_rate, parse_share},
    spelling::parse_value,
};

/// A number of any size.
pub(crate) const fn any(key: &'static str) -> Setting {
    Setting::new(key, Form::Number)
}

/// The setting's default, lowered to any limit that other settings have put on it.
pub(crate) fn default_of(setting: &Setting) -> Option<Value> {
    Some(
        match parse_value(setting.default?).expect("a default is a value") {
            Value::Float(number) => number.min(setting.range[1]).into(),
            other => other,
        },
    )
}

pub(crate) fn check_range(setting: &Setting, number: f64) -> Result<f64, String> {
    let [low, high] = setting.range;
    let remedy = match number {
        _ if (low..=high).contains(&number) => return Ok(number),
        _ if !number.is_finite() => "give a finite number".to_owned(),
        _ if number > high => format!("it must be at most {high:?}"),
        _ if low == 1.0 / Setting::LARGEST => "it must be above 0".to_owned(),
        _ => format!("it must be at least {low:?}"),
    };
    Err(format!("{number:?} is out of range: {remedy}"))
}

pub(crate) fn flag(value: &Value) -> Result<bool, String> {
    value
        .as_bool()
        .ok_or_else(|| format!("write true or false, not {}", describe(value)))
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
    /// The seconds in a time unit, unless they have yet to be picked.
    pub(crate) unit_seconds: Option<f64>,
}

impl<'a> Fields<'a> {
    pub(crate) fn root(table: &'a mut Table, unit_seconds: Option<f64>) -> Self {
        Self {
            table,
            path: String::new(),
            unit_seconds,
        }
    }

    /// A problem with `key`, or with the whole table if that is empty.
    pub(crate) fn problem(&self, key: &str, cause: impl Into<String>) -> Problem {
        let dot = if self.path.is_empty() || key.is_empty() {
            ""
        } else {
            "."
        };
        Problem::new(format!("{}{dot}{key}", self.path), cause)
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
            .filter(|it| it != key)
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
        let path = self.problem(key, "").key;
        match self.table.entry(key).or_insert_with(|| Table::new().into()) {
            Value::Table(table) => Ok(Fields {
                table,
                path,
                unit_seconds: self.unit_seconds,
            }),
            other => {
                let cause = format!("write a table of keys here, not {}", describe(other));
                Err(Problem::new(path, cause))
            }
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
        let (path, unit_seconds) = (self.problem(key, "").key, self.unit_seconds);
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
                unit_seconds,
            })
        };
        items.iter_mut().zip(1..).map(read_item).collect()
    }

    /// Reads a required key with `read`, whose error is the cause.
    pub(crate) fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Value) -> Result<T, String>,
    ) -> Checked<T> {
        let value = self
            .table
            .get(key)
            .ok_or_else(|| "it is missing; add it".to_owned());
        value
            .and_then(read)
            .map_err(|cause| self.problem(key, cause))
    }

    /// A number in the setting's unit and range. Every unit that users can type is read here.
    pub(crate) fn parse(&self, setting: &Setting, value: &Value) -> Result<f64, String> {
        let number = match (value, setting.form, self.unit_seconds) {
            (&Value::Integer(whole), ..) => whole as f64,
            (&Value::Float(number), Form::Whole, _) if number.fract() != 0.0 => {
                return Err(format!(
                    "write a whole number here, not {}",
                    describe(value)
                ));
            }
            (&Value::Float(number), ..) => number,
            (Value::String(text), Form::Time, Some(unit)) => parse_seconds(text)? / unit,
            (Value::String(text), Form::Seconds, _) => parse_seconds(text)?,
            (Value::String(text), Form::Share, _) => parse_share(text)?,
            (Value::String(text), Form::BitRate, _) => parse_rate(text)?,
            (Value::String(text), Form::Level, _) => parse_level(text)?,
            (Value::String(text), Form::PowerRatio, _) => parse_power_ratio(text)?,
            (Value::String(text), Form::Frequency, Some(unit)) => parse_hertz(text)? * unit,
            _ => return Err(format!("write a number here, not {}", describe(value))),
        };
        check_range(setting, number).map_err(|cause| match setting.form {
            _ if value.is_str() || !number.is_finite() => cause,
            Form::Share if number > 1.0 => format!("{cause}; a percentage is written \"5%\""),
            Form::Level if number < 0.0 => format!("{cause}; decibels are written \"-6dB\""),
            _ => cause,
        })
    }

    /// The seconds in a physical time, or in a bare number of time units.
    pub(crate) fn seconds(&self, value: &Value) -> Result<f64, String> {
        if let Value::String(text) = value {
            return parse_seconds(text);
        }
        match (self.parse(&any(""), value)?, self.unit_seconds) {
            (units, Some(unit)) => Ok(units * unit),
            (0.0, None) => Ok(0.0),
            (units, None) => Err(format!(
                "a bare number is in time units, which are yet to be picked; \
                 give it a unit, like \"{units}s\" or \"{units}ms\""
            )),
        }
    }

    pub(crate) fn number(&mut self, setting: &Setting) -> Checked<f64> {
        let fields = self.fill(setting);
        fields.read(setting.key, |value| fields.parse(setting, value))
    }

    pub(crate) fn optional(&self, setting: &Setting) -> Checked<Option<f64>> {
        self.maybe(setting.key, |value| self.parse(setting, value))
    }

    pub(crate) fn numbers(&self, setting: &Setting) -> Checked<Option<Vec<f64>>> {
        self.maybe(setting.key, |value| match value {
            Value::Array(items) => items.iter().map(|item| self.parse(setting, item)).collect(),
            other => Err(format!(
                "write a list like [1, 0, 0], not {}",
                describe(other)
            )),
        })
    }

    pub(crate) fn whole(&mut self, setting: &Setting) -> Checked<u64> {
        self.fill(setting).read(setting.key, |value| {
            let whole = value.as_integer().and_then(|whole| whole.try_into().ok());
            whole.ok_or_else(|| format!("write a whole number from 0 up, not {}", describe(value)))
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
            .and_then(Value::as_str)
            .is_some_and(|it| it.eq_ignore_ascii_case(word))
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
        let fault = given.map_or("it is missing".into(), |it| {
            format!("{} is unknown", describe(it))
        });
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
