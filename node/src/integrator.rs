//! Fixed-step integration.

use serde::{Deserialize, Serialize};

/// An integration method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    /// The classic fourth-order Runge–Kutta method.
    Rk4,
    /// Forward Euler.
    Euler,
}

/// A state that can be integrated.
pub(crate) trait Vector: Copy {
    /// `self + scale · other`.
    fn plus(self, scale: f64, other: Self) -> Self;
}

impl<const N: usize> Vector for [f64; N] {
    #[inline(always)]
    fn plus(self, scale: f64, other: Self) -> Self {
        std::array::from_fn(|i| self[i] + scale * other[i])
    }
}

impl<A: Vector, B: Vector> Vector for (A, B) {
    #[inline(always)]
    fn plus(self, scale: f64, other: Self) -> Self {
        (self.0.plus(scale, other.0), self.1.plus(scale, other.1))
    }
}

/// Where in a step a rate is evaluated.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stage {
    Start,
    Middle,
    End,
}

impl Stage {
    /// The part of the step that lies behind.
    #[inline(always)]
    pub(crate) fn fraction(self) -> f64 {
        self as u8 as f64 / 2.0
    }
}

/// The outcome of one step.
pub(crate) struct Step<V> {
    /// The state at the step's end.
    pub(crate) state: V,
    pub(crate) rate_at_start: V,
    /// The rate at the step's end. It is approximate: the next step's `rate_at_start` improves on
    /// it.
    pub(crate) rate_at_end: V,
}

impl Method {
    /// Advances `state` by `h`.
    #[inline(always)]
    pub(crate) fn step<V: Vector>(self, h: f64, state: V, rate: impl Fn(Stage, V) -> V) -> Step<V> {
        let k1 = rate(Stage::Start, state);
        match self {
            Self::Euler => Step {
                state: state.plus(h, k1),
                rate_at_start: k1,
                rate_at_end: k1,
            },
            Self::Rk4 => {
                let k2 = rate(Stage::Middle, state.plus(h / 2.0, k1));
                let k3 = rate(Stage::Middle, state.plus(h / 2.0, k2));
                let k4 = rate(Stage::End, state.plus(h, k3));
                let sum = k1.plus(2.0, k2).plus(2.0, k3).plus(1.0, k4);
                Step {
                    state: state.plus(h / 6.0, sum),
                    rate_at_start: k1,
                    rate_at_end: k4,
                }
            }
        }
    }
}

/// A cubic at one point.
#[derive(Clone, Copy)]
pub(crate) struct CubicPoint {
    pub(crate) value: f64,
    /// The derivative by the fraction of the interval, and not by time.
    pub(crate) slope: f64,
}

/// Evaluates the cubic that runs from `start` to `end`, at the fraction `s` of the way.
#[inline(always)]
pub(crate) fn hermite(s: f64, start: CubicPoint, end: CubicPoint) -> CubicPoint {
    // The cubic is start.value + start.slope·s + square·s² + cube·s³.
    let rise = end.value - start.value;
    let cube = (start.slope + end.slope) - 2.0 * rise;
    let square = rise - start.slope - cube;
    CubicPoint {
        value: (start.value + s * start.slope) + (s * s) * (square + s * cube),
        slope: start.slope + s * (2.0 * square + 3.0 * cube * s),
    }
}
