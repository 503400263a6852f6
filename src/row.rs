//! The rows of a series, as the library shows them.

use chaoslink_model::Lock;

/// Truth and estimate at one moment. Times and delays are in time units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The time since the start of the run, t.
    pub time: f64,
    /// Node 1, then node 2.
    pub nodes: [NodeRow; 2],
    /// In a run that is about clocks: node 2's clock less node 1's, θ.
    pub clock_offset: Option<f64>,
    /// Node 2's estimate of it, if it gives one.
    pub clock_offset_estimate: Option<f64>,
    /// How much faster node 2's clock runs than node 1's, in parts per million.
    pub clock_skew_ppm: Option<f64>,
    /// Node 2's estimate of it, if it gives one.
    pub clock_skew_ppm_estimate: Option<f64>,
}

/// One node's part of a [`Row`], with the direction that it receives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeRow {
    /// The true delay, τ.
    pub delay: f64,
    /// The node's estimate of it, d.
    pub delay_estimate: f64,
    /// The standard error of d, from an estimator that knows it.
    pub delay_standard_error: Option<f64>,
    /// Where the nodes time their echoes: the true round trip of the echo that the node hears now.
    pub round_trip: Option<f64>,
    /// The node's estimate of it.
    pub round_trip_estimate: Option<f64>,
    /// The true amplitude, A.
    pub amplitude: f64,
    /// The node's estimate of it, a.
    pub amplitude_estimate: f64,
    /// The oscillator's output, y.
    pub output: f64,
    /// Whether the node judges itself locked.
    pub locked: bool,
}

impl Row {
    pub(crate) fn new(row: &chaoslink_record::Row) -> Self {
        let truth = row.nodes[1].clock;
        let estimate = row.nodes[1].reading.clock;
        Self {
            time: row.time.0,
            nodes: row.nodes.each_ref().map(NodeRow::new),
            clock_offset: truth.offset.map(|offset| offset.0),
            clock_offset_estimate: estimate.offset.map(|offset| offset.0),
            clock_skew_ppm: truth.skew_ppm,
            clock_skew_ppm_estimate: estimate.skew_ppm,
        }
    }
}

impl NodeRow {
    fn new(row: &chaoslink_record::NodeRow) -> Self {
        let reading = &row.reading;
        Self {
            delay: row.delay.0,
            delay_estimate: reading.delay_estimate.0,
            delay_standard_error: reading.delay_standard_error.map(|error| error.0),
            round_trip: row.round_trip.map(|time| time.0),
            round_trip_estimate: reading.round_trip_estimate.map(|time| time.0),
            amplitude: row.amplitude,
            amplitude_estimate: reading.amplitude_estimate,
            output: reading.output,
            locked: reading.lock == Lock::Locked,
        }
    }
}
