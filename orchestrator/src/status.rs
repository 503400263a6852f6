//! What a live run says of itself, to `status`, the API and the log.

use std::net::{Ipv4Addr, Ipv6Addr};

use chaoslink_hosts::HostId;
use chaoslink_model::{Seconds, TimeUnits};
use chaoslink_packets::Traffic;
use chaoslink_record::{Case, Datagrams, NodeStatus, Pacing, Recorder};
use chaoslink_scenario::{Note, UNPACED};
use chaoslink_traffic::OpenPort;
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use crate::{scheduler::Scheduler, supervisor::Supervisor};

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

/// A live run at one moment.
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
    pub time: TimeUnits,
    /// Where the run will end, unless it goes on until it is stopped.
    pub duration: Option<TimeUnits>,
    /// The length of a time unit.
    pub time_unit_seconds: Seconds,
    /// The speed asked for, unless it is `max`.
    pub speed: Option<f64>,
    /// How far apart the two nodes' outputs are.
    pub sync_error: f64,
    /// Each node, with the direction that it receives.
    pub nodes: [NodeStatus; 2],
    /// How well the run has kept to the wall clock so far.
    pub pacing: Pacing,
    /// What the host's network has done so far.
    pub datagrams: Datagrams,
    /// With hosts, `--udp` or `--tcp`: the traffic, as of the last tenth of a second.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub traffic: Option<TrafficStatus>,
    /// What is off so far, as the summary would say it.
    #[serde(default)]
    pub verdict: Vec<String>,
}

/// The traffic's part of a [`Status`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrafficStatus {
    /// The ports, in the order given, with those of UDP first.
    pub ports: Vec<OpenPort>,
    /// Both hosts, if the run has them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hosts: Vec<HostStatus>,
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

/// One host's part of a [`TrafficStatus`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HostStatus {
    /// `node1` or `node2`.
    pub name: String,
    /// Its IPv4 address.
    pub ipv4: Ipv4Addr,
    /// Its IPv6 address, if it has one.
    pub ipv6: Option<Ipv6Addr>,
    /// How `exec` finds it.
    pub id: HostId,
}

impl Status {
    pub(crate) fn new(
        scheduler: &Scheduler,
        supervisor: &Supervisor,
        recorder: &Recorder,
        traffic: Option<TrafficStatus>,
    ) -> Self {
        let scenario = scheduler.scenario();
        let latest = scheduler.latest();
        let speed = scheduler.speed();
        let case = Case {
            scenario,
            scores: &recorder.scores_so_far(),
            counters: latest.counters,
            time: latest.last.time,
        };
        Self {
            state: supervisor.state(scheduler),
            waiting_for: supervisor
                .roster
                .missing()
                .iter()
                .map(ToString::to_string)
                .collect(),
            scenario: scenario.name.clone(),
            folder: recorder.folder().display().to_string(),
            time: latest.last.time,
            duration: scenario.duration.map(|ticks| scenario.clock.time(ticks)),
            time_unit_seconds: scenario.clock.unit,
            speed: (speed < UNPACED).then_some(speed),
            sync_error: latest.last.sync_error(),
            nodes: latest.node_statuses(scenario.metres_per_unit()),
            pacing: scheduler.pacer.pacing(),
            datagrams: supervisor.roster.datagrams(),
            traffic,
            verdict: case.verdict_so_far(),
        }
    }
}

/// Logs each note at its own level.
pub fn log_notes(notes: &[Note]) {
    for note in notes {
        if note.is_warning() {
            warn!("{}", note.text());
        } else {
            info!("{}", note.text());
        }
    }
}
