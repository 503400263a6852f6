//! An oscillator left to itself: finding its attractor, or finding that it has none.

use chaoslink_model::RandomStream;

use super::{
    Oscillator, OscillatorError, OscillatorState, VectorField, is_bounded, state::MIN_LAG_STEPS,
};
use crate::Method;

/// The widths of the random offset from a start, tried in turn. The second suits a narrow basin.
const START_SCATTERS: [f64; 2] = [0.1, 1e-4];

/// The least time to reach the attractor, in time units.
const TRANSIENT_TIME: f64 = 100.0;

/// The most steps that this time may take.
const MAX_TRANSIENT_STEPS: f64 = 1e5;

/// The least time for an oscillator with a delay, in delays. Its past must be renewed many times
/// over.
const TRANSIENT_DELAYS: f64 = 50.0;

/// The most steps that this longer time may take.
const MAX_DELAYED_TRANSIENT_STEPS: f64 = 2e6;

/// How often an orbit's length is doubled to see whether it drifts away.
const DRIFT_DOUBLINGS: u32 = 7;

/// The factor by which an orbit that drifts away widens at each doubling, at least.
const MIN_DRIFT_WIDENING: f64 = 1.3;

impl<F: VectorField<N>, const N: usize> Oscillator<F, N> {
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
        state: &mut OscillatorState<N>,
        h: f64,
        steps: u32,
        end: f64,
    ) -> impl Iterator<Item = [f64; N]> {
        (0..steps).map(move |n| self.step_uncoupled(state, h, end - f64::from(steps - n) * h))
    }

    // Not a hot path, and one copy for each oscillator keeps the build short.
    #[inline(never)]
    fn step_uncoupled(&self, state: &mut OscillatorState<N>, h: f64, start: f64) -> [f64; N] {
        self.advance(state, Method::Rk4, start, h).state
    }

    /// Runs uncoupled for `steps` of `h`, ending at time `end`.
    pub(crate) fn coast(&self, state: &mut OscillatorState<N>, h: f64, steps: u32, end: f64) {
        self.orbit(state, h, steps, end).for_each(drop);
    }

    /// A random state on the attractor at `time`, for a run of this `step`.
    pub(crate) fn point_on_attractor(
        &self,
        random: &mut RandomStream,
        step: f64,
        time: f64,
    ) -> Result<OscillatorState<N>, OscillatorError> {
        for lag in &self.lags {
            lag.check_step(step)?;
        }
        // At a tiny step, the most steps span only the start of a turn, which looks like a drift.
        // The longer step comes second, since the first state that is found is part of the digest.
        let h = self.fine_step(step);
        let delays = self.lags.iter().map(|lag| lag.delay / MIN_LAG_STEPS);
        let longer = delays.fold(TRANSIENT_TIME / MAX_TRANSIENT_STEPS, f64::min);
        let mut trial_steps = [h].into_iter().chain((longer > h).then_some(longer));
        let state = trial_steps.find_map(|trial| self.settle(random, h, trial, time));
        state.ok_or_else(|| {
            let cause = "it has no bounded attractor: uncoupled, its state grows without limit or \
                         ceases to be a number. Check its equations and parameters, give an \
                         initial_state near the attractor, or try a smaller step";
            OscillatorError {
                unbounded: true,
                ..OscillatorError::new("", cause)
            }
        })
    }

    /// The state at `time` from the first start that stays bounded in steps of `trial`.
    fn settle(
        &self,
        random: &mut RandomStream,
        own_step: f64,
        trial: f64,
        time: f64,
    ) -> Option<OscillatorState<N>> {
        // A past must be kept at the spacing at which the run will read it.
        let h = if self.lags.is_empty() {
            trial
        } else {
            own_step
        };
        let delayed = (TRANSIENT_DELAYS * self.longest_lag() / h).min(MAX_DELAYED_TRANSIENT_STEPS);
        let min_steps = (TRANSIENT_TIME / h).min(MAX_TRANSIENT_STEPS).max(delayed) as u32;
        for &centre in &self.starts {
            for scatter in START_SCATTERS {
                let mut start = centre;
                for x in &mut start[..self.shape.dimension] {
                    *x += scatter * (random.uniform() - 0.5);
                }
                let steps = min_steps + (f64::from(min_steps) * random.uniform()) as u32;
                let mut state = self.at_rest(start);
                self.coast(&mut state, h, steps, time);
                if is_bounded(&state.now) && !self.drifts_away(start, trial, min_steps / 4) {
                    return Some(state);
                }
            }
        }
        None
    }

    /// Whether the orbit widens each time that its length doubles. Slow growth, such as that of
    /// `x' = 1`, would overflow only in the middle of a run.
    fn drifts_away(&self, origin: [f64; N], h: f64, first_steps: u32) -> bool {
        let mut state = self.at_rest(origin);
        let mut time = 0.0;
        let mut widest = 0.0;
        for doubling in 0..DRIFT_DOUBLINGS {
            let steps = first_steps << doubling;
            let before = widest;
            time += f64::from(steps) * h;
            for next in self.orbit(&mut state, h, steps, time) {
                if !is_bounded(&next) {
                    return true;
                }
                widest = (0..N)
                    .map(|i| (next[i] - origin[i]).abs())
                    .fold(widest, f64::max);
            }
            if widest <= MIN_DRIFT_WIDENING * before {
                return false;
            }
        }
        true
    }
}
