//! Follows one moving quantity without being told how it moves.
//!
//! Each Kalman filter of the bank assumes another kind and degree of motion, and they are blended
//! by how well each has predicted the measurements: an interacting multiple model filter. Times
//! are in integration times, and values in units that make 1 a gross error.

use super::{Measurement, kalman::KalmanFilter, tuning::filter_bank::*};

/// What is known of a quantity's motion beforehand.
pub(crate) struct ProcessModel {
    /// The first variances of the value, its rate and its acceleration.
    pub(crate) variances: [f64; 3],
    /// The highest bandwidths of filters of the first, second and third order.
    pub(crate) bandwidth: [f64; 3],
}

/// The filters, their weights and their blend.
#[derive(Clone, Debug)]
pub(crate) struct FilterBank {
    filters: [(f64, KalmanFilter); MODELS.len()],
    blend: KalmanFilter,
    /// For each order, the most process noise, relative to a measurement's variance.
    max_noise: [f64; 3],
    /// For each order, the process noise that the measurements suggest.
    process_noise: [f64; 3],
}

impl FilterBank {
    /// A bank that starts near `value`.
    pub(crate) fn new(value: f64, model: &ProcessModel) -> Self {
        let (blend, [first, second, third]) =
            (KalmanFilter::new(value, model.variances), model.bandwidth);
        Self {
            filters: [(1.0 / MODELS.len() as f64, blend); MODELS.len()],
            blend,
            max_noise: [first, second * second, third * third * third].map(|root| root * root),
            process_noise: [0.0; 3],
        }
    }

    /// The value expected `time` after the last update.
    #[inline(always)]
    pub(crate) fn value(&self, time: f64) -> f64 {
        self.blend.value(time)
    }

    /// The value, its rate and its acceleration at the last update.
    #[inline(always)]
    pub(crate) fn mean(&self) -> [f64; 3] {
        self.blend.mean
    }

    /// The variance of that value.
    pub(crate) fn variance(&self, time: f64) -> f64 {
        let ([value, rate, acceleration], square) = (self.process_noise, time * time);
        let added = time * (value + square * (rate / 3.0 + square * acceleration / 20.0));
        self.blend.variance(time) + added
    }

    /// Moves forward by `time` and takes a measurement.
    pub(crate) fn update(&mut self, time: f64, mut measured: Measurement) {
        let innovation = measured.value - self.value(time - measured.age);
        measured.variance = measured
            .variance
            .max(innovation * innovation / (MAX_INNOVATION * MAX_INNOVATION));
        let switched = SWITCH / MODELS.len() as f64;
        let (mut total, mut blend, mut process_noise) = (0.0, self.blend, [0.0; 3]);
        for ((weight, filter), (order, noise)) in self.filters.iter_mut().zip(MODELS) {
            let noise = noise.min(self.max_noise[order] * measured.variance);
            *weight += switched;
            *filter = filter.mixed(&self.blend, switched / *weight);
            filter.predict(time, order, noise);
            *weight *= filter.correct(measured).max(1e-100);
            total += *weight;
            process_noise[order] += *weight * noise;
            blend = blend.mixed(filter, *weight / total);
        }
        (self.blend, self.process_noise) = (blend, process_noise.map(|noise| noise / total));
        for (weight, _) in &mut self.filters {
            *weight /= total;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    const WIDE: ProcessModel = ProcessModel {
        variances: [1e-2, 1e-6, 1e-12],
        bandwidth: [1.0, 0.6, 0.3],
    };

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_ramp_is_followed_without_lag(start in -0.3..0.3_f64, rate in -0.01..0.01_f64) {
            let mut bank = FilterBank::new(0.0, &WIDE);
            for n in 1..=200 {
                let value = start + rate * (f64::from(n) - 0.5);
                bank.update(1.0, Measurement { value, variance: 1e-8, age: 0.5 });
            }
            prop_assert!((bank.value(3.0) - (start + rate * 203.0)).abs() < 1e-5);
        }

        #[test]
        fn any_measurements_leave_a_finite_estimate(
            steps in prop::collection::vec((0.0..150.0, -50.0..50.0, -12.0..6.0), 1..100),
        ) {
            let mut bank = FilterBank::new(0.0, &WIDE);
            for (time, value, exponent) in steps {
                bank.update(time, Measurement { value, variance: libm::exp10(exponent), age: 0.0 });
                prop_assert!(bank.value(1.0).is_finite() && bank.variance(1.0) >= 0.0);
            }
        }
    }
}
