//! The filtered delay, in time units.

use super::{
    FilterBank, Kinematics, Measurement, ProcessModel, SignalScales, tuning::delay_track::*,
};

/// How a delay is changing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DelayMotion {
    /// The first derivative, in time units per time unit.
    pub(crate) rate: f64,
    /// The second derivative.
    pub(crate) acceleration: f64,
}

/// Where the delay is and where it is going.
pub(crate) struct DelayTrack {
    /// The filters, which count the delay in correlation times and time in integration times.
    bank: Box<FilterBank>,
    correlation_time: f64,
    per_integration_time: f64,
    /// The integration times since the last measurement.
    since_measurement: f64,
}

impl DelayTrack {
    pub(crate) fn new(scales: &SignalScales, delay: f64, model: &ProcessModel) -> Self {
        let bank = Box::new(FilterBank::new(delay / scales.correlation_time, model));
        Self {
            bank,
            correlation_time: scales.correlation_time,
            per_integration_time: 1.0 / scales.integration_time,
            since_measurement: 0.0,
        }
    }

    /// Lets `time` pass without a measurement.
    #[inline(always)]
    pub(crate) fn advance(&mut self, time: f64) {
        self.since_measurement += time * self.per_integration_time;
    }

    /// Whether the last measurement is too old for the track to be worth keeping.
    pub(crate) fn is_stale(&self) -> bool {
        self.since_measurement > STALE_AFTER_TI
    }

    /// The delay to use now.
    #[inline(always)]
    pub(crate) fn delay(&self) -> f64 {
        let last = self.bank.value(0.0);
        let predicted = self.bank.value(self.since_measurement);
        self.correlation_time
            * predicted
                .max(last - MAX_PREDICTION_TC)
                .min(last + MAX_PREDICTION_TC)
    }

    /// The rate of the delay now, and its acceleration.
    #[inline(always)]
    pub(crate) fn motion(&self) -> DelayMotion {
        let Kinematics {
            rate, acceleration, ..
        } = self.bank.mean();
        let scale = self.correlation_time * self.per_integration_time;
        DelayMotion {
            rate: scale * (rate + acceleration * self.since_measurement),
            acceleration: scale * self.per_integration_time * acceleration,
        }
    }

    /// How far `delay` is from what the track says of the time `age` ago.
    pub(crate) fn innovation(&self, delay: f64, age: f64) -> f64 {
        let then = self.since_measurement - age * self.per_integration_time;
        delay - self.correlation_time * self.bank.value(then)
    }

    /// The variance of the delay, `duration` from now.
    pub(crate) fn variance(&self, duration: f64) -> f64 {
        self.correlation_time
            * self.correlation_time
            * self.bank.variance(self.since_measurement + duration)
    }

    /// Takes a measurement in time units.
    pub(crate) fn correct(&mut self, measured: Measurement) {
        let Measurement {
            value,
            variance,
            age,
        } = measured;
        let scaled = Measurement {
            value: value / self.correlation_time,
            variance: variance / (self.correlation_time * self.correlation_time) + VARIANCE_FLOOR,
            age: age * self.per_integration_time,
        };
        self.bank
            .update(std::mem::take(&mut self.since_measurement), scaled);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{SINE, assert_near};

    #[test]
    fn a_ramp_is_predicted_in_time_units_as_far_as_the_limit() {
        let model = ProcessModel {
            initial_variances: Kinematics {
                value: 1e-2,
                rate: 1e-4,
                acceleration: 1e-12,
            },
            max_bandwidths: Kinematics {
                value: 1.0,
                rate: 0.6,
                acceleration: 0.3,
            },
        };
        let mut track = DelayTrack::new(
            &SignalScales {
                correlation_time: 3.0,
                ..SINE
            },
            5.0,
            &model,
        );
        for time in 1..=200 {
            track.advance(1.0);
            let value = 5.0 + 0.01 * (f64::from(time) - 0.5);
            track.correct(Measurement {
                value,
                variance: 1e-8,
                age: 0.5,
            });
        }
        track.advance(10.0);
        assert_near(track.delay(), 7.1, 1e-4);
        assert_near(track.innovation(7.0, 10.0), 0.0, 1e-4);
        track.advance(1000.0);
        assert_near(track.delay(), 7.0 + 3.0 * MAX_PREDICTION_TC, 1e-4);
        assert!(track.is_stale());
    }
}
