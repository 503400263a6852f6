//! Queue disciplines: in which order packets get through the bottleneck, and which are dropped.
//!
//! A new one is a file in `queue/` and a variant of [`Discipline`].

mod codel;
mod drop_tail;
mod fq_codel;

use std::time::Duration;

pub use self::codel::CodelSettings;
use self::{codel::Codel, drop_tail::DropTail, fq_codel::FqCodel};
use crate::Packet;

/// All of a bottleneck's queue that cannot fade from one value to another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct QueueSettings {
    /// How it orders and drops packets.
    pub discipline: Discipline,
    /// What its limit counts.
    pub unit: LimitUnit,
}

/// A bottleneck's queue at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct QueueInForce {
    /// Its discipline, and what its limit counts.
    pub settings: QueueSettings,
    /// How many of those it takes.
    pub limit: f64,
}

/// What a queue's limit counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LimitUnit {
    /// Datagrams, of any length.
    #[default]
    Packets,
    /// Their bytes on the wire.
    Bytes,
    /// The time units that those take at the present rate.
    Time,
}

/// Which discipline a bottleneck has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Discipline {
    /// First in, first out. A datagram that finds the queue full is dropped.
    #[default]
    DropTail,
    /// Controlled delay, of RFC 8289.
    Codel(CodelSettings),
    /// The same for each flow, with turns between them, of RFC 8290.
    FqCodel(CodelSettings),
}

impl Discipline {
    /// An empty queue of this kind.
    pub(crate) fn build(self) -> Box<dyn Queue> {
        match self {
            Self::DropTail => Box::new(DropTail::default()),
            Self::Codel(settings) => Box::new(Codel::new(settings)),
            Self::FqCodel(settings) => Box::new(FqCodel::new(settings)),
        }
    }
}

/// The packets that wait at a bottleneck.
///
/// A queue may mark any datagram, or drop it by adding it to `dropped`. It must never drop a
/// stream's segment or let one pass another of its flow.
pub(crate) trait Queue: Send {
    /// Takes a packet that has just arrived.
    fn enqueue(&mut self, packet: Packet);

    /// Drops at least one datagram, because the last to arrive has taken the queue past its limit.
    fn overflow(&mut self, dropped: &mut Vec<Packet>);

    /// The packet to send next. The bottleneck asks at `now`, the moment that it falls idle.
    fn dequeue(&mut self, now: Duration, dropped: &mut Vec<Packet>) -> Option<Packet>;

    /// Gives up every packet, with each flow's in their order.
    fn take_all(&mut self) -> Vec<Packet>;
}
