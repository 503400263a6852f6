//! Two-way ranging at any delay: what the transponder and the rake have in common.
//!
//! A node's second signal carries back what it hears, so each node times the round trip against
//! its own past. No loop runs through the link, so no delay makes it unstable. Node 1 runs free.
//! Node 2 observes node 1's delayed state, and forecasts it by the measured delay.

mod blend;
mod observer;
pub(crate) mod one_way;
mod propagator;
mod receiver;
mod tuning;

use chaoslink_model::{EchoPath, NodeEvent, NodeId, Parameters, Reading, Sample, Tick, TimeUnits};

pub(crate) use self::{
    blend::Blend,
    receiver::{LinkEstimate, OneWayDelay, Receiver, Replica, RoundTripEstimate},
};
use self::{observer::Observer, propagator::Propagator, tuning::forecast::*};
use crate::{
    Gain, Method,
    dsp::SignalScales,
    engine::{Engine, Start},
    local_clock::LocalTick,
    oscillator::{Oscillator, OscillatorState, VectorField, is_bounded},
};

/// An engine with the `receiver` that is made from the Lyapunov exponent and the first output.
pub(crate) fn build<R: Receiver, const N: usize>(
    start: Start<impl VectorField<N>, N>,
    receiver: impl FnOnce(f64, f64) -> R,
) -> Box<dyn Engine> {
    let Start {
        oscillator,
        scales,
        state,
        on_attractor,
        settings,
    } = start;
    let method = settings.method;
    let step = settings.step.0;
    let (oscillator, exponent) =
        with_exponent(oscillator, &scales, method, step, on_attractor.clone());
    let output = oscillator.output(state.now);
    Box::new(TwoWay {
        propagator: Propagator {
            oscillator,
            method,
            step,
        },
        scales,
        exponent,
        state,
        fallback: on_attractor.clone(),
        blend: Blend::new(&scales, step),
        next_forecast: if settings.id == NodeId::Two {
            0
        } else {
            Tick::MAX
        },
        observer: Observer::new(&scales, settings, on_attractor),
        receiver: receiver(exponent, output),
    })
}

/// Returns the oscillator with its largest Lyapunov exponent on the orbit from `state`, λ in the
/// model. That is 0 without chaos.
pub(crate) fn with_exponent<F: VectorField<N>, const N: usize>(
    oscillator: Oscillator<F, N>,
    scales: &SignalScales,
    method: Method,
    step: f64,
    state: OscillatorState<N>,
) -> (Oscillator<F, N>, f64) {
    let steps = (EXPONENT_RUN_TI * scales.integration_time / step).min(MAX_EXPONENT_STEPS);
    let (oscillator, exponent) = oscillator.with_exponent(method, step, state, steps as u32);
    (oscillator, exponent.max(0.0))
}

/// The engine of a node that ranges by its echo.
struct TwoWay<F, R, const N: usize> {
    propagator: Propagator<F, N>,
    scales: SignalScales,
    /// The largest Lyapunov exponent, λ in the model, or 0 without chaos.
    exponent: f64,
    state: OscillatorState<N>,
    /// Where to start again after an overflow.
    fallback: OscillatorState<N>,
    /// Keeps the output continuous when the state is replaced.
    blend: Blend,
    /// The tick at which to take node 1's state next. Node 1 itself never does.
    next_forecast: Tick,
    observer: Observer<N>,
    receiver: R,
}

impl<F: VectorField<N>, R: Receiver, const N: usize> TwoWay<F, R, N> {
    #[inline(always)]
    fn output(&self) -> f64 {
        self.blend
            .output(self.propagator.oscillator.output(self.state.now))
    }

    /// Takes node 1's present state from the observer, if chaos leaves that forecast any worth.
    #[cold]
    fn synchronize(&mut self, tick: Tick, now: f64) {
        let OneWayDelay {
            delay,
            standard_error,
        } = self.receiver.one_way();
        let timing = standard_error * standard_error * self.scales.slope_power;
        let variance = self.observer.variance() * libm::exp(2.0 * self.exponent * delay) + timing;
        let mut interval = self.scales.integration_time;
        if self.receiver.is_tracking() && variance < MAX_FORECAST_ERROR * self.scales.power {
            interval = interval.max(delay / FORECASTS_PER_DELAY);
            let forecast = self.propagator.forecast(self.observer.state(), delay, now);
            if is_bounded(&forecast.now) {
                let target = self.propagator.oscillator.output(forecast.now);
                self.blend.begin(self.output(), target);
                self.state = forecast;
            }
        }
        self.next_forecast = tick + (interval / self.propagator.step) as Tick;
    }
}

impl<F: VectorField<N>, R: Receiver, const N: usize> Engine for TwoWay<F, R, N> {
    fn step(
        &mut self,
        tick: &LocalTick,
        gains: &Parameters<Gain>,
        heard: Option<Sample>,
        note: &mut dyn FnMut(NodeEvent),
    ) -> Sample {
        let lock = self.receiver.lock();
        let start = tick.start;
        let step = tick.duration;
        self.propagator.step = step;
        self.propagator.advance(&mut self.state, start, step);
        self.blend.step();
        if !is_bounded(&self.state.now) {
            self.state.clone_from(&self.fallback);
            note(NodeEvent::Diverged);
        }

        let signal = heard.map(|sample| sample.signal);
        let first_path = self
            .receiver
            .first_path(signal, self.observer.replica(&self.propagator));
        let coupling = gains[Gain::Coupling];
        let link = self.receiver.link();
        let regulated = self
            .observer
            .step(&self.propagator, start, coupling, first_path, link);
        let relayed = self.receiver.relay(signal, regulated);
        let output = self.output();
        if self
            .receiver
            .step(output, heard.map(|sample| sample.second))
        {
            note(NodeEvent::Burst);
        }
        if self.receiver.lock() != lock {
            note(NodeEvent::Lock(self.receiver.lock()));
        }
        if tick.number >= self.next_forecast {
            self.synchronize(tick.number, start + step);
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
        let OneWayDelay {
            delay: delay_estimate,
            standard_error,
        } = self.receiver.one_way();

        Reading {
            output: self.output(),
            delay_estimate: TimeUnits(delay_estimate),
            amplitude_estimate: self
                .receiver
                .amplitude(self.observer.replica(&self.propagator)),
            delay_standard_error: Some(TimeUnits(standard_error)),
            lock: self.receiver.lock(),
            round_trip_estimate: Some(TimeUnits(self.receiver.round_trip())),
            round_trip_standard_error: self.receiver.round_trip_standard_error().map(TimeUnits),
            ..Reading::default()
        }
    }

    fn paths(&self) -> Option<Vec<EchoPath>> {
        self.receiver.paths()
    }
}
