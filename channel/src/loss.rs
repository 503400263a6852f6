//! Which ticks are erased.

use chaoslink_model::RandomStream;

use crate::{
    Impairment::{BurstLength, LossBetween, LossInBurst, LossRate},
    Path,
};

/// A Gilbert–Elliott model: a good and a bad state, each with its own chance of loss.
pub(crate) struct Loss {
    random: RandomStream,
    bad: bool,
}

impl Loss {
    pub(crate) fn new(random: RandomStream) -> Self {
        Self { random, bad: false }
    }

    /// Whether the path's present tick is erased. Call it once for every tick.
    #[inline]
    pub(crate) fn erases(&mut self, path: &Path) -> bool {
        let lossy = path[LossRate] > 0.0 || path[LossBetween] > 0.0;
        self.bad = lossy && self.random.uniform() < self.chance_of_bad(path);
        let chance = path[if self.bad { LossInBurst } else { LossBetween }];
        (lossy && self.random.uniform() < chance) || path.is_out()
    }

    fn chance_of_bad(&self, path: &Path) -> f64 {
        let rate = path[LossRate];
        // Without bursts, ticks are independent.
        if path[BurstLength] == 0.0 || rate >= 1.0 {
            return rate;
        }
        // Where the rate and the length cannot both hold, the rate does and bursts grow longer.
        let leave = (path.step() / path[BurstLength]).min(1.0).min((1.0 - rate) / rate);
        if self.bad { 1.0 - leave } else { leave * rate / (1.0 - rate) }
    }
}
