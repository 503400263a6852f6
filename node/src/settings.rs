//! All that a node is told.

use chaoslink_model::{NodeId, Parameters, TimeUnits};
use serde::{Deserialize, Serialize};

use crate::{EstimatorKind, Gain, Method, OscillatorSettings};

/// A node's settings. Nothing about the channel is among them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeSettings {
    /// Which node this is.
    pub id: NodeId,
    /// Chooses the starting point on the attractor.
    pub seed: u64,
    /// The length of a tick by the node's own clock, which may run fast or slow.
    pub step: TimeUnits,
    /// What the node's clock reads at tick 0.
    pub epoch: TimeUnits,
    /// The integrator.
    pub method: Method,
    /// The oscillator.
    pub oscillator: OscillatorSettings,
    /// The estimator.
    pub estimator: EstimatorKind,
    /// The coupling and the estimator's gains.
    pub gains: Parameters<Gain>,
    /// The delay error that the user accepts. The tracker claims lock only within it.
    pub tolerance: TimeUnits,
    /// The first delay estimate, d(0) in the model.
    pub initial_delay: TimeUnits,
    /// The first amplitude estimate, a(0) in the model.
    pub initial_amplitude: f64,
    /// The first state, x(0) in the model. Without one, the node starts at a random point on the
    /// attractor.
    pub initial_state: Option<Vec<f64>>,
    /// The ticks from one row of the record to the next.
    pub record_every: u64,
    /// Whether the record keeps every sample.
    pub record_samples: bool,
    /// Whether a user's algorithm has the seat, in place of the oscillator and the estimator.
    pub external: bool,
}
