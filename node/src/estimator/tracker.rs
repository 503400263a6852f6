//! The tracker: an estimator with nothing to tune. `docs/estimators.md` has its block diagram.
//!
//! Each output of the correlator corrects the delay track and the gain control, and goes to the
//! lock detector. Between outputs, the estimates follow their predictions.

mod autonomous;
mod disagreement;
mod forced;
mod tuning;

use chaoslink_model::{Lock, Parameters, Sample};

use self::{autonomous::Autonomous, forced::Forced, tuning::common::*};
use crate::{
    Gain::{self, Coupling},
    NodeSettings,
    coupled::{Coupled, CoupledEstimator, Estimates, Response},
    dsp::{
        ChangeDetector, Correlation, Correlator, DelayTrack, GainControl, LockDetector, Quality,
        Search, SignalScales, Squelch,
    },
    engine::{Engine, Start},
    history::{History, Past},
    oscillator::Field,
};

pub(super) fn build<const N: usize>(start: Start<impl Field<N>, N>) -> Box<dyn Engine> {
    Box::new(Coupled::new(
        Tracker::new(start.scales, start.settings),
        start,
    ))
}

/// The blocks that a strategy measures with, and those that it corrects.
struct Blocks {
    scales: SignalScales,
    tolerance: f64,
    /// γ.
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
        let &NodeSettings {
            step,
            tolerance,
            initial_delay,
            ..
        } = settings;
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
            correlator: Correlator::new(&scales, step, INTERVAL),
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
        let (blocks, lock) = (&mut self.blocks, self.lock_detector.lock());
        blocks.squelch.update(correlation);
        blocks.track.take_if(|track| track.is_stale());
        let measured = blocks.squelch.is_open()
            && !self.change_detector.is_waiting()
            && match &mut self.strategy {
                Strategy::Forced(forced) => forced.update(blocks, now, correlation, history),
                Strategy::Autonomous(autonomous) => {
                    self.change_detector.update(&blocks.scales, correlation);
                    autonomous.update(blocks, now, correlation, history, lock)
                }
            };
        if !measured {
            blocks.gain_control.hold();
        }
        let error = if measured {
            self.error_after(INTERVAL)
        } else {
            f64::INFINITY
        };
        self.lock_detector.update(
            correlation,
            Quality::of(CONFIDENCE * error, self.blocks.tolerance),
        )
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
        let delays = [
            now.delay - CHANGE_RANGE[0] * scales.integration_time,
            now.delay + CHANGE_RANGE[1] * scales.integration_time,
        ];
        let found = search.best(history, window, delays);
        if let Some(found) =
            found.filter(|it| it.explains_a_change(now.delay, now.amplitude, squelch.noise()))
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
        let unknown = scales.correlation_time * scales.correlation_time;
        (track
            .as_ref()
            .map_or(unknown, |track| track.variance(duration))
            + bias_variance)
            .sqrt()
    }
}

impl CoupledEstimator for Tracker {
    #[inline(always)]
    fn respond(
        &self,
        gains: &Parameters<Gain>,
        now: Estimates,
        heard: Sample,
        own: Past,
    ) -> Response {
        let squelch = &self.blocks.squelch;
        if !squelch.admits() || self.change_detector.is_waiting() {
            return Response::default();
        }
        // Dividing by a keeps the coupling as strong as it is set, however weak the signal.
        let error = squelch.limit(heard.signal / now.amplitude) - own.output;
        Response {
            drive: gains[Coupling] * error,
            ..Response::default()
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
        self.blocks.search.push(heard.map(|it| it.signal));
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
