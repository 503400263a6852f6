//! The contents of `summary.json`. `docs/records.md` explains each field to users.

use std::time::Duration;

use chaoslink_model::{Digest, NodeId, TimeUnits};
use chaoslink_packets::Traffic;
use chaoslink_proto::Counters;
use chaoslink_scenario::Scenario;
use serde::{Deserialize, Serialize};

use crate::{Case, NodeSummary, Scores};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Ending {
    /// It reached its duration, or its client ended.
    Completed,
    /// It was asked to stop.
    Stopped,
    /// It could not go on.
    Failed,
}

/// A run in numbers. Errors are mean absolute values over the second half of the recorded rows.
/// If one of those rows has an error that is not finite, its mean is `f64::MAX`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the record's format.
    pub format: u32,
    /// How the run ended.
    pub status: Ending,
    /// Why it failed, if it did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<String>,
    /// The scenario's name.
    pub scenario: String,
    /// How far it got, in time units.
    pub simulated_time: f64,
    /// The wall time from the first tick to the last.
    pub wall_seconds: f64,
    /// For a paced run that began: the Unix time of t = 0, in seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub started: Option<f64>,
    /// Covers every sample that each node sent. Empty if the run was killed before it could say.
    pub digest: String,
    /// The difference between the two nodes' outputs.
    pub sync_error: f64,
    /// Node 1, then node 2.
    pub nodes: [NodeSummary; 2],
    /// How well a paced run kept to the wall clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pacing: Option<Pacing>,
    /// What the host's network did to a paced run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub datagrams: Option<Datagrams>,
    /// What the link did to real traffic, if the run carried any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub traffic: Option<Traffic>,
    /// A few plain sentences for each thing that is off, with its likely cause and remedy. They
    /// are for people, and their words may change.
    #[serde(default)]
    pub verdict: Vec<String>,
}

/// How well a run kept to the wall clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pacing {
    /// The median time from when a tick was due to when both nodes had reported it.
    /// A run at top speed has none.
    pub lateness_p50_ms: Option<f64>,
    /// The 99th percentile of the same.
    pub lateness_p99_ms: Option<f64>,
    /// Simulated seconds per wall second, pauses left out.
    pub achieved_speed: f64,
}

/// Counts of datagrams, over all participants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Datagrams {
    /// Dropped as malformed, foreign or of another version.
    pub rejected: u64,
    /// Sent again, because they or their acknowledgement were lost or slow.
    pub repeated: u64,
}

/// What only the driver of a run knows about it.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// How it ended.
    pub status: Ending,
    /// Why it failed, if it did.
    pub cause: Option<String>,
    /// How far it got.
    pub simulated_time: TimeUnits,
    /// From the first tick to the last.
    pub wall_time: Duration,
    /// Each node's totals.
    pub counters: [Counters; 2],
}

impl Summary {
    /// The summary of an unpaced run. This is not part of the `chaoslink` crate's interface.
    #[doc(hidden)]
    pub fn new(scenario: &Scenario, outcome: Outcome, scores: Scores) -> Self {
        let node = |id: NodeId| {
            NodeSummary::new(
                scenario,
                id,
                &scores.nodes[id.index()],
                &outcome.counters[id.index()],
            )
        };
        let case = Case {
            scenario,
            scores: &scores,
            counters: outcome.counters,
            time: outcome.simulated_time,
        };
        Self {
            format: scenario.format(),
            status: outcome.status,
            scenario: scenario.name.clone(),
            simulated_time: outcome.simulated_time.0,
            wall_seconds: outcome.wall_time.as_secs_f64(),
            digest: Digest::of_run(outcome.counters.map(|counters| counters.digest)),
            sync_error: scores.sync_error,
            nodes: NodeId::BOTH.map(node),
            cause: outcome.cause,
            started: None,
            pacing: None,
            datagrams: None,
            traffic: None,
            verdict: case.verdict(),
        }
    }

    /// The text of `summary.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary is plain data") + "\n"
    }
}
