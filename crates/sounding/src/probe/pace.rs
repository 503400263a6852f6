//! Picks how fast an oscillator must run to fill a band, and in how long steps it may.

use chaoslink_node::{NodeSettings, correlation_time};

use super::{
    Band,
    orbit::{cannot_run, free_run},
};
use crate::{
    SoundingError,
    dsp::{Transform, moving_mean, power},
};

/// The samples in a correlation time, for the oscillator's spectrum. It then reaches fifty times
/// its usual frequency.
const SAMPLES_PER_CORRELATION_TIME: f64 = 16.0;

/// The most steps for each of those samples, which bounds the time that the spectrum takes.
const MAX_STEPS_PER_SAMPLE: usize = 100;

/// The samples in one block of that spectrum.
const BLOCK_SAMPLES: usize = 4096;

/// The blocks, which give a bin's power to a decibel.
const BLOCKS: usize = 32;

/// The frequencies at which the band is looked at.
const BAND_POINTS: usize = 64;

/// The lowest bin of the spectrum that may stand at the band's top.
const LOWEST_TOP_BIN: f64 = 8.0;

/// The ratio from one pace that is tried to the next.
const PACE_RATIO: f64 = 1.02;

/// A longer step must leave the spectrum as it is to within this many decibels, on average.
const MAX_STEP_EFFECT_DB: f64 = 1.0;

/// How an oscillator is run for a probe.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// The time units in a second.
    pub(super) units_per_second: f64,
    /// The longest step, in time units.
    pub(super) step: f64,
}

impl Pace {
    /// The pace that gives `band` the highest mean level in decibels, for one total power. A slower
    /// one leaves its top empty, and a faster one puts the power above it.
    pub(super) fn filling(node: &NodeSettings, band: Band) -> Result<Self, SoundingError> {
        let correlation_time = correlation_time(&node.oscillator).map_err(cannot_run)?;
        let interval = correlation_time / SAMPLES_PER_CORRELATION_TIME;
        let own_steps = ((interval / node.step.0).ceil() as usize).min(MAX_STEPS_PER_SAMPLE);
        let spectrum = spectrum(node, interval, own_steps)?;
        let top = best_top(&spectrum, band);

        // A scenario's step suits its delays. The oscillator alone may take a far longer one.
        let is_alike = |&steps: &usize| {
            self::spectrum(node, interval, steps)
                .is_ok_and(|other| difference(&spectrum, &other, top) < MAX_STEP_EFFECT_DB)
        };
        let fewer = (0..own_steps.ilog2()).map(|doublings| 1 << doublings);
        let steps = fewer.into_iter().find(is_alike).unwrap_or(own_steps);
        Ok(Self {
            units_per_second: band.high * BLOCK_SAMPLES as f64 * interval / top,
            step: interval / steps as f64,
        })
    }
}

/// The bin of `spectrum` that the best pace puts at the top of `band`.
fn best_top(spectrum: &[f64], band: Band) -> f64 {
    let bottom = band.low / band.high;
    let mean_level = |top: f64| {
        let level = |point: usize| {
            let share = bottom + (1.0 - bottom) * (point as f64 + 0.5) / BAND_POINTS as f64;
            libm::log(top * spectrum[(top * share) as usize])
        };
        (0..BAND_POINTS).map(level).sum::<f64>()
    };
    std::iter::successors(Some(LOWEST_TOP_BIN), |top| Some(top * PACE_RATIO))
        .take_while(|&top| top < spectrum.len() as f64)
        .max_by(|&a, &b| mean_level(a).total_cmp(&mean_level(b)))
        .unwrap_or(LOWEST_TOP_BIN)
}

/// The mean difference of two spectra in decibels, up to twice the bin `top`.
fn difference(one: &[f64], other: &[f64], top: f64) -> f64 {
    /// The bins on either side whose mean is good to half a decibel.
    const REACH: usize = 4;
    let bins = one.len().min(2 * top as usize);
    let [one, other] = [one, other].map(|spectrum| moving_mean(&spectrum[..bins], REACH));
    let decibels = one
        .iter()
        .zip(other)
        .map(|(one, other)| 10.0 * libm::log10(one / other));
    decibels.map(f64::abs).sum::<f64>() / bins as f64
}

/// The power in each bin of the output, sampled every `interval` time units after so many `steps`.
fn spectrum(node: &NodeSettings, interval: f64, steps: usize) -> Result<Vec<f64>, SoundingError> {
    /// An output that swings by less than this share of its size is at rest.
    const MIN_SWING_SHARE: f64 = 1e-6;
    let mut run = free_run(node, interval / steps as f64)?;
    let transform = Transform::new(BLOCK_SAMPLES);
    let mut total = vec![f64::MIN_POSITIVE; BLOCK_SAMPLES / 2];
    for _ in 0..BLOCKS {
        let sample = |_| (0..steps).fold(0.0, |_, _| run.step());
        let mut block: Vec<f64> = (0..BLOCK_SAMPLES).map(sample).collect();
        let mean = block.iter().sum::<f64>() / BLOCK_SAMPLES as f64;
        for sample in &mut block {
            *sample -= mean;
        }
        if block
            .iter()
            .all(|sample| sample.abs() <= MIN_SWING_SHARE * (1.0 + mean.abs()))
        {
            let cause = "the oscillator comes to rest, so its probe would be silent";
            return Err(SoundingError::Input(cause.to_owned()));
        }
        for (total, bin) in total
            .iter_mut()
            .zip(power(&transform.windowed_spectrum(block)))
        {
            *total += bin;
        }
    }
    Ok(total)
}
