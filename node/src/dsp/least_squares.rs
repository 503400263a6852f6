//! Linear least squares by the sweep operator, which takes an unknown in or out in one step.

/// Rows that are summed at a time, so that every column of them stays in the cache.
const ROWS: usize = 256;

/// What is added to each column's energy, as a share of it, so that equal columns can be solved
/// for.
const RIDGE: f64 = 1e-13;

/// The normal equations of a regression. An unknown is held at zero until it is freed.
pub(crate) struct LeastSquares {
    /// A row for each unknown, with the right-hand side at its end. Once an unknown is free, the
    /// end of its row holds its estimate, and the diagonal holds minus its variance.
    rows: Vec<Vec<f64>>,
    /// Whether each unknown is being solved for.
    is_free: Vec<bool>,
}

impl LeastSquares {
    /// For the sum of `columns` that is nearest to `target`, whose errors have unit variance.
    pub(crate) fn new(columns: &[Vec<f64>], target: &[f64]) -> Self {
        let count = columns.len();
        let mut rows = vec![vec![0.0; count + 1]; count];
        for start in (0..target.len()).step_by(ROWS) {
            let part = start..target.len().min(start + ROWS);
            for (i, (row, column)) in rows.iter_mut().zip(columns).enumerate() {
                let others = columns[i..].iter().map(Vec::as_slice).chain([target]);
                for (sum, other) in row[i..].iter_mut().zip(others) {
                    *sum += dot(&column[part.clone()], &other[part.clone()]);
                }
            }
        }
        // This keeps the pivot of a column of zeros invertible, and is lost beside any other.
        let least_pivot = f64::MIN_POSITIVE.sqrt();
        for i in 0..count {
            let (above, rest) = rows.split_at_mut(i);
            let row = &mut rest[0];
            // Load the diagonal, and mirror the upper triangle into the lower.
            row[i] = row[i] * (1.0 + RIDGE) + least_pivot;
            for (entry, mirror) in row.iter_mut().zip(above) {
                *entry = mirror[i];
            }
        }
        Self {
            rows,
            is_free: vec![false; count],
        }
    }

    /// Adds a Gaussian prior on an unknown, which must not be free yet.
    pub(crate) fn add_prior(&mut self, unknown: usize, mean: f64, deviation: f64) {
        self.add_sum_prior(&[(unknown, 1.0)], mean, deviation);
    }

    /// Adds a Gaussian prior on a weighted sum. Each of the `terms` is an unknown and its weight.
    pub(crate) fn add_sum_prior(&mut self, terms: &[(usize, f64)], mean: f64, deviation: f64) {
        let precision = 1.0 / (deviation * deviation);
        let end = self.rows.len();
        for &(unknown, weight) in terms {
            let row = &mut self.rows[unknown];
            for &(other, other_weight) in terms {
                row[other] += precision * weight * other_weight;
            }
            row[end] += precision * weight * mean;
        }
    }

    /// Solves for all unknowns. Call it once, after the priors and before any `fix`.
    pub(crate) fn free_all(&mut self) {
        assert!(
            !self.is_free.contains(&true),
            "a second sweep would undo the solution"
        );
        for unknown in 0..self.rows.len() {
            self.sweep(unknown);
        }
    }

    /// Holds an unknown at `value` for good, and solves for the others again.
    pub(crate) fn fix(&mut self, unknown: usize, value: f64) {
        if self.is_free[unknown] {
            self.sweep(unknown);
        }
        let end = self.rows.len();
        for row in &mut self.rows {
            row[end] -= value * row[unknown];
        }
    }

    /// A free unknown's estimate.
    pub(crate) fn value(&self, unknown: usize) -> f64 {
        self.rows[unknown][self.rows.len()]
    }

    /// A free unknown's standard error.
    pub(crate) fn deviation(&self, unknown: usize) -> f64 {
        self.rows[unknown][unknown].abs().sqrt()
    }

    /// Frees an unknown that is held, or holds one that is free.
    fn sweep(&mut self, unknown: usize) {
        let pivot_row = self.rows[unknown].clone();
        let inverse = 1.0 / pivot_row[unknown];
        let sign = if self.is_free[unknown] { -1.0 } else { 1.0 };
        for row in &mut self.rows {
            let factor = row[unknown] * inverse;
            for (entry, pivot) in row.iter_mut().zip(&pivot_row) {
                *entry -= factor * pivot;
            }
            row[unknown] = sign * factor;
        }
        self.rows[unknown] = pivot_row
            .iter()
            .map(|entry| sign * entry * inverse)
            .collect();
        self.rows[unknown][unknown] = -inverse;
        self.is_free[unknown] = !self.is_free[unknown];
    }
}

/// The dot product, in eight partial sums. Their order is the same on every processor, and lets
/// them be vectorized.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, a_rest) = a.as_chunks::<8>();
    let (b, b_rest) = b.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|i| sums[i] + a[i] * b[i]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::assert_near;

    /// 3 + 2x at x = 0 to 999.
    fn line() -> LeastSquares {
        let x: Vec<f64> = (0..1000).map(f64::from).collect();
        let target: Vec<f64> = x.iter().map(|x| 3.0 + 2.0 * x).collect();
        LeastSquares::new(&[vec![1.0; 1000], x], &target)
    }

    #[test]
    fn a_line_has_the_textbook_estimates_and_standard_errors() {
        let mut line = line();
        line.free_all();
        assert_near(line.value(0), 3.0, 1e-8);
        assert_near(line.value(1), 2.0, 1e-10);
        assert_near(line.deviation(1), (12.0_f64 / (1e9 - 1e3)).sqrt(), 1e-12);
    }

    #[test]
    fn fixing_the_slope_leaves_the_mean_of_what_is_left_over() {
        let mut line = line();
        line.free_all();
        line.fix(1, 1.0);
        assert_near(line.value(0), 3.0 + 499.5, 1e-8);
        assert_near(line.deviation(0), 0.001_f64.sqrt(), 1e-12);
    }

    #[test]
    fn a_prior_as_good_as_the_data_pulls_the_estimate_halfway() {
        let mut mean = LeastSquares::new(&[vec![1.0; 4]], &[1.0, 2.0, 3.0, 6.0]);
        mean.add_prior(0, 1.0, 0.5);
        mean.free_all();
        assert_near(mean.value(0), 2.0, 1e-12);
    }

    #[test]
    fn a_tight_prior_on_a_sum_shares_its_miss_between_the_unknowns() {
        let mut pair = LeastSquares::new(&[vec![1.0, 0.0], vec![0.0, 1.0]], &[3.0, 1.0]);
        pair.add_sum_prior(&[(0, 0.5), (1, 0.5)], 1.0, 1e-4);
        pair.free_all();
        assert_near(pair.value(0), 2.0, 1e-4);
        assert_near(pair.value(1), 0.0, 1e-4);
    }
}
