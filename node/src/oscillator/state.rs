//! An oscillator's state: its components now, and as much of their past as its equations read.

use std::collections::VecDeque;

use super::OscillatorError;
use crate::integrator::{CubicPoint, Vector, hermite};

/// The shortest delay of an oscillator, in steps. No stage then reads into the step being taken,
/// even where Doppler has stretched that step.
pub(super) const MIN_LAG_STEPS: f64 = 3.0;

/// The longest delay of an oscillator, in steps. It takes up to 13 MB for each copy of the state.
pub(crate) const MAX_LAG_STEPS: f64 = (1 << 18) as f64;

/// The most delayed terms in a system.
pub(super) const MAX_LAGS: usize = 16;

/// A delayed term: x(t − T).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lag {
    /// Which component x is.
    pub(super) component: usize,
    /// The delay T, in time units.
    pub(super) delay: f64,
    pub(super) source: LagSource,
}

/// Where the user stated a delayed term.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct LagSource {
    /// The key within the oscillator's table.
    pub(super) key: &'static str,
    /// The place within that key's value, in words.
    pub(super) place: String,
}

impl LagSource {
    /// An error that points the user to this place.
    pub(super) fn error(&self, cause: &str) -> OscillatorError {
        OscillatorError::new(self.key, format!("{}: {cause}", self.place))
    }
}

impl Lag {
    /// Checks that the term can be integrated in steps of `step`.
    pub(super) fn check_step(&self, step: f64) -> Result<(), OscillatorError> {
        let delay = self.delay;
        let steps = self.delay / step;
        // A delay of just three steps must not fail by a rounding, or by a clock's skew.
        let cause = if steps < MIN_LAG_STEPS - 0.5 {
            format!("is under {MIN_LAG_STEPS} steps of {step}: use a smaller step")
        } else if steps > MAX_LAG_STEPS {
            format!("is over {MAX_LAG_STEPS} steps of {step}: use a larger step")
        } else {
            return Ok(());
        };
        Err(self.source.error(&format!("the delay of {delay} {cause}")))
    }
}

/// All that is needed to integrate an oscillator onwards.
#[derive(Clone)]
pub(crate) struct OscillatorState<const N: usize> {
    /// The components at present.
    pub(crate) now: [f64; N],
    /// The past that each delayed term reads.
    pasts: Vec<ComponentHistory>,
}

/// One component, back to its delay.
#[derive(Clone)]
struct ComponentHistory {
    component: usize,
    delay: f64,
    /// The time that it has been integrated for.
    time: f64,
    /// The starts of the steps, from the last one that is a delay old. Before them it is constant.
    knots: VecDeque<Knot>,
}

/// A component at the start of one step.
#[derive(Clone, Copy)]
struct Knot {
    time: f64,
    value: f64,
    slope: f64,
}

impl<const N: usize> OscillatorState<N> {
    /// The state of an oscillator that has always been at `point`.
    pub(super) fn constant(point: [f64; N], lags: &[Lag]) -> Self {
        let past = |&Lag {
                        component, delay, ..
                    }: &Lag| {
            let knots = [Knot {
                time: 0.0,
                value: point[component],
                slope: 0.0,
            }]
            .into();
            ComponentHistory {
                component,
                delay,
                time: 0.0,
                knots,
            }
        };
        Self {
            now: point,
            pasts: lags.iter().map(past).collect(),
        }
    }

    /// The value of a delayed term, `ahead` of now.
    #[inline(always)]
    pub(crate) fn lagged(&self, term: usize, ahead: f64) -> f64 {
        let ComponentHistory {
            delay, time, knots, ..
        } = &self.pasts[term];
        let then = time + ahead - delay;
        if then <= knots[0].time || knots.len() < 2 {
            return knots[0].value;
        }
        let last = knots.len() - 1;
        let next = (1..last)
            .find(|&index| knots[index].time >= then)
            .unwrap_or(last);
        let older = knots[next - 1];
        let newer = knots[next];
        let span = newer.time - older.time;
        let start = CubicPoint {
            value: older.value,
            slope: span * older.slope,
        };
        let end = CubicPoint {
            value: newer.value,
            slope: span * newer.slope,
        };
        hermite((then - older.time) / span, start, end).value
    }

    /// The largest magnitude among the delayed terms.
    pub(super) fn largest_lagged(&self) -> f64 {
        (0..self.pasts.len())
            .map(|term| self.lagged(term, 0.0).abs())
            .fold(0.0, f64::max)
    }

    /// Takes a step of `h`, which began with `rate` and ends at `next`.
    #[inline(always)]
    pub(crate) fn advance(&mut self, h: f64, rate: [f64; N], next: [f64; N]) {
        if !self.pasts.is_empty() {
            self.remember(h, rate);
        }
        self.now = next;
    }

    // Inlined, it would slow the step of an oscillator without a delay.
    #[inline(never)]
    fn remember(&mut self, h: f64, rate: [f64; N]) {
        for past in &mut self.pasts {
            past.push(h, self.now[past.component], rate[past.component]);
        }
    }

    /// Adds `scale · other` at once, and leaves the past as it was.
    #[inline(always)]
    pub(super) fn kick(&mut self, scale: f64, other: [f64; N]) {
        self.now = self.now.plus(scale, other);
    }
}

impl ComponentHistory {
    /// Records a step of `h` that began at `value` and `slope`, and forgets what no term will read.
    #[inline]
    fn push(&mut self, h: f64, value: f64, slope: f64) {
        let Self {
            delay, time, knots, ..
        } = self;
        // Steps shrink without limit where a link's delay rises as fast as time, and knots must
        // not.
        let least_span = *delay / (2.0 * MAX_LAG_STEPS);
        let knot = Knot {
            time: *time,
            value,
            slope,
        };
        match knots.back_mut() {
            Some(last) if last.time == *time => *last = knot,
            Some(last) if *time - last.time < least_span => {}
            _ => knots.push_back(knot),
        }
        *time += h;
        while knots.len() > 2 && knots[1].time <= *time - *delay {
            knots.pop_front();
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
            #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

            #[test]
            fn a_cubic_is_read_exactly_through_uneven_steps_and_is_constant_before_its_start(
                steps in prop::collection::vec(prop_oneof![Just(0.0), 0.001..0.1], 1..200), delay in 0.3..4.0,
            ) {
                let cubic = |t: f64| 1.0 + t * t * t - 2.0 * t;
    let lag = Lag { component: 1, delay, source: Default::default() };
                let mut state = OscillatorState::constant([0.0, 1.0], &[lag]);
                let mut t = 0.0;
                for h in steps {
                    prop_assert!((state.lagged(0, h) - cubic(f64::max(t + h - delay, 0.0))).abs() < 1e-9);
                    state.advance(h, [0.0, 3.0 * t * t - 2.0], [0.0, cubic(t + h)]);
                    t += h;
                    prop_assert!(state.pasts[0].knots.iter().filter(|knot| knot.time < t - delay).count() <= 1);
                }
            }
        }
}
