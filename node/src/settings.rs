//! All that a node is told.

use chaoslink_model::{Change, NodeId, Parameters, TimeUnits};
use serde::{Deserialize, Serialize};

use crate::{ClockParameter, EstimatorKind, Gain, LocalClock, Method, OscillatorSettings};

/// A node's settings. Nothing about the channel is among them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeSettings {
    /// Which node this is.
    pub id: NodeId,
    /// Chooses the starting point on the attractor.
    pub seed: u64,
    /// The length of a tick by the node's own clock, at the start of the run.
    pub step: TimeUnits,
    /// That clock, at the tick where the node starts.
    pub clock: LocalClock,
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

/// One of a node's settings that can change during a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum NodeParameter {
    /// The coupling, or a gain of the estimator.
    Gain(Gain),
    /// A setting of the node's clock.
    Clock(ClockParameter),
}

impl NodeSettings {
    /// Whether its oscillator is driven by its clock.
    pub fn is_forced(&self) -> bool {
        self.oscillator.shape().is_ok_and(|shape| shape.forced)
    }

    /// Schedules a change.
    pub fn change(&mut self, parameter: NodeParameter, change: Change) {
        match parameter {
            NodeParameter::Gain(gain) => self.gains.add(gain, change),
            NodeParameter::Clock(parameter) => self.clock.change(parameter, change),
        }
    }
}
