//! Times the echo: searches for it, tracks it, and judges the lock.

use chaoslink_model::Lock;

use super::{
    acquisition::{Acquisition, Match, Prior},
    tracking::{Outcome, Tracking},
    tuning::ranging::*,
    verification::Verification,
};
use crate::{
    NodeSettings,
    dsp::{Correlation, LockDetector, Quality, SignalScales, Waveform},
    two_way::{
        Estimate, Link, Receiver,
        one_way::{self, Motion},
    },
};

pub(super) struct Ranging {
    scales: SignalScales,
    step: f64,
    tolerance: f64,
    own: Waveform,
    acquisition: Acquisition,
    verification: Verification,
    lock_detector: LockDetector,
    motion: Motion,
    track: Option<Box<Track>>,
    /// The last sound estimate, which holds while there is no echo.
    held: Estimate,
    has_tracked: bool,
    link: Link,
    /// The ticks until the next search.
    countdown: u64,
}

/// A track, and how far it is believed. A chance match soon stops fitting.
struct Track {
    tracking: Tracking,
    /// The integration times for which it has lasted.
    age: f64,
    /// Whether it began at the held estimate, which is then the better one for a while.
    was_expected: bool,
    /// The estimate at the last output. Only the next one shows that it was sound.
    latest: Estimate,
}

impl Ranging {
    pub(super) fn new(
        scales: &SignalScales,
        settings: &NodeSettings,
        exponent: f64,
        output: f64,
    ) -> Self {
        let &NodeSettings {
            step,
            tolerance,
            initial_delay: delay,
            ..
        } = settings;
        let variance = 4.0 * scales.correlation_time * scales.correlation_time;
        Self {
            scales: *scales,
            step,
            tolerance,
            own: Waveform::new(step, output),
            acquisition: Acquisition::new(scales, step, exponent),
            verification: Verification::default(),
            lock_detector: LockDetector::new(scales, step),
            motion: Motion::default(),
            track: None,
            held: Estimate {
                round_trip: 2.0 * delay,
                rate: 0.0,
                variance,
            },
            has_tracked: false,
            link: Link::at(delay),
            countdown: 0,
        }
    }

    fn estimate(&self) -> Estimate {
        self.believed().map_or(self.held, Tracking::estimate)
    }

    fn believed(&self) -> Option<&Tracking> {
        let track = self
            .track
            .as_deref()
            .filter(|it| it.age >= PROBATION || !it.was_expected)?;
        Some(&track.tracking)
    }

    /// Takes an output of the track's correlator. Returns whether a burst began.
    #[cold]
    fn judge(&mut self, correlation: &Correlation) -> bool {
        let (delay, _) = self.one_way();
        let Some(track) = &mut self.track else {
            return false;
        };
        let Track {
            tracking,
            age,
            latest,
            ..
        } = &mut **track;
        let previous = std::mem::replace(latest, tracking.estimate());
        self.link = Link {
            delay,
            stretch: one_way::stretch(latest.rate),
            echo_gain: Some(tracking.smooth_gain()),
            is_restless: self.motion.is_restless(),
        };
        *age += correlation.duration;
        if *age < PROBATION {
            return false;
        }
        (self.held, self.has_tracked) = (previous, true);
        let elapsed = correlation.duration * self.scales.integration_time;
        self.motion
            .update(latest.round_trip, [latest.rate, 0.0], elapsed);
        let error = CONFIDENCE * tracking.usual_variance().sqrt();
        self.lock_detector
            .update(correlation, Quality::of(error, 2.0 * self.tolerance))
    }

    #[cold]
    fn drop_track(&mut self) {
        // A chance match must not keep the search from going deeper.
        if self.track.take().is_some_and(|it| it.age >= PROBATION) {
            self.acquisition.restart();
        }
        self.link.echo_gain = None;
    }

    /// Passes a tick without a track.
    fn acquire(&mut self, echo: Option<f64>) {
        if let Some(tracking) = self.verification.step(&self.own, echo) {
            let latest = tracking.estimate();
            return self.begin(Track {
                tracking,
                age: PROBATION,
                was_expected: false,
                latest,
            });
        }
        match self.countdown.checked_sub(1) {
            Some(left) => self.countdown = left,
            None => self.search(),
        }
    }

    fn begin(&mut self, track: Track) {
        self.verification = Verification::default();
        self.track = Some(Box::new(track));
    }

    #[cold]
    fn search(&mut self) {
        let SignalScales {
            correlation_time: tc,
            integration_time: ti,
            ..
        } = self.scales;
        self.countdown = (ti / self.step) as u64;
        self.held.variance += HOLD_GROWTH * tc * tc;
        if !self.acquisition.is_audible() {
            return self.acquisition.restart();
        }
        let round_trip = Some(self.held.round_trip).filter(|_| self.has_tracked);
        let prior = Prior {
            round_trip,
            stretch: 1.0 - self.held.rate,
        };
        if let Some(Match { fit, dwell }) = self.acquisition.search(&self.own, prior) {
            let tracking = Tracking::new(&self.scales, self.step, &fit, self.acquisition.noise());
            if dwell == 0.0 {
                let was_expected = (fit.round_trip - self.held.round_trip).abs() < EXPECTED * tc;
                return self.begin(Track {
                    tracking,
                    age: 0.0,
                    was_expected,
                    latest: self.held,
                });
            }
            self.verification.add(tracking, dwell, tc);
        }
        if self.acquisition.is_overdue() {
            self.lock_detector.lose();
        }
    }
}

impl Receiver for Ranging {
    #[inline(always)]
    fn lock(&self) -> Lock {
        self.lock_detector.lock()
    }

    #[inline(always)]
    fn link(&self) -> Link {
        self.link
    }

    fn is_tracking(&self) -> bool {
        self.track.is_some()
    }

    fn round_trip(&self) -> f64 {
        self.estimate().round_trip
    }

    fn one_way(&self) -> (f64, f64) {
        let (delay, variance) = self
            .believed()
            .and_then(Tracking::one_way)
            .unwrap_or_else(|| {
                let Estimate {
                    round_trip,
                    rate,
                    variance,
                } = self.estimate();
                let (lag, usual) = (
                    round_trip * rate / 8.0,
                    self.motion.first_order_variance(round_trip),
                );
                (0.5 * round_trip, 0.25 * variance + usual + lag * lag)
            });
        (delay, variance.sqrt())
    }

    #[inline(always)]
    fn step(&mut self, output: f64, echo: Option<f64>) -> bool {
        self.own.push(output);
        self.acquisition.push(echo);
        let outage_begins = self.lock_detector.note_tick(echo.is_some());
        let Some(track) = &mut self.track else {
            self.acquire(echo);
            return false;
        };
        if outage_begins {
            track.tracking.interrupt();
        }
        match track.tracking.step(&self.own, echo, !self.link.is_restless) {
            Outcome::Held => false,
            Outcome::Updated(correlation) => self.judge(&correlation),
            Outcome::Expired => {
                self.drop_track();
                false
            }
            Outcome::Lost => {
                let was_locked = self.lock() == Lock::Locked;
                self.drop_track();
                self.lock_detector.lose();
                was_locked
            }
        }
    }
}
