//! A two-way stream of slots over UDP that repairs loss, duplication and reordering.
//!
//! Repair is driven by need. An end that is kept waiting sends a probe; both ends then repeat all
//! that is unacknowledged. A healthy link therefore carries nothing but its samples.

mod inbox;
mod outbox;
#[cfg(test)]
mod tests;

use std::time::Duration;

use chaoslink_model::{Slot, Tick};

use self::{inbox::Inbox, outbox::Outbox};
use crate::{
    Datagram, Keys, LinkHealth, codec,
    datagram::{MAX_REMOTE_SLOTS, MAX_SLOTS, WINDOW_SLOTS},
};

/// The least time that a waiting end stays quiet.
const MIN_PROBE_INTERVAL: Duration = Duration::from_millis(3);

/// The longest that an end stays quiet. An idle one probes at this interval, which keeps a NAT's
/// mapping open and shows a dead link.
const MAX_PROBE_INTERVAL: Duration = Duration::from_millis(250);

/// Each probe that brings nothing doubles the interval, up to this many times.
const MAX_PROBE_DOUBLINGS: u32 = 8;

/// One end of the link between a node and the channel.
#[derive(Debug)]
pub struct SampleStream {
    keys: Keys,
    inbox: Inbox,
    outbox: Outbox,
    /// Reused for every datagram sent; its `ack` is the last one that the other end was told.
    outgoing: Datagram,
    last_heard: Option<Duration>,
    /// The later of the last probe, the last new slot, and the start of the present wait.
    quiet_since: Duration,
    /// Whether the owner is held up for want of slots.
    waiting: bool,
    /// The probes sent while waiting, since the last new slot.
    fruitless_probes: u32,
    /// The smoothed time from a probe to its answer.
    round_trip: Option<Duration>,
}

impl SampleStream {
    /// An end whose first slots, sent and received, have the ticks given.
    pub fn new(keys: Keys, first_sent: Tick, first_received: Tick) -> Self {
        Self {
            keys,
            inbox: Inbox::new(first_received),
            outbox: Outbox::new(first_sent),
            outgoing: Datagram {
                key: keys.send,
                ack: first_received,
                ..Datagram::default()
            },
            last_heard: None,
            quiet_since: Duration::ZERO,
            waiting: false,
            fruitless_probes: 0,
            round_trip: None,
        }
    }

    /// Queues the next tick's slot.
    #[inline]
    pub fn push(&mut self, slot: Slot) {
        self.outbox.push(slot);
    }

    /// Whether one more slot would push out one that the other end has not acknowledged.
    #[inline]
    pub fn is_backlogged(&self) -> bool {
        self.outbox.is_full()
    }

    /// The slot of `tick`, if it has arrived or never will. Ticks are taken in order.
    #[inline]
    pub fn take(&mut self, tick: Tick) -> Option<Slot> {
        self.inbox.take(tick)
    }

    /// Stops waiting for the slots up to and including `tick`: they are taken as missed.
    pub fn give_up_through(&mut self, tick: Tick) {
        self.inbox.skip_to(tick + 1);
    }

    /// Whether `datagram` carries this link's key.
    pub fn owns(&self, datagram: &Datagram) -> bool {
        u128::from_ne_bytes(datagram.key) == u128::from_ne_bytes(self.keys.expect)
    }

    /// Takes in a datagram that this end [owns](Self::owns).
    pub fn receive(&mut self, now: Duration, datagram: Datagram) {
        self.last_heard = Some(now);
        self.outbox.release(datagram.ack);
        if datagram.probe.is_some() {
            self.outgoing.answer = datagram.probe;
            self.outbox.rewind();
        }
        if let Some(sent) = datagram.answer {
            let measured = now.saturating_sub(Duration::from_micros(sent));
            let smoothed = self
                .round_trip
                .map_or(measured, |old| (old * 3 + measured) / 4);
            self.round_trip = Some(smoothed);
        }
        let wanted = self.inbox.wanted();
        self.inbox.skip_to(datagram.floor);
        self.inbox.accept(datagram.first, datagram.slots);
        if self.inbox.wanted() > wanted {
            self.quiet_since = now;
            self.fruitless_probes = 0;
        }
    }

    /// Says whether the owner is held up for want of slots from this link.
    pub fn set_waiting(&mut self, now: Duration, waiting: bool) {
        if waiting && !self.waiting {
            self.quiet_since = now;
        }
        self.waiting = waiting;
    }

    /// Writes the next datagram into `bytes`, if one is due.
    pub fn poll(&mut self, now: Duration, bytes: &mut Vec<u8>) -> bool {
        if now >= self.deadline() {
            self.outgoing.probe = Some(now.as_micros() as u64);
            self.outbox.rewind();
            self.quiet_since = now;
            if self.waiting {
                self.fruitless_probes = self.fruitless_probes.saturating_add(1);
            }
        }
        let datagram = &mut self.outgoing;
        let max_slots = if self.keys.is_local {
            MAX_SLOTS
        } else {
            MAX_REMOTE_SLOTS
        };
        datagram.first = self.outbox.next_block(max_slots, &mut datagram.slots);
        let window_closing = self.inbox.wanted() - datagram.ack >= WINDOW_SLOTS / 4;
        let asks_or_answers = datagram.probe.or(datagram.answer).is_some();
        if datagram.slots.is_empty() && !window_closing && !asks_or_answers {
            return false;
        }
        datagram.ack = self.inbox.wanted();
        datagram.floor = self.outbox.floor();
        codec::encode(datagram, bytes);
        datagram.probe = None;
        datagram.answer = None;
        true
    }

    /// When the next probe is due.
    pub fn deadline(&self) -> Duration {
        let interval = if self.waiting {
            // A node waits for its peer as well as the channel: up to two round trips.
            let usual = self.round_trip.unwrap_or_default() * 2 + MIN_PROBE_INTERVAL;
            let doublings = self.fruitless_probes.min(MAX_PROBE_DOUBLINGS);
            (usual * (1 << doublings)).min(MAX_PROBE_INTERVAL)
        } else {
            MAX_PROBE_INTERVAL
        };
        self.quiet_since + interval
    }

    /// Whether the other end has ever been heard.
    pub fn is_connected(&self) -> bool {
        self.last_heard.is_some()
    }

    /// The link's state, given the owner's count of `rejected` datagrams.
    pub fn health(&self, now: Duration, rejected: u64) -> LinkHealth {
        let silence = self.last_heard.map(|heard| now.saturating_sub(heard));
        LinkHealth {
            silence,
            rejected,
            repeated: self.outbox.repeated,
        }
    }
}
