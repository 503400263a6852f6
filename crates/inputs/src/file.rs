//! Loads whole files, within the limits on an input's size.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::InputError;
use crate::error::{Result, refuse};

/// The largest file that [`load`] accepts, and the most that a gzip file may unpack to: 512 MiB.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// The most rows, replies or fixes that one input may hold.
pub const MAX_ROWS: usize = 20_000_000;

/// Reads a whole file of at most [`MAX_FILE_BYTES`].
///
/// A larger file is refused unread. A pipe or device is refused as soon as it passes the limit.
pub fn load(path: &Path) -> Result<Vec<u8>> {
    load_at_most(path, MAX_FILE_BYTES)
}

/// Reads a stream of at most [`MAX_FILE_BYTES`] to its end.
pub fn load_stream(stream: impl Read) -> Result<Vec<u8>> {
    read_at_most(stream, 0, MAX_FILE_BYTES)
}

/// Reads a whole file of at most `limit` bytes.
pub fn load_at_most(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit {
        return Err(too_large("the file", limit));
    }
    read_at_most(file, size, limit)
}

/// Its errors speak of "the file" for a pipe too, since users give either by the key `file`.
fn read_at_most(stream: impl Read, expected_size: u64, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(expected_size as usize);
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

pub(crate) fn unreadable(error: io::Error) -> InputError {
    let cause = format!("cannot be read: {error}");
    InputError::needs_key("file", "to a readable file", cause)
}

/// The error for an input of over `limit` bytes, which is a whole number of mebibytes.
pub(crate) fn too_large(what: &str, limit: u64) -> InputError {
    let cause = format!("{what} is larger than the limit of {} MiB", limit >> 20);
    InputError::new(cause, "cut it short, thin it or drop unused columns")
}

/// Fails once `rows` is past [`MAX_ROWS`].
pub(crate) fn check_rows(rows: usize) -> Result<()> {
    if rows <= MAX_ROWS {
        return Ok(());
    }
    let cause = format!("there are more rows than the limit of {MAX_ROWS}");
    refuse(cause, "cut the file short or thin it")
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
