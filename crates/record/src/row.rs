//! Truth and estimate at one moment.

use chaoslink_model::Reading;

/// One row of `series.csv`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Row {
    /// t, in time units.
    pub time: f64,
    /// Each node, with the direction that it receives.
    pub nodes: [NodeRow; 2],
}

/// What a direction did, and what its receiver made of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NodeRow {
    /// τ, in time units.
    pub delay: f64,
    /// A.
    pub amplitude: f64,
    /// With a transponder: τ(t) + τ_peer(t − τ(t)), the round trip of the echo that it hears now.
    pub round_trip: Option<f64>,
    /// The node's output and estimates.
    pub reading: Reading,
}

impl Row {
    /// |y₁ − y₂|.
    pub fn sync_error(&self) -> f64 {
        (self.nodes[0].reading.output - self.nodes[1].reading.output).abs()
    }

    /// The mean of the two directions' delays.
    pub fn mean_delay(&self) -> f64 {
        self.nodes[0].delay.midpoint(self.nodes[1].delay)
    }
}

impl NodeRow {
    /// |τ − d|.
    pub fn delay_error(&self) -> f64 {
        (self.delay - self.reading.delay_estimate).abs()
    }

    /// |D − D̂|, with a transponder.
    pub fn round_trip_error(&self) -> Option<f64> {
        Some((self.round_trip? - self.reading.round_trip_estimate?).abs())
    }

    /// |A − a|.
    pub fn amplitude_error(&self) -> f64 {
        (self.amplitude - self.reading.amplitude_estimate).abs()
    }
}
