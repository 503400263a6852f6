//! One channel of a WAV file.
//!
//! The chunks are walked here because hound, the usual crate, refuses 64-bit floats and loses its
//! place after a chunk of odd length, and scipy and recorders write both.

use super::recording::{Recording, ResponseSample, check_length};
use crate::InputError;

const ENCODING_INTEGER: u64 = 1;
const ENCODING_FLOAT: u64 = 3;
/// The true encoding then follows in the same chunk.
const ENCODING_EXTENSIBLE: u64 = 0xfffe;

/// A program that writes to a pipe leaves a length of at least this many bytes in the header.
const MIN_OPEN_ENDED_LENGTH: usize = 0x7fff_f000;

const SAVE_AGAIN: &str = "save it as a WAV file of integers or floats";

/// Whether this is a WAV file. Other sound files are refused by name.
pub(super) fn recognizes(bytes: &[u8]) -> Result<bool, InputError> {
    const OTHERS: [(&[u8], &str); 6] = [
        (b"fLaC", "FLAC"),
        (b"OggS", "Ogg"),
        (b"ID3", "MP3"),
        (b"FORM", "AIFF"),
        (b"RIFX", "big-endian WAV"),
        (b"RF64", "RF64"),
    ];
    match OTHERS
        .iter()
        .find(|(signature, _)| bytes.starts_with(signature))
    {
        Some((_, kind)) => Err(InputError::new(format!("the file is {kind}"), SAVE_AGAIN)),
        None => Ok(bytes.starts_with(b"RIFF")),
    }
}

pub(super) fn read(bytes: &[u8], channel: Option<usize>) -> Result<Recording, InputError> {
    let format = SampleFormat::parse(chunk(bytes, b"fmt ")?)?;
    let data = chunk(bytes, b"data")?;
    let SampleFormat {
        channels,
        rate,
        width,
        is_float,
    } = format;
    let chosen = channel.unwrap_or(1);
    if !(1..=channels).contains(&chosen) {
        let how = format!("to 1 to {channels}");
        let cause = format!("there is no channel {chosen}");
        return Err(InputError::needs_key("channel", &how, cause));
    }
    let frames = data.chunks_exact(channels * width);
    check_length(frames.len())?;
    let count = frames.len();
    let kind = if is_float { "floats" } else { "integers" };
    let sample = |(n, frame): (usize, &[u8])| {
        let bytes = &frame[(chosen - 1) * width..][..width];
        ResponseSample {
            time: n as f64 / rate,
            gain: format.decode(bytes),
        }
    };
    let guessed = channel.is_none() && channels > 1;
    let warning = format!("it has {channels} channels, and the first is used; `channel` picks one");
    Ok(Recording {
        samples: frames.enumerate().map(sample).collect(),
        is_sampled: true,
        facts: vec![format!(
            "WAV of {}-bit {kind}: {count} samples at {rate} Hz",
            8 * width
        )],
        warnings: guessed.then_some(warning).into_iter().collect(),
    })
}

/// The body of the first chunk of this name.
fn chunk<'a>(file: &'a [u8], name: &[u8; 4]) -> Result<&'a [u8], InputError> {
    let cut_short = |cause: String| InputError::new(cause, "copy or save the file again");
    let shown = String::from_utf8_lossy(name.trim_ascii());
    if file.get(8..12).is_some_and(|form| form != b"WAVE") {
        return Err(InputError::new(
            "the file is RIFF, but no WAV file",
            SAVE_AGAIN,
        ));
    }
    let mut rest = file.get(12..).unwrap_or_default();
    while let Some((header, after)) = rest.split_first_chunk::<8>() {
        let length = little_endian(&header[4..]) as usize;
        if header.starts_with(name) {
            if let Some(body) = after.get(..length) {
                return Ok(body);
            }
            if length >= MIN_OPEN_ENDED_LENGTH {
                return Ok(after);
            }
            let has = after.len();
            let cause = format!("it is cut short: `{shown}` has {has} of its {length} bytes");
            return Err(cut_short(cause));
        }
        // A chunk of odd length is padded with one byte.
        rest = after
            .get(length.saturating_add(length % 2)..)
            .unwrap_or_default();
    }
    Err(cut_short(format!(
        "it is cut short or damaged: it has no `{shown}` chunk"
    )))
}

#[derive(Clone, Copy)]
struct SampleFormat {
    channels: usize,
    /// The samples in a second.
    rate: f64,
    /// The bytes in a sample.
    width: usize,
    is_float: bool,
}

impl SampleFormat {
    fn parse(chunk: &[u8]) -> Result<Self, InputError> {
        let field = |at: usize, width: usize| chunk.get(at..at + width).map_or(0, little_endian);
        let encoding = if field(0, 2) == ENCODING_EXTENSIBLE {
            field(24, 2)
        } else {
            field(0, 2)
        };
        let channels = field(2, 2) as usize;
        let rate = field(4, 4);
        let frame = field(12, 2) as usize;
        if channels == 0 || rate == 0 || !frame.is_multiple_of(channels) {
            return Err(InputError::new("its header is damaged", SAVE_AGAIN));
        }
        match (encoding, frame / channels) {
            (ENCODING_INTEGER, width @ 1..=4) | (ENCODING_FLOAT, width @ (4 | 8)) => Ok(Self {
                channels,
                rate: rate as f64,
                width,
                is_float: encoding == ENCODING_FLOAT,
            }),
            _ => {
                let cause = format!("its samples are compressed or unusual (encoding {encoding})");
                Err(InputError::new(cause, SAVE_AGAIN))
            }
        }
    }

    /// A sample at any scale, as only the ratios of gains matter.
    fn decode(self, bytes: &[u8]) -> f64 {
        let bits = little_endian(bytes);
        match (self.is_float, self.width) {
            (true, 4) => f32::from_bits(bits as u32).into(),
            (true, _) => f64::from_bits(bits),
            // Only single bytes are unsigned.
            (false, 1) => bits as f64 - 128.0,
            (false, width) => ((bits << (32 - 8 * width)) as i32).into(),
        }
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |number, &byte| number << 8 | u64::from(byte))
}
