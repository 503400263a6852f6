//! One direction: a bottleneck, then loss and the other impairments, then the delay.

use std::{
    collections::{HashMap, VecDeque, hash_map::Entry},
    time::Duration,
};

use chaoslink_channel::{
    Impairment::{Corrupt, Duplicate, Queue, Rate, Reorder},
    Loss, Path, PathSettings, UNLIMITED_RATE,
};
use chaoslink_model::{RandomStream, StreamId, Tick};

use super::{
    FlowId, MAX_SEGMENT_BYTES, Packet, Payload, bottleneck::Bottleneck, delay_queue::DelayQueue,
    meter::Meter,
};

/// The memory that a direction's datagrams may take: half a second of a gigabit.
pub(super) const MAX_DATAGRAM_BYTES: usize = 64 << 20;

/// While packets wait on the conditions, these are looked at this often.
const RECHECK: Duration = Duration::from_millis(1);

/// Streams may fill the bottleneck for this long, so that it does not idle while the host is busy.
const STREAM_BACKLOG: Duration = Duration::from_millis(20);

/// Or with this much, which is ready for the moment that a rate of 0 rises.
const MIN_STREAM_BACKLOG_BYTES: f64 = 8192.0;

/// A segment takes about a [`RECHECK`] at the bottleneck, but is as long as Ethernet's.
const MIN_SEGMENT_BYTES: usize = 1448;

pub(super) struct Direction {
    pub(super) path: Path,
    /// The channel's own model and seed, and so its own bursts.
    loss: Loss,
    random: RandomStream,
    unit_seconds: f64,
    tick: Tick,
    now: Duration,
    bottleneck: Bottleneck,
    /// Segments that wait for an outage to end.
    stalled: VecDeque<Packet>,
    delayed: DelayQueue,
    /// How many packets each flow has under way.
    flows: HashMap<FlowId, usize>,
    datagram_bytes: usize,
    pub(super) meter: Meter,
}

impl Direction {
    pub(super) fn new(settings: &PathSettings, unit_seconds: f64) -> Self {
        let random = |id| RandomStream::new(settings.seed, id, settings.to);
        Self {
            path: Path::new(settings),
            loss: Loss::new(random(StreamId::Loss)),
            random: random(StreamId::Traffic),
            unit_seconds,
            tick: 0,
            now: Duration::ZERO,
            bottleneck: Bottleneck::default(),
            stalled: VecDeque::new(),
            delayed: DelayQueue::default(),
            flows: HashMap::new(),
            datagram_bytes: 0,
            meter: Meter::new(settings.to),
        }
    }

    /// Takes the conditions of `tick`, which is the present one or the next.
    pub(super) fn enter_tick(&mut self, tick: Tick) {
        self.path.advance(tick);
        if tick > self.tick {
            self.loss.erases(&self.path);
        }
        self.tick = tick;
        while let Some(segment) = self.stalled.pop_front_if(|_| !self.path.is_out()) {
            self.transmit(self.now, segment);
        }
    }

    /// Serves the bottleneck until `now`, under the present conditions.
    pub(super) fn advance(&mut self, now: Duration) {
        self.now = self.now.max(now);
        self.meter.note_queue(self.bottleneck.datagrams);
        while let Some((departure, packet)) = self.bottleneck.serve(self.now, self.path[Rate]) {
            self.transmit(departure, packet);
        }
    }

    pub(super) fn send(&mut self, packet: Packet) {
        self.meter.count_in(&packet);
        let queues = self.rate().is_some() || !self.bottleneck.is_empty();
        if packet.is_datagram() && queues && self.bottleneck.datagrams as f64 >= self.path[Queue] {
            return self.meter.counts.dropped_queue += 1;
        }
        if !self.admit(&packet) {
            return self.meter.counts.dropped_limit += 1;
        }
        if queues {
            self.bottleneck.push(packet);
            self.meter.note_queue(self.bottleneck.datagrams);
        } else {
            self.transmit(packet.entered, packet);
        }
    }

    pub(super) fn receive(&mut self) -> Option<Packet> {
        let (due, packet) = self.delayed.pop(self.now)?;
        self.meter.count_out(&packet, due, self.now);
        self.release(&packet);
        Some(packet)
    }

    pub(super) fn segment_room(&self) -> Option<usize> {
        let bytes_in = |time: Duration| self.path[Rate] / 8.0 * time.as_secs_f64();
        let backlog = bytes_in(STREAM_BACKLOG).max(MIN_STREAM_BACKLOG_BYTES);
        let has_room = !self.path.is_out() && (self.bottleneck.stream_bytes as f64) < backlog;
        has_room.then(|| (bytes_in(RECHECK) as usize).clamp(MIN_SEGMENT_BYTES, MAX_SEGMENT_BYTES))
    }

    pub(super) fn deadline(&self) -> Option<Duration> {
        let waits = !self.bottleneck.is_empty() || self.path.is_out();
        // A packet's times are worked out in hindsight, so only the shortest way out must be met.
        let recheck = waits.then(|| self.now + RECHECK.min(self.delay()));
        let may_skip_delay = self.path[Reorder] > 0.0;
        let departure = self
            .bottleneck
            .next_departure(self.path[Rate])
            .filter(|_| may_skip_delay);
        [self.delayed.next_due(), recheck, departure]
            .into_iter()
            .flatten()
            .min()
    }

    pub(super) fn carries(&self, flow: FlowId) -> bool {
        self.flows.contains_key(&flow)
    }

    /// The bottleneck's bits a second, unless they are unlimited.
    pub(super) fn rate(&self) -> Option<f64> {
        Some(self.path[Rate]).filter(|&rate| rate < UNLIMITED_RATE)
    }

    fn delay(&self) -> Duration {
        Duration::from_secs_f64(self.path.delay() * self.unit_seconds)
    }

    /// Takes a packet that is past the bottleneck at `time`.
    fn transmit(&mut self, time: Duration, mut packet: Packet) {
        let Payload::Datagram(bytes) = &mut packet.payload else {
            return match self.path.is_out() {
                true => self.stalled.push_back(packet),
                false => self.delayed.push(time + self.delay(), packet),
            };
        };
        if self.path.is_out() {
            self.meter.counts.dropped_outage += 1;
            return self.release(&packet);
        }
        if self.happens(self.loss.chance(&self.path)) {
            self.meter.counts.dropped_loss += 1;
            return self.release(&packet);
        }
        if self.happens(self.path[Corrupt]) && !bytes.is_empty() {
            let bit = (self.random.uniform() * 8.0 * bytes.len() as f64) as usize;
            bytes[bit / 8] ^= 1 << (bit % 8);
            self.meter.counts.corrupted += 1;
        }
        let copy =
            (self.happens(self.path[Duplicate]) && self.admit(&packet)).then(|| packet.clone());
        self.meter.counts.duplicated += u64::from(copy.is_some());
        let skips_delay = self.happens(self.path[Reorder]);
        self.meter.counts.reordered += u64::from(skips_delay);
        for packet in [packet].into_iter().chain(copy) {
            match skips_delay {
                true => self.delayed.push_out_of_order(time, packet),
                false => self.delayed.push(time + self.delay(), packet),
            }
        }
    }

    fn happens(&mut self, chance: f64) -> bool {
        chance > 0.0 && self.random.uniform() < chance
    }

    /// Counts a packet as under way, if there is room. Streams are bounded where they are read.
    fn admit(&mut self, packet: &Packet) -> bool {
        if packet.is_datagram() {
            if self.datagram_bytes + packet.footprint() > MAX_DATAGRAM_BYTES {
                return false;
            }
            self.datagram_bytes += packet.footprint();
        }
        *self.flows.entry(packet.flow).or_default() += 1;
        true
    }

    fn release(&mut self, packet: &Packet) {
        if packet.is_datagram() {
            self.datagram_bytes -= packet.footprint();
        }
        if let Entry::Occupied(mut count) = self.flows.entry(packet.flow) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}
