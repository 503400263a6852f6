//! A measured delay, amplitude or noise level, from a table or a log.

pub(crate) mod losses;
mod outcome;
mod powershell;
pub(crate) mod table;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::series::{extent, moving_average};
use crate::table::ColumnRole;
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

impl Quantity {
    pub(crate) fn role(self) -> &'static ColumnRole {
        match self {
            Self::Delay => &ColumnRole::DELAY,
            Self::Amplitude => &ColumnRole::AMPLITUDE,
            Self::Noise => &ColumnRole::NOISE,
        }
    }
}

/// How to read a trace.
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
    /// Whether negative values will be clamped, and so are no fault.
    pub is_clamped: bool,
    /// Whether the values are some other time than the link's delay, such as its jitter.
    pub is_other_time: bool,
}

/// What is done to the values that were read, in this order. Digests depend on its arithmetic.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Shape {
    /// A factor on every value.
    pub scale: Option<f64>,
    /// The least and the greatest value to let through.
    pub clamp: Option<[f64; 2]>,
    /// The width in seconds of a centred moving average.
    pub smooth: Option<f64>,
}

/// A quantity over time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    /// Seconds from the first row: at least two, strictly increasing from 0.
    pub times: Vec<f64>,
    /// The value at each time: finite, and not negative unless it is yet to be clamped.
    pub values: Vec<f64>,
    /// The spans in which no signal came through, in order and apart.
    pub gaps: Vec<[f64; 2]>,
    /// Whether the delays in the file are there and back.
    #[serde(skip)]
    pub(crate) round_trips: RoundTrips,
    /// The way back, if the file measures each direction by itself.
    pub reverse: Option<Arc<Trace>>,
    /// What was read.
    pub summary: ReadSummary,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum RoundTrips {
    /// The program that wrote the file measures nothing else.
    Certain,
    /// The column's name suggests so.
    Likely,
    #[default]
    Unknown,
}

impl Trace {
    /// The length of one pass when the trace loops: its span, and one mean interval to lead back.
    pub fn period(&self) -> f64 {
        self.summary.span * self.times.len() as f64 / (self.times.len() - 1) as f64
    }

    /// Whether it keeps what its type promises, as one from a record may not.
    pub fn is_sound(&self) -> bool {
        let Self {
            times,
            values,
            gaps,
            reverse,
            summary,
            ..
        } = self;
        (times.len() > 1 && times.len() == values.len())
            && (times[0] == 0.0 && times[times.len() - 1] == summary.span)
            && (times.is_sorted_by(|a, b| a < b) && gaps.as_flattened().is_sorted())
            && reverse.as_deref().is_none_or(Self::is_sound)
    }

    pub(crate) fn plays_like(&self, other: &Self) -> bool {
        (&self.times, &self.values, &self.gaps) == (&other.times, &other.values, &other.gaps)
            && match (&self.reverse, &other.reverse) {
                (Some(own), Some(other)) => own.plays_like(other),
                (own, other) => own.is_none() && other.is_none(),
            }
    }

    /// Turns round trips into one-way delays, if `round_trip` or else the file says that they are.
    pub(crate) fn halve(&mut self, round_trip: Option<bool>) {
        if round_trip.unwrap_or(self.round_trips == RoundTrips::Certain) {
            self.summary.facts.push("round trips, halved".to_owned());
            self.values.iter_mut().for_each(|value| *value *= 0.5);
        } else if self.round_trips == RoundTrips::Likely && round_trip.is_none() {
            let warning = "the column's name suggests round trips, which were not halved; set \
                           `round_trip` to true or false";
            self.summary.warnings.push(warning.to_owned());
        }
    }
}

impl TraceOptions {
    pub(crate) fn validate(&self) -> Result<(), InputError> {
        self.table.validate()?;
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
}

impl Shape {
    /// One direction of `trace`, with its values shaped.
    pub fn apply(&self, trace: &Trace) -> Result<Trace, InputError> {
        for (key, value) in [("scale", self.scale), ("smooth", self.smooth)] {
            if let Some(value) = value.filter(|value| !(*value > 0.0 && value.is_finite())) {
                let cause = format!("`{key}` is {value}");
                return Err(InputError::needs_key(key, "to a positive number", cause));
            }
        }
        if self
            .clamp
            .is_some_and(|[low, high]| !(0.0..=high).contains(&low))
        {
            let cause = "the bounds are negative or out of order";
            return Err(InputError::needs_key(
                "clamp",
                "to [least, greatest], from 0 up",
                cause,
            ));
        }
        let mut trace = Trace {
            reverse: None,
            ..trace.clone()
        };
        let Trace {
            times,
            values,
            summary,
            ..
        } = &mut trace;
        values
            .iter_mut()
            .for_each(|value| *value *= self.scale.unwrap_or(1.0));
        if let Some([low, high]) = self.clamp {
            let outside = values
                .iter()
                .filter(|value| !(low..=high).contains(value))
                .count();
            summary.facts.push(format!("{outside} values clamped"));
            values
                .iter_mut()
                .for_each(|value| *value = value.clamp(low, high));
        }
        if values.iter().any(|&value| value < 0.0) {
            return Err(InputError::needs_key(
                "clamp",
                "to raise them",
                "some values are negative",
            ));
        }
        if !values.iter().sum::<f64>().is_finite() {
            let cause = "the values are too large to compute with";
            return Err(InputError::needs_key("clamp", "to bound them", cause));
        }
        if let Some(window) = self.smooth {
            *values = moving_average(times, values, window);
        }
        Ok(trace)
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
