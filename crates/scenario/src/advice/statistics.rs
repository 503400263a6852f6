//! How long the link's delays are, and how they move. All times here are in seconds.

use chaoslink_inputs::Trace;

use crate::language::keys::DIRECTIONS;

/// In a trace, a delay above so many times the median is a spike.
const SPIKE_FACTOR: f64 = 5.0;

/// The usual delays are this share of those that are no spikes.
const USUAL_SHARE: f64 = 0.99;

/// A slope that, taken twice, slows the echo to a quarter of its pace. Steeper ones lose it.
const STEEP_SLOPE: f64 = 0.5;

/// A median delay below this is 0, as no unit is shorter than a picosecond.
const NEGLIGIBLE_DELAY: f64 = 1e-12;

/// The delays of both directions, as they are gathered.
#[derive(Default)]
pub(super) struct DelaySamples {
    pub(super) delays: Vec<f64>,
    /// One for each trace.
    pub(super) traces: Vec<TraceMovement>,
    /// For how long each trace, or each direction's tracks, go on.
    pub(super) spans: Vec<f64>,
    /// The longest delay by way of a plane.
    pub(super) longest_image: f64,
    /// How many directions have a trace without a `clamp`.
    pub(super) unclamped_traces: usize,
}

/// The delays of both directions, in a few numbers.
pub(super) struct DelayStatistics {
    pub(super) shortest: f64,
    pub(super) median: f64,
    /// The longest, but for a trace's spikes.
    pub(super) longest_usual: f64,
    pub(super) longest: f64,
    /// The longest delay by any path.
    pub(super) longest_path: f64,
    /// For how long the measured delays go on, or 0 if there are none.
    pub(super) span: f64,
    pub(super) traces: Vec<TraceMovement>,
    /// Whether both are traces that the user has not bounded. Tracks are played as they are.
    pub(super) can_be_clamped: bool,
    /// Whether either is.
    pub(super) has_unclamped_trace: bool,
}

/// How a trace moves from row to row.
pub(super) struct TraceMovement {
    /// The median time between two rows.
    pub(super) interval: f64,
    /// The share of the legs that are steeper than [`STEEP_SLOPE`].
    pub(super) steep_share: f64,
    /// The mean square of the change of slope, with steep slopes cut down.
    pub(super) slope_change: f64,
}

impl DelaySamples {
    /// Nothing, if half of the delays are 0.
    pub(super) fn summarize(mut self) -> Option<DelayStatistics> {
        let delays = &mut self.delays;
        let shortest = quantile(delays, 0.0);
        let median = quantile(delays, 0.5);
        let longest = quantile(delays, 1.0);
        if median < NEGLIGIBLE_DELAY {
            return None;
        }
        let longest_usual = if self.traces.is_empty() {
            longest
        } else {
            delays.retain(|&delay| delay <= SPIKE_FACTOR * median);
            quantile(delays, USUAL_SHARE)
        };
        Some(DelayStatistics {
            shortest,
            median,
            longest_usual,
            longest,
            longest_path: longest.max(self.longest_image),
            span: self.spans.into_iter().reduce(f64::min).unwrap_or(0.0),
            traces: self.traces,
            can_be_clamped: self.unclamped_traces == DIRECTIONS.len(),
            has_unclamped_trace: self.unclamped_traces > 0,
        })
    }
}

impl TraceMovement {
    pub(super) fn of(trace: &Trace) -> Self {
        let mut intervals = Vec::new();
        let mut slopes = Vec::new();
        for ([from, to], [before, after]) in trace
            .times
            .array_windows()
            .zip(trace.values.array_windows())
        {
            if to > from {
                intervals.push(to - from);
                slopes.push(((after - before) / (to - from)).clamp(-STEEP_SLOPE, STEEP_SLOPE));
            }
        }
        let legs = slopes.len().max(1) as f64;
        let steep_legs = slopes
            .iter()
            .filter(|slope| slope.abs() == STEEP_SLOPE)
            .count();
        let changes = slopes.array_windows().map(|[before, after]| after - before);
        Self {
            interval: if slopes.is_empty() {
                f64::INFINITY
            } else {
                quantile(&mut intervals, 0.5)
            },
            steep_share: steep_legs as f64 / legs,
            slope_change: changes.fold(0.0, |sum, change| sum + change * change) / legs,
        }
    }
}

/// The value that this `share` of the others do not pass. There must be at least one.
pub(super) fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = (share * (values.len() - 1) as f64).ceil() as usize;
    let (_, value, _) = values.select_nth_unstable_by(rank, f64::total_cmp);
    *value
}
