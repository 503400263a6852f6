//! Keeps noise alone, and a signal that is far too loud, from driving the oscillator.

use crate::estimator::{Character, comparison::Glance};

/// The beats at the start in which a node only listens, to hear its peer at its natural size.
const LISTEN: f64 = 3.0;

/// After this many beats without a signal the gate closes, even if none was expected.
const SILENCE: f64 = 10.0;

/// A signal is an overload when it is this many times the oscillator's own peak.
const OVERLOAD: f64 = 1.8;

/// What may drive the oscillator. All sizes are those of r/a.
pub(super) struct Gate {
    /// The oscillator's own range, with a margin.
    range: [f64; 2],
    open: bool,
    /// The beats for which the node still only listens.
    listening: f64,
    silent_beats: f64,
    /// The variance of one sample's noise.
    noise: f64,
    limits: [f64; 2],
    /// Infinite until the noise has been measured.
    overload: f64,
}

impl Gate {
    pub(super) fn new(character: &Character) -> Self {
        let range = character.range_widened(0.1);
        let overload = f64::INFINITY;
        Self {
            range,
            open: true,
            listening: LISTEN,
            silent_beats: 0.0,
            noise: 0.0,
            limits: range,
            overload,
        }
    }

    /// Whether there is a signal above the noise.
    #[inline(always)]
    pub(super) fn is_open(&self) -> bool {
        self.open
    }

    /// Whether that signal may drive the oscillator.
    #[inline(always)]
    pub(super) fn admits(&self) -> bool {
        self.open && self.listening <= 0.0
    }

    pub(super) fn noise(&self) -> f64 {
        self.noise
    }

    /// `signal`, cut to what an oscillator like this one could have sent.
    #[inline(always)]
    pub(super) fn limit(&self, signal: f64) -> f64 {
        signal.max(self.limits[0]).min(self.limits[1])
    }

    /// If `signal` proves the amplitude estimate far too low, the least factor by which it is.
    #[inline(always)]
    pub(super) fn overload(&self, signal: f64) -> Option<f64> {
        (signal.abs() > self.overload).then(|| 1.25 * signal.abs() / self.peak())
    }

    /// Notes that r/a is now `scale` times as large.
    pub(super) fn rescale(&mut self, scale: f64) {
        self.set_noise(self.noise * scale * scale);
    }

    pub(super) fn adjust(&mut self, Glance { latest, recent, beats, .. }: &Glance) {
        self.set_noise(recent.noise / recent.count);
        self.listening -= beats;
        let audible = 1.5 * latest.doubt() + 1e-12 * latest.yy;
        if latest.received() > audible {
            (self.open, self.silent_beats) = (true, 0.0);
        } else {
            // Between an oscillator's spikes, hearing nothing is as it should be.
            self.silent_beats += beats;
            self.open &= latest.yy < 4.0 * audible && self.silent_beats < SILENCE;
        }
    }

    fn set_noise(&mut self, noise: f64) {
        let ([low, high], deviation) = (self.range, noise.sqrt());
        self.noise = noise;
        self.limits = [low - 4.0 * deviation, high + 4.0 * deviation];
        self.overload = OVERLOAD * self.peak() + 6.0 * deviation;
    }

    fn peak(&self) -> f64 {
        self.range[1].max(-self.range[0]).max(f64::MIN_POSITIVE)
    }
}
