//! The one place that touches the file system, and the limits on an input's size.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;

use crate::InputError;

/// The largest file that [`load`] accepts, and the most that a gzip file may unpack to: 512 MiB.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// The most rows, replies or fixes that one input may hold.
pub const MAX_ROWS: usize = 20_000_000;

/// Reads a whole file of at most [`MAX_FILE_BYTES`].
///
/// A larger file is refused unread. A pipe or device is refused as soon as it passes the limit.
pub fn load(path: &Path) -> Result<Vec<u8>, InputError> {
    load_at_most(path, MAX_FILE_BYTES)
}

/// Reads a stream of at most [`MAX_FILE_BYTES`] to its end.
pub fn load_stream(stream: impl Read) -> Result<Vec<u8>, InputError> {
    read_at_most(stream, 0, MAX_FILE_BYTES)
}

/// Reads a whole file of at most `limit` bytes.
pub fn load_at_most(path: &Path, limit: u64) -> Result<Vec<u8>, InputError> {
    let file = File::open(path).map_err(unreadable)?;
    match file.metadata().map_err(unreadable)?.len() {
        size if size > limit => Err(too_large("the file", limit)),
        size => read_at_most(file, size, limit),
    }
}

fn read_at_most(stream: impl Read, expected: u64, limit: u64) -> Result<Vec<u8>, InputError> {
    let mut bytes = Vec::with_capacity(expected as usize);
    let read = stream
        .take(limit + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    if read as u64 > limit {
        Err(too_large("the file", limit))
    } else {
        Ok(bytes)
    }
}

fn unreadable(error: io::Error) -> InputError {
    InputError::needs_key(
        "file",
        "to a readable file",
        format!("cannot be read: {error}"),
    )
}

pub(crate) fn too_large(what: &str, limit: u64) -> InputError {
    let cause = format!("{what} is larger than the limit of {} MiB", limit >> 20);
    InputError::new(cause, "cut it short, thin it or drop unused columns")
}

/// What a gzip file holds, or else the bytes themselves.
pub(crate) fn unpack(bytes: &[u8]) -> Result<Cow<'_, [u8]>, InputError> {
    unpack_at_most(bytes, MAX_FILE_BYTES)
}

fn unpack_at_most(bytes: &[u8], limit: u64) -> Result<Cow<'_, [u8]>, InputError> {
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(Cow::Borrowed(bytes));
    }
    // Measuring first costs time, but a small file that unpacks to too much then costs no memory.
    let measured = inflate(bytes, limit, &mut io::sink()).and_then(|size| {
        let mut unpacked = Vec::new();
        if size <= limit {
            unpacked.reserve_exact(size as usize);
            inflate(bytes, limit, &mut unpacked)?;
        }
        Ok((size, unpacked))
    });
    match measured {
        Ok((size, _)) if size > limit => Err(too_large("unpacked, the file", limit)),
        Ok((_, unpacked)) => Ok(Cow::Owned(unpacked)),
        Err(error) => {
            let cause = format!("the gzip file is damaged or cut short ({error})");
            Err(InputError::new(
                cause,
                "copy it again, or unpack what is left with zcat",
            ))
        }
    }
}

/// Unpacks member after member until `limit` is passed. Tapes and block devices pad with zeros.
fn inflate(mut bytes: &[u8], limit: u64, into: &mut impl io::Write) -> io::Result<u64> {
    let mut size = 0;
    while let Some(start) = bytes
        .iter()
        .position(|&byte| byte != 0)
        .filter(|_| size <= limit)
    {
        bytes = &bytes[start..];
        size += io::copy(&mut GzDecoder::new(&mut bytes).take(limit + 1 - size), into)?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_at_the_limit_is_read_and_a_larger_one_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "12345").unwrap();
        assert_eq!(load_at_most(file.path(), 5).unwrap(), b"12345");
        assert!(
            load_at_most(file.path(), 4)
                .unwrap_err()
                .cause
                .contains("limit")
        );
    }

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

    #[cfg(unix)]
    #[test]
    fn an_endless_device_is_refused() {
        assert!(
            load_at_most(Path::new("/dev/zero"), 1000)
                .unwrap_err()
                .cause
                .contains("limit")
        );
    }
}
