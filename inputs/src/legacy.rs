//! Scenarios of format 1 keep the reading of release 0.1.0, so that its records replay.

use crate::{InputError, ReadSummary};

/// The result of `read(true)`, the old rules, with a warning if `read(false)` would differ.
///
/// What the old rules refuse is in no record, and so is read by today's.
pub(crate) fn read<T>(
    read: impl Fn(bool) -> Result<T, InputError>,
    is_same: impl FnOnce(&T, &T) -> bool,
    summary: impl FnOnce(&mut T) -> &mut ReadSummary,
) -> Result<T, InputError> {
    let Ok(mut old) = read(true) else { return read(false) };
    if !read(false).is_ok_and(|new| is_same(&old, &new)) {
        let warning = "`format = 1` keeps the reading of release 0.1.0, which misread this file; \
                       set format = 2, unless this is a replay";
        summary(&mut old).warnings.push(warning.to_owned());
    }
    Ok(old)
}
