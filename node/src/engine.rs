//! What a node runs at each tick, whatever its oscillator and estimator.

use chaoslink_model::{
    NodeEvent, NodeId, Parameters, RandomStream, Reading, Sample, StreamId, Tick,
};

use crate::{
    Gain, NodeSettings, OscillatorError, OscillatorSettings,
    dsp::SignalScales,
    oscillator::{Field, Oscillator, Visitor, padded},
};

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

    /// What to send at tick 0.
    fn first_sample(&self) -> Sample;

    fn reading(&self) -> Reading;

    /// Why it cannot go on. Only a user's node can fail.
    fn failure(&self) -> Option<&str> {
        None
    }
}

/// What an estimator builds its engine from.
pub(crate) struct Start<'a, F, const N: usize> {
    pub(crate) oscillator: Oscillator<F, N>,
    pub(crate) scales: SignalScales,
    pub(crate) state: [f64; N],
    /// A seeded point on the attractor, which is also `state` unless the user gave one.
    pub(crate) on_attractor: [f64; N],
    pub(crate) settings: &'a NodeSettings,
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
            let mut random = RandomStream::new(
                settings.seed.wrapping_add(start),
                StreamId::Attractor,
                settings.id,
            );
            let time = settings.epoch + start as f64 * settings.step;
            let on_attractor = oscillator.point_on_attractor(&mut random, settings.step, time)?;
            let scales = SignalScales::measure(&oscillator, on_attractor, time, settings.step);
            let state = settings.initial_state.as_deref().map_or(on_attractor, padded);
            Ok(settings.estimator.build(Start {
                oscillator,
                scales,
                state,
                on_attractor,
                settings,
            }))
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
            let state = oscillator.point_on_attractor(&mut random, STEP, 0.0)?;
            Ok(SignalScales::measure(&oscillator, state, 0.0, STEP).correlation_time)
        }
    }
    oscillator.visit(Measure)?
}
