//! All that a summary says of a node, each declared once.
//!
//! `summary.json`, the library's [`NodeSummary`], the printed summary, sweeps and Python follow
//! from these declarations.

use chaoslink_model::NodeId;
use chaoslink_node::NodeSettings;
use chaoslink_proto::Counters;
use chaoslink_scenario::Scenario;
use serde::{Deserialize, Serialize};

use crate::{DisplayUnit, NodeRow, OutputValue, Row, scorer::NodeScores};

/// The declaration of one field of [`NodeSummary`].
#[derive(Clone, Copy, Debug)]
pub struct Score {
    /// What stands before it in the printed summary.
    pub label: &'static str,
    /// How a person is shown it.
    pub unit: DisplayUnit,
    /// Reads it.
    pub get: fn(&NodeSummary) -> OutputValue,
    /// What is averaged for it over the second half of the rows, if anything is.
    pub(crate) mean_of: Option<fn(&Row, &NodeRow) -> f64>,
}

/// What a node's score is worked out from.
#[derive(Clone, Copy)]
struct ScoreInputs<'a> {
    /// The mean of the score's own `mean_of`.
    mean: f64,
    /// All else that the rows say of the node.
    scores: &'a NodeScores,
    counters: &'a Counters,
    node: &'a NodeSettings,
    scenario: &'a Scenario,
}

/// Declares [`NodeSummary`] with a field for each score, and lists them in [`SCORES`].
macro_rules! scores {
    ($(
        $(#[$attribute:meta])+
        $name:ident: $type:ty {
            label: $label:literal,
            unit: $unit:expr,
            $(mean_of: $term:expr,)?
            value: $value:expr,
        }
    )+) => {
        /// One node's part of a [`Summary`](crate::Summary).
        #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub struct NodeSummary {
            $($(#[$attribute])+ pub $name: $type,)+
        }

        /// Every score, in the order of the fields.
        pub const SCORES: &[Score] = &[$(Score {
            label: $label,
            unit: $unit,
            get: |summary| summary.$name.into(),
            mean_of: scores!(@optional $($term)?),
        }),+];

        impl NodeSummary {
            pub(crate) fn new(scenario: &Scenario, id: NodeId, scores: &NodeScores, counters: &Counters) -> Self {
                let node = &scenario.nodes[id.index()];
                let [$($name),+] = scores.means.map(|mean| ScoreInputs { mean, scores, counters, node, scenario });
                Self { $($name: $name.give($value)),+ }
            }
        }
    };
    (@optional) => { None };
    (@optional $term:expr) => { Some($term) };
}

// Older records lack a new score, so it must be an `Option` or have a `default`.
scores! {
    /// The error of the delay estimate, in time units.
    delay_error: f64 {
        label: "delay error",
        unit: DisplayUnit::Time,
        mean_of: |_, node| node.delay_error().0,
        value: |inputs| inputs.mean,
    }
    /// Where the nodes can know only the mean of two unequal delays: the error against that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    mean_delay_error: Option<f64> {
        label: "  against the mean delay",
        unit: DisplayUnit::Time,
        mean_of: |row, node| (row.mean_delay() - node.reading.delay_estimate).abs().0,
        value: |inputs| inputs.scenario.resolves_only_mean_delay().then_some(inputs.mean),
    }
    /// From a node that times its echo: the error of the round trip's estimate, in time units.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    round_trip_error: Option<f64> {
        label: "round-trip error",
        unit: DisplayUnit::Time,
        mean_of: |_, node| node.round_trip_error().unwrap_or_default().0,
        value: |inputs| {
            let times_echo = inputs.node.estimator.times_echo() && !inputs.node.external;
            times_echo.then_some(inputs.mean)
        },
    }
    /// With platforms: the delay error as a distance, in metres.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    range_error_m: Option<f64> {
        label: "range error (m)",
        unit: DisplayUnit::Plain,
        mean_of: |_, node| node.delay_error().0,
        value: |inputs| Some((inputs.mean * inputs.scenario.metres_per_unit()?).min(f64::MAX)),
    }
    /// From a node 2 that estimates its clock's offset: the error of that, in time units.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    clock_offset_error: Option<f64> {
        label: "clock offset error",
        unit: DisplayUnit::Time,
        mean_of: |_, node| node.clock_offset_error().unwrap_or_default().0,
        value: |inputs| inputs.scores.clock.offset.and(Some(inputs.mean)),
    }
    /// Where the two delays differ: half of that difference, which passes for an offset.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    clock_offset_bias: Option<f64> {
        label: "  from unequal delays",
        unit: DisplayUnit::Time,
        mean_of: |row, node| (node.delay - row.mean_delay()).abs().0,
        value: |inputs| {
            let is_biased = inputs.scores.clock.offset.is_some() && inputs.scenario.has_unequal_delays();
            is_biased.then_some(inputs.mean)
        },
    }
    /// From a node 2 that estimates its clock's skew: the error of that, in parts per million.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    clock_skew_error_ppm: Option<f64> {
        label: "clock skew error (ppm)",
        unit: DisplayUnit::Plain,
        mean_of: |_, node| node.clock_skew_error_ppm().unwrap_or_default(),
        value: |inputs| inputs.scores.clock.skew_ppm.and(Some(inputs.mean)),
    }
    /// The error of the amplitude estimate.
    amplitude_error: f64 {
        label: "amplitude error",
        unit: DisplayUnit::Plain,
        mean_of: |_, node| node.amplitude_error(),
        value: |inputs| inputs.mean,
    }
    /// When the delay error, and that of any offset, last came within the tolerance to stay. A
    /// brief stay at the end counts only with lock.
    settle_time: Option<f64> {
        label: "settled at",
        unit: DisplayUnit::Moment,
        value: |inputs| inputs.scores.settle_time.map(|time| time.0),
    }
    /// The share of the second half of the rows in which the node was locked.
    locked_share: f64 {
        label: "locked",
        unit: DisplayUnit::Share,
        value: |inputs| inputs.scores.lock.locked_share,
    }
    /// The share of its locked rows, over the whole run, in which the node's error passed what its
    /// lock vouches for. Only the records of releases before 0.4.0 lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    wrong_share: Option<f64> {
        label: "wrong while locked",
        unit: DisplayUnit::Share,
        value: |inputs| Some(inputs.scores.lock.wrong_share),
    }
    /// How often the node's state overflowed.
    divergences: u64 {
        label: "divergences",
        unit: DisplayUnit::Plain,
        value: |inputs| inputs.counters.divergences,
    }
    /// How often it burst out of synchronization.
    bursts: u64 {
        label: "bursts",
        unit: DisplayUnit::Plain,
        value: |inputs| inputs.counters.bursts,
    }
    /// The samples that it coasted over, whatever the cause.
    erased: u64 {
        label: "erased samples",
        unit: DisplayUnit::Plain,
        value: |inputs| inputs.counters.erased,
    }
    /// Those among them that the host delivered too late.
    late: u64 {
        label: "  of which late",
        unit: DisplayUnit::Plain,
        value: |inputs| inputs.counters.late,
    }
}

impl ScoreInputs<'_> {
    /// Calls `value`, whose argument then needs no type in a declaration.
    fn give<T>(self, value: impl FnOnce(Self) -> T) -> T {
        value(self)
    }
}
