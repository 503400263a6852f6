//! Readers for measured traces, ping logs, platform tracks and recordings, as people save them.
//!
//! Everything but loading is pure: bytes and options go in, a series and a [`ReadSummary`] of what
//! was read come out. A file goes through three steps: `form` recognizes it, `trace` or `track`
//! gives its columns their meaning, and `check` holds the result against the rest of the file.
//! Where a file is ambiguous, the [`InputError`] names the line, the cause and the scenario key
//! that settles it. Times are in seconds and lengths in metres throughout.
//!
//! A record keeps each result, serialized, so a reader may be mended without a new format.

mod check;
mod clock;
mod date;
mod error;
mod evidence;
mod file;
mod form;
mod gzip;
mod irtt;
pub mod legacy;
mod mahimahi;
mod number;
mod options;
mod ping;
mod read;
mod response;
mod series;
mod signal;
mod split;
mod summary;
mod table;
mod text;
mod trace;
mod track;
mod unit;
mod zone;

pub use error::InputError;
pub use file::{MAX_FILE_BYTES, MAX_ROWS, load, load_at_most, load_stream};
pub use mahimahi::{Capacity, read_mahimahi};
pub use number::Decimal;
pub use options::{TableOptions, TimeFormat};
pub use read::{read_trace, read_track};
pub use response::read_response;
pub use response::recording::{MAX_RESPONSE_SAMPLES, Onset, Response, ResponseOptions};
pub use signal::{Choice, MAX_SIGNAL_SAMPLES, Signal, SignalFile};
pub use split::Separator;
pub use summary::{ReadSummary, Skipped, rounded};
pub use text::decode;
pub use trace::shape::Shape;
pub use trace::{Measurand, Trace, TraceOptions};
pub use track::datum::share_datum;
pub use track::line_of_sight::{LineOfSight, Platforms, spread};
pub use track::{Coordinates, Track, TrackOptions};
pub use unit::Unit;
pub use zone::Timezone;
