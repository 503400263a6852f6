//! Queue disciplines: in which order packets get through the bottleneck, and which are dropped.
//!
//! A new one is a file in `queue/` and a variant of [`QueueKind`].

mod drop_tail;

use std::time::Duration;

use self::drop_tail::DropTail;
use crate::Packet;

/// Which discipline a bottleneck has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum QueueKind {
    /// First in, first out. A datagram that finds the queue full is dropped.
    #[default]
    DropTail,
}

impl QueueKind {
    /// An empty queue of this kind.
    pub(crate) fn build(self) -> Box<dyn Queue> {
        match self {
            Self::DropTail => Box::new(DropTail::default()),
        }
    }
}

/// The packets that wait at a bottleneck.
///
/// A queue may drop any datagram, on its way in or out, by adding it to `dropped`. It must never
/// drop a stream's segment or let one pass another of its flow.
pub(crate) trait Queue: Send {
    /// Takes a packet that has just arrived.
    fn enqueue(&mut self, packet: Packet, load: Load, dropped: &mut Vec<Packet>);

    /// The packet to send next. The bottleneck asks at `now`, the moment that it falls idle.
    fn dequeue(&mut self, now: Duration, dropped: &mut Vec<Packet>) -> Option<Packet>;
}

/// How full the bottleneck is as a packet arrives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    /// The datagrams that it holds already, with the one that is being sent.
    pub(crate) datagrams: usize,
    /// The most that it may hold at present.
    pub(crate) limit: f64,
}
