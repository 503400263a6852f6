//! The amplitude estimate.
//!
//! The two oscillators can differ in size for a while, which looks like an error of amplitude. A
//! loop that chased it would cancel the coupling that removes it. So this one is slow unless its
//! error keeps one sign, and never faster than the coupling.

use crate::estimator::{Character, Estimates, comparison::Glance};

/// The least and the greatest estimate.
const AMPLITUDES: [f64; 2] = [1e-6, 1e5];

/// The loop's highest gain, as a share of the coupling, and the share of that which it always has.
const GAIN: f64 = 0.6;
const IDLE: f64 = 0.08;

/// The beats over which the error's sign is judged.
const TREND: f64 = 40.0;

/// The beats after a rest that the loop takes to reach its full gain.
const WARM_UP: f64 = 20.0;

/// The beats over which the received power is averaged while there is no synchrony.
const LOUDNESS: f64 = 15.0;

pub(super) struct Level {
    /// The mean of y² on the attractor, and of late.
    natural: f64,
    square: f64,
    beat: f64,
    beats_per_tick: f64,
    /// The rate of ln a, per beat.
    fade: f64,
    /// Fading sums of the error and of its size.
    trend: [f64; 2],
    /// The beats for which the loop has run without a rest.
    running: f64,
    loudness: Loudness,
}

/// The received energy, as long as it cannot be compared with the node's own.
#[derive(Default)]
struct Loudness {
    energy: f64,
    count: f64,
    beats: f64,
}

impl Level {
    pub(super) fn new(character: &Character, step: f64) -> Self {
        Self {
            natural: character.square,
            square: character.square,
            beat: character.beat,
            beats_per_tick: step / character.beat,
            fade: 0.0,
            trend: [0.0; 2],
            running: 0.0,
            loudness: Loudness::default(),
        }
    }

    /// Follows the fade for one tick.
    #[inline(always)]
    pub(super) fn pass(&self, now: &mut Estimates) {
        now.amplitude *= 1.0 + self.fade * self.beats_per_tick;
    }

    /// Holds the estimate where it is.
    pub(super) fn rest(&mut self) {
        (self.fade, self.running) = (0.0, 0.0);
    }

    /// Sets the estimate outright.
    pub(super) fn set(&mut self, now: &mut Estimates, amplitude: f64) {
        now.amplitude = amplitude.clamp(AMPLITUDES[0], AMPLITUDES[1]);
        (self.trend, self.loudness) = Default::default();
        self.rest();
    }

    /// Follows the part of e that is in step with y.
    pub(super) fn follow(&mut self, now: &mut Estimates, glance: &Glance, coupling: f64) {
        let Glance { latest, recent, .. } = glance;
        let beats = glance.beats.min(2.5);
        // Weighting glances evenly matters: the nonlinear moments tell the most, and fit the worst.
        self.square += beats / 4.0 * (recent.yy / recent.count - self.square);
        let error = latest.ey / (latest.count * self.square.max(0.1 * self.natural));
        let error = error.clamp(-0.5, 0.5) * beats;
        let keep = TREND / (TREND + beats);
        self.trend = [self.trend[0] * keep + error, self.trend[1] * keep + error.abs()];
        self.running += beats;
        let one_sided = self.trend[0].abs() / self.trend[1].max(f64::MIN_POSITIVE);
        let urgency = one_sided * (self.running / WARM_UP).min(1.0);
        let highest = GAIN * (coupling * self.beat).min(1.2);
        let gain = (highest * (IDLE + (1.0 - IDLE) * urgency)).min(1.0 / beats);
        self.fade = self.fade / (1.0 + 0.01 * beats) + 0.15 * gain * gain * error;
        let amplitude = now.amplitude * libm::exp(gain * error);
        now.amplitude = amplitude.clamp(AMPLITUDES[0], AMPLITUDES[1]);
    }

    /// Forgets the received power, now that there is something better to go by.
    pub(super) fn synchronized(&mut self) {
        self.loudness = Loudness::default();
    }

    /// Compares the received power with the attractor's, and corrects the estimate if it is off by
    /// more than chance and than a factor of `slack`. Returns whether it did.
    pub(super) fn regulate(&mut self, now: &mut Estimates, glance: &Glance, slack: f64) -> bool {
        let (beats, scale) = (glance.beats.min(3.0), now.amplitude * now.amplitude);
        let keep = LOUDNESS / (LOUDNESS + beats);
        let heard = &mut self.loudness;
        heard.energy = heard.energy * keep + glance.latest.received() * scale;
        heard.count = heard.count * keep + glance.latest.count;
        heard.beats += beats;
        if heard.beats < 3.0 || heard.energy <= 2.0 * glance.recent.doubt() * scale {
            return false;
        }
        let ratio = (heard.energy / (heard.count * self.natural * scale)).sqrt();
        // A chaotic signal's power varies from cycle to cycle, so a short listen proves little.
        let chance = slack.max(1.2 + 4.0 / heard.beats);
        let excess = ratio / ratio.clamp(1.0 / chance, chance);
        let gross = excess.max(1.0 / excess) > 1.3;
        let factor = if gross { ratio } else { libm::pow(excess, 0.3 * beats) };
        if gross && !(0.3..3.0).contains(&ratio) {
            // So far off, the oscillators were not their usual size either. Listen afresh.
            self.loudness = Loudness::default();
        }
        now.amplitude = (now.amplitude * factor).clamp(AMPLITUDES[0], AMPLITUDES[1]);
        factor != 1.0
    }
}
