//! Starts a built-in estimator on its oscillator. Each is a file in `estimator/`.

mod gradient;
mod rake;
mod tracker;
mod transponder;

use chaoslink_model::{NodeId, RandomStream, StreamId, Tick};

use crate::{
    EstimatorKind, NodeSettings, OscillatorError, OscillatorSettings,
    dsp::SignalScales,
    engine::{Engine, Start},
    oscillator::{Field, MAX_LAG_STEPS, Oscillator, Visitor, padded},
};

/// An engine whose state is that of tick `start`, and the ticks in its correlation time.
pub(crate) fn build(
    settings: &NodeSettings,
    start: Tick,
) -> Result<(Box<dyn Engine>, f64), OscillatorError> {
    struct Build<'a>(&'a NodeSettings, Tick);
    impl Visitor for Build<'_> {
        type Output = Result<(Box<dyn Engine>, f64), OscillatorError>;
        fn visit<const N: usize>(self, oscillator: Oscillator<impl Field<N>, N>) -> Self::Output {
            let Self(settings, start) = self;
            let mut random = RandomStream::new(
                settings.seed.wrapping_add(start),
                StreamId::Attractor,
                settings.id,
            );
            let time = settings.epoch + start as f64 * settings.step;
            let on_attractor = oscillator.point_on_attractor(&mut random, settings.step, time)?;
            let scales =
                SignalScales::measure(&oscillator, on_attractor.clone(), time, settings.step);
            let given = settings
                .initial_state
                .as_deref()
                .map(|it| oscillator.at_rest(padded(it)));
            let state = given.unwrap_or_else(|| on_attractor.clone());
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
            };
            Ok((engine, scales.correlation_time / settings.step))
        }
    }
    settings.oscillator.visit(Build(settings, start))?
}

/// The correlation time of an oscillator's output: about a radian of its cycle.
pub fn correlation_time(oscillator: &OscillatorSettings) -> Result<f64, OscillatorError> {
    /// Short enough for every built-in oscillator.
    const STEP: f64 = 0.005;
    struct Measure;
    impl Visitor for Measure {
        type Output = Result<f64, OscillatorError>;
        fn visit<const N: usize>(self, oscillator: Oscillator<impl Field<N>, N>) -> Self::Output {
            let mut random = RandomStream::new(0, StreamId::Attractor, NodeId::One);
            let step = STEP.max(2.0 * oscillator.longest_lag() / MAX_LAG_STEPS);
            let state = oscillator.point_on_attractor(&mut random, step, 0.0)?;
            Ok(SignalScales::measure(&oscillator, state, 0.0, step).correlation_time)
        }
    }
    oscillator.visit(Measure)?
}
