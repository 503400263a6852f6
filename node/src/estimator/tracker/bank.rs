//! Follows one moving quantity without being told how it moves.
//!
//! Each Kalman filter of the bank assumes another kind and degree of motion, and they are blended
//! by how well each has predicted the measurements: an interacting multiple model filter. Times
//! are in beats, and values in units that make 1 a gross error.

use super::belief::{Belief, Measurement};

/// The chance, at each measurement, that the motion changes its nature.
const SWITCH: f64 = 1e-4;

/// The models: which derivative is a random walk, and by what variance a beat.
const MODELS: [(usize, f64); 20] = [
    (0, 1e-8),
    (0, 1e-6),
    (0, 3e-5),
    (0, 1e-3),
    (0, 1.0),
    (1, 1e-16),
    (1, 1e-13),
    (1, 3e-12),
    (1, 1e-10),
    (1, 3e-9),
    (1, 1e-7),
    (1, 3e-6),
    (1, 1e-4),
    (2, 1e-19),
    (2, 1e-17),
    (2, 1e-15),
    (2, 1e-13),
    (2, 1e-11),
    (2, 1e-9),
    (2, 1e-7),
];

/// How a bank begins, and how sharply it may turn.
pub(super) struct Manner {
    /// The first variances of the value, its rate and its acceleration.
    pub(super) doubt: [f64; 3],
    /// The highest bandwidths of filters of the first, second and third order.
    pub(super) bandwidth: [f64; 3],
}

/// The filters, their weights and their blend.
#[derive(Clone, Debug)]
pub(super) struct Bank {
    filters: [(f64, Belief); MODELS.len()],
    blend: Belief,
    /// For each order, the most that its derivative may walk, relative to a measurement's variance.
    agility: [f64; 3],
    /// For each order, how much its derivative seems to walk.
    walks: [f64; 3],
}

impl Bank {
    /// A bank that starts near `value`.
    pub(super) fn new(value: f64, manner: &Manner) -> Self {
        let (blend, [first, second, third]) = (Belief::new(value, manner.doubt), manner.bandwidth);
        Self {
            filters: [(1.0 / MODELS.len() as f64, blend); MODELS.len()],
            blend,
            agility: [first, second * second, third * third * third].map(|root| root * root),
            walks: [0.0; 3],
        }
    }

    /// The value expected `time` after the last update.
    #[inline(always)]
    pub(super) fn value(&self, time: f64) -> f64 {
        self.blend.value(time)
    }

    /// The variance of that value.
    pub(super) fn variance(&self, time: f64) -> f64 {
        let ([value, rate, acceleration], square) = (self.walks, time * time);
        let walked = time * (value + square * (rate / 3.0 + square * acceleration / 20.0));
        self.blend.variance(time) + walked
    }

    /// Moves forward by `time` and takes a measurement.
    pub(super) fn update(&mut self, time: f64, mut measured: Measurement) {
        // A jump must be within the reach of the nimblest filter, however quiet things were.
        let surprise = measured.value - self.value(time - measured.age);
        measured.variance = measured.variance.max(surprise * surprise / 25.0);
        let newcomer = SWITCH / MODELS.len() as f64;
        let (mut total, mut blend, mut walks) = (0.0, self.blend, [0.0; 3]);
        for ((weight, belief), (order, walk)) in self.filters.iter_mut().zip(MODELS) {
            let walk = walk.min(self.agility[order] * measured.variance);
            *weight += newcomer;
            *belief = belief.mixed(&self.blend, newcomer / *weight);
            belief.predict(time, order, walk);
            *weight *= belief.correct(measured).max(1e-100);
            total += *weight;
            walks[order] += *weight * walk;
            blend = blend.mixed(belief, *weight / total);
        }
        (self.blend, self.walks) = (blend, walks.map(|walk| walk / total));
        for (weight, _) in &mut self.filters {
            *weight /= total;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    const NIMBLE: Manner = Manner { doubt: [1e-2, 1e-6, 1e-12], bandwidth: [1.0, 0.6, 0.3] };

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_ramp_is_followed_without_lag(start in -0.3..0.3_f64, rate in -0.01..0.01_f64) {
            let mut bank = Bank::new(0.0, &NIMBLE);
            for beat in 1..=200 {
                let value = start + rate * (f64::from(beat) - 0.5);
                bank.update(1.0, Measurement { value, variance: 1e-8, age: 0.5 });
            }
            prop_assert!((bank.value(3.0) - (start + rate * 203.0)).abs() < 1e-5);
        }

        #[test]
        fn any_measurements_leave_a_finite_belief(
            steps in prop::collection::vec((0.0..150.0, -50.0..50.0, -12.0..6.0), 1..100),
        ) {
            let mut bank = Bank::new(0.0, &NIMBLE);
            for (time, value, exponent) in steps {
                bank.update(time, Measurement { value, variance: libm::exp10(exponent), age: 0.0 });
                prop_assert!(bank.value(1.0).is_finite() && bank.variance(1.0) >= 0.0);
            }
        }
    }
}
