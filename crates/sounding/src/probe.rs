//! A scenario's oscillator as sound.

mod band;
mod orbit;
mod pace;

use std::{
    collections::VecDeque,
    fs::File,
    io::{self, BufReader, BufWriter, Read, Seek, Write},
    path::Path,
};

use chaoslink_inputs::{MAX_SIGNAL_SAMPLES, Signal};
use chaoslink_scenario::{Draft, Mode, Scenario, ScenarioError};

pub use self::band::Band;
use self::{band::BandFilter, orbit::Orbit, pace::Pace};
use crate::{
    Progress, SoundingError,
    dsp::hann,
    estimate::repeats,
    wav::{self, Encoding},
};

/// The built-in scenario whose oscillator ranges best through a loudspeaker's band.
const DEFAULT_SCENARIO: &str = "chua";

/// The largest sample: −3 dB. That leaves room for the peaks between samples, and for a codec.
const PEAK: f64 = 0.7;

/// A fade lasts this many cycles of the band's lowest frequency, or of its width if that is less, so
/// that it makes no click.
const FADE_CYCLES: f64 = 6.0;

/// The most that a fade takes of the whole.
const MAX_FADE_SHARE: f64 = 0.1;

/// The fewest samples. `estimate` needs about as many of the widest band.
const MIN_SAMPLES: f64 = 1000.0;

/// The cycles of the band's top at the end of a probe, in which a cycle of the oscillator is sought.
const ENDING_CYCLES: f64 = 4096.0;

const ENDS_ON_CYCLE: &str = "the oscillator ends on a cycle, or the band is so narrow that it sounds like one, so the delay is \
     ambiguous; pick one whose chaos lasts, or widen the band";

/// A probe that is ready to be computed.
pub struct Probe {
    orbit: Orbit,
    rate: f64,
    /// The number of samples.
    length: usize,
    /// What it fills.
    pub band: Band,
    /// The kind of its oscillator.
    pub oscillator: String,
    /// The seconds that one of the oscillator's time units lasts.
    pub time_unit: f64,
}

/// What is known once every sample has been computed.
struct Computed {
    /// The factor that gives the samples their peak.
    scale: f64,
    warning: Option<&'static str>,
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
        let most_samples = MAX_SIGNAL_SAMPLES as f64;
        if !(MIN_SAMPLES..=most_samples).contains(&samples) {
            return refuse(format!(
                "--length gives {samples} samples, and a probe has {MIN_SAMPLES} to {most_samples}"
            ));
        }
        let band = Band::at_rate(band, rate)?;
        let [node, _] = &scenario.nodes;
        let pace = Pace::filling(node, band)?;
        Ok(Self {
            orbit: Orbit::new(node, rate, pace, band)?,
            rate,
            length: samples as usize,
            band,
            oscillator: node.oscillator.kind.clone(),
            time_unit: pace.units_per_second.recip(),
        })
    }

    /// The length of each fade, in seconds.
    pub fn fade(&self) -> f64 {
        let slowest = self.band.low.min(self.band.high - self.band.low);
        (FADE_CYCLES / slowest).min(MAX_FADE_SHARE * self.length as f64 / self.rate)
    }

    /// The samples, which lie within ±0.7, and any warning.
    pub fn samples(
        &self,
        progress: Progress<'_>,
    ) -> Result<(Vec<f64>, Option<&'static str>), SoundingError> {
        let mut samples = Vec::with_capacity(self.length);
        let Computed { scale, warning } = self.compute(progress, |block| {
            samples.extend(block);
            Ok(())
        })?;
        for sample in &mut samples {
            *sample *= scale;
        }
        Ok((samples, warning))
    }

    /// Writes them as a WAV file of 16-bit integers, whole or not at all. Returns any warning.
    pub fn write(
        &self,
        path: &Path,
        progress: Progress<'_>,
    ) -> Result<Option<&'static str>, SoundingError> {
        let unwritten = |error: io::Error| {
            SoundingError::Failed(format!("cannot write {}: {error}", path.display()))
        };
        if path.exists() && !path.is_file() {
            let cause = format!("{} is no file; give another --out", path.display());
            return Err(SoundingError::Input(cause));
        }
        let folder = path.parent().unwrap_or(Path::new("."));
        let draft = || tempfile::Builder::new().make_in(folder, |name| File::create_new(name));
        // The scale is known only at the end, so the samples wait on the disk until then.
        let mut unscaled = draft().map_err(unwritten)?;
        let Computed { scale, warning } = self.compute(progress, |block| {
            unscaled.write_all(&wav::floats(block)).map_err(unwritten)
        })?;
        let mut finish = || -> io::Result<()> {
            unscaled.rewind()?;
            let mut unscaled = BufReader::new(&mut unscaled);
            let mut file = BufWriter::new(draft()?);
            file.write_all(&Encoding::Integer.header(self.rate as u32, self.length))?;
            for _ in 0..self.length {
                let mut float = [0; 4];
                unscaled.read_exact(&mut float)?;
                file.write_all(&wav::integer(scale * f64::from(f32::from_le_bytes(float))))?;
            }
            Ok(file.into_inner()?.into_temp_path().persist(path)?)
        };
        finish().map_err(unwritten)?;
        Ok(warning)
    }

    /// Hands the samples to `take` a block at a time, at the oscillator's own scale.
    fn compute(
        &self,
        progress: Progress<'_>,
        mut take: impl FnMut(&[f64]) -> Result<(), SoundingError>,
    ) -> Result<Computed, SoundingError> {
        let mut filter = BandFilter::new(self.band, self.rate, self.orbit.samples()?);
        let fade = self.fade() * self.rate;
        let mut peak = f64::MIN_POSITIVE;
        let mut ending = VecDeque::new();
        let ending_length = (ENDING_CYCLES * self.rate / self.band.high) as usize;
        let mut done = 0;
        while done < self.length {
            progress.report(done as f64 / self.length as f64)?;
            let mut block = filter.next_block();
            block.truncate(self.length - done);
            for (n, sample) in (done..).zip(&mut block) {
                let from_end = n.min(self.length - 1 - n) as f64;
                if from_end < fade {
                    *sample *= hann(1.0 - from_end / fade);
                }
                peak = peak.max(sample.abs());
            }
            take(&block)?;
            done += block.len();
            ending.extend(block);
            ending.drain(..ending.len().saturating_sub(ending_length));
        }
        let ending = Signal::from_samples(ending.make_contiguous(), self.rate)?;
        Ok(Computed {
            scale: PEAK / peak,
            warning: repeats(&ending)?.then_some(ENDS_ON_CYCLE),
        })
    }
}
