//! Sends the packets of all flows one after another, at a rate that may change at any time.

use std::time::Duration;

use crate::{
    Packet,
    queue::{Load, Queue},
};

pub(crate) struct Bottleneck {
    queue: Box<dyn Queue>,
    /// The packet that is being sent. Without one, the queue is empty too.
    sending: Option<Packet>,
    /// The time up to which the sending has been worked out.
    served_until: Duration,
    /// How much of the packet has been sent by then.
    sent_bits: f64,
    /// What the queue has dropped, until that is taken.
    dropped: Vec<Packet>,
    /// The datagrams that it holds.
    datagrams: usize,
    /// The bytes of memory that the segments in it take.
    stream_bytes: usize,
}

/// A packet whose last bit has been sent.
pub(crate) struct Departure {
    pub(crate) time: Duration,
    pub(crate) packet: Packet,
}

impl Bottleneck {
    pub(crate) fn new(queue: Box<dyn Queue>) -> Self {
        Self {
            queue,
            sending: None,
            served_until: Duration::ZERO,
            sent_bits: 0.0,
            dropped: Vec::new(),
            datagrams: 0,
            stream_bytes: 0,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.sending.is_none()
    }

    pub(crate) fn datagrams(&self) -> usize {
        self.datagrams
    }

    pub(crate) fn stream_bytes(&self) -> usize {
        self.stream_bytes
    }

    /// Offers a packet to the queue, which may hold `limit` datagrams.
    pub(crate) fn push(&mut self, packet: Packet, limit: f64) {
        let load = Load {
            datagrams: self.datagrams,
            limit,
        };
        if packet.is_datagram() {
            self.datagrams += 1;
        } else {
            self.stream_bytes += packet.footprint();
        }
        self.queue.enqueue(packet, load, &mut self.dropped);
        if self.is_empty() {
            self.begin_next();
        }
    }

    /// The next packet that the queue has dropped. It counts as held until it is taken.
    pub(crate) fn take_dropped(&mut self) -> Option<Packet> {
        let packet = self.dropped.pop()?;
        self.count_out(&packet);
        Some(packet)
    }

    /// When the last bit of the present packet will have been sent, if `rate` holds.
    pub(crate) fn next_departure(&self, rate: f64) -> Option<Duration> {
        let bits = 8.0 * self.sending.as_ref()?.wire_bytes() as f64;
        let seconds = (bits - self.sent_bits).max(0.0) / rate;
        self.served_until
            .checked_add(Duration::try_from_secs_f64(seconds).ok()?)
    }

    /// Sends at `rate` until `now`, or until a packet departs.
    pub(crate) fn serve(&mut self, now: Duration, rate: f64) -> Option<Departure> {
        let Some(time) = self.next_departure(rate).filter(|&time| time <= now) else {
            if !self.is_empty() {
                self.sent_bits += rate * (now - self.served_until).as_secs_f64();
            }
            self.served_until = now;
            return None;
        };
        let packet = self.sending.take()?;
        self.count_out(&packet);
        self.served_until = time;
        self.begin_next();
        Some(Departure { time, packet })
    }

    fn begin_next(&mut self) {
        self.sending = self.queue.dequeue(self.served_until, &mut self.dropped);
        self.sent_bits = 0.0;
    }

    fn count_out(&mut self, packet: &Packet) {
        if packet.is_datagram() {
            self.datagrams -= 1;
        } else {
            self.stream_bytes -= packet.footprint();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::{collections::VecDeque, iter};

    use super::*;
    use crate::Payload;

    /// Drops at its head what has waited for too long, as active queue management does.
    #[derive(Default)]
    struct Expiring(VecDeque<Packet>);

    impl Queue for Expiring {
        fn enqueue(&mut self, packet: Packet, _: Load, _: &mut Vec<Packet>) {
            self.0.push_back(packet);
        }

        fn dequeue(&mut self, now: Duration, dropped: &mut Vec<Packet>) -> Option<Packet> {
            let is_stale = |packet: &mut Packet| now - packet.entered > Duration::from_millis(1500);
            dropped.extend(iter::from_fn(|| self.0.pop_front_if(is_stale)));
            self.0.pop_front()
        }
    }

    #[test]
    fn a_queue_is_asked_at_each_departure_and_what_it_drops_is_no_longer_held() {
        let mut bottleneck = Bottleneck::new(Box::new(Expiring::default()));
        for flow in 0..5 {
            let payload = Payload::Datagram(vec![0; 100]);
            let packet = Packet {
                endpoint: 0,
                flow,
                entered: Duration::ZERO,
                header_bytes: 25,
                payload,
            };
            bottleneck.push(packet, 1000.0);
        }

        // Each packet is 1,000 bits on the wire, and so takes a second.
        let departures = iter::from_fn(|| bottleneck.serve(Duration::from_secs(9), 1000.0));
        let seconds: Vec<_> = departures
            .map(|departure| departure.time.as_secs_f64())
            .collect();
        assert_eq!(seconds, [1.0, 2.0]);
        assert_eq!(iter::from_fn(|| bottleneck.take_dropped()).count(), 3);
        assert_eq!(bottleneck.datagrams(), 0);
    }
}
