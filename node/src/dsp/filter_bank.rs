//! Follows one moving quantity without being told how it moves.
//!
//! Each Kalman filter of the bank assumes another kind and degree of motion, and they are blended
//! by how well each has predicted the measurements: an interacting multiple model filter. Times
//! are in integration times, and values in units that make 1 a gross error.

use super::{Measurement, kalman::KalmanFilter, tuning::filter_bank::*};

/// One number each for a quantity, its rate and its acceleration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kinematics {
    pub(crate) value: f64,
    pub(crate) rate: f64,
    pub(crate) acceleration: f64,
}

impl Kinematics {
    /// The three numbers, indexed by the order of their derivative.
    fn by_order(self) -> [f64; 3] {
        [self.value, self.rate, self.acceleration]
    }
}

/// What is known of a quantity's motion beforehand.
pub(crate) struct ProcessModel {
    /// The variances before any measurement.
    pub(crate) initial_variances: Kinematics,
    /// For each derivative, the highest bandwidth of the filters in which it is the random walk.
    pub(crate) max_bandwidths: Kinematics,
}

/// The motion that one filter of the bank assumes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MotionModel {
    /// The derivative that is a random walk: 0 for the value, 1 for its rate, 2 for its
    /// acceleration.
    pub(crate) order: usize,
    /// The variance that this derivative gains in an integration time.
    pub(crate) process_noise: f64,
    /// The variance that the value gains in that time besides, as a clock's does from white noise.
    pub(crate) value_noise: f64,
}

/// One filter of the bank.
#[derive(Clone, Copy, Debug)]
struct WeightedFilter {
    /// The probability that its model is the right one.
    weight: f64,
    filter: KalmanFilter,
}

/// The filters, their weights and their blend.
#[derive(Clone, Debug)]
pub(crate) struct FilterBank<const M: usize = { MODELS.len() }> {
    models: &'static [MotionModel; M],
    filters: [WeightedFilter; M],
    /// The mixture of all the filters, which is the bank's estimate.
    blend: KalmanFilter,
    /// For each order, the most process noise, relative to a measurement's variance.
    max_noise: [f64; 3],
    /// For each order, the process noise that the measurements suggest.
    process_noise: [f64; 3],
}

impl FilterBank {
    /// A bank for a delay, which starts near `value`.
    pub(crate) fn new(value: f64, model: &ProcessModel) -> Self {
        Self::with_models(value, model, &MODELS)
    }
}

impl<const M: usize> FilterBank<M> {
    /// A bank with a filter for each of `models`, which starts near `value`.
    pub(crate) fn with_models(
        value: f64,
        model: &ProcessModel,
        models: &'static [MotionModel; M],
    ) -> Self {
        let blend = KalmanFilter::new(value, model.initial_variances.by_order());
        let [first, second, third] = model.max_bandwidths.by_order();
        // A filter with n states and the bandwidth ω has the relative process noise ω²ⁿ.
        let max_noise = [first, second * second, third * third * third].map(|root| root * root);
        let weight = 1.0 / M as f64;
        Self {
            models,
            filters: [WeightedFilter {
                weight,
                filter: blend,
            }; M],
            blend,
            max_noise,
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
    pub(crate) fn mean(&self) -> Kinematics {
        let [value, rate, acceleration] = self.blend.mean;
        Kinematics {
            value,
            rate,
            acceleration,
        }
    }

    /// The variance of the value expected `time` after the last update.
    pub(crate) fn variance(&self, time: f64) -> f64 {
        let [value, rate, acceleration] = self.process_noise;
        let square = time * time;
        let added = time * (value + square * (rate / 3.0 + square * acceleration / 20.0));
        self.blend.variance(time) + added
    }

    /// The rate expected `time` after the last update.
    pub(crate) fn rate(&self, time: f64) -> f64 {
        let Kinematics {
            rate, acceleration, ..
        } = self.mean();
        rate + acceleration * time
    }

    /// The variance of that rate.
    pub(crate) fn rate_variance(&self, time: f64) -> f64 {
        let [_, rate, acceleration] = self.process_noise;
        self.blend.rate_variance(time) + time * (rate + time * time * acceleration / 3.0)
    }

    /// Starts again from this `mean`, and keeps what it has learnt of the kind of motion.
    pub(crate) fn restart(&mut self, mean: Kinematics, variances: Kinematics) {
        self.blend = KalmanFilter::new(mean.value, variances.by_order());
        self.blend.mean = mean.by_order();
        for weighted in &mut self.filters {
            weighted.filter = self.blend;
        }
    }

    /// Moves forward by `time` and takes a measurement.
    pub(crate) fn update(&mut self, time: f64, mut measured: Measurement) {
        let innovation = measured.value - self.value(time - measured.age);
        measured.variance = measured
            .variance
            .max(innovation * innovation / (MAX_INNOVATION_SIGMAS * MAX_INNOVATION_SIGMAS));
        let switched = SWITCH_PROBABILITY / M as f64;
        let mut total = 0.0;
        let mut blend = self.blend;
        let mut process_noise = [0.0; 3];
        for (WeightedFilter { weight, filter }, model) in self.filters.iter_mut().zip(self.models) {
            let order = model.order;
            let noise = model
                .process_noise
                .min(self.max_noise[order] * measured.variance);
            // The motion may have just switched to this model, so mix some of the blend in.
            *weight += switched;
            *filter = filter.mixed(&self.blend, switched / *weight);
            filter.predict(time, order, noise);
            let value_noise = model.value_noise.min(self.max_noise[0] * measured.variance);
            filter.diffuse(time * value_noise);
            *weight *= filter.correct(measured).max(1e-100);
            total += *weight;
            process_noise[order] += *weight * noise;
            process_noise[0] += *weight * value_noise;
            blend = blend.mixed(filter, *weight / total);
        }
        self.blend = blend;
        self.process_noise = process_noise.map(|noise| noise / total);
        for filter in &mut self.filters {
            filter.weight /= total;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    const WIDE: ProcessModel = ProcessModel {
        initial_variances: Kinematics {
            value: 1e-2,
            rate: 1e-6,
            acceleration: 1e-12,
        },
        max_bandwidths: Kinematics {
            value: 1.0,
            rate: 0.6,
            acceleration: 0.3,
        },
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
