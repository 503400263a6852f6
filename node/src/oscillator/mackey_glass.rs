//! The Mackey–Glass equation.

use super::{Lagged, Model, VectorField};

pub(super) const MODEL: Model = Model {
    kind: "mackey-glass",
    parameters: &[("beta", 0.2), ("gamma", 0.1), ("delay", 17.0)],
    variables: &["x"],
    lags: &[(0, "delay")],
    output: 0,
    forced: false,
    basin: &[1.2],
};

pub(super) fn field([beta, gamma, _]: [f64; 3]) -> impl VectorField<1> {
    move |[x]: [f64; 1], _, lagged: Lagged| {
        let past = lagged(0);
        let fifth = (past * past) * (past * past) * past;
        [beta * past / (1.0 + fifth * fifth) - gamma * x]
    }
}
