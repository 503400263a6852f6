//! Spectra of real signals, and the windows for them.

use std::{f64::consts::PI, sync::Arc};

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::SAMPLES_PER_CYCLE;

pub(crate) type Complex = realfft::num_complex::Complex<f64>;

/// The Fourier transform of one length.
pub(crate) struct Transform {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    window: Vec<f64>,
}

impl Transform {
    pub(crate) fn new(length: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let weight = |n: usize| hann(2.0 * n as f64 / length as f64 - 1.0);
        Self {
            forward: planner.plan_fft_forward(length),
            inverse: planner.plan_fft_inverse(length),
            window: (0..length).map(weight).collect(),
        }
    }

    pub(crate) fn length(&self) -> usize {
        self.window.len()
    }

    /// The bins up to the highest frequency that counts, at the working rate.
    pub(crate) fn band_bins(&self) -> usize {
        self.length() / SAMPLES_PER_CYCLE
    }

    /// Every bin of `samples`, which are padded with zeros.
    pub(crate) fn spectrum(&self, mut samples: Vec<f64>) -> Vec<Complex> {
        samples.resize(self.length(), 0.0);
        let mut spectrum = self.forward.make_output_vec();
        self.forward
            .process(&mut samples, &mut spectrum)
            .expect("the lengths fit");
        spectrum
    }

    /// The same under a Hann window.
    pub(crate) fn windowed_spectrum(&self, mut samples: Vec<f64>) -> Vec<Complex> {
        for (sample, weight) in samples.iter_mut().zip(&self.window) {
            *sample *= weight;
        }
        self.spectrum(samples)
    }

    /// The bins of the band alone.
    pub(crate) fn band(&self, samples: Vec<f64>) -> Vec<Complex> {
        self.spectrum(samples)[..self.band_bins()].to_vec()
    }

    /// The same under a Hann window.
    pub(crate) fn windowed_band(&self, samples: Vec<f64>) -> Vec<Complex> {
        self.windowed_spectrum(samples)[..self.band_bins()].to_vec()
    }

    /// The samples that have the bins of `band`, and none above. Those before time 0 come last.
    pub(crate) fn samples(&self, band: impl IntoIterator<Item = Complex>) -> Vec<f64> {
        let mut spectrum = self.inverse.make_input_vec();
        let scale = 1.0 / self.length() as f64;
        for (slot, bin) in spectrum[..self.length() / 2].iter_mut().zip(band) {
            *slot = bin * scale;
        }
        spectrum[0].im = 0.0;
        let mut samples = self.inverse.make_output_vec();
        self.inverse
            .process(&mut spectrum, &mut samples)
            .expect("the lengths fit, and the ends are real");
        samples
    }

    /// The envelope of those samples.
    pub(crate) fn envelope(&self, band: &[Complex]) -> Vec<f64> {
        let in_phase = self.samples(band.iter().copied());
        let quadrature = self.samples(band.iter().map(|bin| bin * Complex::I));
        let pairs = in_phase.iter().zip(&quadrature);
        pairs.map(|(i, q)| (i * i + q * q).sqrt()).collect()
    }
}

/// The Hann window, which is 1 at a `place` of 0, and 0 from ±1 outwards.
pub(crate) fn hann(place: f64) -> f64 {
    0.5 + 0.5 * libm::cos(PI * place.clamp(-1.0, 1.0))
}

/// Fades `samples` in and out over so many at each end, so that their ends do not leak.
pub(crate) fn taper_ends(samples: &mut [f64], fade: usize) {
    let last = samples.len().saturating_sub(1);
    for n in 0..fade.min(samples.len() / 2) {
        let weight = hann(1.0 - n as f64 / fade as f64);
        samples[n] *= weight;
        samples[last - n] *= weight;
    }
}

/// The power in each bin.
pub(crate) fn power(spectrum: &[Complex]) -> Vec<f64> {
    spectrum.iter().map(Complex::norm_sqr).collect()
}
