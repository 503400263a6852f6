//! Times the echo: searches for it, tracks it, and judges the lock.

use chaoslink_model::Lock;

use super::{
    acquisition::{Acquisition, EchoMatch, Prior},
    tracking::{Tracking, TrackingStatus},
    tuning::ranging::*,
    verification::Verification,
};
use crate::{
    NodeSettings,
    dsp::{
        Correlation, DelayMotion, EstimateQuality, LockDetector, Measurement, Reference,
        SignalScales, Waveform,
    },
    two_way::{
        LinkEstimate, OneWayDelay, Receiver, RoundTripEstimate,
        one_way::{self, Motion},
    },
};

/// A waveform in which a signal can be searched for.
pub(crate) trait Searchable: Reference {
    /// Lets an integration time pass, and makes any search that is due.
    fn search(&mut self, acquisition: &mut Acquisition, prior: Prior) -> Option<EchoMatch>;
}

impl Searchable for Waveform {
    fn search(&mut self, acquisition: &mut Acquisition, prior: Prior) -> Option<EchoMatch> {
        acquisition.search(self, prior)
    }
}

/// What a receiver is told.
#[derive(Clone, Copy)]
pub(crate) struct RangingSettings {
    pub(crate) scales: SignalScales,
    /// The time from one sample to the next.
    pub(crate) step: f64,
    /// The largest Lyapunov exponent, λ in the model.
    pub(crate) exponent: f64,
    /// The error of the lag that a lock vouches for.
    pub(crate) tolerance: f64,
    /// The first guess of the lag.
    pub(crate) first_guess: f64,
}

impl RangingSettings {
    /// Those of a node, for a signal that has come one way.
    pub(crate) fn new(scales: SignalScales, settings: &NodeSettings, exponent: f64) -> Self {
        Self {
            scales,
            step: settings.step.0,
            exponent,
            tolerance: settings.tolerance.0,
            first_guess: settings.initial_delay.0,
        }
    }

    /// The same for a signal that has been there and back, if these are for one way.
    pub(crate) fn for_round_trip(self) -> Self {
        Self {
            tolerance: 2.0 * self.tolerance,
            first_guess: 2.0 * self.first_guess,
            ..self
        }
    }
}

/// The transponder's receiver. It times a signal against any waveform that the node knows, and
/// calls the lag a round trip, which it is when that waveform is the node's own past.
pub(crate) struct EchoRanging<R = Waveform> {
    scales: SignalScales,
    step: f64,
    tolerance: f64,
    /// What the signal is timed against.
    pub(crate) reference: R,
    acquisition: Acquisition,
    verification: Verification,
    lock_detector: LockDetector,
    motion: Motion,
    track: Option<Box<EchoTrack>>,
    /// The last sound estimate, which holds while there is no echo.
    held: RoundTripEstimate,
    /// Whether any track has yet outlasted its probation.
    has_tracked: bool,
    link: LinkEstimate,
    /// The ticks until the next search.
    countdown: u64,
    /// The newest timing of a track that is believed, until it is taken.
    measured: Option<Measurement>,
}

/// A track, and how far it is believed. A chance match soon stops fitting.
struct EchoTrack {
    tracking: Tracking,
    /// The integration times for which it has lasted.
    age: f64,
    /// Whether it began at the held estimate, which is then the better one for a while.
    was_expected: bool,
    /// The estimate at the last output. Only the next one shows that it was sound.
    latest: RoundTripEstimate,
}

impl<R: Searchable> EchoRanging<R> {
    pub(crate) fn new(settings: RangingSettings, reference: R) -> Self {
        let RangingSettings {
            ref scales,
            step,
            exponent,
            tolerance,
            first_guess,
        } = settings;
        let variance = 4.0 * scales.correlation_time * scales.correlation_time;
        Self {
            scales: *scales,
            step,
            tolerance,
            reference,
            acquisition: Acquisition::new(scales, step, exponent),
            verification: Verification::default(),
            lock_detector: LockDetector::new(scales, step),
            motion: Motion::default(),
            track: None,
            held: RoundTripEstimate {
                round_trip: first_guess,
                rate: 0.0,
                variance,
            },
            has_tracked: false,
            link: LinkEstimate::at(0.5 * first_guess),
            countdown: 0,
            measured: None,
        }
    }

    /// The newest unsmoothed timing, once.
    #[inline(always)]
    pub(crate) fn take_measurement(&mut self) -> Option<Measurement> {
        self.measured.take()
    }

    /// The signal's gain, while it is tracked.
    pub(crate) fn gain(&self) -> Option<f64> {
        self.believed().map(Tracking::smooth_gain)
    }

    pub(crate) fn estimate(&self) -> RoundTripEstimate {
        self.believed().map_or(self.held, Tracking::estimate)
    }

    /// The track that gives the estimate. On probation, one that only confirms the held estimate
    /// does not.
    fn believed(&self) -> Option<&Tracking> {
        let track = self.track.as_deref()?;
        (track.age >= PROBATION_TI || !track.was_expected).then_some(&track.tracking)
    }

    /// Takes an output of the track's correlator. Returns whether a burst began.
    #[cold]
    fn judge(&mut self, correlation: &Correlation) -> bool {
        let delay = self.one_way().delay;
        let Some(track) = &mut self.track else {
            return false;
        };
        let EchoTrack {
            tracking,
            age,
            latest,
            ..
        } = &mut **track;
        let previous = std::mem::replace(latest, tracking.estimate());
        self.link = LinkEstimate {
            delay,
            stretch: one_way::stretch(latest.rate),
            echo_gain: Some(tracking.smooth_gain()),
            is_restless: self.motion.is_restless(),
        };
        *age += correlation.duration;
        if *age < PROBATION_TI {
            return false;
        }
        self.held = previous;
        self.has_tracked = true;
        self.measured = tracking.measured();
        let elapsed = correlation.duration * self.scales.integration_time;
        let motion = DelayMotion {
            rate: latest.rate,
            acceleration: 0.0,
        };
        self.motion.update(latest.round_trip, motion, elapsed);
        let error = LOCK_SIGMAS * tracking.usual_variance().sqrt();
        self.lock_detector
            .update(correlation, EstimateQuality::of(error, self.tolerance))
    }

    #[cold]
    fn drop_track(&mut self) {
        // A chance match must not keep the search from going deeper.
        if self
            .track
            .take()
            .is_some_and(|track| track.age >= PROBATION_TI)
        {
            self.acquisition.restart();
        }
        self.link.echo_gain = None;
    }

    /// Passes a tick without a track.
    fn acquire(&mut self, echo: Option<f64>) {
        if let Some(tracking) = self.verification.step(&self.reference, echo) {
            let latest = tracking.estimate();
            self.begin(EchoTrack {
                tracking,
                age: PROBATION_TI,
                was_expected: false,
                latest,
            });
            return;
        }
        match self.countdown.checked_sub(1) {
            Some(left) => self.countdown = left,
            None => self.search(),
        }
    }

    fn begin(&mut self, track: EchoTrack) {
        self.verification = Verification::default();
        self.track = Some(Box::new(track));
    }

    /// Searches for the echo, and begins to track or to verify what it finds.
    #[cold]
    fn search(&mut self) {
        let SignalScales {
            correlation_time,
            integration_time,
            ..
        } = self.scales;
        self.countdown = (integration_time / self.step) as u64;
        self.held.variance += HELD_VARIANCE_GROWTH * correlation_time * correlation_time;
        if !self.acquisition.is_audible() {
            self.acquisition.restart();
            return;
        }
        let round_trip = self.has_tracked.then_some(self.held.round_trip);
        let prior = Prior {
            round_trip,
            stretch: 1.0 - self.held.rate,
            is_verifying: self.verification.is_busy(),
        };
        if let Some(EchoMatch { fit, dwell }) = self.reference.search(&mut self.acquisition, prior)
        {
            let tracking = Tracking::new(&self.scales, self.step, &fit, self.acquisition.noise());
            if dwell == 0.0 {
                let was_expected = (fit.round_trip - self.held.round_trip).abs()
                    < EXPECTED_WITHIN_TC * correlation_time;
                self.begin(EchoTrack {
                    tracking,
                    age: 0.0,
                    was_expected,
                    latest: self.held,
                });
                return;
            }
            self.verification.add(tracking, dwell, correlation_time);
        }
        if self.acquisition.is_overdue() {
            self.lock_detector.lose();
        }
    }

    #[inline(always)]
    pub(crate) fn lock(&self) -> Lock {
        self.lock_detector.lock()
    }

    /// Whether the signal is being followed.
    #[inline(always)]
    pub(crate) fn is_tracking(&self) -> bool {
        self.track.is_some()
    }

    /// The delay towards this node, if the lag is a round trip.
    pub(crate) fn one_way(&self) -> OneWayDelay {
        if let Some(forecast) = self.believed().and_then(Tracking::one_way) {
            return forecast;
        }
        // Half the round trip is the delay of a while ago, and that lag counts as error.
        let RoundTripEstimate {
            round_trip,
            rate,
            variance,
        } = self.estimate();
        let lag = round_trip * rate / 8.0;
        let usual = self.motion.first_order_variance(round_trip);
        let variance = 0.25 * variance + usual + lag * lag;
        OneWayDelay {
            delay: 0.5 * round_trip,
            standard_error: variance.sqrt(),
        }
    }

    /// Takes a tick's sample, with the reference at that tick. Returns whether a burst began.
    #[inline(always)]
    pub(crate) fn receive(&mut self, echo: Option<f64>) -> bool {
        self.acquisition.push(echo);
        let outage_begins = self.lock_detector.note_tick(echo.is_some());
        let Some(track) = &mut self.track else {
            self.acquire(echo);
            return false;
        };
        if outage_begins {
            track.tracking.interrupt();
        }
        match track
            .tracking
            .step(&self.reference, echo, !self.link.is_restless)
        {
            TrackingStatus::Held => false,
            TrackingStatus::Updated(correlation) => self.judge(&correlation),
            TrackingStatus::Expired => {
                self.drop_track();
                false
            }
            TrackingStatus::Lost => {
                let was_locked = self.lock() == Lock::Locked;
                self.drop_track();
                self.lock_detector.lose();
                was_locked
            }
        }
    }
}

impl Receiver for EchoRanging {
    #[inline(always)]
    fn lock(&self) -> Lock {
        self.lock()
    }

    #[inline(always)]
    fn link(&self) -> LinkEstimate {
        self.link
    }

    fn is_tracking(&self) -> bool {
        self.is_tracking()
    }

    fn round_trip(&self) -> f64 {
        self.estimate().round_trip
    }

    fn round_trip_standard_error(&self) -> Option<f64> {
        Some(self.believed()?.usual_variance().sqrt())
    }

    fn one_way(&self) -> OneWayDelay {
        self.one_way()
    }

    #[inline(always)]
    fn step(&mut self, output: f64, echo: Option<f64>) -> bool {
        self.reference.push(output);
        self.receive(echo)
    }
}
