//! The limits on an input's size.

use crate::InputError;

/// The largest file: 512 MiB.
pub(crate) const MAX_FILE_BYTES: u64 = 512 << 20;

/// The most rows, replies or fixes that one input may hold.
pub(crate) const MAX_ROWS: usize = 20_000_000;

pub(crate) fn too_large(what: &str, limit: u64) -> InputError {
    let cause = format!("{what} is larger than the limit of {} MiB", limit >> 20);
    InputError::new(cause, "cut it short, thin it or drop unused columns")
}

/// Fails once `rows` is past [`MAX_ROWS`].
pub(crate) fn check_rows(rows: usize) -> Result<(), InputError> {
    if rows <= MAX_ROWS {
        return Ok(());
    }
    let cause = format!("there are more rows than the limit of {MAX_ROWS}");
    Err(InputError::new(cause, "cut the file short or thin it"))
}
