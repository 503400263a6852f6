//! An oscillator and an estimator, integrated together one tick at a time.

use chaoslink_model::{NodeEvent, Parameters, RandomStream, Reading, Sample, StreamId, Tick};

use crate::{
    EstimatorKind, Gain, Method, NodeSettings, OscillatorError,
    estimator::{Character, Estimates, Estimator, Gradient, Response, Tracker},
    history::{History, Point},
    integrator::Stage,
    oscillator::{Field, Oscillator, Visitor, is_bounded},
    reception::Reception,
};

/// A sample beyond this, or one that is no number, counts as erased: its square could overflow.
const LOUDEST: f64 = 1e50;

/// The physics of a node, with the types of its oscillator and estimator erased.
pub(crate) trait Engine: Send {
    /// Takes the step that ends at `tick`, where `heard` was received. Returns what to send.
    fn step(
        &mut self,
        tick: Tick,
        gains: &Parameters<Gain>,
        heard: Option<Sample>,
        note: &mut dyn FnMut(NodeEvent),
    ) -> Sample;

    fn reading(&self) -> Reading;
}

/// An engine whose state is that of tick `start`.
pub(crate) fn build(
    settings: &NodeSettings,
    start: Tick,
) -> Result<Box<dyn Engine>, OscillatorError> {
    struct Build<'a>(&'a NodeSettings, Tick);
    impl Visitor for Build<'_> {
        type Output = Result<Box<dyn Engine>, OscillatorError>;
        fn visit<const N: usize>(self, oscillator: Oscillator<impl Field<N>, N>) -> Self::Output {
            let Self(settings, start) = self;
            match settings.estimator {
                EstimatorKind::Gradient => {
                    Coupled::boxed(oscillator, Gradient::new, settings, start)
                }
                EstimatorKind::Tracker => Coupled::boxed(oscillator, Tracker::new, settings, start),
            }
        }
    }
    settings.oscillator.visit(Build(settings, start))?
}

struct Coupled<F, E, const N: usize> {
    oscillator: Oscillator<F, N>,
    estimator: E,
    method: Method,
    step: f64,
    epoch: f64,
    state: [f64; N],
    estimates: Estimates,
    history: History,
    reception: Reception,
    /// Where to start again after an overflow.
    refuge: ([f64; N], Estimates),
}

impl<F: Field<N>, E: Estimator, const N: usize> Coupled<F, E, N> {
    fn boxed(
        oscillator: Oscillator<F, N>,
        estimator: fn(Character, &NodeSettings) -> E,
        settings: &NodeSettings,
        start: Tick,
    ) -> Result<Box<dyn Engine>, OscillatorError> {
        let &NodeSettings { method, step, epoch, .. } = settings;
        let mut random =
            RandomStream::new(settings.seed.wrapping_add(start), StreamId::Attractor, settings.id);
        let time = epoch + start as f64 * step;
        let random = oscillator.point_on_attractor(&mut random, step, time)?;
        let estimator = estimator(Character::measure(&oscillator, random, time, step), settings);
        let state = match &settings.initial_state {
            Some(given) => std::array::from_fn(|i| given.get(i).copied().unwrap_or_default()),
            None => random,
        };
        let (delay, amplitude) = (settings.initial_delay, settings.initial_amplitude);
        let estimates = Estimates { delay, amplitude, ..Estimates::default() };
        let history =
            History::new(step, Sample { signal: oscillator.output(state), estimate: delay });
        Ok(Box::new(Self {
            oscillator,
            estimator,
            method,
            step,
            epoch,
            state,
            estimates,
            history,
            reception: Reception::default(),
            refuge: (random, estimates),
        }))
    }

    /// The two signals that a state puts on the link, or their rates.
    #[inline(always)]
    fn signals(&self, (state, estimates): ([f64; N], Estimates)) -> Sample {
        Sample { signal: self.oscillator.output(state), estimate: estimates.delay }
    }

    #[inline(always)]
    fn integrate(&mut self, tick: Tick, gains: &Parameters<Gain>, heard: Option<Sample>) {
        let hearing = self.reception.hear(heard);
        let start = self.epoch + (tick - 1) as f64 * self.step;
        let step = self.method.step(
            self.step,
            (self.state, self.estimates),
            #[inline(always)]
            |stage: Stage, (state, estimates): ([f64; N], Estimates)| {
                let response = match &hearing {
                    None => Response::default(),
                    Some(hearing) => {
                        let (fraction, heard) = hearing.at(stage);
                        let own = self.history.before_near(
                            fraction,
                            estimates.delay,
                            self.estimates.delay,
                        );
                        self.estimator.respond(gains, estimates, heard, own)
                    }
                };
                let time = start + stage.fraction() * self.step;
                (self.oscillator.rate(state, time, response.drive), response.rates)
            },
        );
        (self.state, self.estimates) = step.state;
        self.estimates.delay = self.estimates.delay.clamp(0.0, self.history.reach());
        let value = self.signals((self.state, self.estimates));
        let end = Point { value, rate: self.signals(step.rate_at_end) };
        self.history.push(self.signals(step.rate_at_start), end);
    }

    fn is_bounded(&self) -> bool {
        let Estimates { delay, amplitude, filter } = self.estimates;
        is_bounded(&self.state) && is_bounded(&[amplitude]) && (delay + filter).is_finite()
    }

    #[cold]
    fn restart(&mut self, tick: Tick) {
        (self.state, self.estimates) = self.refuge;
        self.history.restart(self.signals(self.refuge));
        self.estimator.restart();
        // Move the refuge along the attractor, so that the next restart is a different one.
        let now = self.epoch + tick as f64 * self.step;
        let next = self.oscillator.coast(self.state, self.step.min(0.01), 100, now);
        if is_bounded(&next) {
            self.refuge.0 = next;
        }
    }
}

impl<F: Field<N>, E: Estimator, const N: usize> Engine for Coupled<F, E, N> {
    fn step(
        &mut self,
        tick: Tick,
        gains: &Parameters<Gain>,
        heard: Option<Sample>,
        note: &mut dyn FnMut(NodeEvent),
    ) -> Sample {
        let lock = self.estimator.lock();
        let heard = heard.filter(|it| it.signal.abs() < LOUDEST && it.estimate.abs() < LOUDEST);
        self.integrate(tick, gains, heard);
        if self.estimator.review(gains, &mut self.estimates, heard, &self.history) {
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
        self.signals((self.state, self.estimates))
    }

    fn reading(&self) -> Reading {
        Reading {
            output: self.oscillator.output(self.state),
            delay_estimate: self.estimates.delay,
            amplitude_estimate: self.estimates.amplitude,
            delay_standard_error: self.estimator.standard_error(),
            lock: self.estimator.lock(),
        }
    }
}
