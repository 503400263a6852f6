//! The contents of `summary.json`. `docs/records.md` explains each field to users.

use std::time::Duration;

use chaoslink_model::Digest;
use chaoslink_proto::Counters;
use chaoslink_scenario::Scenario;
use serde::{Deserialize, Serialize};

use crate::{Scores, Traffic};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Ending {
    /// It reached its duration.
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
}

/// One node's part of a [`Summary`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeSummary {
    /// The error of the delay estimate, in time units.
    pub delay_error: f64,
    /// Where the nodes can know only the mean of two unequal delays: the error against that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_delay_error: Option<f64>,
    /// With the transponder: the error of the round trip's estimate, in time units.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub round_trip_error: Option<f64>,
    /// With platforms: the delay error as a distance, in metres.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub range_error_m: Option<f64>,
    /// The error of the amplitude estimate.
    pub amplitude_error: f64,
    /// When the delay error last came within the tolerance to stay. A brief stay at the end counts
    /// only with lock.
    pub settle_time: Option<f64>,
    /// The share of the second half of the rows in which the node was locked.
    pub locked_share: f64,
    /// How often the node's state overflowed.
    pub divergences: u64,
    /// How often it burst out of synchronization.
    pub bursts: u64,
    /// The samples that it coasted over, whatever the cause.
    pub erased: u64,
    /// Those among them that the host delivered too late.
    pub late: u64,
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
    /// How far it got, in time units.
    pub simulated_time: f64,
    /// From the first tick to the last.
    pub wall_time: Duration,
    /// Each node's totals.
    pub counters: [Counters; 2],
}

impl Summary {
    /// The summary of an unpaced run. This is not part of the `chaoslink` crate's interface.
    #[doc(hidden)]
    pub fn new(scenario: &Scenario, outcome: Outcome, scores: Scores) -> Self {
        let metres = scenario
            .ranging
            .as_ref()
            .map(|ranging| ranging.metres_per_unit);
        let only_mean = scenario.resolves_only_mean_delay();
        let node = |index: usize| {
            let (scores, counters) = (scores.nodes[index], outcome.counters[index]);
            let settings = &scenario.nodes[index];
            let is_transponder = settings.estimator.info().relays && !settings.external;
            NodeSummary {
                delay_error: scores.delay_error,
                mean_delay_error: only_mean.then_some(scores.mean_delay_error),
                round_trip_error: is_transponder.then_some(scores.round_trip_error),
                range_error_m: metres.map(|metres| (scores.delay_error * metres).min(f64::MAX)),
                amplitude_error: scores.amplitude_error,
                settle_time: scores.settle_time,
                locked_share: scores.locked_share,
                divergences: counters.divergences,
                bursts: counters.bursts,
                erased: counters.erased,
                late: counters.late,
            }
        };
        Self {
            format: scenario.format(),
            status: outcome.status,
            scenario: scenario.name.clone(),
            simulated_time: outcome.simulated_time,
            wall_seconds: outcome.wall_time.as_secs_f64(),
            digest: Digest::of_run(outcome.counters.map(|counters| counters.digest)),
            sync_error: scores.sync_error,
            nodes: [0, 1].map(node),
            cause: outcome.cause,
            pacing: None,
            datagrams: None,
            traffic: None,
        }
    }

    /// The text of `summary.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary is plain data") + "\n"
    }
}
