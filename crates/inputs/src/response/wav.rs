//! A response from one channel of a WAV file.

use super::recording::{Recording, ResponseSample, check_length};
use crate::error::Result;
use crate::{Choice, SignalFile, TableOptions};

pub(super) fn read(bytes: &[u8], channel: Option<usize>) -> Result<Recording> {
    let number = channel.map(|number| number.to_string());
    let choice = number.as_deref().map_or(Choice::Only, Choice::Named);
    let signal = SignalFile::from_bytes(bytes)?.signal(choice, &TableOptions::default())?;
    let count = signal.length as usize;
    check_length(count)?;
    let rate = signal.rate;
    let sample = |(n, gain): (usize, f64)| ResponseSample {
        time: n as f64 / rate,
        gain,
    };
    let samples = signal.read(0, count)?.into_iter().enumerate().map(sample);
    Ok(Recording {
        samples: samples.collect(),
        is_sampled: true,
        facts: vec![format!(
            "{}: {count} samples at {rate} Hz",
            signal.description
        )],
        warnings: signal.warnings,
    })
}
