//! The filtered delay, in time units.

use super::{FilterBank, Measurement, ProcessModel, SignalScales, tuning::delay_track::*};

/// Where the delay is and where it is going.
pub(crate) struct DelayTrack {
    bank: Box<FilterBank>,
    correlation_time: f64,
    per_integration_time: f64,
    /// The integration times since the last measurement.
    since: f64,
}

impl DelayTrack {
    pub(crate) fn new(scales: &SignalScales, delay: f64, model: &ProcessModel) -> Self {
        let bank = Box::new(FilterBank::new(delay / scales.correlation_time, model));
        Self {
            bank,
            correlation_time: scales.correlation_time,
            per_integration_time: 1.0 / scales.integration_time,
            since: 0.0,
        }
    }

    #[inline(always)]
    pub(crate) fn advance(&mut self, time: f64) {
        self.since += time * self.per_integration_time;
    }

    pub(crate) fn is_stale(&self) -> bool {
        self.since > STALE
    }

    /// The delay to use now.
    #[inline(always)]
    pub(crate) fn delay(&self) -> f64 {
        let (last, predicted) = (self.bank.value(0.0), self.bank.value(self.since));
        self.correlation_time
            * predicted
                .max(last - MAX_PREDICTION)
                .min(last + MAX_PREDICTION)
    }

    /// The rate of the delay now, and its acceleration.
    #[inline(always)]
    pub(crate) fn motion(&self) -> [f64; 2] {
        let [_, rate, acceleration] = self.bank.mean();
        let scale = self.correlation_time * self.per_integration_time;
        [
            scale * (rate + acceleration * self.since),
            scale * self.per_integration_time * acceleration,
        ]
    }

    /// How far `delay` is from what the track says of the time `age` ago.
    pub(crate) fn innovation(&self, delay: f64, age: f64) -> f64 {
        delay
            - self.correlation_time
                * self
                    .bank
                    .value(self.since - age * self.per_integration_time)
    }

    /// The variance of the delay, `duration` from now.
    pub(crate) fn variance(&self, duration: f64) -> f64 {
        self.correlation_time * self.correlation_time * self.bank.variance(self.since + duration)
    }

    /// Takes a measurement in time units.
    pub(crate) fn correct(
        &mut self,
        Measurement {
            value,
            variance,
            age,
        }: Measurement,
    ) {
        let scaled = Measurement {
            value: value / self.correlation_time,
            variance: variance / (self.correlation_time * self.correlation_time) + MIN_VARIANCE,
            age: age * self.per_integration_time,
        };
        self.bank.update(std::mem::take(&mut self.since), scaled);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{SINE, assert_near};

    #[test]
    fn a_ramp_is_predicted_in_time_units_as_far_as_the_limit() {
        let model = ProcessModel {
            variances: [1e-2, 1e-4, 1e-12],
            bandwidth: [1.0, 0.6, 0.3],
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
        assert_near(track.delay(), 7.0 + 3.0 * MAX_PREDICTION, 1e-4);
        assert!(track.is_stale());
    }
}
