//! What passes between a run and the relay's thread.

use std::time::Instant;

use chaoslink_record::{Traffic, TrafficRow};

use crate::link::{Event, Events};

pub(crate) enum Order {
    Pause,
    Resume(Instant),
    Change(Event),
    Revise(Events),
    Stop,
}

/// A tenth of a second of traffic.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    /// The direction towards each node.
    pub rows: [TrafficRow; 2],
    /// The run so far.
    pub totals: Traffic,
    /// The bits a second towards each node now, where they are limited.
    pub rates: [Option<f64>; 2],
    /// The UDP clients that have a flow now.
    pub flows: usize,
    /// The TCP connections that are open now.
    pub connections: usize,
}
