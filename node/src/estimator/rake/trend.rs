//! How all paths move and fade together within the window of a search, as Chebyshev series.

use super::{
    sampler::Echo,
    tuning::{GAIN_TREND_DEGREE, SHIFT_TREND_DEGREE},
};

/// The number of the shift's coefficients. Their degrees start at 2, as its line is the fingers'
/// delay and rate.
const SHIFT_TERMS: usize = SHIFT_TREND_DEGREE - 1;

/// The number of all coefficients. The gain's degrees start at 1, as its mean is the fingers'.
pub(super) const TERMS: usize = SHIFT_TERMS + GAIN_TREND_DEGREE;

/// The coefficients of the shift, and then those of the gain.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Trend(pub(super) [f64; TERMS]);

impl Trend {
    pub(super) fn is_shift(term: usize) -> bool {
        term < SHIFT_TERMS
    }

    /// What each coefficient is multiplied by at one of `count` samples.
    pub(super) fn basis(sample: usize, count: usize) -> [f64; TERMS] {
        let x = 2.0 * sample as f64 / (count - 1) as f64 - 1.0;
        let mut chebyshev = [1.0; TERMS];
        chebyshev[1] = x;
        for n in 2..TERMS {
            chebyshev[n] = 2.0 * x * chebyshev[n - 1] - chebyshev[n - 2];
        }
        std::array::from_fn(|term| {
            let degree = if Self::is_shift(term) {
                term + 2
            } else {
                term - SHIFT_TERMS + 1
            };
            chebyshev[degree]
        })
    }

    /// Gives each sample of `window` its shift and gain.
    pub(super) fn apply(&self, window: &mut [Echo]) {
        let count = window.len();
        for (sample, echo) in window.iter_mut().enumerate() {
            let basis = Self::basis(sample, count);
            let mut terms = basis.iter().zip(&self.0).map(|(a, b)| a * b);
            echo.shift = terms.by_ref().take(SHIFT_TERMS).sum();
            echo.gain = 1.0 + terms.sum::<f64>();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_terms_are_a_parabola_of_the_shift_and_a_line_of_the_gain() {
        let mut trend = Trend::default();
        trend.0[0] = 0.25;
        trend.0[SHIFT_TERMS] = 0.5;
        let mut window = [Echo {
            time: 0.0,
            value: 0.0,
            is_heard: true,
            shift: 9.0,
            rate: 0.0,
            gain: 9.0,
        }; 3];
        trend.apply(&mut window);
        assert_eq!(
            window.map(|echo| (echo.shift, echo.gain)),
            [(0.25, 0.5), (-0.25, 1.0), (0.25, 1.5)]
        );
    }
}
