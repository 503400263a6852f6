//! The tracker: an estimator with nothing to tune, for nodes that are coupled both ways.
//!
//! ```text
//!  signal r ──▶ squelch ──┬─▶ coupling ──▶ oscillator ──▶ own past y
//!                         ├─▶ correlator ◀────────────────────┤
//!                         │      ├─▶ Kalman bank ──▶ d        │
//!                         │      ├─▶ gain control ──▶ a       │
//!                         │      └─▶ lock detector            │
//!                         └─▶ change detector ──▶ search ◀────┘
//! ```
//!
//! Each output of the correlator corrects the delay track and the gain control, and goes to the
//! lock detector. Between outputs, the estimates follow their predictions.
//!
//! The blocks are in `dsp`. They count time in two scales, which a node measures on a free run of
//! its oscillator: the *correlation time*, the shift that changes y by about its own size, and the
//! *integration time*, which it takes to hear enough of y to time it. For Rössler these are about
//! 0.9 and 1.8 time units. So the same constants suit Lorenz, Chua and typed equations.
//!
//! - **Squelch and coupling.** The drive is γ·(r/a − y(t − d)), so a weak signal pulls as hard as a
//!   strong one. It is off while nothing stands above the noise.
//! - **Correlator.** Twice an integration time, it projects the error onto ẏ, which gives a timing
//!   error, and onto y, which gives an error of amplitude. Second differences give the noise.
//! - **Kalman bank.** Each of twenty filters lets the delay, its rate or its acceleration wander by
//!   another amount, and they are blended by how well each has predicted. The standard error is the
//!   blend's, plus what shows in the nodes' disagreement, in unlike waveforms and in recent
//!   surprises.
//! - **Lock detector.** What is heard fits if its error, less the noise, is under a tenth of the
//!   signal. A lock also needs 2.6 standard errors to fit in the tolerance.
//! - **Search.** Without synchrony, it looks for the signal in the node's own past. A search that
//!   fails starts again from no delay, and then from the last that was locked.
//! - **Change detector.** On a calm link, one sample far outside the usual error cuts the coupling
//!   for two integration times. The oscillators stay in step meanwhile, so a search reads off the
//!   new delay and amplitude.
//! - **Gain control.** This is a second-order loop on ln a. It speeds up only while its error keeps
//!   one sign, since chasing a passing difference in size would cancel the coupling.
//!
//! Autonomous oscillators take up any lag that fits their two estimates, so timing vouches only for
//! the mean. The tracker therefore adds a share of the gap to the peer's estimate.
//!
//! Forced oscillators follow the clock, so each node's timing gives its own direction. Their lag
//! comes back in bursts, so the tracker times the signal by search every four integration times,
//! and trusts each result by how well it continues the ones before.

mod autonomous;
mod disagreement;
mod forced;
mod tuning;

use chaoslink_model::{Lock, Parameters, Sample};

use self::{autonomous::Autonomous, forced::Forced, tuning::common::*};
use crate::{
    Gain::{self, Coupling},
    NodeSettings,
    coupled::{Coupled, CoupledEstimator, Estimates, EstimatorResponse},
    dsp::{
        ChangeDetector, Correlation, Correlator, DelayRange, DelayTrack, EstimateQuality,
        GainControl, LockDetector, Search, SignalScales, Squelch,
    },
    engine::{Engine, Start},
    history::{History, PastSignals},
    oscillator::VectorField,
};

pub(super) fn build<const N: usize>(start: Start<impl VectorField<N>, N>) -> Box<dyn Engine> {
    Box::new(Coupled::new(
        Tracker::new(start.scales, start.settings),
        start,
    ))
}

/// The blocks that a strategy measures with, and those that it corrects.
struct Blocks {
    scales: SignalScales,
    /// The delay error that the user accepts.
    tolerance: f64,
    /// The coupling, γ in the model.
    coupling: f64,
    squelch: Squelch,
    search: Search,
    gain_control: GainControl,
    /// The filtered delay, once there is something to filter.
    track: Option<DelayTrack>,
    /// The variance of the delay from causes that the track does not know.
    bias_variance: f64,
}

/// How the delay is measured, which depends on what fixes the oscillators' phase.
enum Strategy {
    Autonomous(Autonomous),
    Forced(Forced),
}

struct Tracker {
    blocks: Blocks,
    strategy: Strategy,
    correlator: Correlator,
    change_detector: ChangeDetector,
    lock_detector: LockDetector,
    step: f64,
}

impl Tracker {
    fn new(scales: SignalScales, settings: &NodeSettings) -> Self {
        let step = settings.step.0;
        let tolerance = settings.tolerance.0;
        let initial_delay = settings.initial_delay.0;
        Self {
            blocks: Blocks {
                scales,
                tolerance,
                coupling: 0.0,
                squelch: Squelch::new(&scales),
                search: Search::new(&scales, step),
                gain_control: GainControl::new(&scales, step),
                track: None,
                bias_variance: 0.0,
            },
            strategy: if scales.forced {
                Strategy::Forced(Forced::default())
            } else {
                Strategy::Autonomous(Autonomous::new(initial_delay))
            },
            correlator: Correlator::new(&scales, step, CORRELATOR_INTERVAL_TI),
            change_detector: ChangeDetector::default(),
            lock_detector: LockDetector::new(&scales, step),
            step,
        }
    }

    /// Takes one tick's sample, and returns the correlator's output if one is due.
    #[inline(always)]
    fn correlate(
        &mut self,
        now: &mut Estimates,
        heard: Sample,
        history: &History,
    ) -> Option<Correlation> {
        let own = history.before(0.0, now.delay);
        let signal = heard.signal / now.amplitude;
        if self.change_detector.is_triggered_by(signal - own.output) {
            self.lock_detector.lose();
        } else if let Some(excess) = self.blocks.squelch.overload(signal)
            && !self.change_detector.is_waiting()
        {
            self.jump(now, now.delay, now.amplitude * excess);
        }
        self.correlator.add(now.delay, now.amplitude, heard, own)
    }

    /// Corrects the estimates and judges them. Returns whether a burst began.
    #[cold]
    fn update(
        &mut self,
        now: &mut Estimates,
        correlation: &Correlation,
        history: &History,
    ) -> bool {
        let blocks = &mut self.blocks;
        let lock = self.lock_detector.lock();
        blocks.squelch.update(correlation);
        blocks.track.take_if(|track| track.is_stale());
        let measured = if !blocks.squelch.is_open() || self.change_detector.is_waiting() {
            false
        } else {
            match &mut self.strategy {
                Strategy::Forced(forced) => forced.update(blocks, now, correlation, history),
                Strategy::Autonomous(autonomous) => {
                    self.change_detector.update(&blocks.scales, correlation);
                    autonomous.update(blocks, now, correlation, history, lock)
                }
            }
        };
        if !measured {
            blocks.gain_control.hold();
        }
        let error = if measured {
            self.error_after(CORRELATOR_INTERVAL_TI)
        } else {
            f64::INFINITY
        };
        let quality = EstimateQuality::of(LOCK_SIGMAS * error, self.blocks.tolerance);
        self.lock_detector.update(correlation, quality)
    }

    /// Looks for what the link has become, now that `window` has passed since it changed.
    #[cold]
    fn recover(&mut self, now: &mut Estimates, history: &History, window: f64) {
        let Blocks {
            scales,
            search,
            squelch,
            ..
        } = &self.blocks;
        let delays = DelayRange {
            shortest: now.delay - CHANGE_SEARCH_BELOW_TI * scales.integration_time,
            longest: now.delay + CHANGE_SEARCH_ABOVE_TI * scales.integration_time,
        };
        if let Some(found) = search.best(history, window, delays)
            && found.explains_a_change(now.delay, now.amplitude, squelch.noise())
        {
            self.jump(now, found.delay, found.amplitude);
        }
    }

    /// Sets the estimates outright, and forgets what led to the old ones.
    #[cold]
    fn jump(&mut self, now: &mut Estimates, delay: f64, amplitude: f64) {
        let blocks = &mut self.blocks;
        blocks.squelch.rescale(now.amplitude / amplitude);
        blocks.gain_control.set(&mut now.amplitude, amplitude);
        now.delay = delay;
        self.restart();
    }

    /// The standard error of the delay, `duration` from now.
    fn error_after(&self, duration: f64) -> f64 {
        let Blocks {
            scales,
            track,
            bias_variance,
            ..
        } = &self.blocks;
        let track_variance = match track {
            Some(track) => track.variance(duration),
            None => scales.correlation_time * scales.correlation_time,
        };
        (track_variance + bias_variance).sqrt()
    }
}

impl CoupledEstimator for Tracker {
    #[inline(always)]
    fn respond(
        &self,
        gains: &Parameters<Gain>,
        now: Estimates,
        heard: Sample,
        own: PastSignals,
    ) -> EstimatorResponse {
        let squelch = &self.blocks.squelch;
        if !squelch.admits() || self.change_detector.is_waiting() {
            return EstimatorResponse::default();
        }
        // Dividing by a keeps the coupling as strong as it is set, however weak the signal.
        let error = squelch.limit(heard.signal / now.amplitude) - own.output;
        EstimatorResponse {
            drive: gains[Coupling] * error,
            ..EstimatorResponse::default()
        }
    }

    #[inline(always)]
    fn after_step(
        &mut self,
        gains: &Parameters<Gain>,
        now: &mut Estimates,
        heard: Option<Sample>,
        history: &History,
    ) -> bool {
        self.blocks.search.push(heard.map(|sample| sample.signal));
        if self.lock_detector.note_tick(heard.is_some()) {
            self.correlator.reset();
            self.change_detector = ChangeDetector::default();
            self.blocks.gain_control.hold();
        }
        let correlation = match heard {
            Some(heard) => self.correlate(now, heard, history),
            None => self.correlator.skip(),
        };
        if let Some(track) = &mut self.blocks.track {
            track.advance(self.step);
        }
        let burst = correlation.is_some_and(|correlation| {
            self.blocks.coupling = gains[Coupling];
            self.update(now, &correlation, history)
        });
        if let Some(window) = self.change_detector.advance(self.step, &self.blocks.scales) {
            self.recover(now, history, window);
        }
        self.blocks.gain_control.advance(&mut now.amplitude);
        if let Some(track) = &self.blocks.track {
            now.delay = track.delay();
        }
        burst
    }

    fn restart(&mut self) {
        self.correlator.reset();
        self.change_detector = ChangeDetector::default();
        self.blocks.track = None;
        self.blocks.gain_control.hold();
        self.lock_detector.lose();
        match &mut self.strategy {
            Strategy::Autonomous(autonomous) => autonomous.restart(),
            Strategy::Forced(forced) => *forced = Forced::default(),
        }
    }

    fn lock(&self) -> Lock {
        self.lock_detector.lock()
    }

    fn standard_error(&self) -> Option<f64> {
        Some(self.error_after(0.0))
    }
}
