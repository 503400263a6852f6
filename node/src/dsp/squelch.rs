//! Keeps noise alone, and a signal that is far too strong, from driving the oscillator.

use super::{Correlation, Extent, SignalScales, tuning::squelch::*};

/// A squelch and a limiter. All sizes are those of r/a.
pub(crate) struct Squelch {
    /// The oscillator's own range, with a margin.
    range: Extent,
    open: bool,
    /// The integration times that are left of [`START_UP_TI`].
    start_up: f64,
    /// The integration times since a signal last stood above the noise.
    silent_for: f64,
    /// The variance of one sample's noise.
    noise: f64,
    /// What the limiter passes: the range, and the noise on top of it.
    limits: Extent,
    /// The magnitude from which a sample is an overload. It is infinite until the noise has been
    /// measured.
    overload: f64,
}

impl Squelch {
    pub(crate) fn new(scales: &SignalScales) -> Self {
        let range = scales.range_widened(RANGE_MARGIN_SHARE);
        let overload = f64::INFINITY;
        Self {
            range,
            open: true,
            start_up: START_UP_TI,
            silent_for: 0.0,
            noise: 0.0,
            limits: range,
            overload,
        }
    }

    /// Whether there is a signal above the noise.
    #[inline(always)]
    pub(crate) fn is_open(&self) -> bool {
        self.open
    }

    /// Whether that signal may drive the oscillator.
    #[inline(always)]
    pub(crate) fn admits(&self) -> bool {
        self.open && self.start_up <= 0.0
    }

    pub(crate) fn noise(&self) -> f64 {
        self.noise
    }

    /// `signal`, cut to what an oscillator like this one could have sent.
    #[inline(always)]
    pub(crate) fn limit(&self, signal: f64) -> f64 {
        signal.max(self.limits.low).min(self.limits.high)
    }

    /// If `signal` proves the amplitude estimate far too low, the least factor by which it is.
    #[inline(always)]
    pub(crate) fn overload(&self, signal: f64) -> Option<f64> {
        (signal.abs() > self.overload).then(|| OVERLOAD_HEADROOM * signal.abs() / self.peak())
    }

    /// Notes that r/a is now `scale` times as large.
    pub(crate) fn rescale(&mut self, scale: f64) {
        self.set_noise(self.noise * scale * scale);
    }

    /// Takes an output of the correlator, and opens or closes the squelch.
    pub(crate) fn update(&mut self, correlation: &Correlation) {
        let Correlation {
            latest,
            recent,
            duration,
            ..
        } = correlation;
        self.set_noise(recent.noise / recent.count);
        self.start_up -= duration;
        let threshold =
            OPENING_NOISE_MARGINS * latest.noise_margin() + 1e-12 * latest.output_energy;
        if latest.received() > threshold {
            self.open = true;
            self.silent_for = 0.0;
        } else {
            // Between an oscillator's spikes, hearing nothing is as it should be.
            self.silent_for += duration;
            let expected_a_pause = latest.output_energy < EXPECTED_SIGNAL_THRESHOLDS * threshold;
            self.open &= expected_a_pause && self.silent_for < MAX_SILENCE_TI;
        }
    }

    fn set_noise(&mut self, noise: f64) {
        let Extent { low, high } = self.range;
        let deviation = noise.sqrt();
        self.noise = noise;
        self.limits = Extent {
            low: low - LIMITER_SIGMAS * deviation,
            high: high + LIMITER_SIGMAS * deviation,
        };
        self.overload = OVERLOAD_PEAKS * self.peak() + OVERLOAD_NOISE_SIGMAS * deviation;
    }

    /// The largest magnitude in the oscillator's range.
    fn peak(&self) -> f64 {
        self.range.high.max(-self.range.low).max(f64::MIN_POSITIVE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{SINE, assert_near, outputs};

    fn after(gain: f64, noise: f64) -> Squelch {
        let mut squelch = Squelch::new(&SINE);
        outputs(gain, 0.0, noise, 10.0)
            .take(3)
            .for_each(|output| squelch.update(&output));
        squelch
    }

    #[test]
    fn it_admits_a_signal_above_the_noise_and_not_noise_alone() {
        assert!(!Squelch::new(&SINE).admits());
        assert!(after(1.0, 0.5).admits());
        assert!(!after(0.0, 0.5).admits());
    }

    #[test]
    fn the_limits_are_the_widened_range_plus_the_noise() {
        let squelch = after(1.0, 0.1);
        assert_near(squelch.limit(9.0), 1.2 + 4.0 * 0.1, 0.03);
        assert_eq!(squelch.overload(2.6), None);
        assert_near(squelch.overload(6.0).unwrap(), 1.25 * 6.0 / 1.2, 1e-9);
    }
}
