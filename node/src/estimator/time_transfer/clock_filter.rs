//! Smooths the measured offsets into an offset and a skew, without being told the clock's noise.
//!
//! It is the usual two-state Kalman filter of a clock, once for each level of white and of
//! random-walk frequency noise, in a [`FilterBank`]. An outlier is left out, unless those after it
//! show that the clock was stepped or has changed its rate.

use super::{scatter::Scatter, timing::Timing, tuning::*};
use crate::{
    dsp::{FilterBank, Kinematics, Measurement, SignalScales},
    estimator::transponder::tuning::ranging::LOCK_SIGMAS,
};

/// An estimate and the variance of its error.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub(super) value: f64,
    pub(super) variance: f64,
}

impl Estimate {
    /// Whether what was `measured` is near enough to be no outlier.
    pub(super) fn admits(self, measured: Timing) -> bool {
        let miss = measured.value - self.value;
        miss.abs() <= OUTLIER_SIGMAS * (self.variance + measured.variance).sqrt()
    }
}

/// What a measured offset did to the filter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    /// It fitted, and was taken.
    Taken,
    /// It missed the prediction by this much, and was left out.
    Outlier(f64),
    /// It confirmed a change of the clock, and the filter went on from it.
    Restarted,
}

pub(super) struct ClockFilter {
    /// The filters, which count the offset in correlation times and time in integration times.
    bank: Box<FilterBank<CLOCK_FILTERS>>,
    correlation_time: f64,
    integration_time: f64,
    /// The time of the first offset.
    start: f64,
    /// The time of the last offset that was taken.
    time: f64,
    scatter: Scatter,
    /// What each of the latest outliers in a row missed by.
    outliers: Vec<Timing>,
    /// The offsets that have yet to fit before the last restart counts as right.
    probation: usize,
}

impl ClockFilter {
    /// A filter that has taken its `first` offset.
    pub(super) fn new(scales: &SignalScales, first: Timing) -> Self {
        let value = first.value / scales.correlation_time;
        let mut filter = Self {
            bank: FilterBank::with_models(value, &CLOCK_PROCESS, &CLOCK_MODELS).into(),
            correlation_time: scales.correlation_time,
            integration_time: scales.integration_time,
            start: first.time,
            time: first.time,
            scatter: Scatter::default(),
            outliers: Vec::new(),
            probation: CONFIRMATIONS,
        };
        filter.update(first);
        filter
    }

    /// The time of the last offset that was taken.
    pub(super) fn time(&self) -> f64 {
        self.time
    }

    /// For how long it has followed the clock, and so learnt its noise.
    pub(super) fn span(&self) -> f64 {
        self.time - self.start
    }

    /// The offset that is expected at `time`.
    #[inline(always)]
    pub(super) fn predict(&self, time: f64) -> f64 {
        self.correlation_time * self.bank.value(self.ahead(time))
    }

    /// The same with its variance.
    pub(super) fn offset(&self, time: f64) -> Estimate {
        let variance = self.bank.variance(self.ahead(time).max(0.0));
        Estimate {
            value: self.predict(time),
            variance: self.correlation_time * self.correlation_time * variance,
        }
    }

    /// The offset's rate at `time`.
    pub(super) fn rate(&self, time: f64) -> Estimate {
        let ahead = self.ahead(time).max(0.0);
        let scale = self.correlation_time / self.integration_time;
        Estimate {
            value: scale * self.bank.rate(ahead),
            variance: scale * scale * self.bank.rate_variance(ahead),
        }
    }

    /// A `variance` that the receivers expect, with what else the offsets have lately scattered by.
    pub(super) fn widened(&self, variance: f64) -> f64 {
        self.scatter.widened(variance)
    }

    /// Takes a measured offset.
    pub(super) fn update(&mut self, mut measured: Timing) -> Verdict {
        measured.variance += VARIANCE_FLOOR * self.correlation_time * self.correlation_time;
        self.scatter.add(measured);
        measured.variance = self.widened(measured.variance);
        let predicted = self.offset(measured.time);
        let miss = measured.value - predicted.value;
        if predicted.admits(measured) {
            self.outliers.clear();
            self.probation = self.probation.saturating_sub(1);
            self.take(measured);
            return Verdict::Taken;
        }
        self.outliers.push(Timing {
            value: miss,
            ..measured
        });
        if self.outliers.len() < CONFIRMATIONS {
            return Verdict::Outlier(miss);
        }
        self.restart(measured);
        Verdict::Restarted
    }

    /// The integration times from the last offset that was taken until `time`.
    #[inline(always)]
    fn ahead(&self, time: f64) -> f64 {
        (time - self.time) / self.integration_time
    }

    fn take(&mut self, measured: Timing) {
        // A delay that has just grown makes an offset older than the one before it.
        let ahead = self.ahead(measured.time);
        let scaled = Measurement {
            value: measured.value / self.correlation_time,
            variance: measured.variance / (self.correlation_time * self.correlation_time),
            age: (-ahead).max(0.0),
        };
        self.bank.update(ahead.max(0.0), scaled);
        self.time = self.time.max(measured.time);
    }

    /// Goes on from the last of the outliers. The skew is kept, unless the last restart has not
    /// helped and they move apart. A receiver that slides through a step moves them apart once.
    fn restart(&mut self, measured: Timing) {
        let first = self.outliers[0];
        let last = self.outliers[CONFIRMATIONS - 1];
        self.outliers.clear();
        let rise = last.value - first.value;
        let is_drifting = rise.abs() > LOCK_SIGMAS * (first.variance + last.variance).sqrt();

        let ahead = self.ahead(measured.time).max(0.0);
        let mean = Kinematics {
            value: measured.value / self.correlation_time,
            rate: self.bank.rate(ahead),
            acceleration: 0.0,
        };
        let mut variances = CLOCK_PROCESS.initial_variances;
        if !is_drifting || self.probation == 0 {
            variances.rate = self.bank.rate_variance(ahead);
        }
        self.bank.restart(mean, variances);
        self.time = measured.time;
        self.probation = CONFIRMATIONS;
        self.take(measured);
    }
}

#[cfg(test)]
mod tests {
    use chaoslink_model::{NodeId, RandomStream, StreamId};
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::dsp::tests::{SINE, assert_near};

    /// The standard deviation that each offset claims.
    const NOISE: f64 = 1e-3;

    /// The filter and its verdicts after an offset every ten time units, up to 5,000.
    fn filter(noise: f64, offset: impl Fn(f64) -> f64) -> (ClockFilter, Vec<Verdict>) {
        let mut random = RandomStream::new(1, StreamId::Noise, NodeId::One);
        let mut timing = |time: f64| Timing {
            time,
            value: offset(time) + noise * random.normal_pair()[0],
            variance: NOISE * NOISE,
        };
        let mut filter = ClockFilter::new(&SINE, timing(0.0));
        let times = (1..=500).map(|block| 10.0 * f64::from(block));
        let verdicts = times.map(|time| filter.update(timing(time))).collect();
        (filter, verdicts)
    }

    #[test]
    fn a_step_is_followed_and_keeps_the_skew() {
        let stepped = |time: f64| 1e-4 * time + if time > 4950.0 { 70.0 } else { 0.0 };
        let (filter, verdicts) = filter(NOISE, stepped);
        assert_eq!(verdicts[497], Verdict::Restarted);
        assert_near(filter.predict(5000.0), 70.5, 2.0 * NOISE);
        assert_near(filter.rate(5000.0).value, 1e-4, 3e-7);
    }

    #[test]
    fn a_lone_outlier_is_left_out() {
        let (filter, verdicts) = filter(NOISE, |time| f64::from(time == 4980.0));
        assert!(matches!(verdicts[497], Verdict::Outlier(_)));
        assert_near(filter.predict(5000.0), 0.0, 0.4 * NOISE);
    }

    #[test]
    fn scatter_that_was_not_claimed_is_averaged_and_shows_in_the_variance() {
        let (filter, _) = filter(30.0 * NOISE, |_| 0.0);
        let Estimate { value, variance } = filter.offset(5000.0);
        assert!((NOISE..10.0 * NOISE).contains(&variance.sqrt()));
        assert!(value.abs() < 3.0 * variance.sqrt());
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn any_change_of_skew_is_followed(exponent in -6.0..-1.0) {
            let skew = libm::exp10(exponent);
            let (filter, _) = filter(NOISE, |time| skew * (time - 2000.0).max(0.0));
            prop_assert!((filter.rate(5000.0).value - skew).abs() < 1e-6);
            prop_assert!((filter.predict(5000.0) - skew * 3000.0).abs() < NOISE);
        }

        #[test]
        fn any_offsets_leave_a_finite_estimate(
            steps in prop::collection::vec((-50.0..500.0, -1e6..1e6, -20.0..3.0), 1..60),
        ) {
            let mut time = 0.0;
            let mut filter = ClockFilter::new(&SINE, Timing { time, value: 0.0, variance: 1.0 });
            for (interval, value, exponent) in steps {
                time += interval;
                filter.update(Timing { time, value, variance: libm::exp10(exponent) });
                let Estimate { value, variance } = filter.offset(time + 10.0);
                prop_assert!(value.is_finite() && variance.is_finite() && variance >= 0.0);
            }
        }
    }
}
