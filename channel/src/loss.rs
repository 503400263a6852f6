//! Which ticks are erased.

use chaoslink_model::RandomStream;

use crate::{
    Impairment::{BurstLength, LossBetween, LossInBurst, LossRate},
    Path,
};

/// A Gilbert–Elliott model: a good and a bad state, each with its own chance of loss.
pub struct Loss {
    random: RandomStream,
    bad: bool,
}

impl Loss {
    /// A model in its good state.
    pub fn new(random: RandomStream) -> Self {
        Self { random, bad: false }
    }

    /// Whether the path's present tick is erased. Call it once for every tick.
    #[inline]
    pub fn erases(&mut self, path: &Path) -> bool {
        let lossy = path[LossRate] > 0.0 || path[LossBetween] > 0.0;
        self.bad = lossy && self.random.uniform() < self.chance_of_bad(path);
        (lossy && self.random.uniform() < self.chance_in_state(path)) || path.is_out()
    }

    /// The chance that a datagram is lost at the present tick. It shares the tick's burst, but
    /// without bursts it is independent of the tick and of other datagrams.
    pub fn chance(&self, path: &Path) -> f64 {
        match path[BurstLength] {
            0.0 => path[LossRate] * path[LossInBurst] + (1.0 - path[LossRate]) * path[LossBetween],
            _ => self.chance_in_state(path),
        }
    }

    #[inline]
    fn chance_in_state(&self, path: &Path) -> f64 {
        path[if self.bad { LossInBurst } else { LossBetween }]
    }

    fn chance_of_bad(&self, path: &Path) -> f64 {
        let rate = path[LossRate];
        // Without bursts, ticks are independent.
        if path[BurstLength] == 0.0 || rate >= 1.0 {
            return rate;
        }
        // Where the rate and the length cannot both hold, the rate does and bursts grow longer.
        let leave = (path.step() / path[BurstLength])
            .min(1.0)
            .min((1.0 - rate) / rate);
        if self.bad {
            1.0 - leave
        } else {
            leave * rate / (1.0 - rate)
        }
    }
}
