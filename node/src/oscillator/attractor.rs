//! An oscillator left to itself: finding its attractor, or finding that it has none.

use chaoslink_model::RandomStream;

use super::{Field, Oscillator, OscillatorError, State, is_bounded};
use crate::Method;

/// How far from a start the search begins. The second try suits a narrow basin.
const SCATTERS: [f64; 2] = [0.1, 1e-4];

/// The least time to reach the attractor, in time units, and the most steps that it may take.
const TRANSIENT: (f64, f64) = (100.0, 1e5);

/// The same for an oscillator with a delay, in delays: its past must be renewed many times over.
const DELAYED_TRANSIENT: (f64, f64) = (50.0, 2e6);

impl<F: Field<N>, const N: usize> Oscillator<F, N> {
    /// The step of a run that only measures the oscillator. With a delay it is the run's own, as
    /// a shorter one would multiply the past that is kept.
    pub(crate) fn fine_step(&self, step: f64) -> f64 {
        if self.lags.is_empty() {
            step.min(0.01)
        } else {
            step
        }
    }

    /// The uncoupled points after each of `steps` of `h`, the last of which ends at time `end`.
    pub(super) fn orbit(
        &self,
        state: &mut State<N>,
        h: f64,
        steps: u32,
        end: f64,
    ) -> impl Iterator<Item = [f64; N]> {
        (0..steps).map(move |n| self.step_uncoupled(state, h, end - f64::from(steps - n) * h))
    }

    // Not a hot path, and one copy for each oscillator keeps the build short.
    #[inline(never)]
    fn step_uncoupled(&self, state: &mut State<N>, h: f64, start: f64) -> [f64; N] {
        self.advance(state, Method::Rk4, start, h).state
    }

    /// Runs uncoupled for `steps` of `h`, ending at time `end`.
    pub(crate) fn coast(&self, state: &mut State<N>, h: f64, steps: u32, end: f64) {
        self.orbit(state, h, steps, end).for_each(drop);
    }

    /// A random state on the attractor at `time`, reached in steps no longer than `step`.
    pub(crate) fn point_on_attractor(
        &self,
        random: &mut RandomStream,
        step: f64,
        time: f64,
    ) -> Result<State<N>, OscillatorError> {
        for lag in &self.lags {
            if let Some(cause) = lag.fault(step) {
                return Err(OscillatorError::new(lag.place.0, cause));
            }
        }
        let h = self.fine_step(step);
        let delayed = (DELAYED_TRANSIENT.0 * self.longest_lag() / h).min(DELAYED_TRANSIENT.1);
        let least = (TRANSIENT.0 / h).min(TRANSIENT.1).max(delayed) as u32;
        for &centre in &self.starts {
            for scatter in SCATTERS {
                let mut start = centre;
                for x in &mut start[..self.shape.dimension] {
                    *x += scatter * (random.uniform() - 0.5);
                }
                let steps = least + (f64::from(least) * random.uniform()) as u32;
                let mut state = self.at_rest(start);
                self.coast(&mut state, h, steps, time);
                if is_bounded(&state.now) && !self.drifts_away(start, h, least / 4) {
                    return Ok(state);
                }
            }
        }
        let cause = "it has no bounded attractor: uncoupled, its state grows without limit or \
                     ceases to be a number. Check its equations and parameters, give an \
                     initial_state near the attractor, or try a smaller step";
        Err(OscillatorError {
            unbounded: true,
            ..OscillatorError::new("", cause)
        })
    }

    /// Whether the orbit widens each time that its length doubles. Slow growth, such as that of
    /// `x' = 1`, would overflow only in the middle of a run.
    fn drifts_away(&self, origin: [f64; N], h: f64, first_steps: u32) -> bool {
        const DOUBLINGS: u32 = 7;
        let (mut state, mut time, mut widest) = (self.at_rest(origin), 0.0, 0.0);
        for doubling in 0..DOUBLINGS {
            let (steps, before) = (first_steps << doubling, widest);
            time += f64::from(steps) * h;
            for next in self.orbit(&mut state, h, steps, time) {
                if !is_bounded(&next) {
                    return true;
                }
                widest = (0..N)
                    .map(|i| (next[i] - origin[i]).abs())
                    .fold(widest, f64::max);
            }
            if widest <= 1.3 * before {
                return false;
            }
        }
        true
    }
}
