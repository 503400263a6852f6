//! The TCP messages between the orchestrator and a participant.

use std::time::Duration;

use chaoslink_model::Tick;
use serde::{Deserialize, Serialize};

use crate::{Progress, Role};

/// A participant's first message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hello {
    /// The role that it claims.
    pub role: Role,
    /// The run's token, if it has one.
    pub token: Option<String>,
    /// From the channel: where it takes datagrams.
    pub address: Option<ChannelAddress>,
    /// From a node: whether it brings a user's algorithm.
    pub external: bool,
}

/// Where nodes send their datagrams.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChannelAddress {
    /// A name or an IP address. Without one, the host at the other end of the TCP connection.
    pub host: Option<String>,
    /// The UDP port.
    pub port: u16,
}

/// The orchestrator's answer to a [`Hello`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Admission {
    /// The role is the sender's.
    Admitted {
        /// The silence after which either side takes the other for gone.
        timeout: Duration,
    },
    /// The role is refused, for this reason.
    Refused(String),
}

/// From the orchestrator to an admitted participant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Command<Setup, Order> {
    /// The orchestrator is alive.
    Heartbeat(RunState),
    /// The run is over, or this participant's part in it.
    End(RunEnd),
    /// The participant's settings and, for a node, where the channel is.
    Start(Setup, Option<ChannelAddress>),
    /// A piece of work for the participant.
    Order(Order),
}

/// What a participant cannot see of the run for itself, for its log.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunState {
    /// Those who have not joined, or have left.
    pub missing: Vec<Role>,
    /// What keeps simulated time from passing, if anything does.
    pub hold: Option<Hold>,
}

/// What keeps simulated time from passing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Hold {
    /// A user has paused the run.
    Paused,
    /// A participant or a link is silent, as this says.
    Stalled(String),
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum RunEnd {
    /// It reached its duration, or its client ended.
    Completed,
    /// It was asked to stop.
    Stopped,
    /// It could not go on, or not with this participant, for this cause.
    Failed(String),
}

/// Permission to compute up to a tick. Nobody passes it, so the next tick is always open to change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame<C> {
    /// The last tick granted.
    pub until: Tick,
    /// The changes that start within the frame, in order.
    pub changes: Vec<C>,
    /// How long after this frame arrives to give up on its samples. Without one, never.
    pub max_wait: Option<Duration>,
}

/// What the host can do to a node under `on_late = "erase"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FaultKind {
    /// It coasted over this many ticks, because their samples were late.
    Late(u64),
    /// Its process was gone.
    Left,
    /// A fresh process took over.
    Rejoined,
}

/// From a participant to the orchestrator.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Report {
    /// The participant is alive. Once started, it describes its links.
    Heartbeat(Vec<LinkHealth>),
    /// The participant is leaving, for this reason.
    Failed(String),
    /// A node has heard the channel.
    Ready,
    /// A node coasted from the first tick through the second, because the samples were late.
    Late(Tick, Tick),
    /// A node finished a frame.
    Progress(Box<Progress>),
}

/// The state of one end of a UDP link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkHealth {
    /// How long ago the other end was last heard, if ever.
    pub silence: Option<Duration>,
    /// Datagrams dropped as malformed, foreign or of another version.
    pub rejected: u64,
    /// Datagrams of samples that were sent again.
    pub repeated: u64,
}
