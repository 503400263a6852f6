//! Logs real traffic, in a line for each second and direction that had any.

use std::mem;

use chaoslink_packets::{TrafficCounts, TrafficRow};
use tracing::info;

/// The wall seconds that one line covers.
const LINE_SECONDS: f64 = 1.0;

#[derive(Default)]
pub(crate) struct TrafficLog {
    /// The wall seconds from which the rows have been gathered.
    since: f64,
    directions: [DirectionTotals; 2],
}

/// One direction's rows since its last line.
#[derive(Default)]
struct DirectionTotals {
    counts: TrafficCounts,
    /// The longest queue in any row.
    queue: u64,
    /// The sum of each row's delay times its weight.
    weighted_delay_ms: f64,
    /// The sum of the rows' weights.
    weight: f64,
}

impl TrafficLog {
    pub(crate) fn observe(&mut self, rows: &[TrafficRow; 2]) {
        let seconds = rows[0].seconds - self.since;
        // A row ends a little after its tenth of a second, and not always equally so.
        let is_due = seconds > 0.95 * LINE_SECONDS;
        for (totals, row) in self.directions.iter_mut().zip(rows).rev() {
            totals.counts += row.counts;
            totals.queue = totals.queue.max(row.queue);
            if let Some(delay_ms) = row.delay_ms {
                // A row of streams alone counts as one datagram.
                let weight = row.counts.datagrams_out.max(1) as f64;
                totals.weighted_delay_ms += weight * delay_ms;
                totals.weight += weight;
            }
            if is_due {
                mem::take(totals).log(row, seconds);
                self.since = row.seconds;
            }
        }
    }
}

impl DirectionTotals {
    fn log(self, last: &TrafficRow, seconds: f64) {
        let Self {
            counts,
            queue,
            weighted_delay_ms,
            weight,
        } = self;
        let if_any = |count: u64| Some(count).filter(|&count| count > 0);
        if counts != TrafficCounts::default() {
            info!(
                name: "traffic",
                role = "traffic",
                t = last.time.0,
                direction = format!("to_{}", last.to),
                mbit_per_second = counts.bytes_out as f64 * 8e-6 / seconds,
                datagrams = if_any(counts.datagrams_out),
                dropped = if_any(counts.dropped()),
                connections = if_any(counts.connections),
                queue = if_any(queue),
                delay_ms = (weight > 0.0).then(|| weighted_delay_ms / weight),
            );
        }
    }
}
