//! A set of paths that is being followed: block by block in what they share, and now and then by a
//! fit of each.

use chaoslink_model::{EchoPath, TimeUnits};

use super::{
    combiner::Combiner,
    fingers::{Finger, ResolvedPath},
    pursuit::Pursuit,
    sampler::{Echo, Lengths, Sampler},
    tuning::*,
    whitening::{self, ResidualLevel},
    window_fit::WindowFit,
};
use crate::{dsp::SignalScales, two_way::RoundTripEstimate};

/// The fingers of one echo, and the evidence for and against them.
pub(super) struct FingerTrack {
    lengths: Lengths,
    /// The most that one step of Gauss–Newton may move a path, in time units.
    pull_in: f64,
    fit: WindowFit,
    combiner: Combiner,
    /// The samples until the next fit.
    until_fit: usize,
    /// The samples from the last fit to the next.
    interval: usize,
    /// The most samples in the next fit's window.
    window: usize,
    /// A bit for each of the last eight blocks, set if it left a burst over. The lowest is the
    /// newest.
    bursts: u8,
    /// The samples since such blocks became frequent, as they do when a weak path appears.
    since_change: usize,
    /// The samples without a lock, since the last lock or the last search.
    unlocked: usize,
    /// The level that a block's residual seldom passes.
    limit: ResidualLevel,
    /// How many blocks in a row have passed that level's variance.
    misfits: usize,
    /// The variance of the shift after each of the last blocks, the newest first.
    variances: [f64; MISFITS_TO_END_TRACK],
    /// Whether fresh samples have borne out the first path, and any earlier one would have shown.
    is_confirmed: bool,
    /// The signal-to-residual ratio under which only a long window confirms it. Another pair can
    /// shadow the node's past through a short one, and each search gives it one more chance to.
    min_ratio: f64,
}

impl FingerTrack {
    /// Starts from what the last of some `searches` has found, if that could have shown the first
    /// path.
    pub(super) fn start(
        mut fit: WindowFit,
        sampler: &Sampler,
        scales: &SignalScales,
        searches: u32,
    ) -> Option<Self> {
        if fit.margin() < CONFIDENCE_SIGMAS || fit.fingers.causal().is_empty() {
            return None;
        }
        fit.fingers.find_centre();
        // The combiner learns the motion by going through the window once more.
        let mut combiner = Combiner::new(scales, fit.window[0].time);
        let lengths = sampler.lengths;
        let blocks = fit.window.windows(WHITENING_ORDER + lengths.block);
        // The blocks are counted back from the window's end, and taken from the oldest on.
        for block in blocks.rev().step_by(lengths.block).rev() {
            combiner.measure(&fit, &sampler.own, block);
        }
        Some(Self {
            lengths,
            pull_in: PULL_IN_SAMPLES * sampler.period,
            limit: residual_limit(&fit, lengths.block),
            fit,
            combiner,
            until_fit: lengths.shortest / 2,
            interval: lengths.shortest / 2,
            window: lengths.longest,
            bursts: 0,
            since_change: 0,
            unlocked: 0,
            misfits: 0,
            variances: Default::default(),
            is_confirmed: false,
            min_ratio: MISFIT_FACTOR * f64::from(searches),
        })
    }

    /// The samples of the last fit, with their shift and gain.
    pub(super) fn window(&self) -> &[Echo] {
        &self.fit.window
    }

    /// Takes a block as the combiner does. Returns whether enough of it was heard.
    pub(super) fn combine(&mut self, sampler: &Sampler, block: &mut [Echo]) -> bool {
        let level = self.combiner.update(&self.fit, &sampler.own, block);
        self.until_fit = self.until_fit.saturating_sub(self.lengths.block);
        // Only a residual that is unlike the signal has no bursts of its own.
        let is_burst = self.is_clear() && level.is_some_and(|level| level.power > self.limit.power);
        self.bursts = (self.bursts << 1) | u8::from(is_burst);
        self.since_change = if self.is_suspect() {
            self.since_change + self.lengths.block
        } else {
            0
        };
        self.variances.rotate_right(1);
        self.variances[0] = self
            .combiner
            .shift_variance(sampler.own.age() + sampler.block_time());
        if let Some(ResidualLevel { variance, .. }) = level {
            self.misfits = if variance > self.limit.variance {
                self.misfits + 1
            } else {
                0
            };
        }
        level.is_some()
    }

    /// Whether the paths may have changed, so that their shift is not that of the first.
    pub(super) fn is_suspect(&self) -> bool {
        self.bursts != 0
    }

    /// Whether the last block was as the fit has led to expect.
    pub(super) fn fits(&self) -> bool {
        self.misfits == 0
    }

    /// Whether it is confirmed, and has not misfitted for more than a moment.
    pub(super) fn is_sound(&self) -> bool {
        self.is_confirmed && self.misfits < MISFITS_TO_LOSE_LOCK
    }

    /// Whether the paths stand so far above the residual that none of them is one of chance.
    pub(super) fn is_clear(&self) -> bool {
        self.fit.margin() > CLEAR_MARGIN_SIGMAS
    }

    /// Whether the echo has stopped fitting, or the shift is too uncertain to be pulled in.
    pub(super) fn has_ended(&self) -> bool {
        let is_vague = self
            .variances
            .iter()
            .all(|&variance| variance > self.pull_in * self.pull_in);
        self.misfits >= MISFITS_TO_END_TRACK || is_vague
    }

    /// Whether a fit is due, or a new burst may be only a drift that a fit would explain.
    pub(super) fn wants_fit(&self) -> bool {
        if self.is_suspect() {
            self.has_burst() && self.bursts.count_ones() as usize <= MISFITS_TO_LOSE_LOCK
        } else {
            self.until_fit == 0 && self.fits()
        }
    }

    /// Whether the newest block left a burst over.
    fn has_burst(&self) -> bool {
        self.bursts & 1 == 1
    }

    /// Takes note of whether the last block gave a lock.
    pub(super) fn note_lock(&mut self, is_locked: bool) {
        self.unlocked = if is_locked {
            0
        } else {
            self.unlocked + self.lengths.block
        };
    }

    /// Whether a search should look into a change of the paths, or into a long time without lock. A fit
    /// that lacks some paths can hide them from itself for good.
    pub(super) fn wants_search(&self) -> bool {
        self.since_change >= self.lengths.shortest || self.unlocked >= self.lengths.middle
    }

    /// Replaces this track by what that search `found`, if that is clear. Returns whether it did.
    pub(super) fn give_way(&mut self, found: Option<Self>, now: f64) -> bool {
        self.since_change = 0;
        self.unlocked = 0;
        self.bursts = 0;
        let Some(found) = found.filter(Self::is_clear) else {
            return false;
        };
        let is_confirmed =
            self.is_confirmed && found.has_first_path_at(self.estimate(now, 0.0), now);
        *self = Self {
            is_confirmed,
            ..found
        };
        true
    }

    /// Fits the paths to the newest of `samples`, and plans the next fit.
    pub(super) fn refit(mut self, pursuit: &mut Pursuit, samples: &[Echo]) -> Option<Self> {
        if self.has_burst() {
            return Some(self.catch_up(pursuit, samples));
        }
        let length = samples.len().min(self.window);
        let now = samples[samples.len() - 1].time;
        let before = self.estimate(now, 0.0);
        self.fit
            .move_to(&samples[samples.len() - length..], &pursuit.sampler.own);
        let cost = self.fit.cost();
        self.fit = pursuit
            .update(self.fit)
            .filter(|fit| !fit.fingers.causal().is_empty())?;
        // A fit that lacks some paths hides them from itself, where a new search may find them.
        if !self.is_confirmed && self.fit.margin() < CONFIDENCE_SIGMAS {
            return None;
        }
        self.limit = residual_limit(&self.fit, self.lengths.block);

        // Each finger has three unknowns, and by chance each gains less than this.
        let fingers = &self.fit.fingers.list;
        let by_chance = 3.0 * CONFIDENCE_SIGMAS * CONFIDENCE_SIGMAS * fingers.len() as f64;
        let is_settled = self.is_confirmed && cost - self.fit.cost() < by_chance;
        self.plan_next_fit(length, is_settled);

        let is_beyond_chance = self.is_confirmed
            || length >= self.lengths.middle
            || self.fit.signal_to_residual(pursuit.sampler.power) > self.min_ratio;
        self.is_confirmed = is_beyond_chance
            && self.has_first_path_at(before, now)
            && self.fit.margin() >= CONFIDENCE_SIGMAS;
        Some(self)
    }

    /// Sets the next fit's window and time, after a fit of `length` samples. A fit `is_settled` if
    /// it found nothing new.
    fn plan_next_fit(&mut self, length: usize, is_settled: bool) {
        let Lengths {
            shortest,
            middle,
            longest,
            ..
        } = self.lengths;
        let has_own_motion = self.fit.fingers.have_own_motion();
        let is_clear = self.is_clear();

        // Paths come, go and change their rates, so a window is no longer than the noise requires.
        let most = if is_clear { middle } else { longest };
        let has_drifted = has_own_motion && !is_settled && is_clear;
        let wanted = if has_drifted { length / 2 } else { 2 * length };
        self.window = wanted.min(most).max(2 * shortest);

        let rests = is_settled && !has_own_motion;
        let interval = if rests {
            (2 * self.interval).min(MAX_REST_WINDOWS * length)
        } else {
            length / 4
        };
        self.interval = interval.max(shortest / 2);
        self.until_fit = self.interval;
    }

    /// Takes a fit of the shortest window, if that explains the last block's burst. The paths have
    /// then only drifted from their course.
    fn catch_up(mut self, pursuit: &mut Pursuit, samples: &[Echo]) -> Self {
        let Lengths {
            block, shortest, ..
        } = self.lengths;
        let mut fit = self.fit.clone();
        fit.move_to(
            &samples[samples.len().saturating_sub(shortest)..],
            &pursuit.sampler.own,
        );
        pursuit.converge(&mut fit, 0.0);
        let start = fit.scales.len() - block;
        let level = ResidualLevel::of(&fit.innovations[start..], &fit.scales[start..]);
        if level.is_some_and(|level| level.power <= self.limit.power) {
            self.fit = fit;
            self.window = shortest;
            self.bursts = 0;
            self.misfits = 0;
        }
        self
    }

    fn has_first_path_at(&self, expected: Option<RoundTripEstimate>, time: f64) -> bool {
        let Some(expected) = expected else {
            return false;
        };
        let Some(found) = self.estimate(time, 0.0) else {
            return false;
        };
        (expected.round_trip - found.round_trip).abs() < self.pull_in
    }

    /// The first path at `time`, with the variance that it will have `ahead` of that.
    pub(super) fn estimate(&self, time: f64, ahead: f64) -> Option<RoundTripEstimate> {
        let Self {
            fit: WindowFit { fingers, .. },
            combiner,
            ..
        } = self;
        let first = fingers.causal().first()?;
        let expected = combiner.expected(time);
        Some(RoundTripEstimate {
            round_trip: fingers.round_trip(first, &expected),
            rate: expected.rate + fingers.rate_of(first, time),
            variance: combiner.shift_variance(time + ahead) + first.delay_error * first.delay_error,
        })
    }

    /// The round trip's standard error, but for what one doubtful block adds for a moment.
    pub(super) fn lasting_error(&self) -> f64 {
        let first = self.fit.fingers.causal().first();
        let delay_error = first.map_or(f64::INFINITY, |finger| finger.delay_error);
        let newest = &self.variances[..MISFITS_TO_LOSE_LOCK];
        let shift_variance = newest.iter().copied().fold(f64::INFINITY, f64::min);
        (delay_error * delay_error + shift_variance).sqrt()
    }

    /// The gain of the first path's echo.
    pub(super) fn gain(&self, time: f64) -> Option<f64> {
        let first = self.fit.fingers.causal().first()?;
        Some(first.gain * self.combiner.expected(time).gain)
    }

    /// The paths, from the first on.
    pub(super) fn paths(&self, time: f64) -> Vec<ResolvedPath> {
        let fingers = &self.fit.fingers;
        let expected = self.combiner.expected(time);
        let causal = fingers.causal();
        let path = |finger: &Finger| {
            let round_trip = fingers.round_trip(finger, &expected);
            let gain = finger.gain / causal[0].gain;
            ResolvedPath {
                path: EchoPath {
                    round_trip: TimeUnits(round_trip),
                    gain,
                },
                gain_error: finger.gain_error / causal[0].gain,
            }
        };
        causal.iter().map(path).collect()
    }
}

/// The level that a block's residual seldom passes while `fit` holds.
fn residual_limit(fit: &WindowFit, block: usize) -> ResidualLevel {
    let blocks = fit.innovations.chunks(block).zip(fit.scales.chunks(block));
    let levels = blocks.filter_map(|(innovations, scales)| ResidualLevel::of(innovations, scales));
    let (variances, powers) = levels.map(|level| (level.variance, level.power)).unzip();
    ResidualLevel {
        variance: MISFIT_FACTOR * whitening::quantile(variances, USUAL_RESIDUAL_QUANTILE),
        power: MISFIT_FACTOR * whitening::quantile(powers, USUAL_RESIDUAL_QUANTILE),
    }
}
