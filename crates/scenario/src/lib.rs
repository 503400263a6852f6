//! Scenarios: one key language for files, `--set`, `[[event]]`s and live changes.
//!
//! A [`Draft`] collects assignments. Resolving it checks them all, once, into a [`Scenario`].
//! This crate is internal; use the `chaoslink` crate.

mod assignment;
mod auto;
mod built_in;
mod channel;
mod choice;
mod clock;
mod context;
mod coping;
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
mod played;
mod profile;
mod rate;
mod recorded;
mod reflections;
mod rehearsal;
mod scenario;
mod schema;
mod settings;
mod snr;
mod spelling;
mod text;
mod timeline;
mod traffic;
mod tree;

pub use built_in::{BUILT_INS, BuiltIn};
pub use clock::{Clock, parse_wall_time};
pub use draft::Draft;
pub use error::ScenarioError;
pub use event::Request;
pub use fault::Fault;
pub use files::DataFile;
pub use findings::{Note, Ranging};
pub use keys::{NEWEST_FORMAT as FORMAT, check_format};
pub use limit::LimitCheck;
pub use scenario::Scenario;
pub use schema::schema;
pub use settings::{Network, UNPACED};
pub use text::{format_number, format_time, unit_for};
pub use timeline::{Applied, Target, Timeline};
