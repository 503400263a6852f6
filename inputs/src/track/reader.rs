//! From a file's bytes to a track.

use super::{Track, TrackOptions, gpx, table};
use crate::{InputError, text};

/// Reads a track from the bytes of a GPX file or a table.
pub fn read_track(bytes: &[u8], options: &TrackOptions) -> Result<Track, InputError> {
    options.table.validate()?;
    let text = text::plain(bytes)?;
    let track = if text.trim_start().starts_with('<') {
        gpx::read(&text, options)
    } else {
        table::read(&text, options)
    }?;
    if track.fixes.len() < 2 {
        let cause = "the file has a position for only one time";
        return Err(InputError::new(
            cause,
            "give at least two, or write the position as a fixed point",
        ));
    }
    Ok(track)
}
