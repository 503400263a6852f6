//! The transponder: two-way ranging at any delay. `docs/estimators.md` has its block diagram.
//!
//! A node's second signal carries back what it hears, so each node times the round trip against
//! its own past. No loop runs through the link, so no delay makes it unstable. Node 1 runs free.
//! Node 2 observes node 1's delayed state, and forecasts it by the measured delay.

mod acquisition;
mod delay_lock;
mod fit;
mod observer;
mod one_way;
mod ranging;
mod tracking;
mod tuning;
mod verification;
mod waveform;

use chaoslink_model::{NodeEvent, NodeId, Parameters, Reading, Sample, Tick};

use self::{observer::Observer, ranging::Ranging, tuning::forecast::*};
use crate::{
    EstimatorInfo, Gain, Method,
    dsp::SignalScales,
    engine::{Engine, Start},
    integrator::{Stage, Step},
    oscillator::{Field, Oscillator, is_bounded},
};

pub(super) const INFO: EstimatorInfo =
    EstimatorInfo { name: "transponder", title: "the transponder", gains: &[], relays: true };

pub(super) fn build<const N: usize>(start: Start<impl Field<N>, N>) -> Box<dyn Engine> {
    let Start { oscillator, scales, state, on_attractor, settings } = start;
    let (method, step) = (settings.method, settings.step);
    let steps = (EXPONENT_DURATION * scales.integration_time / step).min(MAX_EXPONENT_STEPS);
    let (oscillator, exponent) = oscillator.with_exponent(method, step, on_attractor, steps as u32);
    let (output, exponent) = (oscillator.output(state), exponent.max(0.0));
    Box::new(Transponder {
        flow: Flow { oscillator, method, step },
        scales,
        exponent,
        epoch: settings.epoch,
        state,
        fallback: on_attractor,
        offset: 0.0,
        offset_decay: 1.0 - (step / (BLEND * scales.correlation_time)).min(1.0),
        next_forecast: if settings.id == NodeId::Two { 0 } else { Tick::MAX },
        observer: Observer::new(&scales, settings, on_attractor),
        ranging: Ranging::new(&scales, settings, exponent, output),
    })
}

/// An oscillator with its integrator.
struct Flow<F, const N: usize> {
    oscillator: Oscillator<F, N>,
    method: Method,
    step: f64,
}

impl<F: Field<N>, const N: usize> Flow<F, N> {
    /// One uncoupled step of `h` from `time`.
    #[inline(always)]
    fn advance(&self, state: [f64; N], time: f64, h: f64) -> Step<[f64; N]> {
        self.method.step(h, state, |stage: Stage, x| {
            self.oscillator.free_rate(x, time + stage.fraction() * h)
        })
    }

    /// The state at time `end`, of an oscillator that had `state` a `span` earlier.
    fn forecast(&self, state: [f64; N], span: f64, end: f64) -> [f64; N] {
        let steps = (span / self.step) as u32;
        let left = |steps: u32| f64::from(steps) * self.step;
        let aligned = self.advance(state, end - span, span - left(steps)).state;
        (1..=steps).rev().fold(aligned, |x, n| self.advance(x, end - left(n), self.step).state)
    }
}

struct Transponder<F, const N: usize> {
    flow: Flow<F, N>,
    scales: SignalScales,
    /// λ: the largest Lyapunov exponent, or 0 without chaos.
    exponent: f64,
    epoch: f64,
    state: [f64; N],
    /// Where to start again after an overflow.
    fallback: [f64; N],
    /// Added to the output, so that it stays continuous when the state is replaced.
    offset: f64,
    offset_decay: f64,
    next_forecast: Tick,
    observer: Observer<N>,
    ranging: Ranging,
}

impl<F: Field<N>, const N: usize> Transponder<F, N> {
    #[inline(always)]
    fn output(&self) -> f64 {
        self.flow.oscillator.output(self.state) + self.offset
    }

    /// Takes node 1's present state from the observer, if chaos leaves that forecast any worth.
    #[cold]
    fn synchronize(&mut self, tick: Tick, now: f64) {
        let (delay, standard_error) = self.ranging.one_way();
        let timing = standard_error * standard_error * self.scales.slope_power;
        let variance = self.observer.variance() * libm::exp(2.0 * self.exponent * delay) + timing;
        let mut interval = self.scales.integration_time;
        if self.ranging.is_tracking() && variance < MAX_ERROR * self.scales.power {
            interval = interval.max(delay / FORECASTS_PER_DELAY);
            let forecast = self.flow.forecast(self.observer.state(), delay, now);
            if is_bounded(&forecast) {
                self.offset = self.output() - self.flow.oscillator.output(forecast);
                self.state = forecast;
            }
        }
        self.next_forecast = tick + (interval / self.flow.step) as Tick;
    }
}

impl<F: Field<N>, const N: usize> Engine for Transponder<F, N> {
    fn step(
        &mut self,
        tick: Tick,
        gains: &Parameters<Gain>,
        heard: Option<Sample>,
        note: &mut dyn FnMut(NodeEvent),
    ) -> Sample {
        let (h, lock) = (self.flow.step, self.ranging.lock());
        let start = self.epoch + (tick - 1) as f64 * h;
        self.state = self.flow.advance(self.state, start, h).state;
        // Left to decay for good, it would become subnormal, which is slow.
        self.offset = if self.offset.abs() > 1e-12 { self.offset * self.offset_decay } else { 0.0 };
        if !is_bounded(&self.state) {
            self.state = self.fallback;
            note(NodeEvent::Diverged);
        }

        let signal = heard.map(|it| it.signal);
        let relayed = self.observer.step(
            &self.flow,
            start,
            gains[Gain::Coupling],
            signal,
            self.ranging.link(),
        );
        let output = self.output();
        if self.ranging.step(output, heard.map(|it| it.second)) {
            note(NodeEvent::Burst);
        }
        if self.ranging.lock() != lock {
            note(NodeEvent::Lock(self.ranging.lock()));
        }
        if tick >= self.next_forecast {
            self.synchronize(tick, start + h);
        }
        Sample { signal: output, second: relayed }
    }

    fn first_sample(&self) -> Sample {
        Sample { signal: self.output(), second: 0.0 }
    }

    fn reading(&self) -> Reading {
        let (delay_estimate, standard_error) = self.ranging.one_way();
        Reading {
            output: self.output(),
            delay_estimate,
            amplitude_estimate: self.observer.amplitude(),
            delay_standard_error: Some(standard_error),
            lock: self.ranging.lock(),
            round_trip_estimate: Some(self.ranging.estimate().round_trip),
        }
    }
}
