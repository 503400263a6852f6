//! The scenario's changes to the channel, worked out ahead so that no packet waits for a node.

use std::{collections::VecDeque, iter};

use chaoslink_channel::Impairment;
use chaoslink_model::{Change, NodeId, Tick};
use chaoslink_scenario::{Applied, Target, Timeline};

/// What one event does to the direction towards each node.
pub(crate) struct Event {
    pub(super) tick: Tick,
    pub(super) changes: Vec<(NodeId, Impairment, Change)>,
}

impl Event {
    pub(crate) fn of(applied: &Applied) -> Self {
        let changes = applied
            .changes
            .iter()
            .filter_map(|(target, change)| match *target {
                Target::Path(to, impairment) => Some((to, impairment, change.clone())),
                _ => None,
            });
        Self {
            tick: applied.tick,
            changes: changes.collect(),
        }
    }

    /// The same event at a later tick, with its whole ramp and length.
    pub(super) fn postponed_to(mut self, tick: Tick) -> Self {
        for (.., change) in &mut self.changes {
            change.start = tick;
            change.end = change.end.map(|end| end + (tick - self.tick));
        }
        Self { tick, ..self }
    }
}

/// The events to come, in order.
pub(crate) struct Events(VecDeque<Event>);

impl Events {
    pub(crate) fn scheduled(timeline: &Timeline) -> Self {
        let mut timeline = timeline.clone();
        Self(
            iter::from_fn(|| timeline.take_through(Tick::MAX))
                .map(|it| Event::of(&it))
                .collect(),
        )
    }

    pub(super) fn take_through(&mut self, tick: Tick) -> Option<Event> {
        self.0.pop_front_if(|event| event.tick <= tick)
    }

    /// An event may amend a table that a live change has replaced. The nodes may be before or
    /// behind the packets, so the two lists are matched from their common end.
    pub(super) fn revise(&mut self, revised: Self) {
        for (old, new) in self.0.iter_mut().rev().zip(revised.0.into_iter().rev()) {
            *old = new;
        }
    }
}
