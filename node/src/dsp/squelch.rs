//! Keeps noise alone, and a signal that is far too strong, from driving the oscillator.

use super::{Correlation, SignalScales, tuning::squelch::*};

/// A squelch and a limiter. All sizes are those of r/a.
pub(crate) struct Squelch {
    /// The oscillator's own range, with a margin.
    range: [f64; 2],
    open: bool,
    /// What is left of [`START_UP`].
    start_up: f64,
    silent_for: f64,
    /// The variance of one sample's noise.
    noise: f64,
    limits: [f64; 2],
    /// Infinite until the noise has been measured.
    overload: f64,
}

impl Squelch {
    pub(crate) fn new(scales: &SignalScales) -> Self {
        let range = scales.range_widened(RANGE_MARGIN);
        let overload = f64::INFINITY;
        Self {
            range,
            open: true,
            start_up: START_UP,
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
        signal.max(self.limits[0]).min(self.limits[1])
    }

    /// If `signal` proves the amplitude estimate far too low, the least factor by which it is.
    #[inline(always)]
    pub(crate) fn overload(&self, signal: f64) -> Option<f64> {
        (signal.abs() > self.overload).then(|| HEADROOM * signal.abs() / self.peak())
    }

    /// Notes that r/a is now `scale` times as large.
    pub(crate) fn rescale(&mut self, scale: f64) {
        self.set_noise(self.noise * scale * scale);
    }

    pub(crate) fn update(
        &mut self,
        Correlation {
            latest,
            recent,
            duration,
            ..
        }: &Correlation,
    ) {
        self.set_noise(recent.noise / recent.count);
        self.start_up -= duration;
        let threshold = THRESHOLD * latest.noise_margin() + 1e-12 * latest.yy;
        if latest.received() > threshold {
            (self.open, self.silent_for) = (true, 0.0);
        } else {
            // Between an oscillator's spikes, hearing nothing is as it should be.
            self.silent_for += duration;
            self.open &= latest.yy < EXPECTED * threshold && self.silent_for < SILENCE;
        }
    }

    fn set_noise(&mut self, noise: f64) {
        let ([low, high], deviation) = (self.range, noise.sqrt());
        self.noise = noise;
        self.limits = [low - LIMIT * deviation, high + LIMIT * deviation];
        self.overload = OVERLOAD * self.peak() + OVERLOAD_NOISE * deviation;
    }

    fn peak(&self) -> f64 {
        self.range[1].max(-self.range[0]).max(f64::MIN_POSITIVE)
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
