//! The model of the echo: q(t) = g(t)·Σ cₖ·y(t − D(t) − δₖ − ρₖ·t − ½αₖ·t²) + m + residual.
//!
//! Each path is a finger. The shift D and the gain g are common to all, and come with the samples.

use chaoslink_model::EchoPath;

use super::{
    sampler::Echo,
    tuning::{DETECTION_SIGMAS, MIN_FIRST_PATH_SHARE},
};
use crate::dsp::{Reference, Waveform, WaveformPoint};

/// A path as the rake reports it, with its gain relative to the first path's.
#[derive(Clone, Copy, Debug)]
pub(super) struct ResolvedPath {
    pub(super) path: EchoPath,
    /// The standard error of that gain.
    pub(super) gain_error: f64,
}

/// One path.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Finger {
    /// Its delay at the epoch, less the common shift: δ in the model.
    pub(super) delay: f64,
    /// The rate of that delay, ρ in the model, less the common rate.
    pub(super) rate: f64,
    /// The acceleration of that delay, α in the model.
    pub(super) acceleration: f64,
    /// Its gain, c in the model.
    pub(super) gain: f64,
    /// The standard error of the delay.
    pub(super) delay_error: f64,
    /// The standard error of the gain.
    pub(super) gain_error: f64,
}

/// All the paths that have been found.
#[derive(Clone, Debug, Default)]
pub(super) struct Fingers {
    /// The fingers, in order of delay.
    pub(super) list: Vec<Finger>,
    /// The time from which rates count.
    pub(super) epoch: f64,
    /// The part of ρ that the search found for all.
    pub(super) rate: f64,
    /// The delay at the epoch to which the shift belongs: the mean of the paths by power.
    pub(super) centre: f64,
    /// The mean of what no finger explains, m in the model.
    pub(super) offset: f64,
}

impl Finger {
    /// The gain's magnitude, in standard errors.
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

    /// The node's past output and slope, as a finger brings them to a sample.
    #[inline(always)]
    pub(super) fn replica(&self, finger: &Finger, own: &Waveform, echo: &Echo) -> WaveformPoint {
        own.before((own.age() - echo.time) + self.round_trip(finger, echo))
    }

    /// The sum of all the fingers' replicas, each times its gain: Σ c·y and Σ c·ẏ.
    #[inline(always)]
    pub(super) fn combined(&self, own: &Waveform, echo: &Echo) -> WaveformPoint {
        let mut sum = WaveformPoint {
            output: 0.0,
            slope: 0.0,
        };
        for finger in &self.list {
            let replica = self.replica(finger, own, echo);
            sum.output += finger.gain * replica.output;
            sum.slope += finger.gain * replica.slope;
        }
        sum
    }

    /// Moves the epoch, and restates each path's delay and rate as they are then.
    pub(super) fn move_epoch(&mut self, epoch: f64) {
        let elapsed = epoch - self.epoch;
        self.epoch = epoch;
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
                .any(|finger| finger.rate != 0.0 || finger.acceleration != 0.0)
    }

    /// Sets the centre to the mean of the paths' delays, weighted by their power.
    pub(super) fn find_centre(&mut self) {
        let power = |finger: &Finger| finger.gain * finger.gain;
        let moment: f64 = self
            .list
            .iter()
            .map(|finger| power(finger) * finger.delay)
            .sum();
        self.centre = moment / self.list.iter().map(power).sum::<f64>();
    }

    pub(super) fn strongest(&self) -> Option<&Finger> {
        self.list
            .iter()
            .max_by(|a, b| a.gain.abs().total_cmp(&b.gain.abs()))
    }

    /// The fingers from the first path on. No link inverts its first path, and earlier fingers that
    /// are weak make up for what the model lacks.
    pub(super) fn causal(&self) -> &[Finger] {
        let least = self.min_first_gain();
        let is_first =
            |finger: &Finger| finger.gain >= least && finger.significance() >= DETECTION_SIGMAS;
        let first = self
            .list
            .iter()
            .position(is_first)
            .unwrap_or(self.list.len());
        &self.list[first..]
    }

    /// The least gain that a finger needs to count as the first path.
    pub(super) fn min_first_gain(&self) -> f64 {
        MIN_FIRST_PATH_SHARE * self.strongest().map_or(0.0, |finger| finger.gain.abs())
    }
}
