//! Reads a signal between its samples, through a low-pass filter.

use std::f64::consts::PI;

/// The tabulated shifts in a cycle of the highest frequency. A line between two errs by −94 dB.
const SHIFTS_PER_CYCLE: f64 = 512.0;

/// The sums that are kept side by side, so that the compiler may use vector instructions.
const LANES: usize = 8;

/// A windowed sinc, tabulated at many shifts.
pub(crate) struct Kernel {
    taps: usize,
    shifts: usize,
    /// The taps of each shift from 0 to 1 sample, inclusive.
    table: Vec<f64>,
}

impl Kernel {
    /// Passes frequencies up to `pass`, and stops those from `stop`, both in cycles a sample.
    pub(crate) fn new(pass: f64, stop: f64) -> Self {
        let taps = blackman_taps(stop - pass).next_multiple_of(LANES);
        let shifts = (SHIFTS_PER_CYCLE * stop).ceil() as usize;
        let reach = (taps / 2) as f64;
        let cutoff = 0.5 * (pass + stop);
        let tap = |index: usize| {
            let shift = (index / taps) as f64 / shifts as f64;
            let time = (index % taps) as f64 - (reach - 1.0) - shift;
            if time == 0.0 {
                2.0 * cutoff
            } else {
                blackman(time / reach) * libm::sin(2.0 * PI * cutoff * time) / (PI * time)
            }
        };
        Self {
            taps,
            shifts,
            table: (0..taps * (shifts + 1)).map(tap).collect(),
        }
    }

    /// One for signals at the working rate, whose band ends at a quarter of it. Their filter lets
    /// half as much again through, and the images of that are stopped.
    pub(crate) fn for_working_rate() -> Self {
        Self::new(0.25, 0.625)
    }

    /// The samples on either side that count.
    pub(crate) fn reach(&self) -> usize {
        self.taps / 2
    }

    /// The value at `place`, which counts from the first of `samples`. Within the kernel's reach of
    /// their ends, it is 0.
    #[inline]
    pub(crate) fn at(&self, samples: &[f64], place: f64) -> f64 {
        let whole = place as usize;
        let first = (whole.saturating_add(1)).checked_sub(self.reach());
        let Some(near) = first.and_then(|first| samples.get(first..)?.get(..self.taps)) else {
            return 0.0;
        };
        let shift = (place - whole as f64) * self.shifts as f64;
        let row = (shift as usize).min(self.shifts - 1);
        let (earlier, later) = self.table[row * self.taps..].split_at(self.taps);
        let earlier = dot(near, earlier);
        earlier + (shift - row as f64) * (dot(near, later) - earlier)
    }
}

/// The Blackman window, for a `place` from −1 to 1. A filter under it rejects 74 dB.
pub(crate) fn blackman(place: f64) -> f64 {
    0.42 + 0.5 * libm::cos(PI * place) + 0.08 * libm::cos(2.0 * PI * place)
}

/// The taps with which such a filter closes over a `transition`, in cycles a sample.
pub(crate) fn blackman_taps(transition: f64) -> usize {
    (5.5 / transition).ceil() as usize
}

#[inline]
fn dot(left: &[f64], right: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    let (left, _) = left.as_chunks::<LANES>();
    let (right, _) = right.as_chunks::<LANES>();
    for (left, right) in left.iter().zip(right) {
        for lane in 0..LANES {
            sums[lane] += left[lane] * right[lane];
        }
    }
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn tone(frequency: f64, time: f64) -> f64 {
        libm::cos(2.0 * PI * frequency * time + 1.0)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 64, ..Default::default() })]

        #[test]
        fn a_tone_in_the_band_is_read_anywhere_and_one_above_it_is_stopped(
            pass in 0.05..0.4,
            share in 0.0..1.0,
            place in 100.0..101.0,
        ) {
            let stop = pass + 0.1;
            let kernel = Kernel::new(pass, stop);
            let read = |frequency: f64| {
                let samples: Vec<_> = (0..200).map(|n| tone(frequency, f64::from(n))).collect();
                kernel.at(&samples, place)
            };
            prop_assert!((read(share * pass) - tone(share * pass, place)).abs() < 1e-3);
            prop_assert!(read(stop + share * (0.5 - stop)).abs() < 1e-3);
        }
    }
}
