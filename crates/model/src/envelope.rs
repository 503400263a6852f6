//! The magnitude of a complex gain that is a sum of sinusoids.

use serde::{Deserialize, Serialize};

/// Knots in a radian of the fastest sinusoid. A cubic between them is then good to 4e-6.
const KNOTS_PER_RADIAN: f64 = 5.0;

/// |steady + I(t) + i·Q(t)|, where I and Q are sums of sinusoids.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Envelope {
    /// The part that does not move.
    pub steady: f64,
    /// The terms of I, and those of Q.
    pub components: [Vec<Sinusoid>; 2],
    /// No term's `omega` is larger.
    pub fastest: f64,
}

/// `amplitude · cos(omega · t + phase)`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sinusoid {
    /// The swing to either side.
    pub amplitude: f64,
    /// Radians per time unit.
    pub omega: f64,
    /// Radians at t = 0.
    pub phase: f64,
}

/// I and Q between two knots, so that the sums are not taken at every tick.
#[derive(Clone, Debug)]
pub(crate) struct CubicPiece {
    /// The number of the knot at which it begins.
    knot: f64,
    /// The coefficients of each component's cubic, from the constant up.
    cubics: [[f64; 4]; 2],
}

impl Envelope {
    pub(crate) fn at(&self, time: f64, kept: &mut Option<Box<CubicPiece>>) -> f64 {
        let place = time * self.fastest * KNOTS_PER_RADIAN;
        let piece = match kept {
            Some(piece) if piece.knot <= place && place < piece.knot + 1.0 => piece,
            _ => kept.insert(Box::new(self.piece(place.floor()))),
        };
        let s = place - piece.knot;
        let [i, q] = piece
            .cubics
            .map(|[a, b, c, d]| a + s * (b + s * (c + s * d)));
        ((self.steady + i) * (self.steady + i) + q * q).sqrt()
    }

    /// The root mean square of the part that moves, over that of the whole.
    pub fn scattered_share(&self) -> f64 {
        let terms = self.components.iter().flatten();
        let power: f64 = terms
            .map(|term| 0.5 * term.amplitude * term.amplitude)
            .sum();
        (power / (power + self.steady * self.steady)).sqrt()
    }

    /// What it would reach if every term peaked at once.
    pub(crate) fn bound(&self) -> f64 {
        let peak = |terms: &Vec<Sinusoid>| terms.iter().map(|term| term.amplitude).sum::<f64>();
        libm::hypot(
            self.steady + peak(&self.components[0]),
            peak(&self.components[1]),
        )
    }

    /// The cubic Hermite interpolation of the sums' values and slopes at two knots.
    #[cold]
    fn piece(&self, knot: f64) -> CubicPiece {
        let spacing = 1.0 / (self.fastest * KNOTS_PER_RADIAN);
        let cubic = |terms: &Vec<Sinusoid>| {
            let [(y0, m0), (y1, m1)] = [knot, knot + 1.0].map(|knot| {
                terms.iter().fold((0.0, 0.0), |(value, slope), term| {
                    let (sin, cos) = libm::sincos(term.omega * spacing * knot + term.phase);
                    let swing = term.amplitude * term.omega * spacing;
                    (value + term.amplitude * cos, slope - swing * sin)
                })
            });
            let cube = (m0 + m1) - 2.0 * (y1 - y0);
            [y0, m0, (y1 - y0) - m0 - cube, cube]
        };
        CubicPiece {
            knot,
            cubics: self.components.each_ref().map(cubic),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_magnitude_of_its_sums_in_whatever_order_it_is_read() {
        let term = |omega, phase| {
            vec![Sinusoid {
                amplitude: 1.0,
                omega,
                phase,
            }]
        };
        let components = [term(2.0, 0.3), term(0.7, 1.0)];
        let envelope = Envelope {
            steady: 0.5,
            components,
            fastest: 2.0,
        };
        let mut kept = None;
        for time in [0.0, 0.04, 17.33, 0.05, 0.1] {
            let exact = libm::hypot(
                0.5 + libm::cos(2.0 * time + 0.3),
                libm::cos(0.7 * time + 1.0),
            );
            assert!((envelope.at(time, &mut kept) - exact).abs() < 5e-6);
            assert_eq!(envelope.at(time, &mut kept), envelope.at(time, &mut None));
        }
    }
}
