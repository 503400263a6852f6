//! Fits a stretch of the node's own past to the echo, by least squares.

use super::tuning::acquisition::*;
use crate::dsp::{Block, Reference};

/// The echo as q(t − age) = `gain`·y(t − `round_trip` − `stretch`·age).
#[derive(Clone, Copy, Debug)]
pub(crate) struct EchoFit {
    pub(crate) round_trip: f64,
    /// How much faster the echo plays than it was sent: 1 − Ḋ.
    pub(crate) stretch: f64,
    pub(crate) gain: f64,
    /// The share of the echo's energy that is left over, noise included.
    pub(crate) residual: f64,
}

impl EchoFit {
    /// The nearest minimum of the residual, by Gauss–Newton, if it has a plausible stretch and
    /// gain.
    pub(crate) fn refine(
        mut self,
        echo: &[Block],
        own: &impl Reference,
        energy: f64,
    ) -> Option<Self> {
        for _ in 0..MAX_ITERATIONS {
            let mut normal = [[0.0; 3]; 3];
            let mut right = [0.0; 3];
            let mut left_over = 0.0;
            for &Block {
                count,
                age,
                spread,
                signal,
            } in echo
            {
                // A block's mean rounds off the peaks. Two points as spread as its ticks do the
                // same.
                let early = own.before(self.round_trip + self.stretch * (age + spread));
                let late = own.before(self.round_trip + self.stretch * (age - spread));
                let output = 0.5 * (early.output + late.output);
                let slope = -0.5 * self.gain * (early.slope + late.slope);
                let error = signal - self.gain * output;
                // The model's derivatives by the round trip, the stretch and the gain.
                let gradient = [slope, slope * age, output];
                left_over += count * error * error;
                for (i, row) in normal.iter_mut().enumerate() {
                    right[i] += count * gradient[i] * error;
                    for (entry, other) in row.iter_mut().zip(gradient) {
                        *entry += count * gradient[i] * other;
                    }
                }
            }
            let change = solve(normal, right);
            let explained: f64 = change
                .iter()
                .zip(right)
                .map(|(change, right)| change * right)
                .sum();
            self.residual = left_over / energy;
            if explained < MIN_STEP_IMPROVEMENT * left_over {
                break;
            }
            let [round_trip_change, stretch_change, gain_change] = change;
            self.round_trip += round_trip_change;
            self.stretch += stretch_change;
            self.gain += gain_change;
            if !(STRETCHES.contains(&self.stretch) && self.gain > 0.0 && self.round_trip > 0.0) {
                return None;
            }
        }
        self.residual.is_finite().then_some(self)
    }
}

/// x in A·x = b for a symmetric A, by Cramer's rule.
fn solve([a, b, c]: [[f64; 3]; 3], right: [f64; 3]) -> [f64; 3] {
    let determinant = |u: [f64; 3], v: [f64; 3], w: [f64; 3]| {
        u[0] * (v[1] * w[2] - v[2] * w[1])
            + u[1] * (v[2] * w[0] - v[0] * w[2])
            + u[2] * (v[0] * w[1] - v[1] * w[0])
    };
    let whole = determinant(a, b, c);
    [
        determinant(right, b, c) / whole,
        determinant(a, right, c) / whole,
        determinant(a, b, right) / whole,
    ]
}
