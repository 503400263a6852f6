//! Sockets, timers and secrets: the shell around a node or the channel, and the TCP framing that
//! it shares with the orchestrator.
//!
//! This crate is internal; use the `chaoslink` crate.

mod address;
mod busy_poll;
mod connect;
mod datagrams;
mod join;
mod participant_log;
mod participate;
pub mod route;
mod token;
mod wire;

use std::time::Duration;

pub use address::{AddressError, HostPort, reachable};
pub use datagrams::{Port, open_udp};
pub use join::{Credential, Joining};
pub use participant_log::log_node_event;
pub use participate::{participate, start_aside};
pub use token::{Token, TokenError, random_keys};
pub use wire::{Reader, WireError, Writer, split};

/// How often each end of a TCP connection says that it is alive.
///
/// Silence is counted in heartbeats, so that a suspended process does not blame the others.
pub const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(250);

/// The silence that the orchestrator and the participants log as a stall: four heartbeats.
pub const STALL_THRESHOLD: Duration = Duration::from_secs(1);

/// Carries a run's secret to the processes that its orchestrator starts, out of sight of `ps`.
pub const SECRET_VARIABLE: &str = "CHAOSLINK_PARENT_SECRET";

/// Why a participant cannot go on.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NetError(String);
