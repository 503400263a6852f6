//! From a file's bytes to a track.

use super::{Track, TrackOptions, gpx, table};
use crate::table::Table;
use crate::{InputError, TableOptions, file, json, legacy, text};

/// Reads a track from the bytes of a GPX file or a table.
pub fn read_track(bytes: &[u8], options: &TrackOptions) -> Result<Track, InputError> {
    options.table.validate()?;
    let bytes = file::unpack(bytes)?;
    let text = text::plain(&bytes)?;
    if !options.table.legacy {
        return read(&text, options);
    }
    let by_rules = |legacy| {
        let table = TableOptions { legacy, ..options.table.clone() };
        read(&text, &TrackOptions { table, ..options.clone() })
    };
    legacy::read(by_rules, |old, new| old.fixes == new.fixes, |track| &mut track.summary)
}

fn read(text: &str, options: &TrackOptions) -> Result<Track, InputError> {
    let track = if text.trim_start().starts_with('<') {
        gpx::read(text, options)
    } else if !options.table.legacy && json::recognizes(text) {
        table::read(&Table::converted(&json::rows(text)?, &options.table), options)
    } else {
        table::read(&Table::new(text, &options.table, false)?, options)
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
