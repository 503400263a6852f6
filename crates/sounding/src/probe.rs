//! A scenario's oscillator as sound.

mod band;
mod orbit;
mod pace;

use std::{
    io::{self, Write},
    path::Path,
};

use chaoslink_scenario::{Draft, Mode, Scenario, ScenarioError};

pub use self::band::Band;
use self::{band::BandFilter, orbit::Orbit};
use crate::{Progress, SoundingError, dsp::hann, wav::Encoding};

/// The built-in scenario whose oscillator ranges best through a loudspeaker's band.
const DEFAULT_SCENARIO: &str = "lorenz";

/// The largest sample: −3 dB. That leaves room for the peaks between samples, and for a codec.
const PEAK: f64 = 0.7;

/// A fade lasts this many cycles of the band's lowest frequency, so that it makes no click.
const FADE_CYCLES: f64 = 6.0;

/// The most that a fade takes of the whole.
const MAX_FADE_SHARE: f64 = 0.1;

/// The fewest samples. `estimate` needs about as many of the widest band.
const MIN_SAMPLES: f64 = 1000.0;

/// A probe that is ready to be computed.
pub struct Probe {
    orbit: Orbit,
    rate: f64,
    samples: usize,
    /// What it fills.
    pub band: Band,
    /// The kind of its oscillator.
    pub oscillator: String,
    /// The seconds that one of the oscillator's time units lasts.
    pub time_unit: f64,
}

/// The scenario that a probe takes its oscillator from, with the `--set`s of `overrides`.
pub fn probe_scenario(
    source: Option<&Path>,
    overrides: &[String],
) -> Result<Scenario, ScenarioError> {
    let source = source.unwrap_or(Path::new(DEFAULT_SCENARIO));
    Draft::from_arguments(Mode::Signal, Some(source), None, overrides)?.resolve()
}

impl Probe {
    /// Node 1's oscillator for so many `seconds`, at `rate` samples a second. Without a `band`, it
    /// fills what a small loudspeaker passes.
    pub fn new(
        scenario: &Scenario,
        rate: f64,
        seconds: f64,
        band: Option<Band>,
    ) -> Result<Self, SoundingError> {
        let refuse = |cause: String| Err(SoundingError::Input(cause));
        let most_rate = f64::from(u32::MAX);
        if !(1.0..=most_rate).contains(&rate) || rate.fract() != 0.0 {
            return refuse(format!(
                "--rate must be a whole number of hertz from 1 to {most_rate}"
            ));
        }
        let samples = (rate * seconds).round();
        let most_samples = chaoslink_inputs::MAX_SIGNAL_SAMPLES as f64;
        if !(MIN_SAMPLES..=most_samples).contains(&samples) {
            return refuse(format!(
                "--length gives {samples} samples, and a probe has {MIN_SAMPLES} to {most_samples}"
            ));
        }
        let band = Band::at_rate(band, rate)?;
        let [node, _] = &scenario.nodes;
        let units_per_second = pace::filling(node, band)?;
        Ok(Self {
            orbit: Orbit::new(node, rate, units_per_second, band)?,
            rate,
            samples: samples as usize,
            band,
            oscillator: node.oscillator.kind.clone(),
            time_unit: units_per_second.recip(),
        })
    }

    /// The length of each fade, in seconds.
    pub fn fade(&self) -> f64 {
        (FADE_CYCLES / self.band.low).min(MAX_FADE_SHARE * self.samples as f64 / self.rate)
    }

    /// Hands the samples to `take`, a block at a time. They lie within ±0.7.
    pub fn play(
        &self,
        progress: Progress<'_>,
        mut take: impl FnMut(&[f64]) -> Result<(), SoundingError>,
    ) -> Result<(), SoundingError> {
        // The orbit is computed twice, so that no length of it has to be kept.
        let mut peak = f64::MIN_POSITIVE;
        self.unscaled(|done, block| {
            peak = block
                .iter()
                .fold(peak, |peak, sample| peak.max(sample.abs()));
            progress.report(0.5 * done)
        })?;
        self.unscaled(|done, block| {
            for sample in block.iter_mut() {
                *sample *= PEAK / peak;
            }
            progress.report(0.5 + 0.5 * done)?;
            take(block)
        })
    }

    /// Hands each block to `take`, with the share of the samples before it.
    fn unscaled(
        &self,
        mut take: impl FnMut(f64, &mut [f64]) -> Result<(), SoundingError>,
    ) -> Result<(), SoundingError> {
        let mut filter = BandFilter::new(self.band, self.rate, self.orbit.samples()?);
        let fade = self.fade() * self.rate;
        let mut done = 0;
        while done < self.samples {
            let mut block = filter.next_block();
            block.truncate(self.samples - done);
            for (n, sample) in (done..).zip(&mut block) {
                let from_end = n.min(self.samples - 1 - n) as f64;
                if from_end < fade {
                    *sample *= hann(1.0 - from_end / fade);
                }
            }
            take(done as f64 / self.samples as f64, &mut block)?;
            done += block.len();
        }
        Ok(())
    }

    /// Writes a WAV file of 16-bit integers, whole or not at all.
    pub fn write(&self, path: &Path, progress: Progress<'_>) -> Result<(), SoundingError> {
        let unwritten = |error: io::Error| {
            SoundingError::Failed(format!("cannot write {}: {error}", path.display()))
        };
        if path.exists() && !path.is_file() {
            let cause = format!("{} is no file; give another --out", path.display());
            return Err(SoundingError::Input(cause));
        }
        let folder = path.parent().unwrap_or(Path::new("."));
        let mut draft = tempfile::Builder::new()
            .make_in(folder, |name| std::fs::File::create_new(name))
            .map_err(unwritten)?;
        let mut bytes = Encoding::Integer.header(self.rate as u32, self.samples);
        self.play(progress, |block| {
            Encoding::Integer.encode(block, &mut bytes);
            draft
                .write_all(&std::mem::take(&mut bytes))
                .map_err(unwritten)
        })?;
        draft
            .into_temp_path()
            .persist(path)
            .map_err(|error| unwritten(error.error))
    }
}
