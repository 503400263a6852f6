//! What one pass over a whole signal shows: its level, its spectrum and its flaws.

use std::ops::Range;

use chaoslink_inputs::{InputError, Signal};
use rayon::prelude::*;

use crate::dsp::{Transform, median, power};

/// The samples in a block, whose spectrum then has bins of 6 Hz at 48 kHz.
const MAX_BLOCK_SAMPLES: usize = 8192;

/// A sample beyond this is no measurement. Instruments write 9.9e37 for one out of their range.
const MAX_SAMPLE: f64 = 1e37;

/// The band ends where the spectrum has fallen for good to this many times its own floor: 20 dB.
const BAND_OVER_FLOOR: f64 = 100.0;

/// That end lies at least 60 dB below the peak, as a signal that fills its band has no floor.
const MAX_BAND_END: f64 = 1e-6;

/// It lies at most 100 dB below, where the filters' own errors begin.
const MIN_BAND_END: f64 = 1e-10;

/// The band ends at most this many times above the frequency that [`MAIN_POWER_SHARE`] lies below.
/// That keeps an oscilloscope's own noise from passing for signal.
const MAX_BAND_RATIO: f64 = 16.0;

/// The share of the power that makes a signal's main part.
const MAIN_POWER_SHARE: f64 = 0.99;

/// A signal sounds where it swings by this share of its whole range: −40 dB.
pub(super) const SOUNDING_SHARE: f64 = 0.01;

/// A sample is clipped within this share of the way from an end to the mean, which allows for dither.
const CLIPPING_MARGIN: f64 = 4e-3;

/// A signal, and what is known of it before the other is looked at.
pub(crate) struct Survey<'a> {
    pub(crate) signal: &'a Signal,
    totals: Totals,
    block: usize,
}

/// What adds up over the blocks of a signal.
struct Totals {
    sum: f64,
    low: f64,
    high: f64,
    /// The samples that are no numbers, which count as silence.
    missing: u64,
    /// The power in each bin, from 0 to half the rate.
    spectrum: Vec<f64>,
    /// Each block's greatest sample less its least.
    swings: Vec<f64>,
}

impl Totals {
    fn of_block(mut samples: Vec<f64>, transform: &Transform) -> Self {
        let present = || samples.iter().copied().filter(|&sample| is_number(sample));
        let count = present().count();
        let sum: f64 = present().sum();
        let low = present().fold(f64::INFINITY, f64::min);
        let high = present().fold(f64::NEG_INFINITY, f64::max);
        let missing = (samples.len() - count) as u64;
        centre(&mut samples, sum / count as f64);
        Self {
            sum,
            low,
            high,
            missing,
            spectrum: power(&transform.windowed_spectrum(samples)),
            swings: vec![(high - low).max(0.0)],
        }
    }

    fn followed_by(mut self, later: Self) -> Self {
        self.sum += later.sum;
        self.low = self.low.min(later.low);
        self.high = self.high.max(later.high);
        self.missing += later.missing;
        for (total, bin) in self.spectrum.iter_mut().zip(later.spectrum) {
            *total += bin;
        }
        self.swings.extend(later.swings);
        self
    }
}

fn is_number(sample: f64) -> bool {
    sample.abs() <= MAX_SAMPLE
}

/// Takes the `mean` off, and makes what is no number silent.
fn centre(samples: &mut [f64], mean: f64) {
    for sample in samples {
        *sample = if is_number(*sample) {
            *sample - mean
        } else {
            0.0
        };
    }
}

impl<'a> Survey<'a> {
    pub(super) fn new(signal: &'a Signal) -> Result<Self, InputError> {
        /// A short signal still has this many blocks, so that its spectrum is a mean.
        const MIN_BLOCKS: usize = 8;
        let block = (signal.length as usize / MIN_BLOCKS).clamp(4, MAX_BLOCK_SAMPLES);
        let transform = Transform::new(block);
        let survey_block = |number: u64| {
            let samples = signal.read(number * block as u64, block)?;
            Ok(Totals::of_block(samples, &transform))
        };
        let totals = (0..signal.length.div_ceil(block as u64))
            .into_par_iter()
            .map(survey_block)
            .try_reduce_with(|earlier, later| Ok(earlier.followed_by(later)))
            .expect("a signal has a sample")?;
        Ok(Self {
            signal,
            totals,
            block,
        })
    }

    /// The greatest sample less the least.
    pub(super) fn swing(&self) -> f64 {
        (self.totals.high - self.totals.low).max(0.0)
    }

    fn mean(&self) -> f64 {
        self.totals.sum / (self.signal.length - self.totals.missing) as f64
    }

    /// The samples that are no numbers.
    pub(super) fn missing(&self) -> u64 {
        self.totals.missing
    }

    /// So many samples from number `start`, less their mean. Those outside the signal are silent.
    pub(super) fn read(&self, start: i64, count: usize) -> Result<Vec<f64>, InputError> {
        let lead = start.min(0).unsigned_abs().min(count as u64) as usize;
        let mut inside = self.signal.read(start.max(0) as u64, count - lead)?;
        centre(&mut inside, self.mean());
        let mut samples = vec![0.0; lead];
        samples.append(&mut inside);
        samples.resize(count, 0.0);
        Ok(samples)
    }

    /// The seconds from the first sound to the last, and up to a block more at each end.
    pub(super) fn sounding(&self) -> Range<f64> {
        let swings = &self.totals.swings;
        let is_sounding = |&swing: &f64| swing >= SOUNDING_SHARE * self.swing();
        let seconds = |blocks: usize| (blocks * self.block) as f64 / self.signal.rate;
        let first = swings.iter().position(is_sounding).unwrap_or(0);
        let last = swings.iter().rposition(is_sounding).unwrap_or(swings.len());
        seconds(first)..seconds(last + 1)
    }

    /// Each bin's frequency in hertz, and its mean power in a hertz.
    pub(crate) fn spectrum(&self) -> impl Iterator<Item = (f64, f64)> {
        /// The mean square of a Hann window.
        const WINDOW_POWER: f64 = 0.375;
        let spacing = self.signal.rate / self.block as f64;
        let scale = 2.0 / (WINDOW_POWER * self.signal.length as f64 * self.signal.rate);
        let bins = self.totals.spectrum.iter().enumerate();
        bins.map(move |(n, power)| (n as f64 * spacing, power * scale))
    }

    /// The highest frequency that counts, in hertz.
    pub(super) fn top_frequency(&self) -> f64 {
        let spectrum = &self.totals.spectrum;
        let peak = spectrum.iter().copied().fold(0.0, f64::max);
        let floor = median(spectrum.iter().copied()).unwrap_or(0.0);
        let least = (BAND_OVER_FLOOR * floor).clamp(MIN_BAND_END * peak, MAX_BAND_END * peak);
        let last_above_floor = spectrum.iter().rposition(|&bin| bin >= least);
        let total: f64 = spectrum.iter().sum();
        let mut below = 0.0;
        let last_of_main = spectrum.iter().position(|bin| {
            below += bin;
            below > MAIN_POWER_SHARE * total
        });
        let edge = |bin: Option<usize>| (bin.unwrap_or(spectrum.len()) + 1) as f64;
        let top = edge(last_above_floor).min(MAX_BAND_RATIO * edge(last_of_main));
        top * self.signal.rate / self.block as f64
    }

    /// The share of the samples from `start` to `end`, in seconds, that lie at an end of the range.
    pub(super) fn clipped_share(&self, start: f64, end: f64) -> Result<f64, InputError> {
        let Totals { low, high, .. } = self.totals;
        // Each end has its own margin, as one click may put the other far away.
        let near = |end: f64| end + CLIPPING_MARGIN * (self.mean() - end);
        let is_clipped =
            |&&sample: &&f64| is_number(sample) && !(near(low) < sample && sample < near(high));
        let first = (start * self.signal.rate) as u64;
        let end = self.signal.length.min((end * self.signal.rate) as u64);
        let mut clipped = 0;
        for from in (first..end).step_by(MAX_BLOCK_SAMPLES) {
            let count = MAX_BLOCK_SAMPLES.min((end - from) as usize);
            clipped += self
                .signal
                .read(from, count)?
                .iter()
                .filter(is_clipped)
                .count();
        }
        Ok(clipped as f64 / end.saturating_sub(first).max(1) as f64)
    }
}
