//! Measures how much more the offsets scatter than the receivers expect of their noise.
//!
//! Jitter moves each direction by itself, and the clock filter must not take that for the clock.

use std::collections::VecDeque;

use super::{
    timing::Timing,
    tuning::{OUTLIER_SIGMAS, SCATTER_BLOCKS},
};

#[derive(Default)]
pub(super) struct Scatter {
    /// The last two offsets, the older first.
    recent: [Option<Timing>; 2],
    /// For each of the latest offsets, the variance that was seen less the one that was expected.
    /// A fading mean would remember a wild spell for too long.
    excesses: VecDeque<f64>,
    /// Their mean.
    excess: f64,
}

impl Scatter {
    /// Takes the next offset.
    pub(super) fn add(&mut self, last: Timing) {
        if let [Some(first), Some(middle)] = self.recent
            && first.time < middle.time
            && middle.time < last.time
        {
            // A straight line through its neighbours takes the offset and the skew out.
            let share = (middle.time - first.time) / (last.time - first.time);
            let miss = middle.value - first.value - share * (last.value - first.value);
            let seen = miss * miss / (1.0 + share * share + (1.0 - share) * (1.0 - share));
            // A step of the clock must not pass for scatter.
            let limit = OUTLIER_SIGMAS * OUTLIER_SIGMAS * self.widened(middle.variance);
            self.excesses.truncate(SCATTER_BLOCKS - 1);
            self.excesses.push_front(seen.min(limit) - middle.variance);
            self.excess = self.excesses.iter().sum::<f64>() / self.excesses.len() as f64;
        }
        self.recent = [self.recent[1], Some(last)];
    }

    /// A `variance` that the receivers expect, with the excess.
    pub(super) fn widened(&self, variance: f64) -> f64 {
        variance + self.excess.max(0.0)
    }
}
