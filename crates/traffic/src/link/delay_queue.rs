//! The packets that wait out their delay. Each flow keeps its order, and holds up no other.

use std::{
    collections::{BTreeMap, HashMap, hash_map::Entry},
    time::Duration,
};

use super::{FlowId, Packet};

#[derive(Default)]
pub(super) struct DelayQueue {
    /// By due time, and then by the order of coming.
    packets: BTreeMap<(Duration, u64), Packet>,
    pushed: u64,
    /// The key of each flow's last packet that keeps its order.
    last: HashMap<FlowId, (Duration, u64)>,
}

impl DelayQueue {
    /// Holds `packet` until `due`, or until those before it in its flow have left.
    pub(super) fn push(&mut self, due: Duration, packet: Packet) {
        let last = self.last.entry(packet.flow).or_default();
        *last = (due.max(last.0), self.pushed);
        let due = last.0;
        self.push_out_of_order(due, packet);
    }

    pub(super) fn push_out_of_order(&mut self, due: Duration, packet: Packet) {
        self.packets.insert((due, self.pushed), packet);
        self.pushed += 1;
    }

    pub(super) fn next_due(&self) -> Option<Duration> {
        self.packets.first_key_value().map(|(&(due, _), _)| due)
    }

    /// The next packet that is due by `now`, and when it was.
    pub(super) fn pop(&mut self, now: Duration) -> Option<(Duration, Packet)> {
        let (key, packet) = self
            .packets
            .first_entry()
            .filter(|it| it.key().0 <= now)?
            .remove_entry();
        if let Entry::Occupied(last) = self.last.entry(packet.flow)
            && *last.get() == key
        {
            last.remove();
        }
        Some((key.0, packet))
    }
}
