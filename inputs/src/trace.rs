//! A measured delay, amplitude or noise level, from a table or a log.

pub(crate) mod census;
pub(crate) mod losses;
pub(crate) mod reader;
mod table;

use std::sync::Arc;

use crate::series::{extent, moving_average};
use crate::unit::{Dimension, Unit};
use crate::{InputError, ReadSummary, TableOptions, rounded};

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
    /// Whether delays are there and back, and so are halved. By default those of logs are.
    pub round_trip: Option<bool>,
    /// What a table has in place of the delay of a probe that was lost.
    pub lost: Vec<String>,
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
    /// Whether the delays in the file are there and back.
    pub(crate) round_trips: RoundTrips,
    /// The way back, if the file measures each direction by itself.
    pub reverse: Option<Arc<Trace>>,
    /// What was read.
    pub summary: ReadSummary,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RoundTrips {
    /// The program that wrote the file measures nothing else.
    Certain,
    /// The column's name suggests so.
    Likely,
    Unknown,
}

impl Trace {
    /// The length of one pass when the trace loops: its span, and one mean interval to lead back.
    pub fn period(&self) -> f64 {
        self.summary.span * self.times.len() as f64 / (self.times.len() - 1) as f64
    }
}

impl TraceOptions {
    fn validate(&self) -> Result<(), InputError> {
        self.table.validate()?;
        for (key, value) in [("scale", self.scale), ("smooth", self.smooth)] {
            if let Some(value) = value.filter(|value| !(*value > 0.0 && value.is_finite())) {
                let cause = format!("`{key}` is {value}");
                return Err(InputError::needs_key(key, "to a positive number", cause));
            }
        }
        if self.clamp.is_some_and(|[low, high]| !(0.0..=high).contains(&low)) {
            let cause = "the bounds are negative or out of order";
            return Err(InputError::needs_key("clamp", "to [least, greatest], from 0 up", cause));
        }
        if !self.lost.is_empty() && self.quantity != Quantity::Delay {
            let cause = "only the loss of a delay erases the signal";
            return Err(InputError::needs_key("lost", "on delays only", cause));
        }
        if self.round_trip == Some(true) && self.quantity != Quantity::Delay {
            let cause = "only a delay has a round trip";
            return Err(InputError::needs_key("round_trip", "on delays only", cause));
        }
        Ok(())
    }

    fn shape(&self, trace: &mut Trace) -> Result<(), InputError> {
        let halve = self.round_trip.unwrap_or(trace.round_trips == RoundTrips::Certain);
        let Trace { times, values, summary, .. } = trace;
        if halve {
            summary.facts.push("round trips, halved".to_owned());
        } else if trace.round_trips == RoundTrips::Likely && self.round_trip.is_none() {
            let warning = "the column's name suggests round trips, which were not halved; set `round_trip` to true or false";
            summary.warnings.push(warning.to_owned());
        }
        let factor = self.scale.unwrap_or(1.0) * if halve { 0.5 } else { 1.0 };
        values.iter_mut().for_each(|value| *value *= factor);
        if let Some([low, high]) = self.clamp {
            let outside = values.iter().filter(|value| !(low..=high).contains(value)).count();
            summary.facts.push(format!("{outside} values clamped"));
            values.iter_mut().for_each(|value| *value = value.clamp(low, high));
        }
        if !values.iter().sum::<f64>().is_finite() {
            let cause = "the values are too large to compute with";
            return Err(InputError::needs_key("clamp", "to bound them", cause));
        }
        if let Some(window) = self.smooth {
            *values = moving_average(times, values, window);
        }
        Ok(())
    }
}

/// The summary's line on the range of `values`, which are in the base unit of `unit`.
pub(crate) fn range_in_file(values: &[f64], unit: Unit) -> String {
    let (per_unit, name) = match unit.dimension {
        Dimension::Time => (unit.to_base(1.0), format!(" {unit}")),
        _ => (1.0, String::new()),
    };
    let [low, high] = extent(values).map(|value| rounded(value / per_unit));
    format!("values in the file: {low} to {high}{name}")
}
