//! Scenarios: one key language for files, `--set`, `[[event]]`s and live changes.
//!
//! A [`Draft`] collects assignments. Resolving it checks them all, once, into a [`Scenario`].
//! This crate is internal; use the `chaoslink` crate.

mod assignment;
mod built_in;
mod channel;
mod clock;
mod context;
mod draft;
mod error;
mod event;
mod fault;
mod fields;
mod files;
mod findings;
mod keys;
mod level;
mod limit;
mod measured;
mod node;
mod oscillator;
mod profile;
mod recorded;
mod scenario;
mod schema;
mod settings;
mod snr;
mod spelling;
mod text;
mod timeline;
mod tree;

pub use built_in::{BUILT_INS, BuiltIn};
pub use clock::{Clock, parse_wall_time};
pub use draft::Draft;
pub use error::ScenarioError;
pub use event::Request;
pub use fault::Fault;
pub use files::DataFile;
pub use findings::{Note, Ranging};
pub use limit::LimitCheck;
pub use scenario::Scenario;
pub use schema::schema;
pub use settings::{Network, UNPACED};
pub use text::{format_number, format_time};
pub use timeline::{Applied, Target, Timeline};

/// The version of the scenario and record formats that this release writes.
///
/// Format 2 differs from 1 only in how it reads some data files.
pub const FORMAT: u32 = 2;

/// Refuses a scenario, record or sweep that a later release wrote.
pub fn check_format(format: u64) -> Result<(), String> {
    if format <= FORMAT.into() {
        return Ok(());
    }
    Err(format!("format {format} is newer than this release's format {FORMAT}; upgrade chaoslink"))
}
