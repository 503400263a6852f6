//! What a run shows of itself, frame by frame.

use std::{fmt, time::Duration};

use chaoslink_model::{EchoPath, Exchange, NodeEvent, NodeId, Tick};
use chaoslink_proto::Counters;
use chaoslink_record::{
    Conditions, Ending, FoundPaths, NodeStatus, Outcome, RecordError, Recorder, Row,
};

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

    /// Every output of both nodes at the frame's last tick.
    pub fn node_statuses(&self, metres_per_unit: Option<f64>) -> [NodeStatus; 2] {
        NodeId::BOTH.map(|id| {
            let index = id.index();
            NodeStatus::new(
                &self.last.nodes[index],
                &self.conditions[index],
                &self.counters[index],
                metres_per_unit,
            )
        })
    }

    /// The outcome of a run that ends here: as `ending` says, or failed with its error.
    pub fn outcome(
        &self,
        ending: Result<Ending, impl fmt::Display>,
        wall_time: Duration,
    ) -> Outcome {
        Outcome {
            status: *ending.as_ref().unwrap_or(&Ending::Failed),
            cause: ending.err().map(|error| error.to_string()),
            simulated_time: self.last.time,
            wall_time,
            counters: self.counters,
        }
    }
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
    /// A node is locked, and its error has passed what the lock vouches for.
    LockedAndWrong(NodeId),
    /// That error is small again.
    RightAgain(NodeId),
}
