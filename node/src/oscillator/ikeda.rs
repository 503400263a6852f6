//! The Ikeda equation, of a ring cavity or an optoelectronic loop.

use super::{Lagged, Model, VectorField};

pub(super) const MODEL: Model = Model {
    kind: "ikeda",
    parameters: &[("mu", 4.0), ("delay", 2.0)],
    variables: &["x"],
    lags: &[(0, "delay")],
    output: 0,
    forced: false,
    basin: &[0.5],
};

pub(super) fn field([mu, _]: [f64; 2]) -> impl VectorField<1> {
    move |[x]: [f64; 1], _, lagged: Lagged| [mu * libm::sin(lagged(0)) - x]
}
