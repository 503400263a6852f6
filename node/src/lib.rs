//! A node: a chaotic oscillator that synchronizes with what it hears, and so measures the delay.
//!
//! A node sees its own settings and one sample a tick, and nothing else. This crate is internal;
//! use the `chaoslink` crate.

mod coupled;
mod dsp;
mod engine;
mod estimator;
mod estimator_kind;
mod external;
mod free_run;
mod gain;
mod history;
mod integrator;
mod local_clock;
mod networked;
mod node;
mod oscillator;
mod reception;
mod settings;
mod two_way;
mod watchdog;

pub use estimator::{
    LagEstimate, ReceiverKind, StandaloneReceiver, correlation_time, offset_reach,
};
pub use estimator_kind::{EstimatorInfo, EstimatorKind, Trust};
pub use external::{Algorithm, External, NodeError, Output};
pub use free_run::FreeRun;
pub use gain::Gain;
pub use history::HISTORY_STEPS;
pub use integrator::Method;
pub use local_clock::{ClockParameter, LocalClock};
pub use networked::{NetworkedNode, NodeOrder, NodeSetup, NodeStartError};
pub use node::Node;
pub use oscillator::{
    DelayLimit, MODELS, Model, OscillatorError, OscillatorSettings, OscillatorShape, Stability,
};
pub use settings::{NodeParameter, NodeSettings};
pub use watchdog::Watchdog;
