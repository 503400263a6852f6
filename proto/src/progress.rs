//! What a node tells the orchestrator about itself.

use chaoslink_model::{Digest, EchoPath, Exchange, NodeEvent, Reading, Tick};
use serde::{Deserialize, Serialize};

/// Totals since the start of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counters {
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

/// A node's report on one finished frame.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// The frame's last tick.
    pub tick: Tick,
    /// The reading at that tick.
    pub reading: Reading,
    /// The totals at that tick.
    pub counters: Counters,
    /// The reading at each of the frame's ticks that the record keeps.
    pub rows: Vec<Reading>,
    /// The frame's first [`Progress::MAX_EVENTS`] events. The counters count them all.
    pub events: Vec<(Tick, NodeEvent)>,
    /// With `record_samples`: one for each of the frame's ticks.
    pub samples: Vec<Exchange>,
    /// The output at every few ticks, close enough to draw it.
    pub waveform: Vec<(Tick, f32)>,
    /// From a rake: the paths that it has found, at each of the frame's ticks that lists them.
    pub paths: Vec<(Tick, Vec<EchoPath>)>,
}

impl Progress {
    /// The most events that one frame lists.
    pub const MAX_EVENTS: usize = 32;
}
