//! All that a node is told.

use chaoslink_model::{Form::Number, NodeId, Parameters, Setting, parameters};
use serde::{Deserialize, Serialize};

use crate::{EstimatorKind, Method, OscillatorSettings};

/// A node's settings. Nothing about the channel is among them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeSettings {
    /// Which node this is.
    pub id: NodeId,
    /// Chooses the starting point on the attractor.
    pub seed: u64,
    /// The length of a tick by the node's own clock, which may run fast or slow.
    pub step: f64,
    /// What the node's clock reads at tick 0.
    pub epoch: f64,
    /// The integrator.
    pub method: Method,
    /// The oscillator.
    pub oscillator: OscillatorSettings,
    /// The estimator.
    pub estimator: EstimatorKind,
    /// The coupling and the estimator's gains.
    pub gains: Parameters<Gain>,
    /// The delay error that the user accepts. The tracker claims lock only within it.
    pub tolerance: f64,
    /// d(0).
    pub initial_delay: f64,
    /// a(0).
    pub initial_amplitude: f64,
    /// x(0), instead of a random point on the attractor.
    pub initial_state: Option<Vec<f64>>,
    /// The ticks from one row of the record to the next.
    pub record_every: u64,
    /// Whether the record keeps every sample.
    pub record_samples: bool,
    /// Whether a user's algorithm has the seat, in place of the oscillator and the estimator.
    pub external: bool,
}

parameters! {
    /// A node's settings that can change during a run. The defaults are the paper's values.
    pub enum Gain {
        /// γ: how hard the received signal pulls the oscillator.
        Coupling = Setting::new("coupling", Number).not_negative().or("0.5"),
        /// α: the gradient law's gain for the delay.
        Alpha = Setting::new("estimator.alpha", Number).not_negative().or("5e-5"),
        /// β: its gain for the amplitude.
        Beta = Setting::new("estimator.beta", Number).not_negative().or("0.0"),
        /// κ: its weight for agreeing with the peer's estimate.
        Kappa = Setting::new("estimator.kappa", Number).not_negative().or("1.0"),
        /// ν: the rate of its noise filter, or 0 for none.
        Nu = Setting::new("estimator.nu", Number).not_negative().or("0.0"),
    }
}
