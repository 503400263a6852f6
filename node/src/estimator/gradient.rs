//! The gradient law of Sorrentino and DeLellis, in all its variants.

use chaoslink_model::{Lock, Parameters, Sample};

use crate::{
    Gain::{self, Alpha, Beta, Coupling, Kappa, Nu},
    NodeSettings,
    coupled::{Coupled, CoupledEstimator, Estimates, Response},
    dsp::{Correlation, Correlator, LockDetector, Quality, SignalScales},
    engine::{Engine, Start},
    history::{History, Past},
    oscillator::Field,
};

pub(super) fn build<const N: usize>(start: Start<impl Field<N>, N>) -> Box<dyn Engine> {
    Box::new(Coupled::new(
        Gradient::new(start.scales, start.settings),
        start,
    ))
}

/// Samples a correlation time that lock is judged from. More would only slow the law.
const SAMPLES_PER_TC: f64 = 6.0;

/// The gain of the running mean of the error, and a factor on it for its lag. Found by trial, on
/// the `paper-*` scenarios.
const SMOOTHING: f64 = 0.15;
const MARGIN: f64 = 1.5;

/// The law needs no memory. This is only what judges its lock.
struct Gradient {
    correlator: Correlator,
    lock_detector: LockDetector,
    /// The ticks from one sample that is judged to the next, and those still to go.
    stride: u32,
    countdown: u32,
    /// The share of a gap to the peer's estimate that is this node's own error.
    agreement: f64,
    /// A running mean of how far the estimate seems to be off.
    error: f64,
    tolerance: f64,
}

impl Gradient {
    fn new(scales: SignalScales, settings: &NodeSettings) -> Self {
        let stride = (scales.correlation_time / settings.step / SAMPLES_PER_TC).ceil();
        Self {
            correlator: Correlator::new(&scales, stride * settings.step, 1.0),
            lock_detector: LockDetector::new(&scales, settings.step),
            stride: stride as u32,
            countdown: 1,
            agreement: if scales.forced { 0.0 } else { 0.5 },
            error: 0.0,
            tolerance: settings.tolerance,
        }
    }

    /// Returns whether a burst began.
    #[cold]
    fn judge(&mut self, correlation: &Correlation) -> bool {
        let (_, shift) = correlation.recent.fit();
        let error = shift - self.agreement * correlation.recent.disagreement();
        self.error += SMOOTHING * (error - self.error);
        self.lock_detector.update(
            correlation,
            Quality::of(MARGIN * self.error.abs(), self.tolerance),
        )
    }
}

impl CoupledEstimator for Gradient {
    #[inline(always)]
    fn respond(
        &self,
        gains: &Parameters<Gain>,
        now: Estimates,
        heard: Sample,
        own: Past,
    ) -> Response {
        let error = heard.signal - now.amplitude * own.output; // e
        let disagreement = heard.second - now.amplitude * own.estimate; // g
        let gradient = now.amplitude * (error * own.slope - gains[Kappa] * disagreement); // G
        let descent = if gains[Nu] > 0.0 {
            now.filter
        } else {
            gradient
        };
        let rates = Estimates {
            delay: -2.0 * gains[Alpha] * descent,
            amplitude: 2.0
                * gains[Beta]
                * (error * own.output + gains[Kappa] * disagreement * own.estimate),
            filter: gains[Nu] * (gradient - now.filter),
        };
        Response {
            drive: gains[Coupling] * error,
            rates,
        }
    }

    #[inline(always)]
    fn after_step(
        &mut self,
        _: &Parameters<Gain>,
        now: &mut Estimates,
        heard: Option<Sample>,
        history: &History,
    ) -> bool {
        if self.lock_detector.note_tick(heard.is_some()) {
            self.correlator.reset();
        }
        self.countdown -= 1;
        if self.countdown > 0 {
            return false;
        }
        self.countdown = self.stride.max(1);
        let correlation = match heard {
            Some(heard) => self.correlator.add(
                now.delay,
                now.amplitude,
                heard,
                history.before(0.0, now.delay),
            ),
            None => self.correlator.skip(),
        };
        correlation.is_some_and(|correlation| self.judge(&correlation))
    }

    fn restart(&mut self) {
        self.correlator.reset();
        self.error = 0.0;
        self.lock_detector.lose();
    }

    fn lock(&self) -> Lock {
        self.lock_detector.lock()
    }

    fn standard_error(&self) -> Option<f64> {
        None
    }
}
