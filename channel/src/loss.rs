//! Which ticks are erased.

use chaoslink_model::RandomStream;

use crate::{
    Direction,
    Impairment::{BurstLength, LossBetween, LossInBurst, LossRate},
};

/// A Gilbert–Elliott model: a good and a bad state, each with its own chance of loss.
pub struct Loss {
    random: RandomStream,
    /// Whether it is in the bad state, which is a burst.
    bad: bool,
}

impl Loss {
    /// A model in its good state.
    pub fn new(random: RandomStream) -> Self {
        Self { random, bad: false }
    }

    /// Whether the direction's present tick is erased. Call it once for every tick.
    #[inline]
    pub fn erases(&mut self, direction: &Direction) -> bool {
        let lossy = direction[LossRate] > 0.0 || direction[LossBetween] > 0.0;
        self.bad = lossy && self.random.uniform() < self.chance_of_bad(direction);
        let is_lost = lossy && self.random.uniform() < self.chance_in_state(direction);
        is_lost || direction.is_out()
    }

    /// The chance that a datagram is lost at the present tick. It shares the tick's burst, but
    /// without bursts it is independent of the tick and of other datagrams.
    pub fn chance(&self, direction: &Direction) -> f64 {
        if direction[BurstLength] != 0.0 {
            return self.chance_in_state(direction);
        }
        let rate = direction[LossRate];
        rate * direction[LossInBurst] + (1.0 - rate) * direction[LossBetween]
    }

    #[inline]
    fn chance_in_state(&self, direction: &Direction) -> f64 {
        direction[if self.bad { LossInBurst } else { LossBetween }]
    }

    fn chance_of_bad(&self, direction: &Direction) -> f64 {
        let rate = direction[LossRate];
        // Without bursts, ticks are independent.
        if direction[BurstLength] == 0.0 || rate >= 1.0 {
            return rate;
        }
        // Where the rate and the length cannot both hold, the rate does and bursts grow longer.
        let by_length = (direction.step() / direction[BurstLength]).min(1.0);
        let chance_to_leave = by_length.min((1.0 - rate) / rate);
        if self.bad {
            1.0 - chance_to_leave
        } else {
            chance_to_leave * rate / (1.0 - rate)
        }
    }
}
