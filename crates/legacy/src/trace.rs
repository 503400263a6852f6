//! A measured delay, amplitude or noise level, from a table or a log.

pub(crate) mod census;
pub(crate) mod losses;
pub(crate) mod powershell;
pub(crate) mod table;

use std::sync::Arc;

use crate::series::extent;
use crate::unit::{Dimension, Unit};
use crate::{ReadSummary, TableOptions, rounded};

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
    pub round_trips: RoundTrips,
    /// The way back, if the file measures each direction by itself.
    pub reverse: Option<Arc<Trace>>,
    /// What was read.
    pub summary: ReadSummary,
}

/// Whether delays are there and back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RoundTrips {
    /// The program that wrote the file measures nothing else.
    Certain,
    /// The column's name suggests so.
    Likely,
    /// Nothing says so.
    Unknown,
}

impl TraceOptions {
    /// Whether the releases took these keys together.
    pub(crate) fn is_valid(&self) -> bool {
        let has_keys_of_delays = !self.lost.is_empty() || self.round_trip == Some(true);
        self.table.is_valid() && (self.quantity == Quantity::Delay || !has_keys_of_delays)
    }
}

impl Trace {
    /// Notes the span and halves round trips. `None` if the times are too few or not distinct.
    pub(crate) fn finish(mut self, round_trip: Option<bool>) -> Option<Self> {
        let span = *self.times.last()?;
        if self.times.len() < 2 || !span.is_finite() || !self.times.is_sorted_by(|a, b| a < b) {
            return None;
        }
        self.summary.span = span;
        if round_trip.unwrap_or(self.round_trips == RoundTrips::Certain) {
            self.summary.facts.push("round trips, halved".to_owned());
            self.values.iter_mut().for_each(|value| *value *= 0.5);
        } else if self.round_trips == RoundTrips::Likely && round_trip.is_none() {
            let warning = "the column's name suggests round trips, which were not halved; set \
                           `round_trip` to true or false";
            self.summary.warnings.push(warning.to_owned());
        }
        if let Some(reverse) = self.reverse.take() {
            self.reverse = Some(Arc::new(Arc::unwrap_or_clone(reverse).finish(round_trip)?));
        }
        Some(self)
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
