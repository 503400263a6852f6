//! Cross-correlation by FFT, of integers, so that the result is exact.
//!
//! An FFT's last bits depend on the processor. Rounding to the integer that the sum must be removes
//! them, so a digest does not.

use realfft::RealFftPlanner;

/// Segments are at least this many templates long, so that most of each is not overlap.
const SEGMENT_TEMPLATES: usize = 4;

/// Floats near this are whole numbers, so adding it rounds, and far faster than `round` does.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// Cross-correlates integer signals, and keeps its FFT plans for the next time.
#[derive(Default)]
pub(crate) struct CrossCorrelator(RealFftPlanner<f64>);

impl CrossCorrelator {
    /// For each lag at which `template` fits in `signal`, Σ template\[k\]·signal\[lag + k\], by
    /// overlap and save. With under 2¹⁴ terms, the FFT's error stays below a hundredth.
    pub(crate) fn correlate(&mut self, signal: &[i16], template: &[i16]) -> Vec<f64> {
        let lags = (signal.len() + 1).saturating_sub(template.len());
        let size = (SEGMENT_TEMPLATES * template.len()).next_power_of_two();
        let forward = self.0.plan_fft_forward(size);
        let inverse = self.0.plan_fft_inverse(size);
        let mut segment = forward.make_input_vec();
        let mut transform = |values: &[i16], spectrum: &mut [_]| {
            segment.fill(0.0);
            for (slot, &value) in segment.iter_mut().zip(values) {
                *slot = value.into();
            }
            forward
                .process(&mut segment, spectrum)
                .expect("the plan made the buffers");
        };
        let mut filter = forward.make_output_vec();
        let mut spectrum = forward.make_output_vec();
        transform(template, &mut filter);

        let mut sums = Vec::with_capacity(lags);
        let mut circular = inverse.make_output_vec();
        while sums.len() < lags {
            transform(&signal[sums.len()..], &mut spectrum);
            for (bin, gain) in spectrum.iter_mut().zip(&filter) {
                *bin *= gain.conj();
            }
            inverse
                .process(&mut spectrum, &mut circular)
                .expect("its two ends are real");
            let valid = (size + 1 - template.len()).min(lags - sums.len());
            let scale = 1.0 / size as f64;
            sums.extend(
                circular[..valid]
                    .iter()
                    .map(|sum| (sum * scale + ROUNDER) - ROUNDER),
            );
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;

    fn direct(signal: &[i16], template: &[i16]) -> Vec<f64> {
        let dot = |part: &[i16]| {
            part.iter()
                .zip(template)
                .map(|(&a, &b)| i64::from(a) * i64::from(b))
                .sum::<i64>()
        };
        signal
            .windows(template.len())
            .map(|part| dot(part) as f64)
            .collect()
    }

    #[test]
    fn it_is_exact_at_full_scale_and_length() {
        let signal = vec![i16::MIN; 17_000];
        let template = vec![i16::MAX; 1 << 14];
        assert_eq!(
            CrossCorrelator::default().correlate(&signal, &template),
            direct(&signal, &template)
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_equals_the_direct_sum(signal in vec(any::<i16>(), 0..900), template in vec(any::<i16>(), 1..70)) {
            prop_assert_eq!(CrossCorrelator::default().correlate(&signal, &template), direct(&signal, &template));
        }
    }
}
