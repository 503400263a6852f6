//! Mutual coupling: an oscillator and an estimator, integrated together one tick at a time.

use chaoslink_model::{Lock, NodeEvent, Parameters, Reading, Sample, TimeUnits};

use crate::{
    Gain, Method,
    engine::{Engine, Start},
    history::{History, HistoryPoint, PastSignals},
    integrator::{Stage, Vector},
    local_clock::LocalTick,
    oscillator::{Oscillator, OscillatorState, VectorField, is_bounded},
    reception::{Reception, StageSample},
};

/// The estimates, which are integrated together with the oscillator.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimates {
    /// The delay estimate, d in the model.
    pub(crate) delay: f64,
    /// The amplitude estimate, a in the model.
    pub(crate) amplitude: f64,
    /// The gradient after the noise filter, ξ in the model.
    pub(crate) filter: f64,
}

impl Vector for Estimates {
    #[inline(always)]
    fn plus(self, scale: f64, other: Self) -> Self {
        Self {
            delay: self.delay + scale * other.delay,
            amplitude: self.amplitude + scale * other.amplitude,
            filter: self.filter + scale * other.filter,
        }
    }
}

/// What an estimator makes of one moment's signals. The default is to coast.
#[derive(Default)]
pub(crate) struct EstimatorResponse {
    /// The drive on the oscillator, γ·e.
    pub(crate) drive: f64,
    /// The rates of the estimates.
    pub(crate) rates: Estimates,
}

/// Turns what a node hears and what it remembers into estimates.
pub(crate) trait CoupledEstimator: Send + 'static {
    /// The part in continuous time, called at each stage of a step that hears something.
    fn respond(
        &self,
        gains: &Parameters<Gain>,
        now: Estimates,
        heard: Sample,
        own: PastSignals,
    ) -> EstimatorResponse;

    /// The part in discrete time, called after each step. Returns whether a burst began.
    fn after_step(
        &mut self,
        gains: &Parameters<Gain>,
        now: &mut Estimates,
        heard: Option<Sample>,
        history: &History,
    ) -> bool;

    /// Forgets everything, after the state overflowed.
    fn restart(&mut self);

    fn lock(&self) -> Lock;

    fn standard_error(&self) -> Option<f64>;
}

/// The engine of a node that is coupled to its peer.
pub(crate) struct Coupled<F, E, const N: usize> {
    oscillator: Oscillator<F, N>,
    estimator: E,
    method: Method,
    state: OscillatorState<N>,
    estimates: Estimates,
    history: History,
    reception: Reception,
    /// The state to start again from after an overflow.
    fallback_state: OscillatorState<N>,
    /// The estimates to start again from.
    fallback_estimates: Estimates,
}

impl<F: VectorField<N>, E: CoupledEstimator, const N: usize> Coupled<F, E, N> {
    pub(crate) fn new(estimator: E, start: Start<F, N>) -> Self {
        let Start {
            oscillator,
            state,
            on_attractor,
            settings,
            ..
        } = start;
        let delay = settings.initial_delay.0;
        let amplitude = settings.initial_amplitude;
        let estimates = Estimates {
            delay,
            amplitude,
            ..Estimates::default()
        };
        let history = History::new(
            settings.step.0,
            Sample {
                signal: oscillator.output(state.now),
                second: delay,
            },
        );
        Self {
            oscillator,
            estimator,
            method: settings.method,
            state,
            estimates,
            history,
            reception: Reception::default(),
            fallback_state: on_attractor,
            fallback_estimates: estimates,
        }
    }

    /// The two signals that a state puts on the link, or their rates.
    #[inline(always)]
    fn signals(&self, (state, estimates): ([f64; N], Estimates)) -> Sample {
        Sample {
            signal: self.oscillator.output(state),
            second: estimates.delay,
        }
    }

    /// Integrates the oscillator and the estimates over one tick.
    #[inline(always)]
    fn integrate(&mut self, tick: &LocalTick, gains: &Parameters<Gain>, heard: Option<Sample>) {
        let received = self.reception.push(heard);
        let LocalTick {
            start, duration, ..
        } = *tick;
        let step = self.method.step(
            duration,
            (self.state.now, self.estimates),
            #[inline(always)]
            |stage: Stage, (state, estimates): ([f64; N], Estimates)| {
                let response = match &received {
                    None => EstimatorResponse::default(),
                    Some(received) => {
                        let StageSample { fraction, heard } = received.at(stage);
                        let own = self.history.before_near(
                            fraction,
                            estimates.delay,
                            self.estimates.delay,
                        );
                        self.estimator.respond(gains, estimates, heard, own)
                    }
                };
                let ahead = stage.fraction() * duration;
                let lagged = |term| self.state.lagged(term, ahead);
                let rate = self
                    .oscillator
                    .rate(state, start + ahead, &lagged, response.drive);
                (rate, response.rates)
            },
        );
        let (rate_at_start, _) = step.rate_at_start;
        let (next, estimates) = step.state;
        self.state.advance(duration, rate_at_start, next);
        self.estimates = estimates;
        self.estimates.delay = self.estimates.delay.clamp(0.0, self.history.reach());
        let value = self.signals((self.state.now, self.estimates));
        let end = HistoryPoint {
            value,
            rate: self.signals(step.rate_at_end),
        };
        self.history.push(self.signals(step.rate_at_start), end);
    }

    fn is_bounded(&self) -> bool {
        let Estimates {
            delay,
            amplitude,
            filter,
        } = self.estimates;
        is_bounded(&self.state.now) && is_bounded(&[amplitude]) && (delay + filter).is_finite()
    }

    /// Starts again from the fallback, after an overflow.
    #[cold]
    fn restart(&mut self, tick: &LocalTick) {
        self.state = self.fallback_state.clone();
        self.estimates = self.fallback_estimates;
        self.history
            .restart(self.signals((self.state.now, self.estimates)));
        self.estimator.restart();
        // Move the fallback along the attractor, so that the next restart is a different one.
        let step = self.oscillator.fine_step(tick.duration);
        let mut next = self.state.clone();
        self.oscillator.coast(&mut next, step, 100, tick.end);
        if is_bounded(&next.now) {
            self.fallback_state = next;
        }
    }
}

impl<F: VectorField<N>, E: CoupledEstimator, const N: usize> Engine for Coupled<F, E, N> {
    fn step(
        &mut self,
        tick: &LocalTick,
        gains: &Parameters<Gain>,
        heard: Option<Sample>,
        note: &mut dyn FnMut(NodeEvent),
    ) -> Sample {
        let lock = self.estimator.lock();
        self.integrate(tick, gains, heard);
        if self
            .estimator
            .after_step(gains, &mut self.estimates, heard, &self.history)
        {
            note(NodeEvent::Burst);
        }
        self.estimates.delay = self.estimates.delay.clamp(0.0, self.history.reach());
        self.history.revise_estimate(self.estimates.delay);
        if !self.is_bounded() {
            self.restart(tick);
            note(NodeEvent::Diverged);
        }
        if self.estimator.lock() != lock {
            note(NodeEvent::Lock(self.estimator.lock()));
        }
        self.signals((self.state.now, self.estimates))
    }

    fn first_sample(&self) -> Sample {
        self.signals((self.state.now, self.estimates))
    }

    fn reading(&self) -> Reading {
        Reading {
            output: self.oscillator.output(self.state.now),
            delay_estimate: TimeUnits(self.estimates.delay),
            amplitude_estimate: self.estimates.amplitude,
            delay_standard_error: self.estimator.standard_error().map(TimeUnits),
            lock: self.estimator.lock(),
            ..Reading::default()
        }
    }
}
