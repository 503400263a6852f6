//! An uncoupled oscillator, which carries the observer's delayed state up to the present.

use crate::{
    integrator::{Method, Step},
    oscillator::{Oscillator, OscillatorState, VectorField},
};

/// Carries an oscillator's state forward in time.
pub(super) struct Propagator<F, const N: usize> {
    pub(super) oscillator: Oscillator<F, N>,
    pub(super) method: Method,
    /// The length of the latest tick, by the node's clock.
    pub(super) step: f64,
}

impl<F: VectorField<N>, const N: usize> Propagator<F, N> {
    /// Takes one uncoupled step of `duration` from `time`.
    #[inline(always)]
    pub(super) fn advance(
        &self,
        state: &mut OscillatorState<N>,
        time: f64,
        duration: f64,
    ) -> Step<[f64; N]> {
        self.oscillator.advance(state, self.method, time, duration)
    }

    /// The state at time `end`, of an oscillator that had `state` a `span` earlier.
    pub(super) fn forecast(
        &self,
        state: &OscillatorState<N>,
        span: f64,
        end: f64,
    ) -> OscillatorState<N> {
        let mut state = state.clone();
        let steps = (span / self.step) as u32;
        let duration_of = |steps: u32| f64::from(steps) * self.step;
        // A partial step comes first, so that the whole ones end at `end`.
        self.advance(&mut state, end - span, span - duration_of(steps));
        for n in (1..=steps).rev() {
            self.advance(&mut state, end - duration_of(n), self.step);
        }
        state
    }
}
