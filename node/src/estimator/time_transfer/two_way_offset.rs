//! The two-way equation, which gives the offset from the two receivers' timings.
//!
//! Node 2 hears the orbit late by P(t) = τ(t) + θ, and its echo by D(t) = τ(t) + τ(t − τ). So
//! θ = (P(t) + P(t − τ) − D(t)) / 2, however a symmetric delay moves.

use std::collections::VecDeque;

use super::timing::{Timing, WeightedMean};

/// The most blocks of P that are kept. At the shortest blocks, they reach past the longest delay.
const MAX_BLOCKS: usize = 1 << 14;

/// The blocks' lengths that a straight line may bridge, which allows for one that is missing.
const MAX_GAP_BLOCKS: f64 = 2.5;

/// Averages P and D over blocks, and solves for the offset after each.
pub(super) struct TwoWayOffset {
    block_length: f64,
    lag: WeightedMean,
    round_trip: WeightedMean,
    /// The mean of P in each block, the oldest first.
    lags: VecDeque<Timing>,
}

impl TwoWayOffset {
    pub(super) fn new(block_length: f64) -> Self {
        Self {
            block_length,
            lag: WeightedMean::default(),
            round_trip: WeightedMean::default(),
            lags: VecDeque::new(),
        }
    }

    /// Takes a timing of P.
    pub(super) fn add_lag(&mut self, timing: Timing) {
        self.lag.add(timing);
    }

    /// Takes a timing of D.
    pub(super) fn add_round_trip(&mut self, timing: Timing) {
        self.round_trip.add(timing);
    }

    /// Forgets P, as a clock may have been stepped since.
    pub(super) fn forget_lags(&mut self) {
        self.lag = WeightedMean::default();
        self.lags.clear();
    }

    /// Ends a block. Returns the offset, if all three timings are there.
    pub(super) fn end_block(&mut self) -> Option<Timing> {
        if self.lags.len() == MAX_BLOCKS {
            self.lags.pop_front();
        }
        self.lags.extend(self.lag.take());
        let round_trip = self.round_trip.take()?;
        let delay = 0.5 * round_trip.value;
        let on_arrival = self.lag_at(round_trip.time)?;
        let on_relay = self.lag_at(round_trip.time - delay)?;
        Some(Timing {
            // Node 2's clock on arrival cancels. What is left is its error on relay and on sending.
            time: round_trip.time - 1.5 * delay,
            value: on_arrival.value.midpoint(on_relay.value) - delay,
            // Each P serves two offsets. An average of many so has all of its variance, not half.
            variance: on_arrival.variance.midpoint(on_relay.variance) + 0.25 * round_trip.variance,
        })
    }

    /// P at `time`, on the line through the two nearest blocks.
    fn lag_at(&self, time: f64) -> Option<Timing> {
        let next = self.lags.partition_point(|lag| lag.time < time);
        let next = next.min(self.lags.len().checked_sub(1)?).max(1);
        let earlier = self.lags[next - 1];
        let later = *self.lags.get(next)?;
        let gap = later.time - earlier.time;
        let share = (time - earlier.time) / gap;
        // Going half a gap past the ends saves waiting for the next block.
        if gap > MAX_GAP_BLOCKS * self.block_length || !(-0.5..=1.5).contains(&share) {
            return None;
        }
        Some(Timing {
            time,
            value: earlier.value + share * (later.value - earlier.value),
            variance: earlier.variance
                + share.clamp(0.0, 1.0) * (later.variance - earlier.variance),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_offset_is_exact_for_a_skewed_clock_over_a_link_at_rest_or_swinging(
            offset in -1e3..1e3_f64, skew in -1e-3..1e-3_f64, mean in 0.5..300.0_f64, swing in 0.0..0.4_f64,
        ) {
            let delay = |t: f64| mean + swing * libm::sin(2e-3 * t);
            let clock = |t: f64| offset + (1.0 + skew) * t;
            let mut two_way = TwoWayOffset::new(1.0);
            let mut last = None;
            for t in (0..1000).map(f64::from) {
                let relayed = t - delay(t);
                let sent = relayed - delay(relayed);
                let timing = |value| Timing { time: clock(t), value, variance: 1.0 };
                two_way.add_lag(timing(clock(t) - relayed));
                two_way.add_round_trip(timing(clock(t) - clock(sent)));
                last = two_way.end_block();
            }
            let Timing { time, value, .. } = last.unwrap();
            let true_time = (time - offset) / (1.0 + skew);
            prop_assert!((value - (time - true_time)).abs() < 2e-4 * swing + 1e-9);
        }
    }
}
