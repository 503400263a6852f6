//! Gathers one direction's counts and times into rows, and into totals.

use std::{mem, time::Duration};

use chaoslink_model::{NodeId, TimeUnits};
use hdrhistogram::Histogram;

use crate::{Packet, TrafficCounts, TrafficRow, TrafficTotals};

/// The greatest lateness that the histogram tells apart, in microseconds: over an hour.
const MAX_LATENESS_MICROS: u64 = 1 << 32;

/// The significant digits of the histogram's quantiles. More would only show the host's noise.
const LATENESS_DIGITS: u8 = 2;

pub(crate) struct Meter {
    to: NodeId,
    /// The counts of the row that is being gathered.
    pub(crate) counts: TrafficCounts,
    /// The most datagrams that the bottleneck has held in that row.
    longest_queue: usize,
    /// The sum of the bottleneck's rate over that row's ticks, and their number.
    row_rates: (f64, u32),
    row_delay: Durations,
    row_lateness: Durations,
    /// The run up to the last row that was closed.
    totals: TrafficTotals,
    run_delay: Durations,
    run_lateness_micros: Histogram<u64>,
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
    pub(crate) fn new(to: NodeId) -> Self {
        Self {
            to,
            counts: TrafficCounts::default(),
            longest_queue: 0,
            row_rates: (0.0, 0),
            row_delay: Durations::default(),
            row_lateness: Durations::default(),
            totals: TrafficTotals::default(),
            run_delay: Durations::default(),
            run_lateness_micros: Histogram::new_with_max(MAX_LATENESS_MICROS, LATENESS_DIGITS)
                .expect("the bounds are valid"),
        }
    }

    pub(crate) fn count_in(&mut self, packet: &Packet) {
        self.counts.datagrams_in += u64::from(packet.is_datagram());
        self.counts.bytes_in += packet.payload_bytes() as u64;
    }

    pub(crate) fn count_out(&mut self, packet: &Packet, due: Duration, now: Duration) {
        self.counts.bytes_out += packet.payload_bytes() as u64;
        let delay = due.saturating_sub(packet.entered);
        let lateness = now - due;
        self.row_delay.add(delay);
        self.run_delay.add(delay);
        self.row_lateness.add(lateness);
        self.run_lateness_micros
            .saturating_record(lateness.as_micros() as u64);
    }

    pub(crate) fn note_queue(&mut self, datagrams: usize) {
        self.longest_queue = self.longest_queue.max(datagrams);
    }

    /// Takes the bottleneck's rate at one tick, or none for no limit.
    pub(crate) fn note_rate(&mut self, rate: Option<f64>) {
        let (sum, ticks) = &mut self.row_rates;
        *sum += rate.unwrap_or(f64::INFINITY);
        *ticks = ticks.saturating_add(1);
    }

    /// The present `rate` stands for a row without a tick, as in a pause.
    pub(crate) fn close_row(
        &mut self,
        now: Duration,
        time: TimeUnits,
        rate: Option<f64>,
    ) -> TrafficRow {
        let capacity = match mem::take(&mut self.row_rates) {
            (_, 0) => rate,
            (sum, ticks) => sum.is_finite().then(|| sum / f64::from(ticks)),
        };
        let lateness = mem::take(&mut self.row_lateness);
        let row = TrafficRow {
            seconds: now.as_millis() as f64 / 1e3,
            time,
            to: self.to,
            counts: mem::take(&mut self.counts),
            queue: mem::take(&mut self.longest_queue) as u64,
            delay_ms: mem::take(&mut self.row_delay).mean_ms(),
            lateness_ms: lateness.mean_ms(),
            lateness_max_ms: lateness.longest_ms(),
            capacity: capacity.map(f64::round),
        };
        let totals = &mut self.totals;
        totals.counts += row.counts;
        if lateness.count > 0 {
            let quantile = |q| Some(self.run_lateness_micros.value_at_quantile(q) as f64 / 1e3);
            totals.lateness_p50_ms = quantile(0.5);
            totals.lateness_p99_ms = quantile(0.99);
            totals.delay_ms = self.run_delay.mean_ms();
        }
        row
    }

    pub(crate) fn totals(&self) -> TrafficTotals {
        self.totals
    }
}
