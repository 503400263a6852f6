//! Unpacks gzip files, within the limit on an input's size.

use std::borrow::Cow;
use std::io::{self, Read};

use flate2::bufread::GzDecoder;

use crate::InputError;
use crate::error::Result;
use crate::file::{MAX_FILE_BYTES, too_large};

/// The first bytes of every gzip file.
const SIGNATURE: &[u8] = b"\x1f\x8b";

/// Returns what a gzip file holds, or the bytes themselves if they are not gzip.
pub(crate) fn unpack(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    unpack_at_most(bytes, MAX_FILE_BYTES)
}

fn unpack_at_most(bytes: &[u8], limit: u64) -> Result<Cow<'_, [u8]>> {
    if !bytes.starts_with(SIGNATURE) {
        return Ok(Cow::Borrowed(bytes));
    }
    // Measuring first costs time, but a small file that unpacks to too much then costs no memory.
    let size = inflate(bytes, limit, &mut io::sink()).map_err(damaged)?;
    if size > limit {
        return Err(too_large("unpacked, the file", limit));
    }
    let mut unpacked = Vec::with_capacity(size as usize);
    inflate(bytes, limit, &mut unpacked).map_err(damaged)?;
    Ok(Cow::Owned(unpacked))
}

/// Unpacks member after member until `limit` is passed, and returns the number of bytes written.
fn inflate(mut bytes: &[u8], limit: u64, into: &mut impl io::Write) -> io::Result<u64> {
    let mut size = 0;
    while size <= limit {
        // Tapes and block devices pad with zeros.
        let Some(start) = bytes.iter().position(|&byte| byte != 0) else {
            break;
        };
        bytes = &bytes[start..];
        let mut member = GzDecoder::new(&mut bytes).take(limit + 1 - size);
        size += io::copy(&mut member, into)?;
    }
    Ok(size)
}

fn damaged(error: io::Error) -> InputError {
    let cause = format!("the gzip file is damaged or cut short ({error})");
    InputError::new(cause, "copy it again, or unpack what is left with zcat")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gzip_unpacks_up_to_the_limit_over_all_its_members() {
        let mut member = Vec::new();
        let level = flate2::Compression::fast();
        flate2::read::GzEncoder::new(&b"12345"[..], level)
            .read_to_end(&mut member)
            .unwrap();
        let packed = member.repeat(2);
        assert_eq!(
            *unpack(&[&packed[..], &[0; 99]].concat()).unwrap(),
            *b"1234512345"
        );
        assert_eq!(*unpack_at_most(&packed, 10).unwrap(), *b"1234512345");
        assert!(
            unpack_at_most(&packed, 9)
                .unwrap_err()
                .cause
                .contains("limit")
        );
        assert!(
            unpack(&packed[..packed.len() - 3])
                .unwrap_err()
                .cause
                .contains("cut short")
        );
    }
}
