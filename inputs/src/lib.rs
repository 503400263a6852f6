//! Readers for measured traces, ping logs and platform tracks, as people save them.
//!
//! Everything but loading is pure: bytes and options go in, a series and a [`ReadSummary`] of what
//! was read come out. Where a file is ambiguous, the [`InputError`] names the line, the cause and
//! the scenario key that settles it. Times are in seconds and lengths in metres throughout.

mod clock;
mod date;
mod error;
mod file;
mod form;
mod irtt;
mod json;
mod legacy;
mod number;
mod ping;
mod powershell;
mod series;
mod summary;
mod table;
mod text;
mod trace;
mod track;
mod unit;
mod zone;

pub use clock::TimeFormat;
pub use error::InputError;
pub use file::{MAX_FILE_BYTES, MAX_ROWS, load, load_stream};
pub use number::Decimal;
pub use summary::{ReadSummary, Skipped, rounded};
pub use table::{Separator, TableOptions};
pub use text::decode;
pub use trace::{Quantity, Trace, TraceOptions, reader::read_trace};
pub use track::link::{Link, Platforms};
pub use track::{Coordinates, Track, TrackOptions, reader::read_track};
pub use unit::Unit;
pub use zone::Timezone;
