//! The one place that touches the file system, and the limits on an input's size.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::InputError;

/// The largest file that [`load`] accepts: 512 MiB.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// The most rows, replies or fixes that one input may hold.
pub const MAX_ROWS: usize = 20_000_000;

/// Reads a whole file of at most [`MAX_FILE_BYTES`].
///
/// A larger file is refused unread. A pipe or device is refused as soon as it passes the limit.
pub fn load(path: &Path) -> Result<Vec<u8>, InputError> {
    load_at_most(path, MAX_FILE_BYTES)
}

fn load_at_most(path: &Path, limit: u64) -> Result<Vec<u8>, InputError> {
    let unreadable = |error: std::io::Error| {
        InputError::needs_key("file", "to a readable file", format!("cannot be read: {error}"))
    };
    let too_large = || {
        let cause = format!("the file is larger than the limit of {} MiB", limit >> 20);
        InputError::new(cause, "cut it short, thin it or drop unused columns")
    };
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize);
    let read = file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if read as u64 > limit { Err(too_large()) } else { Ok(bytes) }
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
        assert!(load_at_most(file.path(), 4).unwrap_err().cause.contains("limit"));
    }

    #[cfg(unix)]
    #[test]
    fn an_endless_device_is_refused() {
        assert!(load_at_most(Path::new("/dev/zero"), 1000).unwrap_err().cause.contains("limit"));
    }
}
