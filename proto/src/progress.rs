//! What a node tells the orchestrator about itself.

use serde::{Deserialize, Serialize};

use crate::{Digest, Tick};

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
    pub const ALL: [Self; 5] =
        [Self::Acquiring, Self::Locked, Self::Holding, Self::Lost, Self::Absent];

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

/// A node's instruments at one tick.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// The oscillator's output, y.
    pub output: f64,
    /// d, in time units.
    pub delay_estimate: f64,
    /// a.
    pub amplitude_estimate: f64,
    /// The standard error of d, from an estimator that knows it.
    pub delay_standard_error: Option<f64>,
    /// The lock state.
    pub lock: Lock,
}

/// Something worth a line in the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Incident {
    /// The state overflowed, and the node restarted from the attractor.
    Diverged,
    /// A burst out of synchronization began.
    Burst,
    /// The lock state changed to this.
    Lock(Lock),
}

/// Totals since the start of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// Covers every sample sent.
    pub digest: Digest,
    /// Overflows of the state.
    pub divergences: u64,
    /// Bursts out of synchronization.
    pub bursts: u64,
    /// Ticks without a sample, whatever the cause.
    pub erased: u64,
    /// Those among them whose samples the host delivered too late.
    pub late: u64,
}

/// A node's account of one finished frame.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// The frame's last tick.
    pub tick: Tick,
    /// The instruments at that tick.
    pub reading: Reading,
    /// The totals at that tick.
    pub tally: Tally,
    /// The instruments at each of the frame's ticks that the record keeps.
    pub rows: Vec<Reading>,
    /// The frame's first [`Progress::MAX_INCIDENTS`] incidents. The tally counts them all.
    pub incidents: Vec<(Tick, Incident)>,
}

impl Progress {
    /// The most incidents that one frame lists.
    pub const MAX_INCIDENTS: usize = 32;
}
