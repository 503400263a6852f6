//! The Rössler oscillator.

use super::{Lagged, Model, VectorField};

pub(super) const MODEL: Model = Model {
    kind: "rossler",
    parameters: &[("a", 0.2), ("b", 0.2), ("c", 7.0)],
    variables: &["x", "y", "z"],
    lags: &[],
    output: 0,
    forced: false,
    basin: &[5.0, -3.0, 0.1],
};

pub(super) fn field([a, b, c]: [f64; 3]) -> impl VectorField<3> {
    move |[x, y, z]: [f64; 3], _, _: Lagged| [-y - z, x + a * y, b + z * (x - c)]
}
