//! Impulse responses: a WAV file, or a table of times and gains.

mod interpolation;
pub(crate) mod recording;
mod table;
mod wav;

use self::recording::{Response, ResponseOptions};
use crate::{InputError, file, text};

/// Reads a response from the bytes of a WAV file or a table.
pub fn read_response(bytes: &[u8], options: &ResponseOptions) -> Result<Response, InputError> {
    let bytes = file::unpack(bytes)?;
    let recording = match wav::recognizes(&bytes)? {
        true => wav::read(&bytes, options.channel)?,
        false => table::read(&text::narrow_numbers(&text::plain(&bytes)?), options)?,
    };
    recording.relative_to(options.onset)
}
