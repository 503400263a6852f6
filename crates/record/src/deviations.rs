//! The statistics of a clock's stability, as NIST SP 1065 defines them.
//!
//! Each takes the clock's time error at even intervals, which is its `phase`, and the number of
//! those intervals in the averaging time τ. The phase must be longer than three such `span`s.

use std::collections::VecDeque;

/// x(i + 2m) − 2·x(i + m) + x(i), which leaves a constant offset and skew out.
fn second_differences(phase: &[f64], span: usize) -> impl ExactSizeIterator<Item = f64> + Clone {
    phase
        .windows(2 * span + 1)
        .map(move |x| (x[2 * span] - x[span]) - (x[span] - x[0]))
}

/// The overlapping Allan deviation, for values that are an `interval` apart.
pub(crate) fn allan_deviation(phase: &[f64], span: usize, interval: f64) -> f64 {
    let differences = second_differences(phase, span);
    let count = differences.len() as f64;
    let energy: f64 = differences.map(|difference| difference * difference).sum();
    (energy / (2.0 * count)).sqrt() / (span as f64 * interval)
}

/// The time deviation, which averages the second differences over τ before it squares them.
pub(crate) fn time_deviation(phase: &[f64], span: usize) -> f64 {
    let differences = second_differences(phase, span);
    let count = (differences.len() - span + 1) as f64;
    let mut sum: f64 = differences.clone().take(span).sum();
    let mut energy = sum * sum;
    for (entering, leaving) in differences.clone().skip(span).zip(differences) {
        sum += entering - leaving;
        energy += sum * sum;
    }
    (energy / (6.0 * count)).sqrt() / span as f64
}

/// The maximum time interval error: the widest range of the phase within any τ.
pub(crate) fn mtie(phase: &[f64], span: usize) -> f64 {
    let highs = sliding_maxima(phase.iter().copied(), span);
    let negated_lows = sliding_maxima(phase.iter().map(|value| -value), span);
    let ranges = highs.zip(negated_lows).map(|(high, low)| high + low);
    ranges.fold(0.0, f64::max)
}

/// The greatest of each value and the `span` before it, in a constant time for each.
fn sliding_maxima(values: impl Iterator<Item = f64>, span: usize) -> impl Iterator<Item = f64> {
    // The values that may yet be the greatest, which fall from the oldest to the newest.
    let mut candidates: VecDeque<(usize, f64)> = VecDeque::new();
    values.enumerate().map(move |(index, value)| {
        while candidates.pop_back_if(|(_, old)| *old <= value).is_some() {}
        candidates.push_back((index, value));
        candidates.pop_front_if(|(old, _)| *old + span < index);
        candidates[0].1
    })
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    /// The phase of the 1,000 frequencies in section 12.4 of NIST SP 1065.
    fn nist_phase() -> Vec<f64> {
        const MODULUS: u64 = 2_147_483_647;
        let mut number = 1_234_567_890;
        let mut phase = vec![0.0];
        for index in 0..1000 {
            phase.push(phase[index] + number as f64 / MODULUS as f64);
            number = 16_807 * number % MODULUS;
        }
        phase
    }

    #[test]
    fn the_test_set_of_nist_gives_its_published_values_to_all_seven_digits() {
        let phase = nist_phase();
        for (span, allan, time) in [
            (1, "2.922319e-1", "1.687202e-1"),
            (10, "9.159953e-2", "3.563623e-1"),
            (100, "3.241343e-2", "1.253382e0"),
        ] {
            assert_eq!(format!("{:.6e}", allan_deviation(&phase, span, 1.0)), allan);
            assert_eq!(format!("{:.6e}", time_deviation(&phase, span)), time);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn mtie_is_the_widest_range_of_any_window(
            phase in prop::collection::vec(-9.0..9.0, 31..90), span in 1..10_usize,
        ) {
            let range = |window: &[f64]| {
                let values = window.iter().copied();
                values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
            };
            prop_assert_eq!(mtie(&phase, span), phase.windows(span + 1).map(range).fold(0.0, f64::max));
        }
    }
}
