//! Starts a built-in estimator on its oscillator. Each is a file in `estimator/`.

mod gradient;
mod rake;
mod standalone;
mod time_transfer;
mod tracker;
mod transponder;

pub use self::{
    standalone::{LagEstimate, ReceiverKind, StandaloneReceiver},
    time_transfer::offset_reach,
};

use chaoslink_model::{NodeId, RandomStream, StreamId, Tick};

use crate::{
    EstimatorKind, NodeSettings, OscillatorError, OscillatorSettings,
    dsp::SignalScales,
    engine::{Engine, Start},
    oscillator::{MAX_LAG_STEPS, Oscillator, VectorField, Visitor, padded},
};

/// An engine that is ready for its first step.
pub(crate) struct BuiltEngine {
    pub(crate) engine: Box<dyn Engine>,
    /// The ticks in its oscillator's correlation time.
    pub(crate) correlation_ticks: f64,
}

/// Builds the engine that `settings` describe, with the state that it has at `tick`.
pub(crate) fn build(settings: &NodeSettings, tick: Tick) -> Result<BuiltEngine, OscillatorError> {
    settings.oscillator.visit(BuildEngine { settings, tick })?
}

struct BuildEngine<'a> {
    settings: &'a NodeSettings,
    tick: Tick,
}

impl Visitor for BuildEngine<'_> {
    type Output = Result<BuiltEngine, OscillatorError>;

    fn visit<const N: usize>(self, oscillator: Oscillator<impl VectorField<N>, N>) -> Self::Output {
        let Self { settings, tick } = self;
        let seed = settings.seed.wrapping_add(tick);
        let mut random = RandomStream::new(seed, StreamId::Attractor, settings.id);
        let time = settings.clock.reading();
        let on_attractor = oscillator.point_on_attractor(&mut random, settings.step.0, time)?;
        let scales =
            SignalScales::measure(&oscillator, on_attractor.clone(), time, settings.step.0);
        let state = match &settings.initial_state {
            Some(given) => oscillator.at_rest(padded(given)),
            None => on_attractor.clone(),
        };

        let start = Start {
            oscillator,
            scales,
            state,
            on_attractor,
            settings,
        };
        let engine = match settings.estimator {
            EstimatorKind::Gradient => gradient::build(start),
            EstimatorKind::Tracker => tracker::build(start),
            EstimatorKind::Transponder => transponder::build(start),
            EstimatorKind::Rake => rake::build(start),
            EstimatorKind::TimeTransfer(trust) => time_transfer::build(start, trust)?,
        };
        Ok(BuiltEngine {
            engine,
            correlation_ticks: scales.correlation_time / settings.step.0,
        })
    }
}

/// The correlation time of an oscillator's output: about a radian of its cycle.
pub fn correlation_time(oscillator: &OscillatorSettings) -> Result<f64, OscillatorError> {
    oscillator.visit(MeasureCorrelationTime)?
}

/// The step of that measurement, in time units. It is short enough for every built-in oscillator.
const MEASURING_STEP: f64 = 0.005;

struct MeasureCorrelationTime;

impl Visitor for MeasureCorrelationTime {
    type Output = Result<f64, OscillatorError>;

    fn visit<const N: usize>(self, oscillator: Oscillator<impl VectorField<N>, N>) -> Self::Output {
        let mut random = RandomStream::new(0, StreamId::Attractor, NodeId::One);
        let step = MEASURING_STEP.max(2.0 * oscillator.longest_lag() / MAX_LAG_STEPS);
        let state = oscillator.point_on_attractor(&mut random, step, 0.0)?;
        Ok(SignalScales::measure(&oscillator, state, 0.0, step).correlation_time)
    }
}
