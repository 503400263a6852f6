//! Chua's circuit, with the parameters of its double scroll.

use super::{Lagged, Model, VectorField};

pub(super) const MODEL: Model = Model {
    kind: "chua",
    parameters: &[
        ("alpha", 9.0),
        ("beta", 100.0 / 7.0),
        ("m0", -8.0 / 7.0),
        ("m1", -5.0 / 7.0),
    ],
    variables: &["x", "y", "z"],
    lags: &[],
    // Through y it needs less coupling, but with any noise it keeps bursting apart.
    output: 0,
    forced: false,
    basin: &[0.7, 0.0, 0.0],
};

pub(super) fn field([alpha, beta, m0, m1]: [f64; 4]) -> impl VectorField<3> {
    move |[x, y, z]: [f64; 3], _, _: Lagged| {
        let diode = m1 * x + (m0 - m1) * x.clamp(-1.0, 1.0);
        [alpha * (y - x - diode), x - y + z, -beta * y]
    }
}
