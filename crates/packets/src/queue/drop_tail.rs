//! First in, first out, up to a limit.

use std::{collections::VecDeque, time::Duration};

use super::{Load, Queue};
use crate::Packet;

#[derive(Default)]
pub(super) struct DropTail {
    packets: VecDeque<Packet>,
}

impl Queue for DropTail {
    fn enqueue(&mut self, packet: Packet, load: Load, dropped: &mut Vec<Packet>) {
        if packet.is_datagram() && load.datagrams as f64 >= load.limit {
            dropped.push(packet);
        } else {
            self.packets.push_back(packet);
        }
    }

    fn dequeue(&mut self, _: Duration, _: &mut Vec<Packet>) -> Option<Packet> {
        self.packets.pop_front()
    }
}
