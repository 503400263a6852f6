//! Two-way ranging at any delay: what the transponder and the rake have in common.
//!
//! A node's second signal carries back what it hears, so each node times the round trip against
//! its own past. No loop runs through the link, so no delay makes it unstable. Node 1 runs free.
//! Node 2 observes node 1's delayed state, and forecasts it by the measured delay.

mod flow;
mod observer;
pub(crate) mod one_way;
mod tuning;

use chaoslink_model::{EchoPath, Lock, NodeEvent, NodeId, Parameters, Reading, Sample, Tick};

pub(crate) use self::observer::{Link, Replica};
use self::{flow::Flow, observer::Observer, tuning::forecast::*};
use crate::{
    Gain,
    dsp::SignalScales,
    engine::{Engine, Start},
    oscillator::{Field, State, is_bounded},
};

/// D, Ḋ, and the variance of D.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub(crate) round_trip: f64,
    pub(crate) rate: f64,
    pub(crate) variance: f64,
}

/// Times a node's echo.
pub(crate) trait Receiver: Send + 'static {
    /// The first path's part of the signal that was `heard`, which drives the peer's replica.
    fn first_path(&mut self, heard: Option<f64>, _: Replica) -> Option<f64> {
        heard
    }

    /// a.
    fn amplitude(&self, replica: Replica) -> f64 {
        replica.amplitude
    }

    /// What to send back of the signal that was heard. By default, the `regulated` r/a.
    fn relay(&mut self, _heard: Option<f64>, regulated: f64) -> f64 {
        regulated
    }

    /// Takes this tick's own output and echo. Returns whether a burst began.
    fn step(&mut self, output: f64, echo: Option<f64>) -> bool;

    fn lock(&self) -> Lock;

    fn link(&self) -> Link;

    fn is_tracking(&self) -> bool;

    /// D.
    fn round_trip(&self) -> f64;

    /// d, and its standard error.
    fn one_way(&self) -> (f64, f64);

    /// The echo's paths, if it looks for any.
    fn paths(&self) -> Option<Vec<EchoPath>> {
        None
    }
}

/// An engine with the `receiver` that is made from the Lyapunov exponent and the first output.
pub(crate) fn build<R: Receiver, const N: usize>(
    start: Start<impl Field<N>, N>,
    receiver: impl FnOnce(f64, f64) -> R,
) -> Box<dyn Engine> {
    let Start {
        oscillator,
        scales,
        state,
        on_attractor,
        settings,
    } = start;
    let (method, step) = (settings.method, settings.step);
    let steps = (EXPONENT_DURATION * scales.integration_time / step).min(MAX_EXPONENT_STEPS);
    let (oscillator, exponent) =
        oscillator.with_exponent(method, step, on_attractor.clone(), steps as u32);
    let (output, exponent) = (oscillator.output(state.now), exponent.max(0.0));
    Box::new(TwoWay {
        flow: Flow {
            oscillator,
            method,
            step,
        },
        scales,
        exponent,
        epoch: settings.epoch,
        state,
        fallback: on_attractor.clone(),
        offset: 0.0,
        offset_decay: 1.0 - (step / (BLEND * scales.correlation_time)).min(1.0),
        next_forecast: if settings.id == NodeId::Two {
            0
        } else {
            Tick::MAX
        },
        observer: Observer::new(&scales, settings, on_attractor),
        receiver: receiver(exponent, output),
    })
}

struct TwoWay<F, R, const N: usize> {
    flow: Flow<F, N>,
    scales: SignalScales,
    /// λ: the largest Lyapunov exponent, or 0 without chaos.
    exponent: f64,
    epoch: f64,
    state: State<N>,
    /// Where to start again after an overflow.
    fallback: State<N>,
    /// Added to the output, so that it stays continuous when the state is replaced.
    offset: f64,
    offset_decay: f64,
    next_forecast: Tick,
    observer: Observer<N>,
    receiver: R,
}

impl<F: Field<N>, R: Receiver, const N: usize> TwoWay<F, R, N> {
    #[inline(always)]
    fn output(&self) -> f64 {
        self.flow.oscillator.output(self.state.now) + self.offset
    }

    /// Takes node 1's present state from the observer, if chaos leaves that forecast any worth.
    #[cold]
    fn synchronize(&mut self, tick: Tick, now: f64) {
        let (delay, standard_error) = self.receiver.one_way();
        let timing = standard_error * standard_error * self.scales.slope_power;
        let variance = self.observer.variance() * libm::exp(2.0 * self.exponent * delay) + timing;
        let mut interval = self.scales.integration_time;
        if self.receiver.is_tracking() && variance < MAX_ERROR * self.scales.power {
            interval = interval.max(delay / FORECASTS_PER_DELAY);
            let forecast = self.flow.forecast(self.observer.state(), delay, now);
            if is_bounded(&forecast.now) {
                self.offset = self.output() - self.flow.oscillator.output(forecast.now);
                self.state = forecast;
            }
        }
        self.next_forecast = tick + (interval / self.flow.step) as Tick;
    }
}

impl<F: Field<N>, R: Receiver, const N: usize> Engine for TwoWay<F, R, N> {
    fn step(
        &mut self,
        tick: Tick,
        gains: &Parameters<Gain>,
        heard: Option<Sample>,
        note: &mut dyn FnMut(NodeEvent),
    ) -> Sample {
        let (h, lock) = (self.flow.step, self.receiver.lock());
        let start = self.epoch + (tick - 1) as f64 * h;
        self.flow.advance(&mut self.state, start, h);
        // Left to decay for good, it would become subnormal, which is slow.
        self.offset = if self.offset.abs() > 1e-12 {
            self.offset * self.offset_decay
        } else {
            0.0
        };
        if !is_bounded(&self.state.now) {
            self.state.clone_from(&self.fallback);
            note(NodeEvent::Diverged);
        }

        let signal = heard.map(|it| it.signal);
        let first_path = self
            .receiver
            .first_path(signal, self.observer.replica(&self.flow));
        let (coupling, link) = (gains[Gain::Coupling], self.receiver.link());
        let regulated = self
            .observer
            .step(&self.flow, start, coupling, first_path, link);
        let relayed = self.receiver.relay(signal, regulated);
        let output = self.output();
        if self.receiver.step(output, heard.map(|it| it.second)) {
            note(NodeEvent::Burst);
        }
        if self.receiver.lock() != lock {
            note(NodeEvent::Lock(self.receiver.lock()));
        }
        if tick >= self.next_forecast {
            self.synchronize(tick, start + h);
        }
        Sample {
            signal: output,
            second: relayed,
        }
    }

    fn first_sample(&self) -> Sample {
        Sample {
            signal: self.output(),
            second: 0.0,
        }
    }

    fn reading(&self) -> Reading {
        let (delay_estimate, standard_error) = self.receiver.one_way();
        Reading {
            output: self.output(),
            delay_estimate,
            amplitude_estimate: self.receiver.amplitude(self.observer.replica(&self.flow)),
            delay_standard_error: Some(standard_error),
            lock: self.receiver.lock(),
            round_trip_estimate: Some(self.receiver.round_trip()),
        }
    }

    fn paths(&self) -> Option<Vec<EchoPath>> {
        self.receiver.paths()
    }
}
