//! The shape that the node and the channel share, so that one shell can run either.

use std::time::Duration;

use chaoslink_model::Clock;
use serde::de::DeserializeOwned;

use crate::{LinkHealth, Report};

/// A state machine that is told the time and polled for its output.
///
/// `now` is the time since any fixed moment. Links are numbered from 0: a node has one, and the
/// channel has one for each node.
pub trait Participant: Sized {
    /// All that it needs to start.
    type Setup: DeserializeOwned;
    /// A piece of work.
    type Order: DeserializeOwned;
    /// What can be wrong with its setup.
    type StartError: std::error::Error;

    /// Starts, or says what is wrong with the settings.
    fn start(setup: Self::Setup) -> Result<Self, Self::StartError>;

    /// Takes an order from the orchestrator.
    fn handle_order(&mut self, now: Duration, order: Self::Order);

    /// Takes a datagram, and returns the link that it belongs to, or counts it as rejected.
    fn receive(&mut self, now: Duration, bytes: &[u8]) -> Option<usize>;

    /// Computes as far as its orders and samples allow.
    fn advance(&mut self, now: Duration);

    /// The next report. Send all reports before any datagram: the record must know of an erasure
    /// before the peer can hear what followed from it.
    fn poll_report(&mut self) -> Option<Report>;

    /// Writes the next datagram into `bytes`, and returns its link.
    fn poll_datagram(&mut self, now: Duration, bytes: &mut Vec<u8>) -> Option<usize>;

    /// Whether it has work that only a datagram can unblock.
    fn is_waiting(&self) -> bool;

    /// When to advance and poll again if nothing arrives.
    fn deadline(&self) -> Duration;

    /// The run's clock, if it logs its progress.
    fn clock(&self) -> Option<Clock> {
        None
    }

    /// The state of each link.
    fn health(&self, now: Duration) -> Vec<LinkHealth>;
}
