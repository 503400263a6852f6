//! What a run shows of itself, frame by frame.

use std::time::Duration;

use chaoslink_model::{EchoPath, Exchange, NodeEvent, NodeId, Tick};
use chaoslink_proto::Counters;
use chaoslink_record::{Ending, FoundPaths, Outcome, RecordError, Recorder, Row};

/// One finished frame, with truth and estimate side by side.
#[derive(Clone, Debug, Default)]
pub struct FrameResult {
    /// The frame's last tick.
    pub tick: Tick,
    /// The state at that tick, whether or not the record keeps it.
    pub last: Row,
    /// The direction towards each node at that tick.
    pub conditions: [Conditions; 2],
    /// Each node's totals at that tick.
    pub counters: [Counters; 2],
    /// The frame's rows of the record.
    pub rows: Vec<Row>,
    /// With `record_samples`: what each node sent and heard at each of its ticks.
    pub samples: Vec<[Exchange; 2]>,
    /// Times, and both nodes' outputs then, close enough to draw them.
    pub waveform: Vec<(f64, [f32; 2])>,
    /// The delay and the gain of each of `reflections` towards each node, at the last tick.
    pub reflections: [Vec<[f64; 2]>; 2],
    /// The lists of paths that the nodes made within the frame, in order.
    pub paths: Vec<PathList>,
    /// What happened within the frame, in order.
    pub events: Vec<(Tick, RunEvent)>,
}

/// The paths that a node had found, beside the true ones.
#[derive(Clone, Debug)]
pub struct PathList {
    /// What the node found, and when.
    pub found: FoundPaths,
    /// The strongest of the paths that there were.
    pub truth: Vec<EchoPath>,
}

impl FrameResult {
    /// Adds the frame to a run's folder.
    pub fn record(&self, recorder: &mut Recorder) -> Result<(), RecordError> {
        recorder.push_paths(self.paths.iter().map(|list| &list.found));
        recorder.push(&self.rows)?;
        recorder.push_samples(&self.samples)
    }

    /// The outcome of a run that ends here: as `ending` says, or failed with its error.
    pub fn outcome(&self, ending: Result<Ending, String>, wall_time: Duration) -> Outcome {
        let (status, cause) = (*ending.as_ref().unwrap_or(&Ending::Failed), ending.err());
        let (simulated_time, counters) = (self.last.time, self.counters);
        Outcome {
            status,
            cause,
            simulated_time,
            wall_time,
            counters,
        }
    }
}

/// The impairments of a direction that a [`Row`] does not hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Conditions {
    /// The standard deviation of each sample's noise.
    pub noise: f64,
    /// The share of ticks in the loss model's bad state.
    pub loss: f64,
    /// Whether everything is being erased.
    pub outage: bool,
}

/// Something worth a line in the log, or a mark on a plot.
#[derive(Clone, Debug, PartialEq)]
pub enum RunEvent {
    /// Settings changed.
    Change {
        /// The keys and their new values.
        description: String,
        /// Whether a user asked for it during this run.
        live: bool,
    },
    /// A node reported this.
    NodeEvent(NodeId, NodeEvent),
}
