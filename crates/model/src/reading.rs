//! What a node shows of its state.

use serde::{Deserialize, Serialize};

use crate::TimeUnits;

/// How far a node trusts its estimate, judged from its own signals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Lock {
    /// It has not been synchronized yet.
    #[default]
    Acquiring,
    /// It is synchronized and its estimate can be used.
    Locked,
    /// It was locked, hears nothing, and coasts.
    Holding,
    /// It was locked and is no longer synchronized.
    Lost,
    /// The node's process is gone. Only the orchestrator says this.
    Absent,
}

impl Lock {
    /// Every state.
    pub const ALL: [Self; 5] = [
        Self::Acquiring,
        Self::Locked,
        Self::Holding,
        Self::Lost,
        Self::Absent,
    ];

    /// The word in logs and records.
    pub fn name(self) -> &'static str {
        match self {
            Self::Acquiring => "acquiring",
            Self::Locked => "locked",
            Self::Holding => "holding",
            Self::Lost => "lost",
            Self::Absent => "absent",
        }
    }
}

/// A node's output and estimates at one tick.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// The oscillator's output, y in the model.
    pub output: f64,
    /// The delay estimate, d in the model.
    pub delay_estimate: TimeUnits,
    /// The amplitude estimate, a in the model.
    pub amplitude_estimate: f64,
    /// The standard error of d, from an estimator that knows it.
    pub delay_standard_error: Option<TimeUnits>,
    /// The lock state.
    pub lock: Lock,
    /// The estimate of the round trip, D in the model, from an estimator that times it.
    pub round_trip_estimate: Option<TimeUnits>,
    /// The standard error of D by which the node judges its lock, while it follows an echo.
    pub round_trip_standard_error: Option<TimeUnits>,
    /// What node 2 makes of its clock, if it transfers time.
    pub clock: ClockEstimate,
}

/// Node 2's estimate of its clock against node 1's. Each part is there only if the node gives it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ClockEstimate {
    /// Node 2's clock less node 1's, θ in the model.
    pub offset: Option<TimeUnits>,
    /// The standard error of the offset.
    pub offset_standard_error: Option<TimeUnits>,
    /// How much faster node 2's clock runs, in parts per million.
    pub skew_ppm: Option<f64>,
    /// The standard error of the skew.
    pub skew_standard_error_ppm: Option<f64>,
}

/// One of the paths by which a node's own signal comes back to it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct EchoPath {
    /// The time there and back.
    pub round_trip: TimeUnits,
    /// Its gain over the first path's.
    pub gain: f64,
}

/// Something worth a line in the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum NodeEvent {
    /// The state overflowed, and the node restarted from the attractor.
    Diverged,
    /// A burst out of synchronization began.
    Burst,
    /// The lock state changed to this.
    Lock(Lock),
}
