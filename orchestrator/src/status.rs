//! What a live run says of itself, to `status`, the API and the log.

use chaoslink_model::Lock;
use chaoslink_record::{Datagrams, Pacing, Traffic};
use chaoslink_scenario::Note;
use chaoslink_simulation::{Conditions, FrameResult};
use chaoslink_traffic::OpenPort;
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

/// What a live run is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    /// Participants have yet to join, or to reach each other.
    Waiting,
    /// Simulated time is passing.
    Running,
    /// A user holds it.
    Paused,
    /// The host's network or a silent participant holds it.
    Stalled,
    /// It is closing its record.
    Stopping,
}

impl State {
    /// Every state.
    pub const ALL: [Self; 5] = [
        Self::Waiting,
        Self::Running,
        Self::Paused,
        Self::Stalled,
        Self::Stopping,
    ];

    /// The word that users see.
    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Running => "running",
            Self::Paused => "paused",
            Self::Stalled => "stalled",
            Self::Stopping => "stopping",
        }
    }
}

/// A live run at one moment. Times and delays are in time units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// What it is doing.
    pub state: State,
    /// The participants that are not there.
    pub waiting_for: Vec<String>,
    /// The scenario's name.
    pub scenario: String,
    /// The run's folder.
    pub folder: String,
    /// How far both nodes have got.
    pub time: f64,
    /// Where the run will end, unless it goes on until it is stopped.
    pub duration: Option<f64>,
    /// The physical seconds in a time unit.
    pub time_unit_seconds: f64,
    /// The speed asked for, unless it is `max`.
    pub speed: Option<f64>,
    /// |y₁ − y₂|.
    pub sync_error: f64,
    /// Each node, with the direction that it receives.
    pub nodes: [NodeStatus; 2],
    /// How well the run has kept to the wall clock so far.
    pub pacing: Pacing,
    /// What the host's network has done so far.
    pub datagrams: Datagrams,
    /// With `--udp` or `--tcp`: the traffic, as of the last tenth of a second.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub traffic: Option<TrafficStatus>,
}

/// The traffic's part of a [`Status`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrafficStatus {
    /// The ports, in the order given, with those of UDP first.
    pub ports: Vec<OpenPort>,
    /// The bits a second towards node 1 and node 2, where they are limited.
    pub rates: [Option<f64>; 2],
    /// The UDP clients that have a flow.
    pub flows: usize,
    /// The TCP connections that are open.
    pub open_connections: usize,
    /// What each direction has done so far.
    #[serde(flatten)]
    pub totals: Traffic,
}

/// One node's part of a [`Status`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct NodeStatus {
    /// The lock state.
    pub lock: Lock,
    /// τ.
    pub delay: f64,
    /// d.
    pub delay_estimate: f64,
    /// The standard error of d, from an estimator that knows it.
    pub delay_standard_error: Option<f64>,
    /// With the transponder: the true round trip.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub round_trip: Option<f64>,
    /// Its estimate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub round_trip_estimate: Option<f64>,
    /// With platforms: τ as a distance.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub range_m: Option<f64>,
    /// With platforms: d as a distance.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub range_estimate_m: Option<f64>,
    /// A.
    pub amplitude: f64,
    /// a.
    pub amplitude_estimate: f64,
    /// y.
    pub output: f64,
    /// The noise, loss and outage towards the node.
    #[serde(flatten)]
    pub conditions: Conditions,
    /// How often the node's state has overflowed.
    pub divergences: u64,
    /// How often it has burst out of synchronization.
    pub bursts: u64,
    /// The samples that it has coasted over.
    pub erased: u64,
    /// Those among them that the host delivered too late.
    pub late: u64,
}

impl NodeStatus {
    /// The error of the round trip's estimate, if there is one.
    pub fn round_trip_error(&self) -> Option<f64> {
        Some((self.round_trip? - self.round_trip_estimate?).abs())
    }

    /// Both nodes at the end of `frame`.
    pub fn both(frame: &FrameResult, metres_per_unit: Option<f64>) -> [Self; 2] {
        [0, 1].map(|index| {
            let (row, counters) = (frame.last.nodes[index], frame.counters[index]);
            let (reading, conditions) = (row.reading, frame.conditions[index]);
            Self {
                lock: reading.lock,
                delay: row.delay,
                delay_estimate: reading.delay_estimate,
                delay_standard_error: reading.delay_standard_error,
                round_trip: row.round_trip,
                round_trip_estimate: reading.round_trip_estimate,
                range_m: metres_per_unit.map(|metres| metres * row.delay),
                range_estimate_m: metres_per_unit.map(|metres| metres * reading.delay_estimate),
                amplitude: row.amplitude,
                amplitude_estimate: reading.amplitude_estimate,
                output: reading.output,
                conditions,
                divergences: counters.divergences,
                bursts: counters.bursts,
                erased: counters.erased,
                late: counters.late,
            }
        })
    }
}

/// Logs what was read from data files, each note at its own level.
pub fn log_notes(notes: &[Note]) {
    for note in notes {
        match note {
            Note::Fact(fact) => info!("{fact}"),
            Note::Warning(warning) => warn!("{warning}"),
        }
    }
}
