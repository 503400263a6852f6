//! Reads the keys that traces and tracks share.

use std::{str::FromStr, sync::Arc};

use chaoslink_inputs::{Decimal, InputError, TableOptions};
use chaoslink_model::{Clock, PointTable, Profile, Seconds, TimeUnits};
use toml::Value;

use crate::{
    ValueError,
    data::played::ReadingKeys,
    error::{Checked, Problem, ProblemKind},
    language::fields::Fields,
};

pub(crate) fn text(value: &Value) -> Result<String, ValueError> {
    let text = value.as_str().map(str::to_owned);
    text.ok_or_else(|| ValueError::wrong_form("a text in quotes here", value))
}

/// A column's name, or its number.
pub(crate) fn column(value: &Value) -> Result<String, ValueError> {
    match value {
        Value::String(name) => Ok(name.clone()),
        Value::Integer(number @ 1..) => Ok(number.to_string()),
        _ => Err(ValueError::wrong_form(
            "a column's name or its number from 1",
            value,
        )),
    }
}

fn word<T: FromStr<Err = InputError>>(value: &Value) -> Result<T, ValueError> {
    text(value)?
        .parse()
        .map_err(|error: InputError| error.to_string().into())
}

fn filter(value: &Value) -> Result<Vec<(String, String)>, ValueError> {
    const SHAPE: &str = "write columns and their values, like { MMSI = 235061621 }";
    let condition = |(column, wanted): (&String, &Value)| match wanted {
        Value::String(text) => Ok((column.clone(), text.clone())),
        Value::Table(_) | Value::Array(_) => Err(SHAPE.into()),
        other => Ok((column.clone(), other.to_string())),
    };
    value
        .as_table()
        .ok_or(SHAPE)?
        .iter()
        .map(condition)
        .collect()
}

/// The cells that mark a loss: one, or a list.
pub(crate) fn marks(value: &Value) -> Result<Vec<String>, ValueError> {
    /// Each mark is compared with every row.
    const MAX_MARKS: usize = 16;
    let mark = |value: &Value| match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(_) | Value::Float(_) => Ok(value.to_string()),
        _ => Err(ValueError::wrong_form(
            "a value like 0, -1 or \"timeout\"",
            value,
        )),
    };
    match value {
        Value::Array(items) if items.len() > MAX_MARKS => {
            Err(format!("give at most {MAX_MARKS} values").into())
        }
        Value::Array(items) => items.iter().map(mark).collect(),
        single => mark(single).map(|mark| vec![mark]),
    }
}

pub(crate) fn table_options(fields: &Fields) -> Checked<TableOptions> {
    let marks = [(".", Decimal::Point), (",", Decimal::Comma)];
    Ok(TableOptions {
        time: fields.maybe("time", column)?,
        time_format: fields.maybe("time_format", word)?,
        timezone: fields.maybe("timezone", word)?,
        interval: fields.maybe("interval", |value| fields.seconds(value).map(|time| time.0))?,
        separator: fields.maybe("separator", word)?,
        decimal: fields
            .has("decimal")
            .then(|| fields.choice("decimal", &marks))
            .transpose()?,
        filter: fields.maybe("filter", filter)?.unwrap_or_default(),
    })
}

/// The keys of this table that decide how its file is read.
pub(crate) fn reading_keys(fields: &Fields) -> ReadingKeys {
    /// These act on the values once they are read.
    const APPLIED_LATER: [&str; 9] = [
        "kind", "file", "scale", "shift", "clamp", "smooth", "hold", "loop", "offset",
    ];
    let mut keys = ReadingKeys::new();
    for (key, value) in fields
        .table
        .iter()
        .filter(|(key, _)| !APPLIED_LATER.contains(&key.as_str()))
    {
        let value = match fields.seconds(value) {
            Ok(time) if key == "interval" => time.0.into(),
            _ => serde_json::to_value(value).unwrap_or_default(),
        };
        keys.insert(key.clone(), value);
    }
    keys
}

/// Puts a fault in the file at `path` on the key that settles it.
pub(crate) fn in_file(fields: &Fields, path: &str, error: &InputError) -> Problem {
    let line = error
        .line
        .map(|line| format!(":{line}"))
        .unwrap_or_default();
    let InputError {
        cause, remedy, key, ..
    } = error;
    let problem = fields.problem(
        key.unwrap_or("file"),
        format!("{path}{line}: {cause}; {remedy}"),
    );
    if key.is_some() {
        problem.of_kind(ProblemKind::NeedsKey)
    } else {
        problem
    }
}

/// How measured values are laid out in simulated time.
#[derive(Clone, Copy)]
pub(crate) struct TimeLayout {
    /// When the first value plays.
    pub(crate) start: TimeUnits,
    pub(crate) clock: Clock,
    /// Whether each value holds until the next, instead of moving towards it.
    pub(crate) hold: bool,
    /// The time after which the values begin again, if they do.
    pub(crate) period: Option<Seconds>,
}

impl TimeLayout {
    /// The profile through pairs of seconds and value.
    pub(crate) fn profile(self, points: impl Iterator<Item = (f64, f64)>) -> Profile {
        let Self {
            start,
            clock,
            hold,
            period,
        } = self;
        let period = period.map(|period| clock.units(period).0);
        let mut points: Vec<_> = points
            .map(|(at, value)| [clock.units(Seconds(at)).0, value])
            .collect();
        // A loop leads back to its first value.
        if let (Some(period), Some(&[_, first])) = (period, points.first()) {
            points.push([period, first]);
        }
        Profile::Table(Arc::new(PointTable {
            start: start.0,
            points,
            hold,
            period,
        }))
    }
}
