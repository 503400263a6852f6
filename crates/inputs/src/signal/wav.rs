//! Where a WAV file keeps its samples.
//!
//! The chunks are walked here because hound, the usual crate, refuses 64-bit floats and loses its
//! place after a chunk of odd length, and scipy and recorders write both.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::encoding::{Encoding, Kind, little_endian};
use super::{Channel, Contents, read_part};
use crate::InputError;
use crate::error::{Result, refuse};
use crate::file::unreadable;

const ENCODING_INTEGER: u64 = 1;
const ENCODING_FLOAT: u64 = 3;
/// The true encoding then follows in the same chunk.
const ENCODING_EXTENSIBLE: u64 = 0xfffe;

/// The bytes of the longest format chunk, which is the extensible one.
const FORMAT_BYTES: u64 = 40;

/// A program that writes to a pipe leaves a length of at least this many bytes in the header. That
/// is sox's 0x7fff_f000, less the longest frame, as sox rounds it down to whole frames.
const MIN_OPEN_ENDED_LENGTH: u64 = 0x7ffe_f000;

/// The longest file that a header can describe. The lengths in a longer one have wrapped around.
const MAX_STATED_SIZE: u64 = 8 + u32::MAX as u64;

/// The most chunks before the one that is sought. A file of zeros is a chain of empty ones.
const MAX_CHUNKS: usize = 10_000;

const SAVE_AGAIN: &str = "save it as a WAV file of integers or floats";

/// Whether this is a WAV file. Other sound files are refused by name.
pub(crate) fn recognizes(bytes: &[u8]) -> Result<bool> {
    /// Each form's signature, and where it stands.
    const OTHERS: [(usize, &[u8], &str); 7] = [
        (0, b"fLaC", "FLAC"),
        (0, b"OggS", "Ogg"),
        (0, b"ID3", "MP3"),
        (0, b"FORM", "AIFF"),
        (0, b"RIFX", "big-endian WAV"),
        (0, b"RF64", "RF64"),
        (4, b"ftyp", "MP4 or M4A"),
    ];
    let has = |at: usize, signature| {
        bytes
            .get(at..)
            .is_some_and(|rest| rest.starts_with(signature))
    };
    match OTHERS
        .iter()
        .find(|&&(at, signature, _)| has(at, signature))
    {
        Some((.., kind)) => refuse(format!("the file is {kind}"), SAVE_AGAIN),
        None => Ok(bytes.starts_with(b"RIFF")),
    }
}

pub(super) fn contents(file: &mut (impl Read + Seek)) -> Result<Contents> {
    let form = read_part(file, 8, 4)?;
    if form.len() == 4 && form != b"WAVE" {
        let cause = "the file is RIFF, but no WAV file";
        return refuse(cause, SAVE_AGAIN);
    }
    let place = chunk(file, b"fmt ")?;
    let format = read_part(file, place.start, FORMAT_BYTES.min(place.end - place.start))?;
    let field = |at: usize, width: usize| format.get(at..at + width).map_or(0, little_endian);
    let channels = field(2, 2) as usize;
    let rate = field(4, 4);
    let frame = field(12, 2) as usize;
    if channels == 0 || rate == 0 || !frame.is_multiple_of(channels) {
        return refuse("its header is damaged", SAVE_AGAIN);
    }
    let code = match field(0, 2) {
        ENCODING_EXTENSIBLE => field(24, 2),
        code => code,
    };
    let encoding = encoding(code, frame / channels)?;

    let data = samples(file)?;
    Ok(Contents {
        form: format!("WAV of {}", encoding.describe()),
        rate: Some(rate as f64),
        length: (data.end - data.start) / frame as u64,
        channels: Channel::interleaved(encoding, channels, data.start),
    })
}

fn encoding(code: u64, width: usize) -> Result<Encoding> {
    let kind = match (code, width) {
        (ENCODING_INTEGER, 1) => Kind::Unsigned,
        (ENCODING_INTEGER, 2..=4) => Kind::Signed,
        (ENCODING_FLOAT, 4 | 8) => Kind::Float,
        _ => {
            let cause = format!("its samples are compressed or unusual (encoding {code})");
            return refuse(cause, SAVE_AGAIN);
        }
    };
    Ok(Encoding::little_endian(kind, width))
}

/// The place of the samples. They run to the end of a file that has outgrown its header.
fn samples(file: &mut (impl Read + Seek)) -> Result<Range<u64>> {
    let data = chunk(file, b"data")?;
    let size = file.seek(SeekFrom::End(0)).map_err(unreadable)?;
    let stated_size = 8 + little_endian(&read_part(file, 4, 4)?);
    let is_open_ended = data.end - data.start >= MIN_OPEN_ENDED_LENGTH && size > stated_size;
    if is_open_ended || size > MAX_STATED_SIZE {
        return Ok(data.start..size);
    }
    Ok(data)
}

/// The place of the body of the first chunk of this name.
fn chunk(file: &mut (impl Read + Seek), name: &[u8; 4]) -> Result<Range<u64>> {
    let cut_short = |cause: String| InputError::new(cause, "copy or save the file again");
    let shown = String::from_utf8_lossy(name.trim_ascii());
    let size = file.seek(SeekFrom::End(0)).map_err(unreadable)?;
    let mut place = 12;
    for _ in 0..MAX_CHUNKS {
        let header = read_part(file, place, 8)?;
        if header.len() < 8 {
            break;
        }
        let start = place + 8;
        let length = little_endian(&header[4..]);
        if header.starts_with(name) {
            let has = size.saturating_sub(start);
            if has < length && length < MIN_OPEN_ENDED_LENGTH {
                let cause = format!("it is cut short: `{shown}` has {has} of its {length} bytes");
                return Err(cut_short(cause));
            }
            return Ok(start..start + length.min(has));
        }
        // A chunk of odd length is padded with one byte.
        place = start + length + length % 2;
    }
    Err(cut_short(format!(
        "it is cut short or damaged: it has no `{shown}` chunk"
    )))
}
