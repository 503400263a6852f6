//! Where a NumPy array keeps its samples.

use std::io::{Read, Seek, SeekFrom};

use npyz::{DType, Endianness, Field, NpyHeader, Order, TypeChar};

use super::encoding::{Encoding, Kind, little_endian};
use super::{Channel, Contents, read_part};
use crate::InputError;
use crate::error::{Result, refuse};
use crate::file::unreadable;

/// The longest header. NumPy refuses a longer one too.
const MAX_HEADER_BYTES: u64 = 10_000;

/// The deepest brackets in the header of an array of fields. The parser is slow on deeper ones.
const MAX_NESTING: i32 = 4;

/// The most digits in a shape. The parser multiplies its sides, which must not overflow.
const MAX_SHAPE_DIGITS: u32 = 19;

/// The most channels, as many as a large microphone array has.
const MAX_CHANNELS: u64 = 1024;

const SAVE_AGAIN: &str = "save real numbers with numpy.save, one channel to a row, column or field";

pub(super) fn recognizes(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x93NUMPY")
}

pub(super) fn contents(file: &mut (impl Read + Seek)) -> Result<Contents> {
    let (header, start) = read_header(file)?;
    let (length, channels) = match (header.dtype(), header.shape()) {
        (DType::Record(fields), &[length]) => (length, of_fields(&fields, start)?),
        (dtype @ DType::Plain(_), &[length]) => {
            (length, Channel::interleaved(encoding(&dtype)?, 1, start))
        }
        // Time runs along the longer side.
        (dtype @ DType::Plain(_), &[rows, columns]) if rows.min(columns) <= MAX_CHANNELS => {
            let encoding = encoding(&dtype)?;
            let length = rows.max(columns);
            let count = rows.min(columns) as usize;
            let is_interleaved = (rows >= columns) == (header.order() == Order::C);
            if is_interleaved {
                (length, Channel::interleaved(encoding, count, start))
            } else {
                (length, consecutive(encoding, count, length, start))
            }
        }
        (_, shape) => {
            let cause = format!("the array's shape is {shape:?}");
            return refuse(cause, SAVE_AGAIN);
        }
    };
    let Some(first) = channels.first() else {
        return refuse("the array is empty", SAVE_AGAIN);
    };
    let row_bytes: usize = channels.iter().map(|channel| channel.encoding.width).sum();
    let needs = length.saturating_mul(row_bytes as u64);
    let size = file.seek(SeekFrom::End(0)).map_err(unreadable)?;
    let has = size.saturating_sub(start);
    if has < needs {
        let cause = format!("it is cut short: the array has {has} of its {needs} bytes");
        return refuse(cause, "copy or save the file again");
    }
    Ok(Contents {
        form: format!("array of {}", first.encoding.describe()),
        rate: None,
        length,
        channels,
    })
}

/// The header, and the place of the samples after it.
fn read_header(file: &mut (impl Read + Seek)) -> Result<(NpyHeader, u64)> {
    let damaged = || InputError::new("the array's header is damaged", SAVE_AGAIN);
    let head = read_part(file, 0, MAX_HEADER_BYTES)?;
    // The first version has two bytes for the length of the text, and later ones four.
    let text_start = if head.get(6) == Some(&1) { 10 } else { 12 };
    let text_length = little_endian(head.get(8..text_start).ok_or_else(damaged)?) as usize;
    let text = head[text_start..].get(..text_length).ok_or_else(damaged)?;
    if !is_safe_to_parse(text) {
        return Err(damaged());
    }
    let header = NpyHeader::from_reader(&head[..]).map_err(|_| damaged())?;
    Ok((header, (text_start + text_length) as u64))
}

fn is_safe_to_parse(header: &[u8]) -> bool {
    let mut depth = 0;
    let mut digits = 0;
    header.iter().all(|byte| {
        depth += i32::from(b"([{".contains(byte));
        depth -= i32::from(b")]}".contains(byte));
        digits = if *byte == b'(' {
            0
        } else {
            digits + u32::from(byte.is_ascii_digit())
        };
        (0..=MAX_NESTING).contains(&depth) && digits <= MAX_SHAPE_DIGITS
    })
}

fn encoding(dtype: &DType) -> Result<Encoding> {
    let unusual = || InputError::new("its values are not plain real numbers", SAVE_AGAIN);
    let DType::Plain(scalar) = dtype else {
        return Err(unusual());
    };
    let kind = match scalar.type_char() {
        TypeChar::Int => Kind::Signed,
        TypeChar::Uint => Kind::Unsigned,
        TypeChar::Float => Kind::Float,
        _ => return Err(unusual()),
    };
    let encoding = Encoding {
        kind,
        width: scalar.size_field() as usize,
        is_big_endian: scalar.endianness() == Endianness::Big,
    };
    encoding
        .is_readable()
        .then_some(encoding)
        .ok_or_else(unusual)
}

/// Channels of `length` samples, one after the other.
fn consecutive(encoding: Encoding, count: usize, length: u64, start: u64) -> Vec<Channel> {
    let mut channels = Channel::interleaved(encoding, count, 0);
    for channel in &mut channels {
        channel.offset = start.saturating_add(length.saturating_mul(channel.offset));
        channel.stride = encoding.width;
    }
    channels
}

fn of_fields(fields: &[Field], start: u64) -> Result<Vec<Channel>> {
    let encodings = fields.iter().map(|field| encoding(&field.dtype));
    let encodings: Vec<Encoding> = encodings.collect::<Result<_, _>>()?;
    let stride = encodings.iter().map(|encoding| encoding.width).sum();
    let mut offset = start;
    let mut channels = Vec::new();
    for (field, encoding) in fields.iter().zip(encodings) {
        channels.push(Channel {
            name: field.name.clone(),
            offset,
            stride,
            encoding,
        });
        offset += encoding.width as u64;
    }
    Ok(channels)
}
