//! From the round trip to the one-way delay now.
//!
//! On a symmetric link D(t) = τ(t) + τ(t − τ), so D/2 is the delay of half a delay ago. The rate of
//! D carries that forward, if the rate can be expected to last.

use super::tuning::one_way::*;
use crate::dsp::DelayMotion;

/// Fading means of the squares of the round trip's rate and acceleration.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Motion {
    /// The time for which the motion has been measured.
    age: f64,
    rate_square: f64,
    acceleration_square: f64,
}

impl Motion {
    /// Takes the `motion` of `round_trip`, `elapsed` time units after the last update.
    pub(crate) fn update(&mut self, round_trip: f64, motion: DelayMotion, elapsed: f64) {
        let DelayMotion { rate, acceleration } = motion;
        let memory = (MEMORY_ROUND_TRIPS * round_trip + MEMORY_OUTPUTS * elapsed)
            .min(MAX_MEMORY_SHARE_OF_AGE * self.age);
        let weight = elapsed / (memory + elapsed);
        self.age += elapsed;
        self.rate_square += weight * (rate * rate - self.rate_square);
        self.acceleration_square +=
            weight * (acceleration * acceleration - self.acceleration_square);
    }

    /// Whether the delay has lately moved fast enough to change the waveform's power.
    pub(crate) fn is_restless(&self) -> bool {
        self.rate_square > RESTLESS_RATE * RESTLESS_RATE
    }

    /// The variance of D/2 about τ.
    pub(crate) fn first_order_variance(&self, round_trip: f64) -> f64 {
        round_trip * round_trip / 64.0 * self.rate_square
    }

    /// The variance of [`delay`] about τ. The second-order terms cancel. The third is τ³/48 times
    /// the third derivative of D, which for a sine is D̈²/Ḋ.
    pub(crate) fn third_order_variance(&self, round_trip: f64) -> f64 {
        let omega_square = self.acceleration_square / self.rate_square.max(f64::MIN_POSITIVE);
        let share = (round_trip * round_trip * omega_square / 48.0).min(1.0);
        share * share * self.first_order_variance(round_trip)
    }
}

/// The stretch of one direction, 1 − τ̇, from the round trip's `rate`. The echo is stretched twice.
#[inline(always)]
pub(crate) fn stretch(rate: f64) -> f64 {
    (1.0 - rate).max(0.0).sqrt()
}

/// The one-way delay τ. It is exact if the delay moves steadily.
#[inline(always)]
pub(crate) fn delay(round_trip: f64, rate: f64) -> f64 {
    round_trip / (1.0 + stretch(rate))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::assert_near;

    #[test]
    fn a_delay_that_moves_steadily_is_recovered_exactly() {
        let now = 40.0;
        let slope = 0.2;
        let round_trip = now + (now - slope * now);
        let rate = slope + slope * (1.0 - slope);
        assert_near(delay(round_trip, rate), now, 1e-12);
        assert_near(stretch(rate), 1.0 - slope, 1e-12);
    }
}
