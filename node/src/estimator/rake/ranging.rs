//! Times the first path: decides when to search and when to give a track up, and judges the lock.

use chaoslink_model::{EchoPath, Lock};

use super::{
    pursuit::Pursuit,
    sampler::{Echo, Lengths, Sampler},
    searcher::Searcher,
    track::Track,
    tuning::*,
};
use crate::{
    NodeSettings,
    dsp::{Quality, SignalScales},
    two_way::Estimate,
};

pub(super) struct Ranging {
    scales: SignalScales,
    tolerance: f64,
    pub(super) sampler: Sampler,
    searcher: Searcher,
    /// The echo since the last change of the channel, or at least the longest window of it.
    samples: Vec<Echo>,
    /// The number of samples at which there is more to do.
    due: usize,
    /// The searches since the last lock.
    searches: u32,
    /// The doublings that a search's window has at least, as shorter ones have misled.
    least_depth: u32,
    track: Option<Track>,
    /// The estimate at the last block that fitted, and the time of that block.
    held: (Estimate, f64),
    lock: Lock,
}

impl Ranging {
    pub(super) fn new(scales: &SignalScales, settings: &NodeSettings, output: f64) -> Self {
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
            least_depth: 0,
            track: None,
            held: (
                Estimate {
                    round_trip: 2.0 * settings.initial_delay,
                    rate: 0.0,
                    variance,
                },
                0.0,
            ),
            lock: Lock::Acquiring,
        }
    }

    #[inline(always)]
    pub(super) fn lock(&self) -> Lock {
        self.lock
    }

    fn sound_track(&self) -> Option<&Track> {
        self.track.as_ref().filter(|track| track.is_sound())
    }

    fn now(&self) -> f64 {
        self.sampler.own.age()
    }

    pub(super) fn is_tracking(&self) -> bool {
        self.sound_track().is_some()
    }

    /// The first path now, with the variance that it will have `ahead` of now.
    pub(super) fn estimate(&self, ahead: f64) -> Estimate {
        self.sound_track()
            .and_then(|track| track.estimate(self.now(), ahead))
            .unwrap_or_else(|| {
                // Without a track, the delay may have gone on at its last rate, or have stopped.
                let (
                    Estimate {
                        round_trip,
                        rate,
                        variance,
                    },
                    since,
                ) = self.held;
                let drift = rate * (self.now() + ahead - since);
                Estimate {
                    round_trip,
                    rate: 0.0,
                    variance: variance + drift * drift,
                }
            })
    }

    /// The gain of the first path's echo, `ahead` of now.
    pub(super) fn gain(&self, ahead: f64) -> Option<f64> {
        self.sound_track()?.gain(self.now() + ahead)
    }

    /// The paths from the first on, each with the standard error of its gain.
    pub(super) fn paths(&self) -> Vec<(EchoPath, f64)> {
        self.sound_track()
            .map(|track| track.paths(self.now()))
            .unwrap_or_default()
    }

    /// Takes this tick's own output and echo. Returns whether the estimates were revised.
    #[inline(always)]
    pub(super) fn step(&mut self, output: f64, echo: Option<f64>) -> bool {
        self.sampler.push(output, echo, &mut self.samples);
        let is_due = self.samples.len() >= self.due;
        if is_due {
            self.revise();
        }
        is_due
    }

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
        self.due = self.samples.len()
            + if self.track.is_some() {
                block
            } else {
                shortest
            };
        self.samples.extend(waiting);
    }

    /// Every second search has twice the window and four times the reach, every fourth twice and
    /// four times those, and so on.
    fn acquire(&mut self) {
        self.searches = self.searches.wrapping_add(1);
        self.track = self.search(
            self.searches
                .trailing_zeros()
                .clamp(self.least_depth, DOUBLINGS),
        );
        if let Some(track) = &self.track {
            self.samples = track.window().to_vec();
        }
    }

    fn search(&mut self, depth: u32) -> Option<Track> {
        let (
            Sampler {
                own,
                period,
                lengths,
                ..
            },
            held,
        ) = (&self.sampler, self.held.0);
        let start = self
            .samples
            .len()
            .saturating_sub((lengths.shortest << depth).min(lengths.longest));
        let reach = 2.0 * SPREAD * period * f64::from(1 << (2 * depth));
        let longest = (held.round_trip + reach).min(own.age()).min(own.reach());
        let delays = [(held.round_trip - reach).clamp(0.0, longest), longest];
        let mut pursuit = Pursuit {
            sampler: &self.sampler,
            searcher: &mut self.searcher,
        };
        let fit = pursuit.acquire(&self.samples[start..], delays, held.rate)?;
        Track::start(fit, &self.sampler, &self.scales, self.searches)
    }

    /// Takes the track through the newest block.
    fn follow(&mut self, mut track: Track) {
        let Lengths {
            block, shortest, ..
        } = self.sampler.lengths;
        let start = self.samples.len() - ORDER - block;
        let is_heard = track.combine(&self.sampler, &mut self.samples[start..]);
        self.track = if track.has_ended() {
            // After a clear or a long track, the channel has changed. Others may have been misled.
            let depth = ((track.window().len() + block) / shortest).max(1).ilog2();
            self.least_depth = if depth < DOUBLINGS / 2 && !track.is_clear() {
                depth + 1
            } else {
                0
            };
            if self.least_depth == 0 {
                self.samples.clear();
            }
            None
        } else if track.wants_search() {
            if track.give_way(self.search(0), self.now()) {
                self.samples = track.window().to_vec();
            }
            Some(track)
        } else if is_heard && track.wants_fit() {
            track.refit(
                &mut Pursuit {
                    sampler: &self.sampler,
                    searcher: &mut self.searcher,
                },
                &self.samples,
            )
        } else {
            Some(track)
        };
        self.judge(is_heard);
    }

    /// How far the round trip is from where it was heading when it was last held.
    fn departure(&self) -> f64 {
        let (held, since) = self.held;
        (self.estimate(0.0).round_trip - held.round_trip - held.rate * (self.now() - since)).abs()
    }

    fn judge(&mut self, is_heard: bool) {
        let error = self.sound_track().map_or(f64::INFINITY, |track| {
            LOCK * track.lasting_error()
                + if track.is_suspect() {
                    self.departure()
                } else {
                    0.0
                }
        });
        let was_locked = matches!(self.lock, Lock::Locked | Lock::Holding);
        self.lock = match Quality::of(error, 2.0 * self.tolerance) {
            _ if was_locked && !is_heard && self.track.is_some() => Lock::Holding,
            Quality::Good if is_heard => Lock::Locked,
            Quality::Fair if was_locked => Lock::Locked,
            _ if self.lock == Lock::Acquiring => Lock::Acquiring,
            _ => Lock::Lost,
        };
        if let Some(track) = &mut self.track {
            track.note_lock(self.lock != Lock::Lost && self.lock != Lock::Acquiring);
        }
        if self
            .sound_track()
            .is_some_and(|track| track.fits() && !track.is_suspect())
        {
            (self.held, self.searches) =
                ((self.estimate(self.sampler.block_time()), self.now()), 0);
        }
    }
}
