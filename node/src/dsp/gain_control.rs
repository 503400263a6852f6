//! Automatic gain control, whose gain is the amplitude estimate.
//!
//! The two oscillators can differ in size for a while, which looks like an error of amplitude. A
//! loop that chased it would cancel the coupling that removes it. So this one is slow unless its
//! error keeps one sign, and never faster than the coupling.

use super::{
    Correlation, SignalScales,
    tuning::{correlator, gain_control::*},
};

pub(crate) struct GainControl {
    /// The mean of y² on the attractor, and of late.
    natural: f64,
    square: f64,
    integration_time: f64,
    tick_duration: f64,
    /// The rate of ln a, per integration time.
    fading_rate: f64,
    /// Fading sums of the error and of its size.
    trend: [f64; 2],
    /// For how long the loop has run since it was last held.
    running: f64,
    received: ReceivedPower,
}

/// The received energy, as long as it cannot be compared with the node's own.
#[derive(Default)]
struct ReceivedPower {
    energy: f64,
    count: f64,
    duration: f64,
}

impl GainControl {
    pub(crate) fn new(scales: &SignalScales, step: f64) -> Self {
        Self {
            natural: scales.square,
            square: scales.square,
            integration_time: scales.integration_time,
            tick_duration: step / scales.integration_time,
            fading_rate: 0.0,
            trend: [0.0; 2],
            running: 0.0,
            received: ReceivedPower::default(),
        }
    }

    /// Follows the fading for one tick.
    #[inline(always)]
    pub(crate) fn advance(&self, amplitude: &mut f64) {
        *amplitude *= 1.0 + self.fading_rate * self.tick_duration;
    }

    /// Holds the estimate where it is.
    pub(crate) fn hold(&mut self) {
        (self.fading_rate, self.running) = (0.0, 0.0);
    }

    /// Sets the estimate outright.
    pub(crate) fn set(&mut self, amplitude: &mut f64, value: f64) {
        *amplitude = value.clamp(AMPLITUDES[0], AMPLITUDES[1]);
        (self.trend, self.received) = Default::default();
        self.hold();
    }

    /// Follows the part of e that is in step with y.
    pub(crate) fn follow(&mut self, amplitude: &mut f64, correlation: &Correlation, coupling: f64) {
        let Correlation { latest, recent, .. } = correlation;
        let duration = correlation.duration.min(MAX_DURATION[0]);
        // Weighting outputs evenly matters: the nonlinear moments tell the most, and fit the worst.
        self.square += duration / OWN_POWER_MEMORY * (recent.yy / recent.count - self.square);
        let error =
            latest.ey / (latest.count * self.square.max(correlator::MIN_POWER * self.natural));
        self.steer(amplitude, error, duration, coupling);
    }

    /// Takes the estimate's relative `error`, as it was measured over `duration`.
    pub(crate) fn steer(&mut self, amplitude: &mut f64, error: f64, duration: f64, coupling: f64) {
        let error = error.clamp(-MAX_ERROR, MAX_ERROR) * duration;
        let keep = TREND / (TREND + duration);
        self.trend = [
            self.trend[0] * keep + error,
            self.trend[1] * keep + error.abs(),
        ];
        self.running += duration;
        let one_sided = self.trend[0].abs() / self.trend[1].max(f64::MIN_POSITIVE);
        let boost = one_sided * (self.running / WARM_UP).min(1.0);
        let highest = GAIN * (coupling * self.integration_time).min(MAX_COUPLING);
        let gain = (highest * (IDLE + (1.0 - IDLE) * boost)).min(1.0 / duration);
        self.fading_rate =
            self.fading_rate / (1.0 + RATE_LEAK * duration) + RATE_GAIN * gain * gain * error;
        *amplitude = (*amplitude * libm::exp(gain * error)).clamp(AMPLITUDES[0], AMPLITUDES[1]);
    }

    /// Forgets the received power, now that there is something better to go by.
    pub(crate) fn synchronized(&mut self) {
        self.received = ReceivedPower::default();
    }

    /// Compares the received power with the attractor's, and corrects the estimate if it is off by
    /// more than chance and than a factor of `min_dead_band`. Returns whether it did.
    pub(crate) fn regulate(
        &mut self,
        amplitude: &mut f64,
        correlation: &Correlation,
        min_dead_band: f64,
    ) -> bool {
        let (duration, scale) = (
            correlation.duration.min(MAX_DURATION[1]),
            *amplitude * *amplitude,
        );
        let keep = POWER_MEMORY / (POWER_MEMORY + duration);
        let heard = &mut self.received;
        heard.energy = heard.energy * keep + correlation.latest.received() * scale;
        heard.count = heard.count * keep + correlation.latest.count;
        heard.duration += duration;
        if heard.duration < MIN_POWER_DURATION
            || heard.energy <= MIN_POWER * correlation.recent.noise_margin() * scale
        {
            return false;
        }
        let ratio = (heard.energy / (heard.count * self.natural * scale)).sqrt();
        let dead_band = min_dead_band.max(DEAD_BAND[0] + DEAD_BAND[1] / heard.duration);
        let excess = ratio / ratio.clamp(1.0 / dead_band, dead_band);
        let gross = excess.max(1.0 / excess) > GROSS;
        let factor = if gross {
            ratio
        } else {
            libm::pow(excess, PULL_IN * duration)
        };
        if gross && !PLAUSIBLE.contains(&ratio) {
            self.received = ReceivedPower::default();
        }
        *amplitude = (*amplitude * factor).clamp(AMPLITUDES[0], AMPLITUDES[1]);
        factor != 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{SINE, STEP, assert_near, outputs};
    use std::f64::consts::PI;

    #[test]
    fn the_loop_follows_an_exponential_fade_without_lag() {
        let (mut control, mut amplitude, mut truth) = (GainControl::new(&SINE, STEP), 1.0, 1.2);
        for _ in 0..300 {
            truth *= libm::exp(-1e-4 * PI);
            (0..314).for_each(|_| control.advance(&mut amplitude));
            let output = outputs(truth / amplitude, 0.0, 0.0, PI / 2.0)
                .next()
                .unwrap();
            control.follow(&mut amplitude, &output, 0.5);
        }
        assert_near(amplitude / truth, 1.0, 3e-3);
        assert_near(control.fading_rate, -2e-4, 4e-5);
    }

    #[test]
    fn power_alone_corrects_a_gross_error_and_leaves_a_slight_one() {
        for (gain, expected) in [(0.2, 0.2), (5.0, 5.0), (1.1, 1.0)] {
            let (mut control, mut amplitude) = (GainControl::new(&SINE, STEP), 1.0);
            control.regulate(
                &mut amplitude,
                &outputs(gain, 1.0, 0.0, PI).next().unwrap(),
                1.0,
            );
            assert_near(amplitude, expected, 2e-3 * expected);
        }
    }
}
