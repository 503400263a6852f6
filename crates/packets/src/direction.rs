//! One direction: a bottleneck, then loss and the other impairments, then the delay.

use std::{
    collections::{VecDeque, hash_map::Entry},
    time::Duration,
};

use chaoslink_channel::{Direction, DirectionSettings, Loss};
use chaoslink_model::{Clock, Parameters, RandomStream, StreamId, Tick, TimeUnits};
use rustc_hash::FxHashMap;

use crate::{
    Fate, FlowId, LimitUnit, Logging, MAX_SEGMENT_BYTES, Packet,
    PacketImpairment::{self, Corrupt, Duplicate, QueueLimit, Rate, Reorder},
    PacketSettings, Payload, QueueInForce, UNLIMITED_RATE,
    bottleneck::{Bottleneck, Departure, Limit},
    delay_buffer::{DelayBuffer, DuePacket},
    events::QueueSchedule,
    log::PacketLog,
    meter::Meter,
};

/// The memory that a direction's datagrams may take: half a second of a gigabit.
pub const MAX_DATAGRAM_BYTES: usize = 64 << 20;

/// While packets wait for a rate or for an outage to end, the conditions are looked at this often.
const RECHECK_INTERVAL: Duration = Duration::from_millis(1);

/// They are looked at no more often than this, even if there is no delay to hide it.
const MIN_RECHECK_INTERVAL: Duration = Duration::from_micros(100);

/// Streams may fill the bottleneck for this long, so that it does not idle while the host is busy.
const STREAM_BACKLOG: Duration = Duration::from_millis(20);

/// Streams may always queue this much, so that some is ready when a rate of 0 rises.
const MIN_STREAM_BACKLOG_BYTES: f64 = 8192.0;

/// The payload of a full TCP segment on Ethernet. No shorter segments are asked for.
const MIN_SEGMENT_BYTES: usize = 1448;

/// The way that packets take towards one node.
pub(crate) struct PacketDirection {
    /// The delay, loss and outages. It has the channel's seeds, and so the waveform's jitter.
    pub(crate) channel: Direction,
    pub(crate) impairments: Parameters<PacketImpairment>,
    pub(crate) queue: QueueSchedule,
    /// The channel's own loss model and seed, so that packets meet the waveform's bursts.
    loss: Loss,
    random: RandomStream,
    clock: Clock,
    tick: Tick,
    now: Duration,
    bottleneck: Bottleneck,
    /// Segments that wait for an outage to end.
    stalled: VecDeque<Packet>,
    delayed: DelayBuffer,
    /// How many packets each flow has under way.
    packets_of_flow: FxHashMap<FlowId, usize>,
    /// The memory that the datagrams under way take.
    datagram_bytes: usize,
    pub(crate) meter: Meter,
    pub(crate) log: PacketLog,
}

impl PacketDirection {
    pub(crate) fn new(channel: &DirectionSettings, packets: &PacketSettings, clock: Clock) -> Self {
        let random = |id| RandomStream::new(channel.seed, id, channel.to);
        Self {
            channel: Direction::new(channel),
            impairments: packets.impairments.clone(),
            queue: QueueSchedule::new(packets.queue),
            loss: Loss::new(random(StreamId::Loss)),
            random: random(StreamId::Traffic),
            clock,
            tick: 0,
            now: Duration::ZERO,
            bottleneck: Bottleneck::new(packets.queue.discipline),
            stalled: VecDeque::new(),
            delayed: DelayBuffer::default(),
            packets_of_flow: FxHashMap::default(),
            datagram_bytes: 0,
            meter: Meter::new(channel.to),
            log: PacketLog::new(channel.to),
        }
    }

    /// Takes the conditions of `tick`, which is the present one or the next.
    pub(crate) fn enter_tick(&mut self, tick: Tick) {
        self.channel.advance(tick);
        self.impairments.advance(tick);
        self.queue.advance(tick);
        self.bottleneck
            .set_discipline(self.queue.settings().discipline);
        if tick > self.tick {
            // Only the model's state is wanted, which must move on once in every tick.
            self.loss.erases(&self.channel);
            self.meter.note_rate(self.rate());
        }
        self.tick = tick;
        while let Some(segment) = self.stalled.pop_front_if(|_| !self.channel.is_out()) {
            self.transmit(self.now, segment);
        }
    }

    /// Serves the bottleneck until `now`, under the present conditions.
    pub(crate) fn advance(&mut self, now: Duration) {
        self.now = self.now.max(now);
        self.meter.note_queue(self.bottleneck.datagrams());
        let rate = self.impairments[Rate];
        while let Some(Departure { time, packet }) = self.bottleneck.serve(self.now, rate) {
            self.transmit(time, packet);
        }
        self.count_queue_drops();
    }

    pub(crate) fn send(&mut self, mut packet: Packet) {
        self.meter.count_in(&packet);
        if packet.is_datagram() {
            self.log.note_entry(&mut packet);
            self.meter.counts.unrecorded += u64::from(self.log.misses(&packet));
        }
        let skips_queue = self.rate().is_none() && self.bottleneck.is_empty();
        if !self.admit(&packet) {
            // The memory is to blame only if the queue had room.
            if !skips_queue && self.bottleneck.would_overflow(&packet, self.limit()) {
                self.note_fate(&packet, Fate::DroppedQueue);
            } else {
                self.note_fate(&packet, Fate::DroppedLimit);
            }
        } else if skips_queue {
            self.transmit(packet.entered, packet);
        } else {
            self.bottleneck.push(packet, self.limit());
            self.count_queue_drops();
            self.meter.note_queue(self.bottleneck.datagrams());
        }
    }

    pub(crate) fn count_unseen(&mut self, datagrams: u64, fate: Fate) {
        let counts = &mut self.meter.counts;
        counts.datagrams_in += datagrams;
        fate.count_in(counts, datagrams);
        if self.log.logging != Logging::Off {
            counts.unrecorded += datagrams;
        }
    }

    pub(crate) fn receive(&mut self) -> Option<Packet> {
        let DuePacket { due, packet } = self.delayed.pop(self.now)?;
        self.meter.count_out(&packet, due, self.now);
        self.release(&packet, Fate::Delivered);
        Some(packet)
    }

    pub(crate) fn abandon(&mut self) {
        let queued = self.bottleneck.take_all();
        for packet in self.delayed.take_all().chain(queued) {
            self.release(&packet, Fate::UnderWay);
        }
    }

    /// How long a stream's next segment may be: what the bottleneck sends between two rechecks.
    pub(crate) fn segment_room(&self) -> Option<usize> {
        let bytes_in = |time: Duration| self.impairments[Rate] / 8.0 * time.as_secs_f64();
        let max_backlog = bytes_in(STREAM_BACKLOG).max(MIN_STREAM_BACKLOG_BYTES);
        if self.channel.is_out() || self.bottleneck.stream_bytes() as f64 >= max_backlog {
            return None;
        }
        let bytes = bytes_in(RECHECK_INTERVAL) as usize;
        Some(bytes.clamp(MIN_SEGMENT_BYTES, MAX_SEGMENT_BYTES))
    }

    /// When to advance again, so that no packet leaves late.
    pub(crate) fn deadline(&self) -> Option<Duration> {
        // Departures from the bottleneck are worked out in hindsight. It is enough to look again
        // before such a packet could be through the delay as well.
        let is_waiting = !self.bottleneck.is_empty() || self.channel.is_out();
        let interval = self.delay().clamp(MIN_RECHECK_INTERVAL, RECHECK_INTERVAL);
        let recheck = is_waiting.then(|| self.now + interval);

        // A datagram that is reordered, or has hardly any delay, is due as it departs.
        let may_skip_delay = self.impairments[Reorder] > 0.0 || self.delay() < interval;
        let departure = self.bottleneck.next_departure(self.impairments[Rate]);
        let departure = departure.filter(|_| may_skip_delay);

        [self.delayed.next_due(), recheck, departure]
            .into_iter()
            .flatten()
            .min()
    }

    pub(crate) fn next_delivery(&self) -> Option<Duration> {
        self.delayed.next_due()
    }

    pub(crate) fn carries(&self, flow: FlowId) -> bool {
        self.packets_of_flow.contains_key(&flow)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.packets_of_flow.is_empty()
    }

    /// The bottleneck's bits a second, unless they are unlimited.
    pub(crate) fn rate(&self) -> Option<f64> {
        let rate = self.impairments[Rate];
        (rate < UNLIMITED_RATE).then_some(rate)
    }

    pub(crate) fn queue_in_force(&self) -> QueueInForce {
        QueueInForce {
            settings: self.queue.settings(),
            limit: self.impairments[QueueLimit],
        }
    }

    fn delay(&self) -> Duration {
        let delay = self.clock.seconds(self.channel.packet_delay());
        Duration::from_secs_f64(delay.0)
    }

    fn limit(&self) -> Limit {
        let most = self.impairments[QueueLimit];
        match self.queue.settings().unit {
            LimitUnit::Packets => Limit::Packets(most),
            LimitUnit::Bytes => Limit::Bytes(most),
            LimitUnit::Time => {
                let time = self.clock.seconds(TimeUnits(most));
                Limit::Bytes(time.0 * self.impairments[Rate] / 8.0)
            }
        }
    }

    fn count_queue_drops(&mut self) {
        for packet in self.bottleneck.take_dropped() {
            self.release(&packet, Fate::DroppedQueue);
        }
    }

    /// Takes a packet that is past the bottleneck at `time`.
    fn transmit(&mut self, time: Duration, packet: Packet) {
        if packet.is_datagram() {
            self.transmit_datagram(time, packet);
        } else if self.channel.is_out() {
            self.stalled.push_back(packet);
        } else {
            self.delayed.push(time + self.delay(), packet);
        }
    }

    fn transmit_datagram(&mut self, time: Duration, mut packet: Packet) {
        self.meter.counts.marked += u64::from(packet.effects.marked);
        if self.channel.is_out() {
            return self.release(&packet, Fate::DroppedOutage);
        }
        if self.happens(self.loss.chance(&self.channel)) {
            return self.release(&packet, Fate::DroppedLoss);
        }
        if self.happens(self.impairments[Corrupt]) {
            self.flip_a_bit(&mut packet);
        }

        let is_duplicated = self.happens(self.impairments[Duplicate]) && self.admit(&packet);
        packet.effects.reordered = self.happens(self.impairments[Reorder]);
        self.meter.counts.reordered += u64::from(packet.effects.reordered);
        if is_duplicated {
            self.meter.counts.duplicated += 1;
            self.meter.counts.unrecorded += u64::from(self.log.misses(&packet));
            self.begin_delay(time, packet.clone());
            packet.effects.duplicated = true;
        }
        self.begin_delay(time, packet);
    }

    fn begin_delay(&mut self, time: Duration, packet: Packet) {
        if packet.effects.reordered {
            self.delayed.push_out_of_order(time, packet);
        } else {
            self.delayed.push(time + self.delay(), packet);
        }
    }

    fn flip_a_bit(&mut self, packet: &mut Packet) {
        if let Payload::Datagram(bytes) | Payload::Ip(bytes) = &mut packet.payload
            && !bytes.is_empty()
        {
            let bit = (self.random.uniform() * 8.0 * bytes.len() as f64) as usize;
            bytes[bit / 8] ^= 1 << (bit % 8);
            packet.effects.corrupted = true;
            self.meter.counts.corrupted += 1;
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
        *self.packets_of_flow.entry(packet.flow).or_default() += 1;
        true
    }

    fn note_fate(&mut self, datagram: &Packet, fate: Fate) {
        fate.count_in(&mut self.meter.counts, 1);
        self.log.note_fate(datagram, fate, self.now);
    }

    /// Counts a packet as no longer under way.
    fn release(&mut self, packet: &Packet, fate: Fate) {
        if packet.is_datagram() {
            self.note_fate(packet, fate);
            self.datagram_bytes -= packet.footprint();
        }
        if let Entry::Occupied(mut count) = self.packets_of_flow.entry(packet.flow) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}
