//! Reads the keys that traces and tracks share.

use std::{str::FromStr, sync::Arc};

use chaoslink_inputs::{Decimal, InputError, TableOptions};
use chaoslink_model::{Profile, Table};
use toml::Value;

use crate::{
    error::{Checked, Problem, ProblemKind},
    fields::{Fields, describe},
    played::Keys,
};

pub(super) fn text(value: &Value) -> Result<String, String> {
    let text = value.as_str().map(str::to_owned);
    text.ok_or_else(|| format!("write a text in quotes here, not {}", describe(value)))
}

/// A column's name, or its number.
pub(super) fn column(value: &Value) -> Result<String, String> {
    match value {
        Value::String(name) => Ok(name.clone()),
        Value::Integer(number @ 1..) => Ok(number.to_string()),
        _ => Err(format!(
            "write a column's name or its number from 1, not {}",
            describe(value)
        )),
    }
}

fn word<T: FromStr<Err = InputError>>(value: &Value) -> Result<T, String> {
    text(value)?
        .parse()
        .map_err(|error: InputError| error.to_string())
}

fn filter(value: &Value) -> Result<Vec<(String, String)>, String> {
    const SHAPE: &str = "write columns and their values, like { MMSI = 235061621 }";
    let condition = |(column, wanted): (&String, &Value)| match wanted {
        Value::String(text) => Ok((column.clone(), text.clone())),
        Value::Table(_) | Value::Array(_) => Err(SHAPE.to_owned()),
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
pub(super) fn marks(value: &Value) -> Result<Vec<String>, String> {
    /// Each is compared with every row.
    const MOST: usize = 16;
    let mark = |value: &Value| match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(_) | Value::Float(_) => Ok(value.to_string()),
        _ => Err(format!(
            "write a value like 0, -1 or \"timeout\", not {}",
            describe(value)
        )),
    };
    match value {
        Value::Array(items) if items.len() > MOST => Err(format!("give at most {MOST} values")),
        Value::Array(items) => items.iter().map(mark).collect(),
        single => mark(single).map(|mark| vec![mark]),
    }
}

pub(super) fn table_options(fields: &Fields) -> Checked<TableOptions> {
    let marks = [(".", Decimal::Point), (",", Decimal::Comma)];
    Ok(TableOptions {
        time: fields.maybe("time", column)?,
        time_format: fields.maybe("time_format", word)?,
        timezone: fields.maybe("timezone", word)?,
        interval: fields.maybe("interval", |value| fields.seconds(value))?,
        separator: fields.maybe("separator", word)?,
        decimal: fields
            .has("decimal")
            .then(|| fields.choice("decimal", &marks))
            .transpose()?,
        filter: fields.maybe("filter", filter)?.unwrap_or_default(),
    })
}

/// The keys of this table that decide how its file is read.
pub(super) fn reading_keys(fields: &Fields) -> Keys {
    /// These act on the values once they are read.
    const LATER: [&str; 8] = [
        "kind", "file", "scale", "clamp", "smooth", "hold", "loop", "offset",
    ];
    let entry = |(key, value): (&String, &Value)| {
        let seconds = (key == "interval")
            .then(|| fields.seconds(value).ok())
            .flatten();
        let value = seconds.map_or_else(|| serde_json::to_value(value).ok(), |it| Some(it.into()));
        (key.clone(), value.unwrap_or_default())
    };
    fields
        .table
        .iter()
        .filter(|(key, _)| !LATER.contains(&key.as_str()))
        .map(entry)
        .collect()
}

/// Puts a fault in the file at `path` on the key that settles it.
pub(super) fn in_file(fields: &Fields, path: &str, error: &InputError) -> Problem {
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
        Problem {
            kind: ProblemKind::NeedsKey,
            ..problem
        }
    } else {
        problem
    }
}

/// How measured values are laid out in simulated time.
#[derive(Clone, Copy)]
pub(super) struct Playback {
    pub(super) start: f64,
    pub(super) unit_seconds: f64,
    pub(super) hold: bool,
    /// The seconds after which the values begin again, if they do.
    pub(super) period: Option<f64>,
}

impl Playback {
    /// The profile through pairs of seconds and value.
    pub(super) fn profile(self, points: impl Iterator<Item = (f64, f64)>) -> Profile {
        let Self {
            start,
            unit_seconds,
            hold,
            period,
        } = self;
        let period = period.map(|seconds| seconds / unit_seconds);
        let mut points: Vec<_> = points
            .map(|(at, value)| [at / unit_seconds, value])
            .collect();
        // A loop leads back to its first value.
        points.extend(
            period
                .zip(points.first())
                .map(|(period, &[_, first])| [period, first]),
        );
        Profile::Table(Arc::new(Table {
            start,
            points,
            hold,
            period,
        }))
    }
}
