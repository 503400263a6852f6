//! An oscillator left to itself: finding its attractor, or finding that it has none.

use chaoslink_model::RandomStream;

use super::{Field, Oscillator, OscillatorError, is_bounded};
use crate::{Method, integrator::Stage};

/// How far from a start the search begins. The second try suits a narrow basin.
const SCATTERS: [f64; 2] = [0.1, 1e-4];

impl<F: Field<N>, const N: usize> Oscillator<F, N> {
    /// The uncoupled states after each of `steps` of `h`, the last of which ends at time `end`.
    pub(super) fn orbit(
        &self,
        state: [f64; N],
        h: f64,
        steps: u32,
        end: f64,
    ) -> impl Iterator<Item = [f64; N]> {
        (0..steps).scan(state, move |state, n| {
            *state = self.step_uncoupled(*state, h, end - f64::from(steps - n) * h);
            Some(*state)
        })
    }

    // Not a hot path, and one copy for each oscillator keeps the build short.
    #[inline(never)]
    fn step_uncoupled(&self, state: [f64; N], h: f64, start: f64) -> [f64; N] {
        let rate = |stage: Stage, x| (self.field)(x, start + stage.fraction() * h);
        Method::Rk4.step(h, state, rate).state
    }

    /// Runs uncoupled for `steps` of `h`, ending at time `end`.
    pub(crate) fn coast(&self, state: [f64; N], h: f64, steps: u32, end: f64) -> [f64; N] {
        self.orbit(state, h, steps, end).last().unwrap_or(state)
    }

    /// A random point on the attractor at `time`, reached in steps no longer than `step`.
    pub(crate) fn point_on_attractor(
        &self,
        random: &mut RandomStream,
        step: f64,
        time: f64,
    ) -> Result<[f64; N], OscillatorError> {
        const MAX_STEPS: u32 = 200_000;
        let h = step.min(0.01);
        let least = ((100.0 / h) as u32).min(MAX_STEPS / 2);
        for &centre in &self.starts {
            for scatter in SCATTERS {
                let mut start = centre;
                for x in &mut start[..self.shape.dimension] {
                    *x += scatter * (random.uniform() - 0.5);
                }
                let steps = least + (f64::from(least) * random.uniform()) as u32;
                let state = self.coast(start, h, steps, time);
                if is_bounded(&state) && !self.drifts_away(start, h, least / 4) {
                    return Ok(state);
                }
            }
        }
        let cause = "it has no bounded attractor: uncoupled, its state grows without limit or \
                     ceases to be a number. Check its equations and parameters, give an \
                     initial_state near the attractor, or try a smaller step";
        Err(OscillatorError { unbounded: true, ..OscillatorError::new("", cause) })
    }

    /// Whether the orbit widens each time that its length doubles. Slow growth, such as that of
    /// `x' = 1`, would overflow only in the middle of a run.
    fn drifts_away(&self, mut state: [f64; N], h: f64, first_steps: u32) -> bool {
        const DOUBLINGS: u32 = 7;
        let (origin, mut time, mut widest) = (state, 0.0, 0.0);
        for doubling in 0..DOUBLINGS {
            let (steps, before) = (first_steps << doubling, widest);
            time += f64::from(steps) * h;
            for next in self.orbit(state, h, steps, time) {
                if !is_bounded(&next) {
                    return true;
                }
                state = next;
                widest = (0..N).map(|i| (next[i] - origin[i]).abs()).fold(widest, f64::max);
            }
            if widest <= 1.3 * before {
                return false;
            }
        }
        true
    }
}
