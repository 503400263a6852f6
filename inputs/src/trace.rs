//! A measured delay, amplitude or noise level, from a table or the output of `ping`.

use crate::account::rounded;
use crate::series::{extent, moving_average, put_in_order};
use crate::table::{Column, Field, Kind, Role, Table};
use crate::unit::{self, Dimension, Unit};
use crate::{Account, InputError, TableOptions, clock, ping, text};

/// What a trace measures.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Quantity {
    /// A delay, which comes out in seconds.
    #[default]
    Delay,
    /// The channel's gain.
    Amplitude,
    /// The noise's standard deviation.
    Noise,
}

/// How to read a trace. Values are halved, scaled, clamped and smoothed, in that order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TraceOptions {
    /// What the values are.
    pub quantity: Quantity,
    /// The time column and the table's form.
    pub table: TableOptions,
    /// The value column's name, or its number from 1.
    pub value: Option<String>,
    /// The values' unit, in place of the one in the header.
    pub unit: Option<String>,
    /// Whether delays are there and back, and so are halved. By default only those of `ping` are.
    pub round_trip: Option<bool>,
    /// A factor on every value.
    pub scale: Option<f64>,
    /// The least and the greatest value to let through.
    pub clamp: Option<[f64; 2]>,
    /// The width in seconds of a centred moving average.
    pub smooth: Option<f64>,
}

/// A quantity over time.
#[derive(Debug, Clone, PartialEq)]
pub struct Trace {
    /// Seconds from the first row: at least two, strictly increasing from 0.
    pub times: Vec<f64>,
    /// The value at each time: finite and not negative.
    pub values: Vec<f64>,
    /// The spans in which no signal came through, in order and apart.
    pub gaps: Vec<[f64; 2]>,
    /// The file calls its delays round trips.
    pub says_round_trip: bool,
    /// What was read.
    pub account: Account,
}

impl Trace {
    /// The least and the greatest value.
    pub fn range(&self) -> [f64; 2] {
        extent(&self.values)
    }

    /// The length of one pass when the trace loops: its span, and one mean interval to lead back.
    pub fn period(&self) -> f64 {
        self.account.span * self.times.len() as f64 / (self.times.len() - 1) as f64
    }
}

/// Reads a trace from the bytes of a table or of `ping`'s output.
pub fn read_trace(bytes: &[u8], options: &TraceOptions) -> Result<Trace, InputError> {
    options.validate()?;
    let text = text::plain(bytes)?;
    if text.trim_start().starts_with('<') && text.contains("<gpx") {
        let cause = "the file holds positions, not measured values";
        return Err(InputError::settled_by(
            "kind",
            "to \"tracks\", with a track for each node",
            cause,
        ));
    }
    let is_ping = ping::recognizes(&text);
    let mut trace = if is_ping { ping::read(&text, options)? } else { read_table(&text, options)? };
    let span = trace.times.last().copied().unwrap_or(0.0);
    if trace.times.len() < 2 {
        return Err(InputError::new(
            "the file has a value for only one time",
            "give at least two, or write the value as a constant",
        ));
    }
    if !span.is_finite() || !trace.times.is_sorted_by(|a, b| a < b) {
        return Err(InputError::settled_by(
            "time",
            "to another column",
            "the times are too large to tell apart",
        ));
    }
    trace.account.span = span;
    options.shape(&mut trace, options.round_trip.unwrap_or(is_ping))?;
    Ok(trace)
}

impl TraceOptions {
    fn validate(&self) -> Result<(), InputError> {
        self.table.validate()?;
        for (key, value) in [("scale", self.scale), ("smooth", self.smooth)] {
            if let Some(value) = value.filter(|value| !(*value > 0.0 && value.is_finite())) {
                return Err(InputError::settled_by(
                    key,
                    "to a positive number",
                    format!("`{key}` is {value}"),
                ));
            }
        }
        if self.clamp.is_some_and(|[low, high]| !(0.0..=high).contains(&low)) {
            return Err(InputError::settled_by(
                "clamp",
                "to [least, greatest], from 0 up",
                "the bounds are negative or out of order",
            ));
        }
        if self.round_trip == Some(true) && self.quantity != Quantity::Delay {
            return Err(InputError::settled_by(
                "round_trip",
                "on delays only",
                "only a delay has a round trip",
            ));
        }
        Ok(())
    }

    fn shape(&self, trace: &mut Trace, halve: bool) -> Result<(), InputError> {
        let Trace { times, values, account, .. } = trace;
        if halve {
            account.facts.push("round trips, halved".to_owned());
        } else if trace.says_round_trip && self.round_trip.is_none() {
            let warning = "the column's name suggests round trips, which were not halved; set `round_trip` to true or false";
            account.warnings.push(warning.to_owned());
        }
        let factor = self.scale.unwrap_or(1.0) * if halve { 0.5 } else { 1.0 };
        values.iter_mut().for_each(|value| *value *= factor);
        if let Some([low, high]) = self.clamp {
            let outside = values.iter().filter(|value| !(low..=high).contains(value)).count();
            account.facts.push(format!("{outside} values clamped"));
            values.iter_mut().for_each(|value| *value = value.clamp(low, high));
        }
        if !values.iter().sum::<f64>().is_finite() {
            return Err(InputError::settled_by(
                "clamp",
                "to bound them",
                "the values are too large to compute with",
            ));
        }
        if let Some(window) = self.smooth {
            *values = moving_average(times, values, window);
        }
        Ok(())
    }
}

/// The account's line on the range of `values`, which are in the base unit of `unit`.
pub(crate) fn range_in_file(values: &[f64], unit: Unit) -> String {
    let (per_unit, name) = match unit.dimension {
        Dimension::Time => (unit.to_base(1.0), format!(" {unit}")),
        _ => (1.0, String::new()),
    };
    let [low, high] = extent(values).map(|value| rounded(value / per_unit));
    format!("values in the file: {low} to {high}{name}")
}

fn read_table(text: &str, options: &TraceOptions) -> Result<Trace, InputError> {
    let (role, dimension) = match options.quantity {
        Quantity::Delay => (Role::DELAY, Dimension::Time),
        Quantity::Amplitude => (Role::AMPLITUDE, Dimension::Level),
        Quantity::Noise => (Role::NOISE, Dimension::Level),
    };
    let table = Table::new(text, &options.table, options.value.is_none())?;
    let named = table.find(&role, options.value.as_deref())?;
    let unit_of = |column: &Column| match (&options.unit, column.unit(dimension)) {
        (Some(name), _) => Unit::from_key(name, dimension),
        (None, Some(unit)) => Ok(unit),
        (None, None) if dimension == Dimension::Level => Ok(unit::RATIO),
        (None, None) => Err(InputError::settled_by(
            "unit",
            &Unit::choices(dimension),
            format!("the file does not give the unit of {column}"),
        )),
    };
    let timing = table.timing(named.as_slice()).map_err(|mut error| {
        // A bare column lacks two things, and the user should hear of both at once.
        if let [only] = table.columns()
            && let Err(second) = unit_of(only)
        {
            error.cause = format!("{}, and {}", error.cause, second.cause);
            error.remedy = format!("{}, and {}", error.remedy, second.remedy);
        }
        error
    })?;
    let column = match named {
        Some(column) => column,
        None => only_other_column(&table, timing.column())?,
    };
    let unit = unit_of(column)?;
    let read =
        table.read(timing, &[Field { key: "value", column, unit, optional: false }], false)?;
    let (values, mut account) = (&read.fields[0], read.account);
    if let Some(row) =
        values.iter().position(|&value| value < 0.0).filter(|_| options.clamp.is_none())
    {
        let how = "to raise such values, or empty the cell if it marks a loss";
        return Err(
            InputError::settled_by("clamp", how, "the value is negative").at(read.lines[row])
        );
    }
    account.facts.push(range_in_file(values, unit));
    let [origin, _] = extent(&read.times.seconds);
    let mut rows = read
        .times
        .seconds
        .iter()
        .zip(values)
        .map(|(&time, &value)| (clock::since(origin, time), [value]))
        .collect();
    put_in_order(&mut rows, &mut account);
    let (times, values) = rows.into_iter().map(|(time, [value])| (time, value)).unzip();
    let says_round_trip = options.quantity == Quantity::Delay && column.plays(&Role::ROUND_TRIP);
    Ok(Trace { times, values, gaps: Vec::new(), says_round_trip, account })
}

/// The one column of numbers that is neither the time nor a row counter.
fn only_other_column<'t>(
    table: &'t Table<'_>,
    time: Option<&Column>,
) -> Result<&'t Column, InputError> {
    let is_other = |column: &&Column| {
        column.kind == Kind::Number
            && time.is_none_or(|time| time.index != column.index)
            && !column.plays(&Role::COUNTER)
    };
    let others: Vec<&Column> = table.columns().iter().filter(is_other).collect();
    table
        .at_most_one("value", &others)?
        .ok_or_else(|| table.ask_for("value", "no column holds the values"))
}
