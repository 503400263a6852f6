//! The forced Van der Pol oscillator.

use std::f64::consts::TAU;

use super::{Lagged, Model, VectorField};

pub(super) const MODEL: Model = Model {
    kind: "van-der-pol",
    parameters: &[("mu", 8.53), ("forcing", 1.2), ("frequency", 0.1)],
    variables: &["x", "v"],
    lags: &[],
    output: 1,
    forced: true,
    basin: &[1.0, 0.0],
};

pub(super) fn field([mu, forcing, frequency]: [f64; 3]) -> impl VectorField<2> {
    move |[x, v]: [f64; 2], t: f64, _: Lagged| {
        [
            v,
            -x + mu * v * (1.0 - x * x) + forcing * libm::cos(TAU * frequency * t),
        ]
    }
}
