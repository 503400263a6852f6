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

/// The summary's line on the range of `values`, which are in the base unit of `unit`.
pub(crate) fn range_in_file(values: &[f64], unit: Unit) -> String {
    let (per_unit, name) = match unit.dimension {
        Dimension::Time => (unit.to_base(1.0), format!(" {unit}")),
        _ => (1.0, String::new()),
    };
    let [low, high] = extent(values).map(|value| rounded(value / per_unit));
    format!("values in the file: {low} to {high}{name}")
}
