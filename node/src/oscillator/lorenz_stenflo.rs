//! The Lorenz–Stenflo system: Lorenz's convection with rotation, in four dimensions.

use super::{Lagged, Model, VectorField};

pub(super) const MODEL: Model = Model {
    kind: "lorenz-stenflo",
    parameters: &[
        ("sigma", 1.0),
        ("rho", 26.0),
        ("beta", 0.7),
        ("rotation", 1.5),
    ],
    variables: &["x", "y", "z", "w"],
    lags: &[],
    output: 1,
    forced: false,
    basin: &[1.0, 1.0, 20.0, -1.0],
};

pub(super) fn field([sigma, rho, beta, rotation]: [f64; 4]) -> impl VectorField<4> {
    move |[x, y, z, w]: [f64; 4], _, _: Lagged| {
        [
            sigma * (y - x) + rotation * w,
            x * (rho - z) - y,
            x * y - beta * z,
            -x - sigma * w,
        ]
    }
}
