//! Gathers one direction's rows of `traffic.csv`, and its totals.

use std::{mem, time::Duration};

use chaoslink_model::NodeId;
use chaoslink_record::{TrafficCounts, TrafficRow, TrafficTotals};
use hdrhistogram::Histogram;

use super::Packet;

pub(super) struct Meter {
    to: NodeId,
    /// Those of the present row.
    pub(super) counts: TrafficCounts,
    longest_queue: usize,
    delay: Durations,
    lateness: Durations,
    totals: TrafficTotals,
    whole_delay: Durations,
    /// In microseconds.
    whole_lateness: Histogram<u64>,
}

#[derive(Default)]
struct Durations {
    count: u64,
    sum: Duration,
    longest: Duration,
}

impl Durations {
    fn add(&mut self, duration: Duration) {
        self.count += 1;
        self.sum = self.sum.saturating_add(duration);
        self.longest = self.longest.max(duration);
    }

    fn mean_ms(&self) -> Option<f64> {
        (self.count > 0).then(|| milliseconds(self.sum.div_f64(self.count as f64)))
    }

    fn longest_ms(&self) -> Option<f64> {
        (self.count > 0).then(|| milliseconds(self.longest))
    }
}

/// To the nearest microsecond, which is all that a host's timers resolve.
fn milliseconds(duration: Duration) -> f64 {
    (duration.as_secs_f64() * 1e6).round() / 1e3
}

impl Meter {
    pub(super) fn new(to: NodeId) -> Self {
        Self {
            to,
            counts: TrafficCounts::default(),
            longest_queue: 0,
            delay: Durations::default(),
            lateness: Durations::default(),
            totals: TrafficTotals::default(),
            whole_delay: Durations::default(),
            whole_lateness: Histogram::new_with_max(1 << 32, 2).expect("the bounds are valid"),
        }
    }

    pub(super) fn count_in(&mut self, packet: &Packet) {
        self.counts.datagrams_in += u64::from(packet.is_datagram());
        self.counts.bytes_in += packet.length() as u64;
    }

    pub(super) fn count_out(&mut self, packet: &Packet, due: Duration, now: Duration) {
        self.counts.datagrams_out += u64::from(packet.is_datagram());
        self.counts.bytes_out += packet.length() as u64;
        let (delay, lateness) = (due.saturating_sub(packet.entered), now - due);
        self.delay.add(delay);
        self.whole_delay.add(delay);
        self.lateness.add(lateness);
        self.whole_lateness
            .saturating_record(lateness.as_micros() as u64);
    }

    pub(super) fn note_queue(&mut self, datagrams: usize) {
        self.longest_queue = self.longest_queue.max(datagrams);
    }

    pub(super) fn close_row(&mut self, now: Duration, time: f64) -> (TrafficRow, TrafficTotals) {
        let lateness = mem::take(&mut self.lateness);
        let row = TrafficRow {
            seconds: now.as_millis() as f64 / 1e3,
            time,
            to: self.to,
            counts: mem::take(&mut self.counts),
            queue: mem::take(&mut self.longest_queue) as u64,
            delay_ms: mem::take(&mut self.delay).mean_ms(),
            lateness_ms: lateness.mean_ms(),
            lateness_max_ms: lateness.longest_ms(),
        };
        let totals = &mut self.totals;
        totals.counts += row.counts;
        if lateness.count > 0 {
            let quantile = |q| Some(self.whole_lateness.value_at_quantile(q) as f64 / 1e3);
            (totals.lateness_p50_ms, totals.lateness_p99_ms) = (quantile(0.5), quantile(0.99));
            totals.delay_ms = self.whole_delay.mean_ms();
        }
        (row, *totals)
    }
}
