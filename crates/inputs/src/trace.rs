//! A measured delay, rate, loss or level, or a clock's offset or skew, from a table or a log.

mod gaps;
mod losses;
mod outcome;
mod powershell;
pub(crate) mod shape;
pub(crate) mod table;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Result, ask_for};
use crate::series::extent;
use crate::table::ColumnRole;
use crate::unit::{self, Dimension, Unit};
use crate::{ReadSummary, TableOptions, rounded};

/// What a trace measures.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Measurand {
    /// A delay, which comes out in seconds.
    #[default]
    Delay,
    /// The channel's gain.
    Amplitude,
    /// A rate, which comes out in bits a second.
    Rate,
    /// The share that is lost.
    Loss,
    /// The noise's standard deviation.
    Noise,
    /// A clock's offset, which comes out in seconds.
    Offset,
    /// A clock's skew, which comes out in parts per million.
    Skew,
}

impl Measurand {
    pub(crate) fn role(self) -> &'static ColumnRole {
        match self {
            Self::Delay => &ColumnRole::DELAY,
            Self::Amplitude => &ColumnRole::AMPLITUDE,
            Self::Rate => &ColumnRole::RATE,
            Self::Loss => &ColumnRole::LOSS,
            Self::Noise => &ColumnRole::NOISE,
            Self::Offset => &ColumnRole::CLOCK_OFFSET,
            Self::Skew => &ColumnRole::SKEW,
        }
    }

    pub(crate) fn base_unit(self) -> Unit {
        match self {
            Self::Delay | Self::Offset => unit::SECOND,
            Self::Amplitude | Self::Noise | Self::Loss => unit::RATIO,
            Self::Rate => unit::BIT_PER_SECOND,
            Self::Skew => unit::PPM,
        }
    }

    /// Whether its values are times.
    pub fn is_time(self) -> bool {
        self.base_unit() == unit::SECOND
    }

    /// Whether its values may be negative.
    pub fn is_signed(self) -> bool {
        matches!(self, Self::Offset | Self::Skew)
    }
}

/// How to read a trace.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TraceOptions {
    /// What the values are.
    pub quantity: Measurand,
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
    /// Whether negative values will be shifted or clamped, and so are no fault.
    pub may_be_negative: bool,
    /// Whether the values will be multiplied by a `scale`.
    pub is_scaled: bool,
    /// What the values are for, if `quantity` does not say: "jitter" is a time, but not the delay.
    pub purpose: Option<String>,
}

/// A quantity over time.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    /// Seconds from the first row: at least two, strictly increasing from 0.
    pub times: Vec<f64>,
    /// The value at each time: finite, and negative only if it is a clock's or is yet to be shaped.
    pub values: Vec<f64>,
    /// The spans in which no signal came through, in order and apart.
    pub gaps: Vec<[f64; 2]>,
    /// Whether each value holds until the next, and the last row only marks the end.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_stepped: bool,
    /// The way back, if the file measures each direction by itself.
    pub reverse: Option<Arc<Trace>>,
    /// What was read.
    pub summary: ReadSummary,
}

/// How sure it is that a file's delays are there and back.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum RoundTrips {
    /// The program that wrote the file measures nothing else.
    Certain,
    /// The column's name suggests so.
    Likely,
    /// Nothing says so.
    #[default]
    Unknown,
}

impl Trace {
    /// The length of one pass when the trace loops: its span, and one mean interval to lead back.
    pub fn period(&self) -> f64 {
        if self.is_stepped {
            return self.summary.span;
        }
        self.summary.span * self.times.len() as f64 / (self.times.len() - 1) as f64
    }

    /// Whether it keeps what its type promises, as one from a record may not.
    pub fn is_sound(&self) -> bool {
        let times = &self.times;
        (times.len() > 1 && times.len() == self.values.len())
            && (times[0] == 0.0 && times[times.len() - 1] == self.summary.span)
            && (times.is_sorted_by(|a, b| a < b) && self.gaps.as_flattened().is_sorted())
            && self.reverse.as_deref().is_none_or(Self::is_sound)
    }

    /// Turns round trips into one-way delays, if `round_trip` or else the file says that they are.
    pub(crate) fn halve(&mut self, round_trip: Option<bool>, in_file: RoundTrips) {
        if round_trip.unwrap_or(in_file == RoundTrips::Certain) {
            self.summary.note("round trips, halved");
            for value in &mut self.values {
                *value *= 0.5;
            }
        } else if in_file == RoundTrips::Likely && round_trip.is_none() {
            let warning = "the column's name suggests round trips, which were not halved; set \
                           `round_trip` to true or false";
            self.summary.warn(warning);
        }
    }
}

impl TraceOptions {
    pub(crate) fn validate(&self) -> Result<()> {
        self.table.validate()?;
        if !self.lost.is_empty() && self.quantity != Measurand::Delay {
            let cause = "only the loss of a delay erases the signal";
            return ask_for("lost", "on delays only", cause);
        }
        if self.round_trip == Some(true) && self.quantity != Measurand::Delay {
            let cause = "only a delay has a round trip";
            return ask_for("round_trip", "on delays only", cause);
        }
        Ok(())
    }
}

/// The summary's line on the range of `values`, which are in the base unit of `unit`.
pub(crate) fn range_in_file(values: &[f64], unit: Unit) -> String {
    let (per_unit, name) = match unit.dimension {
        Dimension::Time | Dimension::Skew | Dimension::Rate => {
            (unit.to_base(1.0), format!(" {unit}"))
        }
        _ if unit.is_linear() => (1.0, String::new()),
        _ => (1.0, ", as ratios".into()),
    };
    let [low, high] = extent(values).map(|value| rounded(value / per_unit));
    format!("values in the file: {low} to {high}{name}")
}
