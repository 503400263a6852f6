//! Mutual coupling: an oscillator and an estimator, integrated together one tick at a time.

use chaoslink_model::{Lock, NodeEvent, Parameters, Reading, Sample, Tick};

use crate::{
    Gain, Method, NodeSettings,
    engine::{Engine, Start},
    history::{History, Past, Point},
    integrator::{Stage, Vector},
    oscillator::{Field, Oscillator, State, is_bounded},
    reception::Reception,
};

/// The estimates, which are integrated together with the oscillator.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimates {
    /// d.
    pub(crate) delay: f64,
    /// a.
    pub(crate) amplitude: f64,
    /// ξ: the filtered gradient.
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
pub(crate) struct Response {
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
        own: Past,
    ) -> Response;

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

pub(crate) struct Coupled<F, E, const N: usize> {
    oscillator: Oscillator<F, N>,
    estimator: E,
    method: Method,
    step: f64,
    epoch: f64,
    state: State<N>,
    estimates: Estimates,
    history: History,
    reception: Reception,
    /// Where to start again after an overflow.
    fallback: (State<N>, Estimates),
}

impl<F: Field<N>, E: CoupledEstimator, const N: usize> Coupled<F, E, N> {
    pub(crate) fn new(estimator: E, start: Start<F, N>) -> Self {
        let Start {
            oscillator,
            state,
            on_attractor,
            settings,
            ..
        } = start;
        let &NodeSettings {
            method,
            step,
            epoch,
            ..
        } = settings;
        let (delay, amplitude) = (settings.initial_delay, settings.initial_amplitude);
        let estimates = Estimates {
            delay,
            amplitude,
            ..Estimates::default()
        };
        let history = History::new(
            step,
            Sample {
                signal: oscillator.output(state.now),
                second: delay,
            },
        );
        Self {
            oscillator,
            estimator,
            method,
            step,
            epoch,
            state,
            estimates,
            history,
            reception: Reception::default(),
            fallback: (on_attractor, estimates),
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

    #[inline(always)]
    fn integrate(&mut self, tick: Tick, gains: &Parameters<Gain>, heard: Option<Sample>) {
        let received = self.reception.push(heard);
        let start = self.epoch + (tick - 1) as f64 * self.step;
        let step = self.method.step(
            self.step,
            (self.state.now, self.estimates),
            #[inline(always)]
            |stage: Stage, (state, estimates): ([f64; N], Estimates)| {
                let response = match &received {
                    None => Response::default(),
                    Some(received) => {
                        let (fraction, heard) = received.at(stage);
                        let own = self.history.before_near(
                            fraction,
                            estimates.delay,
                            self.estimates.delay,
                        );
                        self.estimator.respond(gains, estimates, heard, own)
                    }
                };
                let ahead = stage.fraction() * self.step;
                let lagged = |term| self.state.lagged(term, ahead);
                (
                    self.oscillator
                        .rate(state, start + ahead, &lagged, response.drive),
                    response.rates,
                )
            },
        );
        self.state
            .advance(self.step, step.rate_at_start.0, step.state.0);
        self.estimates = step.state.1;
        self.estimates.delay = self.estimates.delay.clamp(0.0, self.history.reach());
        let value = self.signals((self.state.now, self.estimates));
        let end = Point {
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

    #[cold]
    fn restart(&mut self, tick: Tick) {
        (self.state, self.estimates) = self.fallback.clone();
        self.history
            .restart(self.signals((self.state.now, self.estimates)));
        self.estimator.restart();
        // Move the fallback along the attractor, so that the next restart is a different one.
        let now = self.epoch + tick as f64 * self.step;
        let mut next = self.state.clone();
        self.oscillator
            .coast(&mut next, self.oscillator.fine_step(self.step), 100, now);
        if is_bounded(&next.now) {
            self.fallback.0 = next;
        }
    }
}

impl<F: Field<N>, E: CoupledEstimator, const N: usize> Engine for Coupled<F, E, N> {
    fn step(
        &mut self,
        tick: Tick,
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
            delay_estimate: self.estimates.delay,
            amplitude_estimate: self.estimates.amplitude,
            delay_standard_error: self.estimator.standard_error(),
            lock: self.estimator.lock(),
            round_trip_estimate: None,
        }
    }
}
