//! Impulse responses: a WAV file, or a table of times and gains.

mod interpolation;
pub(crate) mod recording;
mod table;
mod wav;

use self::recording::{Response, ResponseOptions};
use crate::error::Result;
use crate::{gzip, signal, text};

/// Reads a response from the bytes of a WAV file or a table.
pub fn read_response(bytes: &[u8], options: &ResponseOptions) -> Result<Response> {
    let bytes = gzip::unpack(bytes)?;
    let recording = if signal::wav::recognizes(&bytes)? {
        wav::read(&bytes, options.channel)?
    } else {
        let text = text::plain(&bytes)?;
        table::read(&text, options)?
    };
    recording.relative_to(options.onset)
}
