//! Changes to the link's conditions.

use std::collections::VecDeque;

use chaoslink_channel::Impairment;
use chaoslink_model::{Change, NodeId, Tick};

use crate::PacketImpairment;

/// One number of the direction towards a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkParameter {
    /// One that the waveform feels too.
    Channel(NodeId, Impairment),
    /// One that only packets feel.
    Packets(NodeId, PacketImpairment),
}

/// The changes that begin at one tick.
#[derive(Clone, Debug)]
pub struct LinkEvent {
    /// The tick.
    pub tick: Tick,
    /// Each parameter, and how it changes.
    pub changes: Vec<(LinkParameter, Change)>,
}

impl LinkEvent {
    /// The same event at a later tick, with its whole ramp and length.
    pub(crate) fn postponed_to(mut self, tick: Tick) -> Self {
        let later_by = tick - self.tick;
        for (_, change) in &mut self.changes {
            change.start = tick;
            change.end = change.end.map(|end| end + later_by);
        }
        Self { tick, ..self }
    }
}

/// The events to come, in order.
pub(crate) struct PendingEvents(VecDeque<LinkEvent>);

impl PendingEvents {
    pub(crate) fn new(events: Vec<LinkEvent>) -> Self {
        Self(events.into())
    }

    /// The next event, if it begins by `tick`.
    pub(crate) fn take_through(&mut self, tick: Tick) -> Option<LinkEvent> {
        self.0.pop_front_if(|event| event.tick <= tick)
    }

    /// Replaces each event by its `revised` form.
    ///
    /// The nodes may be ahead of the packets or behind them, so the two lists may begin with
    /// different events. They are matched from their common end.
    pub(crate) fn revise(&mut self, revised: Vec<LinkEvent>) {
        for (old, new) in self.0.iter_mut().rev().zip(revised.into_iter().rev()) {
            *old = new;
        }
    }
}
