//! Picks how fast an oscillator must run to fill a band.

use chaoslink_node::{NodeSettings, correlation_time};

use super::{Band, orbit::free_run};
use crate::{
    SoundingError,
    dsp::{Transform, power},
};

/// The samples in a correlation time, for the oscillator's spectrum. It then reaches fifty times
/// its usual frequency.
const SAMPLES_PER_CORRELATION_TIME: f64 = 16.0;

/// The samples in one block of that spectrum, and the blocks.
const BLOCK_SAMPLES: usize = 4096;
const BLOCKS: usize = 32;

/// The frequencies at which the band is looked at.
const BAND_POINTS: usize = 64;

/// The ratio from one pace that is tried to the next.
const PACE_RATIO: f64 = 1.02;

/// The time units a second that give the band the highest mean level in decibels, for one total
/// power. A slower pace leaves its top empty, and a faster one puts the power above it.
pub(super) fn filling(node: &NodeSettings, band: Band) -> Result<f64, SoundingError> {
    let correlation_time = correlation_time(&node.oscillator)
        .map_err(|error| SoundingError::Input(format!("the oscillator cannot run: {error}")))?;
    let interval = correlation_time / SAMPLES_PER_CORRELATION_TIME;
    let spectrum = spectrum(node, interval)?;

    // A pace is named by the bin that it puts at the band's top.
    let mean_level = |top: f64| {
        let level = |point: usize| {
            let frequency =
                band.low + (band.high - band.low) * (point as f64 + 0.5) / BAND_POINTS as f64;
            libm::log(top * spectrum[(top * frequency / band.high) as usize])
        };
        (0..BAND_POINTS).map(level).sum::<f64>()
    };
    let tops = std::iter::successors(Some(8.0), |top| Some(top * PACE_RATIO));
    let tops = tops.take_while(|&top| top < spectrum.len() as f64);
    let top = tops.max_by(|&a, &b| mean_level(a).total_cmp(&mean_level(b)));
    let cycles_per_unit = top.unwrap_or(1.0) / (BLOCK_SAMPLES as f64 * interval);
    Ok(band.high / cycles_per_unit)
}

/// The power in each bin of the output, sampled every `interval` time units.
fn spectrum(node: &NodeSettings, interval: f64) -> Result<Vec<f64>, SoundingError> {
    /// More steps than this for a sample would take too long.
    const MAX_STEPS: f64 = 100.0;
    /// An output that swings by less than this share of its size is at rest.
    const MIN_SWING_SHARE: f64 = 1e-6;
    let steps = (interval / node.step.0).ceil().min(MAX_STEPS);
    let mut run = free_run(node, interval / steps)?;
    let transform = Transform::new(BLOCK_SAMPLES);
    let mut total = vec![f64::MIN_POSITIVE; BLOCK_SAMPLES / 2];
    for _ in 0..BLOCKS {
        let sample = |_| (0..steps as usize).fold(0.0, |_, _| run.step());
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
