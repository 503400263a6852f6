//! The Lorenz system.

use super::{Lagged, Model, VectorField};

pub(super) const MODEL: Model = Model {
    kind: "lorenz",
    parameters: &[("sigma", 10.0), ("rho", 28.0), ("beta", 8.0 / 3.0)],
    variables: &["x", "y", "z"],
    lags: &[],
    // Through y it synchronizes at about a third of the coupling that x needs.
    output: 1,
    forced: false,
    basin: &[-6.0, -8.0, 22.0],
};

pub(super) fn field([sigma, rho, beta]: [f64; 3]) -> impl VectorField<3> {
    move |[x, y, z]: [f64; 3], _, _: Lagged| [sigma * (y - x), x * (rho - z) - y, x * y - beta * z]
}
