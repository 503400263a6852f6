//! The gradient law of Sorrentino and DeLellis, in all its variants.

use chaoslink_model::{Lock, Parameters, Sample};

use crate::{
    Gain::{self, Alpha, Beta, Coupling, Kappa, Nu},
    NodeSettings,
    coupled::{Coupled, CoupledEstimator, Estimates, EstimatorResponse},
    dsp::{Correlation, Correlator, EstimateQuality, LockDetector, SignalScales},
    engine::{Engine, Start},
    history::{History, PastSignals},
    oscillator::VectorField,
};

pub(super) fn build<const N: usize>(start: Start<impl VectorField<N>, N>) -> Box<dyn Engine> {
    Box::new(Coupled::new(
        Gradient::new(start.scales, start.settings),
        start,
    ))
}

/// The samples in a correlation time that lock is judged from. More would only slow the law.
const SAMPLES_PER_TC: f64 = 6.0;

/// The gain of the running mean of the error. Found by trial, on the `paper-*` scenarios.
const ERROR_SMOOTHING: f64 = 0.15;

/// The factor on that mean that allows for its lag. Found by the same trials.
const ERROR_LAG_MARGIN: f64 = 1.5;

/// What judges the law's lock. The law itself needs no memory.
struct Gradient {
    correlator: Correlator,
    lock_detector: LockDetector,
    /// The ticks from one sample that is judged to the next.
    stride: u32,
    /// The ticks until the next such sample.
    countdown: u32,
    /// The share of a gap to the peer's estimate that is this node's own error.
    agreement: f64,
    /// A running mean of how far the estimate seems to be off.
    error: f64,
    tolerance: f64,
}

impl Gradient {
    fn new(scales: SignalScales, settings: &NodeSettings) -> Self {
        let stride = (scales.correlation_time / settings.step.0 / SAMPLES_PER_TC).ceil();
        Self {
            correlator: Correlator::new(&scales, stride * settings.step.0, 1.0),
            lock_detector: LockDetector::new(&scales, settings.step.0),
            stride: stride as u32,
            countdown: 1,
            agreement: if scales.forced { 0.0 } else { 0.5 },
            error: 0.0,
            tolerance: settings.tolerance.0,
        }
    }

    /// Judges the lock by an output of the correlator. Returns whether a burst began.
    #[cold]
    fn judge(&mut self, correlation: &Correlation) -> bool {
        let shift = correlation.recent.fit().shift;
        let error = shift - self.agreement * correlation.recent.disagreement();
        self.error += ERROR_SMOOTHING * (error - self.error);
        let quality = EstimateQuality::of(ERROR_LAG_MARGIN * self.error.abs(), self.tolerance);
        self.lock_detector.update(correlation, quality)
    }
}

impl CoupledEstimator for Gradient {
    #[inline(always)]
    fn respond(
        &self,
        gains: &Parameters<Gain>,
        now: Estimates,
        heard: Sample,
        own: PastSignals,
    ) -> EstimatorResponse {
        let error = heard.signal - now.amplitude * own.output; // e
        let disagreement = heard.second - now.amplitude * own.estimate; // g
        let gradient = now.amplitude * (error * own.slope - gains[Kappa] * disagreement); // G
        let descent = if gains[Nu] > 0.0 {
            now.filter
        } else {
            gradient
        };
        let amplitude_gradient = error * own.output + gains[Kappa] * disagreement * own.estimate;
        let rates = Estimates {
            delay: -2.0 * gains[Alpha] * descent,
            amplitude: 2.0 * gains[Beta] * amplitude_gradient,

            filter: gains[Nu] * (gradient - now.filter),
        };
        EstimatorResponse {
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
