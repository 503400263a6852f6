//! Brings a signal to the working rate, at which both signals are compared.
//!
//! That rate is four times the top of their common band. Every length in samples therefore suits
//! a hydrophone as well as an oscilloscope.

use std::ops::Range;

use chaoslink_inputs::InputError;
use rayon::prelude::*;

use super::{layout::SECTION_SAMPLES, survey::Survey};
use crate::{
    SoundingError,
    dsp::{Kernel, SAMPLES_PER_CYCLE, Stretch},
};

/// The share of half its rate up to which a recorder is free of aliases, and so the band may reach.
const USABLE_SHARE: f64 = 0.92;

/// The filter stops what lies this many times above the band.
const STOP_RATIO: f64 = 1.5;

/// The most samples of a signal for each working one, which bounds the filter's length.
const MAX_DECIMATION: f64 = 10_000.0;

/// The samples that one thread reads or makes at a time, whichever are more.
const CHUNK_SAMPLES: f64 = 65_536.0;

/// A signal at the working rate, scaled to a swing of 1.
pub(super) struct Resampler<'a> {
    pub(super) survey: &'a Survey<'a>,
    kernel: Kernel,
    /// The signal's own samples for each working one.
    decimation: f64,
}

impl<'a> Resampler<'a> {
    /// The sent and the heard signal at their common rate.
    pub(super) fn pair(surveys: [&'a Survey<'a>; 2]) -> Result<[Self; 2], SoundingError> {
        let [sent, _] = surveys;
        let [sent_rate, heard_rate] = surveys.map(|survey| survey.signal.rate);
        let nyquist = 0.5 * sent_rate.min(heard_rate);
        let top = sent.top_frequency().min(USABLE_SHARE * nyquist);
        let stop = (STOP_RATIO * top).min(nyquist);
        let rate = SAMPLES_PER_CYCLE as f64 * top;
        if sent_rate.max(heard_rate) > MAX_DECIMATION * rate {
            return Err(SoundingError::Input(format!(
                "the rates of {sent_rate} and {heard_rate} Hz are too far apart; check them, or \
                 lower the higher one"
            )));
        }
        Ok(surveys.map(|survey| Self {
            survey,
            kernel: Kernel::new(top / survey.signal.rate, stop / survey.signal.rate),
            decimation: survey.signal.rate / rate,
        }))
    }

    /// The working samples in a second.
    pub(super) fn rate(&self) -> f64 {
        self.survey.signal.rate / self.decimation
    }

    /// The working samples in the whole signal.
    pub(super) fn length(&self) -> i64 {
        (self.survey.signal.length as f64 / self.decimation) as i64
    }

    /// A working sample at or a little before the first sound.
    pub(super) fn onset(&self) -> i64 {
        (self.survey.sounding().start * self.rate()) as i64
    }

    /// One section from there.
    pub(super) fn opening(&self) -> Result<Stretch, InputError> {
        self.read(self.onset()..self.onset() + SECTION_SAMPLES)
    }

    /// The working samples of `range`, as far as the signal has any.
    pub(super) fn read(&self, range: Range<i64>) -> Result<Stretch, InputError> {
        let start = range.start.clamp(0, self.length());
        let end = range.end.clamp(start, self.length());
        let mut samples = vec![0.0; (end - start) as usize];
        let chunk = (CHUNK_SAMPLES / self.decimation.max(1.0)) as usize;
        samples
            .par_chunks_mut(chunk)
            .enumerate()
            .try_for_each(|(n, samples)| self.fill(start + (n * chunk) as i64, samples))?;
        Ok(Stretch { start, samples })
    }

    fn fill(&self, start: i64, samples: &mut [f64]) -> Result<(), InputError> {
        let margin = self.kernel.reach() + 1;
        let first = (start as f64 * self.decimation) as i64 - margin as i64;
        let count = (samples.len() as f64 * self.decimation) as usize + 2 * margin + 1;
        let source = Stretch {
            start: first,
            samples: self.survey.read(first, count)?,
        };
        let scale = self.survey.swing().recip();
        for (number, sample) in (start..).zip(samples) {
            *sample = scale * source.at(&self.kernel, number as f64 * self.decimation);
        }
        Ok(())
    }
}
