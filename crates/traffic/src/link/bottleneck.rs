//! The queue that all flows share, served at a rate that may change at any time.

use std::{collections::VecDeque, time::Duration};

use super::Packet;

#[derive(Default)]
pub(super) struct Bottleneck {
    queue: VecDeque<Packet>,
    /// How far the service has got.
    served_until: Duration,
    /// The bits of the first packet that have been sent by then.
    sent_bits: f64,
    /// How many of the packets are datagrams.
    pub(super) datagrams: usize,
    /// The memory that the streams' segments take.
    pub(super) stream_bytes: usize,
}

impl Bottleneck {
    pub(super) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub(super) fn push(&mut self, packet: Packet) {
        match packet.is_datagram() {
            true => self.datagrams += 1,
            false => self.stream_bytes += packet.footprint(),
        }
        self.queue.push_back(packet);
    }

    /// When the first packet's last bit will have been sent, if `rate` holds.
    pub(super) fn next_departure(&self, rate: f64) -> Option<Duration> {
        let seconds = (self.queue.front()?.bits() - self.sent_bits).max(0.0) / rate;
        self.served_until
            .checked_add(Duration::try_from_secs_f64(seconds).ok()?)
    }

    /// Serves at `rate` until `now`, or until a packet departs, and returns that with its time.
    pub(super) fn serve(&mut self, now: Duration, rate: f64) -> Option<(Duration, Packet)> {
        let Some(departure) = self.next_departure(rate).filter(|&it| it <= now) else {
            if !self.is_empty() {
                self.sent_bits += rate * (now - self.served_until).as_secs_f64();
            }
            self.served_until = now;
            return None;
        };
        let packet = self.queue.pop_front()?;
        match packet.is_datagram() {
            true => self.datagrams -= 1,
            false => self.stream_bytes -= packet.footprint(),
        }
        (self.served_until, self.sent_bits) = (departure, 0.0);
        Some((departure, packet))
    }
}
