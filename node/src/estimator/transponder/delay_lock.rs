//! A wide delay-locked loop: an extended Kalman filter on q = g·y(t − D), at every tick.
//!
//! It holds the echo through corners in the delay that no narrow filter could follow.

use super::{fit::Fit, tuning::delay_lock::*};
use crate::dsp::SignalScales;

pub(super) struct DelayLock {
    /// D.
    pub(super) round_trip: f64,
    /// Ḋ.
    pub(super) rate: f64,
    /// g.
    pub(super) gain: f64,
    /// g with less noise, and the factor by which both are expected to grow in a tick.
    pub(super) smooth_gain: f64,
    fading: f64,
    /// Of D, Ḋ and ln g. Only the upper triangle is kept.
    covariance: [[f64; 3]; 3],
    /// The variance of one sample of q/g.
    noise: f64,
    /// The variances that a tick adds to Ḋ and to ln g.
    process_noise: [f64; 2],
    step: f64,
}

impl DelayLock {
    /// A loop that starts from what a search found.
    pub(super) fn new(scales: &SignalScales, step: f64, fit: &Fit, noise: f64) -> Self {
        let mut lock = Self {
            round_trip: fit.round_trip,
            rate: 1.0 - fit.stretch,
            gain: fit.gain,
            fading: 1.0,
            smooth_gain: fit.gain,
            covariance: [[0.0; 3]; 3],
            noise,
            process_noise: [0.0; 2],
            step,
        };
        lock.set_noise(scales, noise);
        lock.restart(scales, fit.round_trip, 1.0 - fit.stretch);
        lock
    }

    /// Goes on from a round trip and a rate that are known to a small part of a correlation time.
    pub(super) fn restart(&mut self, scales: &SignalScales, round_trip: f64, rate: f64) {
        let (delay, time) = (
            INITIAL_ERROR * scales.correlation_time,
            scales.integration_time,
        );
        let errors = [delay, delay / time, INITIAL_ERROR];
        (self.round_trip, self.rate) = (round_trip, rate);
        self.covariance = [[0.0; 3]; 3];
        (0..3).for_each(|i| self.covariance[i][i] = errors[i] * errors[i]);
    }

    /// Makes the loop as wide as it can be, at this noise, without slipping.
    pub(super) fn set_noise(&mut self, scales: &SignalScales, noise: f64) {
        let SignalScales {
            power,
            slope_power,
            correlation_time: tc,
            integration_time: ti,
            ..
        } = *scales;
        self.noise = noise + MIN_NOISE * power;
        // A second-order loop of bandwidth ω = (q/r)^¼ has the variance √2·ω·r.
        let density = self.noise * self.step / slope_power;
        let widest = MAX_JITTER * MAX_JITTER * tc * tc / (std::f64::consts::SQRT_2 * density);
        let rate = (RATE_NOISE * tc * tc / (ti * ti * ti))
            .min(density * (widest * widest) * (widest * widest));
        self.process_noise = [rate * self.step, GAIN_NOISE * self.step / ti];
    }

    /// Moves the smooth gain towards g, by a second-order loop: a lag would bias the timing.
    pub(super) fn smooth(&mut self, scales: &SignalScales, duration: f64) {
        let error = (self.gain / self.smooth_gain - 1.0) * duration.min(1.0);
        let lag = self.smooth_gain * (1.0 + SMOOTHING[0] * error) / self.gain - 1.0;
        self.smooth_gain = self.gain * (1.0 + lag.clamp(-MAX_GAIN_LAG, MAX_GAIN_LAG));
        self.fading += SMOOTHING[1] * error * self.step / scales.integration_time;
    }

    /// Whether Ḋ stands out from its own noise.
    pub(super) fn is_moving(&self) -> bool {
        self.rate * self.rate > MOVING * MOVING * self.covariance[1][1]
    }

    /// The variance of D.
    #[inline(always)]
    pub(super) fn variance(&self) -> f64 {
        self.covariance[0][0]
    }

    /// Moves forward by a tick.
    #[inline(always)]
    pub(super) fn predict(&mut self) {
        let (h, p, [rate, gain]) = (self.step, &mut self.covariance, self.process_noise);
        self.round_trip += h * self.rate;
        self.gain *= self.fading;
        self.smooth_gain *= self.fading;
        p[0][0] += h * (2.0 * p[0][1] + h * (p[1][1] + rate * (1.0 / 3.0)));
        p[0][1] += h * (p[1][1] + 0.5 * rate);
        p[0][2] += h * p[1][2];
        p[1][1] += rate;
        p[2][2] += gain;
    }

    /// Takes q/g − y, with the y and ẏ of one round trip ago.
    #[inline(always)]
    pub(super) fn correct(&mut self, error: f64, (output, slope): (f64, f64)) {
        let p = &mut self.covariance;
        let along = |with_delay: f64, with_gain: f64| output * with_gain - slope * with_delay;
        let cross = [
            along(p[0][0], p[0][2]),
            along(p[0][1], p[1][2]),
            along(p[0][2], p[2][2]),
        ];
        let precision = 1.0 / (output * cross[2] - slope * cross[0] + self.noise);
        let gains = [
            cross[0] * precision,
            cross[1] * precision,
            cross[2] * precision,
        ];
        self.round_trip += gains[0] * error;
        self.rate += gains[1] * error;
        self.gain *= 1.0 + gains[2] * error;
        for (i, j) in [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
            p[i][j] -= gains[i] * cross[j];
        }
    }
}
