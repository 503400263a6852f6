//! The rules by which releases 0.1.0 and 0.2.0 read users' files, mistakes included.
//!
//! Records of formats 1 and 2 keep only the original file, so their digests depend on every line
//! here. Never mend it: mend `chaoslink-inputs`, with which it shares no code for that reason.

mod clock;
mod date;
mod error;
mod file;
mod form;
mod irtt;
mod json;
mod number;
mod options;
mod ping;
mod read;
mod series;
mod split;
mod summary;
mod table;
mod text;
mod trace;
mod track;
mod unit;
mod zone;

use error::InputError;
use file::{MAX_FILE_BYTES, MAX_ROWS};
pub use number::Decimal;
pub use options::{TableOptions, TimeFormat};
pub use read::{read_trace, read_track};
pub use split::Separator;
use summary::rounded;
pub use summary::{ReadSummary, Skipped};
pub use trace::{Quantity, RoundTrips, Trace, TraceOptions};
pub use track::{Coordinates, Track, TrackOptions};
pub use unit::Unit;
pub use zone::Timezone;
