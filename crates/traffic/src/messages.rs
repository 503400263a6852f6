//! What passes between a run and the relay's thread.

use std::time::Instant;

use chaoslink_packets::{LinkEvent, QueueInForce, Traffic, TrafficRow};

use crate::OpenFlows;

pub(crate) enum RelayOrder {
    Pause,
    /// Lets the conditions move on, as of this moment.
    Resume(Instant),
    /// A live change, and the scheduled events as it has left them.
    Change {
        event: LinkEvent,
        later: Vec<LinkEvent>,
    },
    Stop,
}

/// A tenth of a second of traffic.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    /// The direction towards each node.
    pub rows: [TrafficRow; 2],
    /// When it ended, if no packet was under way then.
    pub idle_at: Option<Instant>,
    /// The run so far.
    pub totals: Traffic,
    /// The bits a second towards each node now, where they are limited.
    pub rates: [Option<f64>; 2],
    /// The queue towards each node now.
    pub queues: [QueueInForce; 2],
    /// What the endpoints hold open now.
    pub open: OpenFlows,
}
