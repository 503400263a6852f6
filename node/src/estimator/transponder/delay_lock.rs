//! A wide delay-locked loop: an extended Kalman filter on q = g·y(t − D), at every tick.
//!
//! It holds the echo through corners in the delay that no narrow filter could follow.

use super::{echo_fit::EchoFit, tuning::delay_lock::*};
use crate::dsp::{SignalScales, WaveformPoint};

pub(super) struct DelayLock {
    /// The round trip, D in the model.
    pub(super) round_trip: f64,
    /// The round trip's rate, Ḋ.
    pub(super) rate: f64,
    /// The echo's gain, g.
    pub(super) gain: f64,
    /// The gain with less noise.
    pub(super) smooth_gain: f64,
    /// The factor by which both gains are expected to grow in a tick.
    fading: f64,
    /// The covariance of D, Ḋ and ln g, in that order. Only the upper triangle is kept.
    covariance: [[f64; 3]; 3],
    /// The variance of one sample of q/g.
    noise: f64,
    /// The variance that a tick adds to Ḋ.
    rate_noise: f64,
    /// The variance that a tick adds to ln g.
    gain_noise: f64,
    step: f64,
}

impl DelayLock {
    /// A loop that starts from what a search found.
    pub(super) fn new(scales: &SignalScales, step: f64, fit: &EchoFit, noise: f64) -> Self {
        let mut lock = Self {
            round_trip: fit.round_trip,
            rate: 1.0 - fit.stretch,
            gain: fit.gain,
            fading: 1.0,
            smooth_gain: fit.gain,
            covariance: [[0.0; 3]; 3],
            noise,
            rate_noise: 0.0,
            gain_noise: 0.0,
            step,
        };
        lock.set_noise(scales, noise);
        lock.restart(scales, fit.round_trip, 1.0 - fit.stretch);
        lock
    }

    /// Goes on from a round trip and a rate that are known to a small part of a correlation time.
    pub(super) fn restart(&mut self, scales: &SignalScales, round_trip: f64, rate: f64) {
        let delay_error = INITIAL_ERROR * scales.correlation_time;
        let rate_error = delay_error / scales.integration_time;
        self.round_trip = round_trip;
        self.rate = rate;
        self.covariance = [[0.0; 3]; 3];
        self.covariance[0][0] = delay_error * delay_error;
        self.covariance[1][1] = rate_error * rate_error;
        self.covariance[2][2] = INITIAL_ERROR * INITIAL_ERROR;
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
        self.noise = noise + NOISE_FLOOR_SHARE * power;
        // A second-order loop of bandwidth ω = (q/r)^¼ has the variance √2·ω·r.
        let density = self.noise * self.step / slope_power;
        let widest = MAX_JITTER_TC * MAX_JITTER_TC * tc * tc / (std::f64::consts::SQRT_2 * density);
        let wanted = RATE_PROCESS_NOISE * tc * tc / (ti * ti * ti);
        let allowed = density * (widest * widest) * (widest * widest);
        self.rate_noise = wanted.min(allowed) * self.step;
        self.gain_noise = GAIN_PROCESS_NOISE * self.step / ti;
    }

    /// Moves the smooth gain towards g, by a second-order loop: a lag would bias the timing.
    pub(super) fn smooth(&mut self, scales: &SignalScales, duration: f64) {
        let error = (self.gain / self.smooth_gain - 1.0) * duration.min(1.0);
        let lag = self.smooth_gain * (1.0 + SMOOTHING_PROPORTIONAL_GAIN * error) / self.gain - 1.0;
        self.smooth_gain = self.gain * (1.0 + lag.clamp(-MAX_GAIN_LAG, MAX_GAIN_LAG));
        self.fading += SMOOTHING_INTEGRAL_GAIN * error * self.step / scales.integration_time;
    }

    /// Whether Ḋ stands out from its own noise.
    pub(super) fn is_moving(&self) -> bool {
        self.rate * self.rate > MOTION_SIGMAS * MOTION_SIGMAS * self.covariance[1][1]
    }

    /// The variance of D.
    #[inline(always)]
    pub(super) fn variance(&self) -> f64 {
        self.covariance[0][0]
    }

    /// Moves forward by a tick.
    #[inline(always)]
    pub(super) fn predict(&mut self) {
        let h = self.step;
        let p = &mut self.covariance;
        let rate_noise = self.rate_noise;
        self.round_trip += h * self.rate;
        self.gain *= self.fading;
        self.smooth_gain *= self.fading;
        // P ← F·P·Fᵀ + Q for a step of h, where Ḋ and ln g are random walks.
        p[0][0] += h * (2.0 * p[0][1] + h * (p[1][1] + rate_noise * (1.0 / 3.0)));
        p[0][1] += h * (p[1][1] + 0.5 * rate_noise);
        p[0][2] += h * p[1][2];
        p[1][1] += rate_noise;
        p[2][2] += self.gain_noise;
    }

    /// Corrects the estimates by the `error` q/g − y, where `own` is the output of one round trip
    /// ago.
    #[inline(always)]
    pub(super) fn correct(&mut self, error: f64, own: WaveformPoint) {
        let WaveformPoint { output, slope } = own;
        // The measurement's gradient is H = (−ẏ, 0, y), and `cross` is P·Hᵀ.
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
