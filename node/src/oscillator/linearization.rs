//! Integrates a small difference δ along an orbit x(t), to measure how fast it grows.
//!
//! [`stability`](super::stability) gives the equation that δ obeys.

use std::ops::Range;

use chaoslink_model::Sample;

use super::{Oscillator, OscillatorState, VectorField, is_bounded};
use crate::{
    Method,
    history::{History, HistoryPoint},
    integrator::{Stage, Vector},
};

/// The sizes that δ may have. It cannot be rescaled, because its past is in the history. Instead it
/// runs through the range of a float, and starts afresh when it nears either end.
const DIFFERENCE_RANGE: Range<f64> = 1e-250..1e250;

/// A linearized oscillator, with its type erased.
pub(super) trait Linearization: Send {
    /// The mean time from one peak of the output to the next over `steps`, if it oscillates.
    fn cycle(&self, steps: u32) -> Option<f64>;

    /// The mean rate at which δ grows over `steps`. Not a number if the orbit overflows.
    fn growth(&self, coupling: f64, delay: f64, steps: u32) -> f64;
}

pub(super) struct Linearized<F, const N: usize> {
    pub(super) oscillator: Oscillator<F, N>,
    pub(super) method: Method,
    pub(super) step: f64,
    /// The orbit's first state, x(0).
    pub(super) start: OscillatorState<N>,
    /// The first difference, δ(0).
    pub(super) direction: [f64; N],
}

impl<F: VectorField<N>, const N: usize> Linearized<F, N> {
    /// The rates ẋ and δ̇ at `time`, which is `ahead` of the states `orbit` and `difference`.
    ///
    /// DF·δ is a finite difference, so no oscillator needs to state its Jacobian.
    #[inline(never)]
    fn rates(
        &self,
        (x, delta): ([f64; N], [f64; N]),
        orbit: &OscillatorState<N>,
        difference: &OscillatorState<N>,
        time: f64,
        ahead: f64,
        drive: f64,
    ) -> ([f64; N], [f64; N]) {
        let delta_size = size(delta).max(difference.largest_lagged()).max(1e-280);
        let nudge = 1e-8 * (1.0 + size(x)) / delta_size;
        let lagged = |term| orbit.lagged(term, ahead);
        let nudged = |term| lagged(term) + nudge * difference.lagged(term, ahead);
        let here = self.oscillator.rate(x, time, &lagged, 0.0);
        let beside = self
            .oscillator
            .rate(x.plus(nudge, delta), time, &nudged, 0.0);
        let linear_rate = [0.0; N].plus(1.0 / nudge, beside.plus(-1.0, here));
        (here, linear_rate.plus(drive, self.oscillator.coupling))
    }

    fn signal(&self, delta: [f64; N]) -> Sample {
        Sample {
            signal: self.oscillator.output(delta),
            second: 0.0,
        }
    }
}

impl<F: VectorField<N>, const N: usize> Linearization for Linearized<F, N> {
    fn cycle(&self, steps: u32) -> Option<f64> {
        let h = self.oscillator.fine_step(self.step);
        let mut state = self.start.clone();
        let length = f64::from(steps) * h;
        let orbit = self.oscillator.orbit(&mut state, h, steps, length);
        let outputs: Vec<_> = orbit.map(|x| self.oscillator.output(x)).collect();
        let peaks = outputs
            .windows(3)
            .filter(|y| y[0] < y[1] && y[1] >= y[2])
            .count();
        (peaks > 1).then(|| length / peaks as f64)
    }

    fn growth(&self, coupling: f64, delay: f64, steps: u32) -> f64 {
        let mut history = History::new(self.step, self.signal(self.direction));
        let mut orbit = self.start.clone();
        let mut delta = self.oscillator.at_rest(self.direction);
        let grown = |delta| libm::log(size(delta).clamp(1e-300, 1e300) / size(self.direction));
        let h = self.step;
        let mut growth = 0.0;
        for n in 0..steps {
            let step = self
                .method
                .step(h, (orbit.now, delta.now), |stage: Stage, points| {
                    let heard = history.before(stage.fraction(), delay).output;
                    let time = (f64::from(n) + stage.fraction()) * h;
                    let ahead = stage.fraction() * h;
                    self.rates(points, &orbit, &delta, time, ahead, -2.0 * coupling * heard)
                });
            let (next_orbit, next_delta) = step.state;
            let (orbit_rate, delta_rate) = step.rate_at_start;
            let (_, delta_rate_at_end) = step.rate_at_end;
            orbit.advance(h, orbit_rate, next_orbit);
            delta.advance(h, delta_rate, next_delta);
            let end = HistoryPoint {
                value: self.signal(delta.now),
                rate: self.signal(delta_rate_at_end),
            };
            history.push(self.signal(delta_rate), end);
            if !DIFFERENCE_RANGE.contains(&size(delta.now)) {
                growth += grown(delta.now);
                delta = self.oscillator.at_rest(self.direction);
                history.restart(self.signal(self.direction));
            }
        }
        if !is_bounded(&orbit.now) {
            return f64::NAN;
        }
        (growth + grown(delta.now)) / (f64::from(steps) * self.step)
    }
}

impl<F: VectorField<N>, const N: usize> Oscillator<F, N> {
    /// Returns the oscillator with a rough largest Lyapunov exponent, from `steps` along the orbit
    /// of `start`.
    pub(crate) fn with_exponent(
        self,
        method: Method,
        step: f64,
        start: OscillatorState<N>,
        steps: u32,
    ) -> (Self, f64) {
        let direction = std::array::from_fn(|i| f64::from(i < self.shape.dimension));
        let linearized = Linearized {
            oscillator: self,
            method,
            step,
            start,
            direction,
        };
        let exponent = linearized.growth(0.0, 0.0, steps);
        (linearized.oscillator, exponent)
    }
}

/// The largest magnitude. Unlike the Euclidean norm, it cannot overflow.
#[inline(always)]
fn size<const N: usize>(vector: [f64; N]) -> f64 {
    vector.iter().fold(
        0.0,
        |largest, x| if x.abs() > largest { x.abs() } else { largest },
    )
}
