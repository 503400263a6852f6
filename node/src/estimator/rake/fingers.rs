//! The model of the echo: q(t) = g(t)·Σ cₖ·y(t − D(t) − δₖ − ρₖ·t − ½αₖ·t²) + m + residual.
//!
//! Each path is a finger. The shift D and the gain g are common to all, and come with the samples.

use super::{
    sampler::Echo,
    tuning::{DETECTION, FIRST_PATH},
};
use crate::dsp::Waveform;

/// One path.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Finger {
    /// δ: its delay at the epoch, less the common shift.
    pub(super) delay: f64,
    /// ρ, less the common rate.
    pub(super) rate: f64,
    /// α.
    pub(super) acceleration: f64,
    /// c.
    pub(super) gain: f64,
    /// The standard errors of δ and of c.
    pub(super) delay_error: f64,
    pub(super) gain_error: f64,
}

/// All the paths that have been found.
#[derive(Clone, Debug, Default)]
pub(super) struct Fingers {
    /// In order of delay.
    pub(super) list: Vec<Finger>,
    /// The time from which rates count.
    pub(super) epoch: f64,
    /// The part of ρ that the search found for all.
    pub(super) rate: f64,
    /// The delay at the epoch to which the shift belongs: the mean of the paths by power.
    pub(super) centre: f64,
    /// m: the mean of what no finger explains.
    pub(super) offset: f64,
}

impl Finger {
    pub(super) fn significance(&self) -> f64 {
        self.gain.abs() / self.gain_error
    }

    #[inline(always)]
    fn delay_after(&self, elapsed: f64, common_rate: f64) -> f64 {
        self.delay + (common_rate + self.rate + 0.5 * self.acceleration * elapsed) * elapsed
    }
}

impl Fingers {
    /// A finger's round trip at a sample.
    ///
    /// An echo that is δ later left the peer δ/2 earlier on average, when that direction, which has
    /// half the rate, was so much shorter.
    #[inline(always)]
    pub(super) fn round_trip(&self, finger: &Finger, echo: &Echo) -> f64 {
        let shift = echo.shift - 0.25 * echo.rate * (finger.delay - self.centre);
        shift + finger.delay_after(echo.time - self.epoch, self.rate)
    }

    /// The rate of a finger's round trip at `time`, less that of the shift.
    pub(super) fn rate_of(&self, finger: &Finger, time: f64) -> f64 {
        self.rate + finger.rate + finger.acceleration * (time - self.epoch)
    }

    /// y and ẏ, as a finger brings them to a sample.
    #[inline(always)]
    pub(super) fn replica(&self, finger: &Finger, own: &Waveform, echo: &Echo) -> (f64, f64) {
        own.before((own.age() - echo.time) + self.round_trip(finger, echo))
    }

    /// Σ c·y and Σ c·ẏ.
    #[inline(always)]
    pub(super) fn combined(&self, own: &Waveform, echo: &Echo) -> (f64, f64) {
        self.list
            .iter()
            .fold((0.0, 0.0), |(sum, slope_sum), finger| {
                let (output, slope) = self.replica(finger, own, echo);
                (sum + finger.gain * output, slope_sum + finger.gain * slope)
            })
    }

    /// The same paths, with their delays as they are at `epoch`.
    pub(super) fn move_epoch(&mut self, epoch: f64) {
        let elapsed = epoch - std::mem::replace(&mut self.epoch, epoch);
        for finger in &mut self.list {
            finger.delay = finger.delay_after(elapsed, self.rate);
            finger.rate += finger.acceleration * elapsed;
        }
        self.centre += self.rate * elapsed;
    }

    /// Whether some paths move against the others.
    pub(super) fn have_own_motion(&self) -> bool {
        self.list.len() > 1
            && self
                .list
                .iter()
                .any(|it| it.rate != 0.0 || it.acceleration != 0.0)
    }

    pub(super) fn find_centre(&mut self) {
        let sum = |of: fn(&Finger) -> f64| {
            self.list
                .iter()
                .map(|it| it.gain * it.gain * of(it))
                .sum::<f64>()
        };
        self.centre = sum(|it| it.delay) / sum(|_| 1.0);
    }

    pub(super) fn strongest(&self) -> Option<&Finger> {
        self.list
            .iter()
            .max_by(|a, b| a.gain.abs().total_cmp(&b.gain.abs()))
    }

    /// The fingers from the first path on. No link inverts its first path, and earlier fingers that
    /// are weak make up for what the model lacks.
    pub(super) fn causal(&self) -> &[Finger] {
        let least = self.least_first_gain();
        let is_first = |it: &Finger| it.gain >= least && it.significance() >= DETECTION;
        &self.list[self
            .list
            .iter()
            .position(is_first)
            .unwrap_or(self.list.len())..]
    }

    pub(super) fn least_first_gain(&self) -> f64 {
        FIRST_PATH * self.strongest().map_or(0.0, |it| it.gain.abs())
    }
}
