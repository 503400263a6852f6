//! Measures how much more the offsets scatter than the receivers expect of their noise.
//!
//! Jitter moves each direction by itself, and the clock filter must not take that for the clock.

use super::{
    timing::Timing,
    tuning::{OUTLIER_SIGMAS, SCATTER_MEMORY_BLOCKS},
};

#[derive(Default)]
pub(super) struct Scatter {
    /// The last two offsets, the older first.
    recent: [Option<Timing>; 2],
    /// The number of offsets in the mean.
    count: f64,
    /// The mean of the variance that was seen, less the one that was expected.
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
            self.count = (self.count + 1.0).min(SCATTER_MEMORY_BLOCKS);
            self.excess += (seen.min(limit) - middle.variance - self.excess) / self.count;
        }
        self.recent = [self.recent[1], Some(last)];
    }

    /// A `variance` that the receivers expect, with the excess.
    pub(super) fn widened(&self, variance: f64) -> f64 {
        variance + self.excess.max(0.0)
    }
}
