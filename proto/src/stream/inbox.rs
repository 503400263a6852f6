//! The receiving half of a stream.

use std::collections::{BTreeMap, VecDeque};

use chaoslink_model::{Slot, Tick};

use crate::datagram::{MAX_BACKLOG_SLOTS, WINDOW_SLOTS};

/// The most blocks kept while an earlier one is missing. Others are sent again.
const MAX_EARLY_BLOCKS: usize = 64;

/// Puts blocks back in order, once each.
#[derive(Debug)]
pub(super) struct Inbox {
    /// The tick of the front of `ready`.
    first: Tick,
    /// The slots that have arrived in order and are not yet taken.
    ready: VecDeque<Slot>,
    /// The blocks that lie beyond a gap, by their first tick.
    early: BTreeMap<Tick, Vec<Slot>>,
}

impl Inbox {
    pub(super) fn new(first: Tick) -> Self {
        Self {
            first,
            ready: VecDeque::new(),
            early: BTreeMap::new(),
        }
    }

    /// The first tick that has not arrived.
    pub(super) fn wanted(&self) -> Tick {
        self.first + self.ready.len() as u64
    }

    pub(super) fn accept(&mut self, first: Tick, slots: Vec<Slot>) {
        if first <= self.wanted() {
            self.append(first, &slots);
            self.append_early();
        } else if !slots.is_empty()
            && first < self.wanted() + WINDOW_SLOTS
            && self.early.len() < MAX_EARLY_BLOCKS
        {
            self.early.insert(first, slots);
        }
    }

    /// Gives up on everything before `tick`, if any of it is missing.
    pub(super) fn skip_to(&mut self, tick: Tick) {
        if tick > self.wanted() {
            self.ready.clear();
            self.first = tick;
            self.append_early();
        }
    }

    #[inline]
    pub(super) fn take(&mut self, tick: Tick) -> Option<Slot> {
        if tick < self.first {
            return Some(Slot::Missed);
        }
        debug_assert_eq!(tick, self.first, "ticks are taken in order");
        let slot = self.ready.pop_front()?;
        self.first += 1;
        Some(slot)
    }

    fn append(&mut self, first: Tick, slots: &[Slot]) {
        let known = (self.wanted() - first).min(slots.len() as u64) as usize;
        let room = MAX_BACKLOG_SLOTS as usize - self.ready.len();
        self.ready.extend(slots[known..].iter().take(room));
    }

    fn append_early(&mut self) {
        while self
            .early
            .first_key_value()
            .is_some_and(|(&first, _)| first <= self.wanted())
            && let Some((first, slots)) = self.early.pop_first()
        {
            self.append(first, &slots);
        }
    }
}
