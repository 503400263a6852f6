//! Times the first path: decides when to search and when to give a track up, and judges the lock.

use chaoslink_model::Lock;

use super::{
    finger_track::FingerTrack,
    fingers::ResolvedPath,
    pursuit::Pursuit,
    sampler::{Echo, Lengths, Sampler},
    searcher::Searcher,
    tuning::*,
};
use crate::{
    dsp::{DelayRange, EstimateQuality, SignalScales},
    estimator::transponder::echo_ranging::RangingSettings,
    two_way::RoundTripEstimate,
};

/// Finds and follows the paths of the echo.
pub(crate) struct FirstPathRanging {
    scales: SignalScales,
    /// The error of the round trip that a lock vouches for.
    tolerance: f64,
    /// The source of the samples, and of the node's own past.
    pub(super) sampler: Sampler,
    searcher: Searcher,
    /// The echo since the last change of the channel, or at least the longest window of it.
    samples: Vec<Echo>,
    /// The number of samples at which there is more to do.
    due: usize,
    /// The searches since the last lock.
    searches: u32,
    /// The doublings that a search's window has at least, as shorter ones have misled.
    min_depth: u32,
    track: Option<FingerTrack>,
    /// The estimate at the last block that fitted.
    held: RoundTripEstimate,
    /// The time of that block.
    held_at: f64,
    lock: Lock,
}

impl FirstPathRanging {
    pub(crate) fn new(settings: RangingSettings, output: f64) -> Self {
        let scales = &settings.scales;
        let sampler = Sampler::new(scales, settings.step, output);
        let variance = 4.0 * scales.correlation_time * scales.correlation_time;
        Self {
            scales: *scales,
            tolerance: settings.tolerance,
            due: sampler.lengths.shortest,
            sampler,
            searcher: Searcher::default(),
            samples: Vec::new(),
            searches: 0,
            min_depth: 0,
            track: None,
            held: RoundTripEstimate {
                round_trip: settings.first_guess,
                rate: 0.0,
                variance,
            },
            held_at: 0.0,
            lock: Lock::Acquiring,
        }
    }

    #[inline(always)]
    pub(crate) fn lock(&self) -> Lock {
        self.lock
    }

    fn sound_track(&self) -> Option<&FingerTrack> {
        self.track.as_ref().filter(|track| track.is_sound())
    }

    fn now(&self) -> f64 {
        self.sampler.own.age()
    }

    pub(super) fn is_tracking(&self) -> bool {
        self.sound_track().is_some()
    }

    /// The first path now, with the variance that it will have `ahead` of now.
    pub(crate) fn estimate(&self, ahead: f64) -> RoundTripEstimate {
        if let Some(track) = self.sound_track()
            && let Some(estimate) = track.estimate(self.now(), ahead)
        {
            return estimate;
        }
        // Without a track, the delay may have gone on at its last rate, or have stopped.
        let RoundTripEstimate {
            round_trip,
            rate,
            variance,
        } = self.held;
        let drift = rate * (self.now() + ahead - self.held_at);
        RoundTripEstimate {
            round_trip,
            rate: 0.0,
            variance: variance + drift * drift,
        }
    }

    /// The gain of the first path's echo, `ahead` of now.
    pub(crate) fn gain(&self, ahead: f64) -> Option<f64> {
        self.sound_track()?.gain(self.now() + ahead)
    }

    /// The paths, from the first on.
    pub(super) fn paths(&self) -> Vec<ResolvedPath> {
        self.sound_track()
            .map(|track| track.paths(self.now()))
            .unwrap_or_default()
    }

    /// Takes this tick's own output and echo. Returns whether the estimates were revised.
    #[inline(always)]
    pub(crate) fn step(&mut self, output: f64, echo: Option<f64>) -> bool {
        self.sampler.push(output, echo, &mut self.samples);
        let is_due = self.samples.len() >= self.due;
        if is_due {
            self.revise();
        }
        is_due
    }

    /// Follows the track or searches for one, and sets when to do so next.
    #[cold]
    fn revise(&mut self) {
        // The end of a gap completes several samples at once. Those that are not due must wait.
        let waiting = self.samples.split_off(self.due);
        match self.track.take() {
            Some(track) => self.follow(track),
            None => self.acquire(),
        }
        let Lengths {
            block,
            shortest,
            longest,
            ..
        } = self.sampler.lengths;
        if self.samples.len() > 2 * longest {
            self.samples.drain(..self.samples.len() - longest);
        }
        let wait = if self.track.is_some() {
            block
        } else {
            shortest
        };
        self.due = self.samples.len() + wait;
        self.samples.extend(waiting);
    }

    /// Every second search has twice the window and four times the reach, every fourth twice and
    /// four times those, and so on.
    fn acquire(&mut self) {
        self.searches = self.searches.wrapping_add(1);
        let depth = self
            .searches
            .trailing_zeros()
            .clamp(self.min_depth, WINDOW_DOUBLINGS);
        self.track = self.search(depth);
        if let Some(track) = &self.track {
            self.samples = track.window().to_vec();
        }
    }

    /// Searches around the held estimate, with the shortest window doubled `depth` times.
    fn search(&mut self, depth: u32) -> Option<FingerTrack> {
        let Sampler {
            own,
            period,
            lengths,
            ..
        } = &self.sampler;
        let held = self.held;
        let window = (lengths.shortest << depth).min(lengths.longest);
        let start = self.samples.len().saturating_sub(window);
        let reach = 2.0 * DELAY_SPREAD_SAMPLES * period * f64::from(1 << (2 * depth));
        let longest = (held.round_trip + reach).min(own.age()).min(own.reach());
        let shortest = (held.round_trip - reach).clamp(0.0, longest);
        let delays = DelayRange { shortest, longest };
        let mut pursuit = Pursuit {
            sampler: &self.sampler,
            searcher: &mut self.searcher,
        };
        let fit = pursuit.acquire(&self.samples[start..], delays, held.rate)?;
        FingerTrack::start(fit, &self.sampler, &self.scales, self.searches)
    }

    /// Takes the track through the newest block.
    fn follow(&mut self, mut track: FingerTrack) {
        let Lengths {
            block, shortest, ..
        } = self.sampler.lengths;
        let start = self.samples.len() - WHITENING_ORDER - block;
        let is_heard = track.combine(&self.sampler, &mut self.samples[start..]);
        self.track = if track.has_ended() {
            // After a clear or a long track, the channel has changed. Others may have been misled.
            let depth = ((track.window().len() + block) / shortest).max(1).ilog2();
            self.min_depth = if depth < WINDOW_DOUBLINGS / 2 && !track.is_clear() {
                depth + 1
            } else {
                0
            };
            if self.min_depth == 0 {
                self.samples.clear();
            }
            None
        } else if track.wants_search() {
            let found = self.search(0);
            if track.give_way(found, self.now()) {
                self.samples = track.window().to_vec();
            }
            Some(track)
        } else if is_heard && track.wants_fit() {
            let mut pursuit = Pursuit {
                sampler: &self.sampler,
                searcher: &mut self.searcher,
            };
            track.refit(&mut pursuit, &self.samples)
        } else {
            Some(track)
        };
        self.judge(is_heard);
    }

    /// How far the round trip is from where it was heading when it was last held.
    fn departure(&self) -> f64 {
        let moved = self.estimate(0.0).round_trip - self.held.round_trip;
        let expected = self.held.rate * (self.now() - self.held_at);
        (moved - expected).abs()
    }

    /// The round trip's standard error by which the lock is judged, if there is a path to judge.
    pub(crate) fn standard_error(&self) -> Option<f64> {
        let error = self.sound_track()?.lasting_error();
        error.is_finite().then_some(error)
    }

    /// Decides the lock after a block, and holds the estimate if the block fitted.
    fn judge(&mut self, is_heard: bool) {
        let error = match self.sound_track() {
            Some(track) if track.is_suspect() => {
                LOCK_SIGMAS * track.lasting_error() + self.departure()
            }
            Some(track) => LOCK_SIGMAS * track.lasting_error(),
            None => f64::INFINITY,
        };
        let was_locked = matches!(self.lock, Lock::Locked | Lock::Holding);
        self.lock = match EstimateQuality::of(error, self.tolerance) {
            _ if was_locked && !is_heard && self.track.is_some() => Lock::Holding,
            EstimateQuality::Good if is_heard => Lock::Locked,
            EstimateQuality::Fair if was_locked => Lock::Locked,
            _ if self.lock == Lock::Acquiring => Lock::Acquiring,
            _ => Lock::Lost,
        };
        if let Some(track) = &mut self.track {
            track.note_lock(matches!(self.lock, Lock::Locked | Lock::Holding));
        }
        if self
            .sound_track()
            .is_some_and(|track| track.fits() && !track.is_suspect())
        {
            self.held = self.estimate(self.sampler.block_time());
            self.held_at = self.now();
            self.searches = 0;
        }
    }
}
