//! An uncoupled oscillator, with its integrator.

use crate::{
    integrator::{Method, Step},
    oscillator::{Field, Oscillator, State},
};

pub(super) struct Flow<F, const N: usize> {
    pub(super) oscillator: Oscillator<F, N>,
    pub(super) method: Method,
    pub(super) step: f64,
}

impl<F: Field<N>, const N: usize> Flow<F, N> {
    /// One uncoupled step of `h` from `time`.
    #[inline(always)]
    pub(super) fn advance(&self, state: &mut State<N>, time: f64, h: f64) -> Step<[f64; N]> {
        self.oscillator.advance(state, self.method, time, h)
    }

    /// The state at time `end`, of an oscillator that had `state` a `span` earlier.
    pub(super) fn forecast(&self, state: &State<N>, span: f64, end: f64) -> State<N> {
        let (mut state, steps) = (state.clone(), (span / self.step) as u32);
        let left = |steps: u32| f64::from(steps) * self.step;
        self.advance(&mut state, end - span, span - left(steps));
        for n in (1..=steps).rev() {
            self.advance(&mut state, end - left(n), self.step);
        }
        state
    }
}
