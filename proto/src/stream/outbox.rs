//! The sending half of a stream.

use std::collections::VecDeque;

use chaoslink_model::{Slot, Tick};

use crate::datagram::{MAX_BACKLOG_SLOTS, WINDOW_SLOTS};

/// Slots that the other end has not acknowledged.
#[derive(Debug)]
pub(super) struct Outbox {
    /// The slots from `floor` to `end`.
    slots: VecDeque<Slot>,
    /// The first tick that can still be sent. It passes `end` when the other end gives up on
    /// slots that do not exist yet.
    floor: Tick,
    /// The tick of the next slot to be pushed.
    end: Tick,
    /// The next tick to send.
    cursor: Tick,
    /// The first tick that was never sent.
    first_unsent: Tick,
    /// The number of blocks that were sent again.
    pub(super) repeated: u64,
}

impl Outbox {
    pub(super) fn new(first: Tick) -> Self {
        let slots = VecDeque::new();
        Self {
            slots,
            floor: first,
            end: first,
            cursor: first,
            first_unsent: first,
            repeated: 0,
        }
    }

    pub(super) fn floor(&self) -> Tick {
        self.floor
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.slots.len() as u64 >= MAX_BACKLOG_SLOTS
    }

    #[inline]
    pub(super) fn push(&mut self, slot: Slot) {
        if self.end >= self.floor {
            self.slots.push_back(slot);
        }
        self.end += 1;
        if self.slots.len() as u64 > MAX_BACKLOG_SLOTS {
            self.release(self.floor + 1);
        }
    }

    /// Forgets everything before `tick`.
    pub(super) fn release(&mut self, tick: Tick) {
        if tick > self.floor {
            let count = (tick - self.floor).min(self.slots.len() as u64);
            self.slots.drain(..count as usize);
            self.floor = tick;
            self.cursor = self.cursor.max(tick);
        }
    }

    /// Starts again from the first unacknowledged slot.
    pub(super) fn rewind(&mut self) {
        self.cursor = self.floor;
    }

    /// Fills `block` with up to `max_slots` slots to send next, and returns the first one's tick.
    pub(super) fn next_block(&mut self, max_slots: usize, block: &mut Vec<Slot>) -> Tick {
        let first = self.cursor;
        let end = self
            .end
            .min(self.floor + WINDOW_SLOTS)
            .min(first + max_slots as u64);
        block.clear();
        if first < end {
            let place = |tick: Tick| (tick - self.floor) as usize;
            block.extend(self.slots.range(place(first)..place(end)));
            self.repeated += u64::from(first < self.first_unsent);
            self.cursor = end;
            self.first_unsent = self.first_unsent.max(end);
        }
        first
    }
}
