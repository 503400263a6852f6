//! A sampled response between its samples, by Lanczos interpolation.

use std::f64::consts::PI;

use super::recording::ResponseSample;

/// The samples on either side that count. The filter is then flat up to 95% of the band.
const REACH: usize = 32;

/// The places tried on either side of a sample. Their spacing is below the filter's own error.
const SEARCH_STEPS: i32 = 64;

/// Reads a waveform a fixed part of a sample later.
struct Kernel {
    taps: [f64; 2 * REACH + 1],
}

impl Kernel {
    fn new(shift: f64) -> Self {
        let sinc = |x: f64| {
            if x == 0.0 {
                1.0
            } else {
                libm::sin(PI * x) / (PI * x)
            }
        };
        let lanczos = |x: f64| sinc(x) * sinc(x / (REACH + 1) as f64);
        Self {
            taps: std::array::from_fn(|tap| lanczos(tap as f64 - REACH as f64 - shift)),
        }
    }

    fn at(&self, samples: &[ResponseSample], n: usize) -> f64 {
        let taps = &self.taps[REACH.saturating_sub(n)..];
        let near = &samples[n.saturating_sub(REACH)..];
        taps.iter()
            .zip(near)
            .map(|(tap, sample)| tap * sample.gain)
            .sum()
    }
}

/// By how much of a sample the top of the peak at sample `n` follows it, from −½ to ½.
pub(super) fn peak_shift(samples: &[ResponseSample], n: usize) -> f64 {
    let shifts = (-SEARCH_STEPS..=SEARCH_STEPS)
        .map(|place| 0.5 * f64::from(place) / f64::from(SEARCH_STEPS));
    let heights = shifts.map(|shift| (Kernel::new(shift).at(samples, n).abs(), shift));
    heights
        .max_by(|(a, _), (b, _)| a.total_cmp(b))
        .map_or(0.0, |(_, shift)| shift)
}

/// The same waveform, sampled `shift` of a `period` later.
pub(super) fn shifted(samples: &[ResponseSample], shift: f64, period: f64) -> Vec<ResponseSample> {
    let kernel = Kernel::new(shift);
    let resample = |n: usize| ResponseSample {
        time: samples[n].time + shift * period,
        gain: kernel.at(samples, n),
    };
    (0..samples.len()).map(resample).collect()
}
