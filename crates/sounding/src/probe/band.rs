//! The frequencies that a probe fills, and the filter that keeps it there.

use std::f64::consts::PI;

use crate::{
    SoundingError,
    dsp::{Complex, Transform, blackman, blackman_taps},
};

/// What a laptop's or a phone's loudspeaker passes, in hertz.
const SMALL_LOUDSPEAKER: Band = Band {
    low: 300.0,
    high: 8000.0,
};

/// The share of the sample rate up to which a band may reach. A player's own filter begins there.
const MAX_SHARE_OF_RATE: f64 = 0.45;

/// The least frequency and the least width of a band, as a share of the sample rate. That bounds
/// the length of the filter.
const MIN_SHARE_OF_RATE: f64 = 1e-4;

/// A range of frequencies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    /// The lowest, in hertz.
    pub low: f64,
    /// The highest.
    pub high: f64,
}

impl Band {
    /// The `given` band if `rate` can carry it, or else the default as far as it can.
    pub(super) fn at_rate(given: Option<Self>, rate: f64) -> Result<Self, SoundingError> {
        let least = MIN_SHARE_OF_RATE * rate;
        let most = MAX_SHARE_OF_RATE * rate;
        let band = given.unwrap_or(Self {
            high: SMALL_LOUDSPEAKER.high.min(most),
            ..SMALL_LOUDSPEAKER
        });
        if band.low >= least && band.high - band.low >= least && band.high <= most {
            return Ok(band);
        }
        Err(SoundingError::Input(format!(
            "a band from {} to {} Hz does not suit a rate of {rate} Hz; give a --band within \
             {least}..{most} that is at least {least} Hz wide",
            band.low, band.high
        )))
    }

    /// The hertz beyond each edge over which the filter closes.
    pub(super) fn transition(self) -> f64 {
        /// With this share of the band's top, the filter has closed before half the rate.
        const SHARE: f64 = 0.1;
        (0.5 * self.low).min(SHARE * (self.high - self.low))
    }
}

/// Passes a band of an endless signal, by overlapping blocks.
pub(super) struct BandFilter<I> {
    input: I,
    transform: Transform,
    /// The filter's spectrum.
    response: Vec<Complex>,
    /// The end of the last block of input, which is as long as the filter.
    past: Vec<f64>,
}

impl<I: Iterator<Item = f64>> BandFilter<I> {
    pub(super) fn new(band: Band, rate: f64, mut input: I) -> Self {
        let transition = band.transition() / rate;
        let low = band.low / rate - 0.5 * transition;
        let high = band.high / rate + 0.5 * transition;
        let length = blackman_taps(transition).next_multiple_of(2);
        let reach = 0.5 * length as f64;
        // With an even number of taps, none lies at time 0.
        let tap = |n: usize| {
            let time = n as f64 + 0.5 - reach;
            let passed = libm::sin(2.0 * PI * high * time) - libm::sin(2.0 * PI * low * time);
            blackman(time / reach) * passed / (PI * time)
        };
        let transform = Transform::new((4 * length).next_power_of_two());
        Self {
            response: transform.spectrum((0..length).map(tap).collect()),
            past: input.by_ref().take(length).collect(),
            transform,
            input,
        }
    }

    pub(super) fn next_block(&mut self) -> Vec<f64> {
        let overlap = self.past.len();
        let fresh = self.transform.length() - overlap;
        let mut block = std::mem::take(&mut self.past);
        block.extend(self.input.by_ref().take(fresh));
        self.past = block[fresh..].to_vec();
        let spectrum = self.transform.spectrum(block);
        let filtered = spectrum.iter().zip(&self.response).map(|(x, h)| x * h);
        self.transform.samples(filtered).split_off(overlap)
    }
}
