//! What the traffic's plots need, in bounded memory.

use chaoslink_model::NodeId;
use chaoslink_packets::TrafficRow;
use serde::Serialize;

/// The most spans, about one for each pixel. Beyond that, neighbours are joined.
const MAX_SPANS: usize = 1024;

/// The whole run's traffic, in spans that grow with it.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct TrafficChart {
    spans: Vec<Span>,
    /// In a live run: the queue towards each node now, as its key spells it.
    pub(crate) queues: [String; 2],
    /// A span holds two to the power of this many intervals.
    #[serde(skip)]
    level: u32,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
struct Span {
    /// The wall seconds at which it ends.
    end: f64,
    /// The simulated time then, which stands still in a pause.
    time: f64,
    /// Each direction, by the node on whose side the packets leave.
    directions: [Measures; 2],
    /// The number of intervals that it holds.
    #[serde(skip)]
    intervals: u64,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
struct Measures {
    bytes: u64,
    dropped: u64,
    /// The least and the greatest of the rows' mean delays, in milliseconds.
    delay: Option<[f64; 2]>,
    /// The most datagrams that waited at the bottleneck.
    queue: u64,
    /// The bottleneck's mean rate in bits a second, unless it was unlimited at some time.
    capacity: Option<f64>,
    #[serde(skip)]
    rows: u64,
}

impl Measures {
    fn join(&mut self, other: Self) {
        self.bytes = self.bytes.saturating_add(other.bytes);
        self.dropped = self.dropped.saturating_add(other.dropped);
        let widen = |[low, high]: [f64; 2], [other_low, other_high]: [f64; 2]| {
            [low.min(other_low), high.max(other_high)]
        };
        self.delay = self.delay.into_iter().chain(other.delay).reduce(widen);
        self.queue = self.queue.max(other.queue);
        let rows = self.rows + other.rows;
        let total = |measures: &Self| match measures.rows {
            0 => Some(0.0),
            rows => Some(measures.capacity? * rows as f64),
        };
        let totals = total(self).zip(total(&other));
        self.capacity = totals.map(|(own, other)| (own + other) / rows.max(1) as f64);
        self.rows = rows;
    }
}

impl Span {
    fn join(mut self, later: Self) -> Self {
        for (own, other) in self.directions.iter_mut().zip(later.directions) {
            own.join(other);
        }
        Self {
            end: later.end,
            time: later.time,
            intervals: self.intervals + later.intervals,
            ..self
        }
    }
}

impl TrafficChart {
    /// Takes the next row. An interval begins with the one towards node 1.
    pub(crate) fn add(&mut self, row: &TrafficRow) {
        let mut span = Span {
            end: row.seconds,
            time: row.time.0,
            ..Span::default()
        };
        span.intervals = u64::from(row.to == NodeId::One);
        span.directions[row.to.index()] = Measures {
            bytes: row.counts.bytes_out,
            dropped: row.counts.dropped(),
            delay: row.delay_ms.map(|ms| [ms; 2]),
            queue: row.queue,
            capacity: row.capacity,
            rows: 1,
        };
        match self.spans.last_mut() {
            Some(last) if last.intervals + span.intervals <= 1 << self.level => {
                *last = last.join(span);
            }
            _ => {
                if self.spans.len() == MAX_SPANS {
                    let (pairs, _) = self.spans.as_chunks();
                    self.spans = pairs
                        .iter()
                        .map(|&[first, second]| first.join(second))
                        .collect();
                    self.level += 1;
                }
                self.spans.push(span);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use chaoslink_model::TimeUnits;
    use chaoslink_packets::TrafficCounts;

    use super::*;

    #[test]
    fn a_long_run_keeps_every_byte_its_capacity_and_its_extremes_in_few_spans() {
        let mut chart = TrafficChart::default();
        let mut counts = TrafficCounts::default();
        counts.bytes_out = 3;
        for (interval, to) in (1..=5000).flat_map(|interval| NodeId::BOTH.map(|to| (interval, to)))
        {
            chart.add(&TrafficRow {
                seconds: f64::from(interval) / 10.0,
                time: TimeUnits(0.0),
                to,
                counts,
                queue: (interval % 8) as u64,
                delay_ms: Some(if interval == 777 { 90.0 } else { 20.0 }),
                lateness_ms: None,
                lateness_max_ms: None,
                capacity: Some(f64::from(interval % 2) * 1e6),
            });
        }
        let measures = || chart.spans.iter().map(|span| span.directions[1]);
        assert_eq!((chart.spans.len(), chart.spans[624].end), (625, 500.0));
        assert!(measures().all(|measures| measures.bytes == 24));
        assert!(measures().all(|measures| measures.queue == 7));
        assert!(measures().all(|measures| (measures.capacity.unwrap() - 5e5).abs() < 1.0));
        assert_eq!(
            measures()
                .filter(|measures| measures.delay == Some([20.0, 90.0]))
                .count(),
            1
        );
    }
}
