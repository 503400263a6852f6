//! The limits on an input's size, and unpacking within them.

use std::borrow::Cow;
use std::io::{self, Read};

use flate2::bufread::GzDecoder;

use crate::InputError;

/// The largest file: 512 MiB.
pub(crate) const MAX_FILE_BYTES: u64 = 512 << 20;

/// The most rows, replies or fixes that one input may hold.
pub(crate) const MAX_ROWS: usize = 20_000_000;

pub(crate) fn too_large(what: &str, limit: u64) -> InputError {
    let cause = format!("{what} is larger than the limit of {} MiB", limit >> 20);
    InputError::new(cause, "cut it short, thin it or drop unused columns")
}

/// What a gzip file holds, or else the bytes themselves. `None` if it is damaged or too large.
pub(crate) fn unpack(bytes: &[u8]) -> Option<Cow<'_, [u8]>> {
    if !bytes.starts_with(b"\x1f\x8b") {
        return Some(Cow::Borrowed(bytes));
    }
    // Measuring first costs time, but a small file that unpacks to too much then costs no memory.
    let size = inflate(bytes, &mut io::sink()).ok()?;
    if size > MAX_FILE_BYTES {
        return None;
    }
    let mut unpacked = Vec::with_capacity(size as usize);
    inflate(bytes, &mut unpacked).ok()?;
    Some(Cow::Owned(unpacked))
}

/// Unpacks member after member until the limit is passed. Tapes and block devices pad with zeros.
fn inflate(mut bytes: &[u8], into: &mut impl io::Write) -> io::Result<u64> {
    let mut size = 0;
    while size <= MAX_FILE_BYTES {
        let Some(start) = bytes.iter().position(|&byte| byte != 0) else { break };
        bytes = &bytes[start..];
        size += io::copy(&mut GzDecoder::new(&mut bytes).take(MAX_FILE_BYTES + 1 - size), into)?;
    }
    Ok(size)
}

/// Fails once `rows` is past [`MAX_ROWS`].
pub(crate) fn check_rows(rows: usize) -> Result<(), InputError> {
    if rows <= MAX_ROWS {
        return Ok(());
    }
    let cause = format!("there are more rows than the limit of {MAX_ROWS}");
    Err(InputError::new(cause, "cut the file short or thin it"))
}
