//! Means, powers and medians of neighbouring values.

use std::ops::{Add, Mul, Sub};

/// The mean of each value and up to `reach` others on either side.
pub(crate) fn moving_mean<T>(values: &[T], reach: usize) -> Vec<T>
where
    T: Copy + Default + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    // Spectra fall with frequency, so sums from the end keep the digits of the weak bins.
    let mut from_end = vec![T::default(); values.len() + 1];
    for (n, &value) in values.iter().enumerate().rev() {
        from_end[n] = from_end[n + 1] + value;
    }
    let mean = |n: usize| {
        let start = n.saturating_sub(reach);
        let end = values.len().min(n + reach + 1);
        (from_end[start] - from_end[end]) * (1.0 / (end - start) as f64)
    };
    (0..values.len()).map(mean).collect()
}

/// The mean square of each sample and up to `reach` others on either side.
pub(crate) fn moving_power(samples: &[f64], reach: usize) -> Vec<f64> {
    let squares: Vec<f64> = samples.iter().map(|sample| sample * sample).collect();
    moving_mean(&squares, reach)
}

/// The sum of the squares of `samples`.
pub(crate) fn energy(samples: &[f64]) -> f64 {
    samples.iter().map(|sample| sample * sample).sum()
}

/// The middle one of `values`, if there are any.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_at_an_end_takes_only_the_values_that_exist() {
        assert_eq!(moving_mean(&[1.0, 3.0, 8.0, 1.0], 1), [2.0, 4.0, 4.0, 4.5]);
    }
}
