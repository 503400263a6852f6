//! Automatic gain control, whose gain is the amplitude estimate.
//!
//! The two oscillators can differ in size for a while, which looks like an error of amplitude. A
//! loop that chased it would cancel the coupling that removes it. So this one is slow unless its
//! error keeps one sign, and never faster than the coupling.

use super::{
    Correlation, SignalScales,
    tuning::{correlator, gain_control::*},
};

/// Estimates the amplitude, a in the model. Its durations are in integration times.
pub(crate) struct GainControl {
    /// The mean of y² on the attractor.
    natural_square: f64,
    /// The mean of y² of late.
    recent_square: f64,
    integration_time: f64,
    tick_duration: f64,
    /// The rate of ln a, per integration time.
    fading_rate: f64,
    /// A fading sum of the error.
    error_sum: f64,
    /// A fading sum of the error's magnitude.
    error_magnitude_sum: f64,
    /// For how long the loop has run since it was last held.
    running_for: f64,
    received: ReceivedPower,
}

/// The received energy, as long as it cannot be compared with the node's own.
#[derive(Default)]
struct ReceivedPower {
    /// A fading sum of the energy, less its noise.
    energy: f64,
    /// A fading count of the samples.
    count: f64,
    /// How long the sums have been gathered for.
    duration: f64,
}

impl GainControl {
    pub(crate) fn new(scales: &SignalScales, step: f64) -> Self {
        Self {
            natural_square: scales.square,
            recent_square: scales.square,
            integration_time: scales.integration_time,
            tick_duration: step / scales.integration_time,
            fading_rate: 0.0,
            error_sum: 0.0,
            error_magnitude_sum: 0.0,
            running_for: 0.0,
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
        self.fading_rate = 0.0;
        self.running_for = 0.0;
    }

    /// Sets the estimate outright.
    pub(crate) fn set(&mut self, amplitude: &mut f64, value: f64) {
        *amplitude = value.clamp(MIN_AMPLITUDE, MAX_AMPLITUDE);
        self.error_sum = 0.0;
        self.error_magnitude_sum = 0.0;
        self.received = ReceivedPower::default();
        self.hold();
    }

    /// Corrects the estimate by the part of the error that is in step with the node's own output.
    pub(crate) fn follow(&mut self, amplitude: &mut f64, correlation: &Correlation, coupling: f64) {
        let Correlation { latest, recent, .. } = correlation;
        let duration = correlation.duration.min(MAX_LOOP_DURATION_TI);
        // Weighting outputs evenly matters: the nonlinear moments tell the most, and fit the worst.
        let square = recent.output_energy / recent.count;
        self.recent_square += duration / OWN_POWER_MEMORY_TI * (square - self.recent_square);
        let normalizer = self
            .recent_square
            .max(correlator::MIN_POWER_SHARE * self.natural_square);
        let error = latest.error_by_output / (latest.count * normalizer);
        self.steer(amplitude, error, duration, coupling);
    }

    /// Takes the estimate's relative `error`, as it was measured over `duration`.
    pub(crate) fn steer(&mut self, amplitude: &mut f64, error: f64, duration: f64, coupling: f64) {
        let error = error.clamp(-MAX_RELATIVE_ERROR, MAX_RELATIVE_ERROR) * duration;
        let keep = SIGN_MEMORY_TI / (SIGN_MEMORY_TI + duration);
        self.error_sum = self.error_sum * keep + error;
        self.error_magnitude_sum = self.error_magnitude_sum * keep + error.abs();
        self.running_for += duration;
        // This is 1 if the error has kept its sign, and near 0 if it has alternated.
        let one_sided = self.error_sum.abs() / self.error_magnitude_sum.max(f64::MIN_POSITIVE);
        let boost = one_sided * (self.running_for / WARM_UP_TI).min(1.0);
        let coupling_per_ti = (coupling * self.integration_time).min(MAX_COUPLING_PER_TI);
        let highest_gain = MAX_GAIN_PER_COUPLING * coupling_per_ti;
        let gain_share = IDLE_GAIN_SHARE + (1.0 - IDLE_GAIN_SHARE) * boost;
        let gain = (highest_gain * gain_share).min(1.0 / duration);

        // A proportional and integral loop on ln a, whose integral is the fading rate.
        self.fading_rate /= 1.0 + RATE_LEAK_PER_TI * duration;
        self.fading_rate += INTEGRAL_GAIN_RATIO * gain * gain * error;
        *amplitude = (*amplitude * libm::exp(gain * error)).clamp(MIN_AMPLITUDE, MAX_AMPLITUDE);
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
        let duration = correlation.duration.min(MAX_POWER_DURATION_TI);
        let scale = *amplitude * *amplitude;
        let keep = POWER_MEMORY_TI / (POWER_MEMORY_TI + duration);
        let heard = &mut self.received;
        heard.energy = heard.energy * keep + correlation.latest.received() * scale;
        heard.count = heard.count * keep + correlation.latest.count;
        heard.duration += duration;
        let noise_threshold = MIN_POWER_NOISE_MARGINS * correlation.recent.noise_margin() * scale;
        if heard.duration < MIN_POWER_DURATION_TI || heard.energy <= noise_threshold {
            return false;
        }

        // The true amplitude over the estimate, as far as the power shows it.
        let ratio = (heard.energy / (heard.count * self.natural_square * scale)).sqrt();
        let dead_band = min_dead_band.max(DEAD_BAND_FLOOR + DEAD_BAND_WIDENING_TI / heard.duration);
        let excess = ratio / ratio.clamp(1.0 / dead_band, dead_band);
        let is_gross = excess.max(1.0 / excess) > GROSS_ERROR_FACTOR;
        let factor = if is_gross {
            ratio
        } else {
            libm::pow(excess, PULL_IN_PER_TI * duration)
        };
        if is_gross && !PLAUSIBLE_RATIOS.contains(&ratio) {
            self.received = ReceivedPower::default();
        }
        *amplitude = (*amplitude * factor).clamp(MIN_AMPLITUDE, MAX_AMPLITUDE);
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
        let mut control = GainControl::new(&SINE, STEP);
        let mut amplitude = 1.0;
        let mut truth = 1.2;
        for _ in 0..300 {
            truth *= libm::exp(-1e-4 * PI);
            for _ in 0..314 {
                control.advance(&mut amplitude);
            }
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
            let mut control = GainControl::new(&SINE, STEP);
            let mut amplitude = 1.0;
            control.regulate(
                &mut amplitude,
                &outputs(gain, 1.0, 0.0, PI).next().unwrap(),
                1.0,
            );
            assert_near(amplitude, expected, 2e-3 * expected);
        }
    }
}
