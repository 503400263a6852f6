//! What a node runs at each tick, whatever its oscillator and estimator.

use chaoslink_model::{EchoPath, NodeEvent, Parameters, Reading, Sample};

use crate::{
    Gain, NodeSettings,
    dsp::SignalScales,
    local_clock::LocalTick,
    oscillator::{Oscillator, OscillatorState},
};

/// A sample beyond this, or one that is no number, is not used: its square could overflow.
pub(crate) const MAX_SAMPLE: f64 = 1e50;

/// The physics of a node, with the types of its oscillator and estimator erased.
pub(crate) trait Engine: Send {
    /// Takes the step of `tick`, at whose end `heard` was received. Returns what to send.
    fn step(
        &mut self,
        tick: &LocalTick,
        gains: &Parameters<Gain>,
        heard: Option<Sample>,
        note: &mut dyn FnMut(NodeEvent),
    ) -> Sample;

    /// What to send at tick 0.
    fn first_sample(&self) -> Sample;

    /// The node's output and estimates, as the record keeps them.
    fn reading(&self) -> Reading;

    /// Whether it measures time by counting ticks, each as long as the node's first.
    fn counts_ticks(&self) -> bool {
        true
    }

    /// The paths that it has found, if it looks for any.
    fn paths(&self) -> Option<Vec<EchoPath>> {
        None
    }

    /// Why it cannot go on. Only a user's node can fail.
    fn failure(&self) -> Option<&str> {
        None
    }
}

/// What an estimator builds its engine from.
pub(crate) struct Start<'a, F, const N: usize> {
    pub(crate) oscillator: Oscillator<F, N>,
    pub(crate) scales: SignalScales,
    /// The state at the first tick.
    pub(crate) state: OscillatorState<N>,
    /// A seeded point on the attractor, which is also `state` unless the user gave one.
    pub(crate) on_attractor: OscillatorState<N>,
    pub(crate) settings: &'a NodeSettings,
}
