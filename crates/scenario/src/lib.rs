//! Scenarios: one key language for files, `--set`, `[[event]]`s and live changes.
//!
//! A scenario is parsed into a [`Draft`]. `advice` plans what the user left open, and `language`
//! checks the draft with that plan into a [`Scenario`], reading users' files through `data`.
//! This crate is internal; use the `chaoslink` crate.

mod advice;
mod built_in;
mod data;
mod draft;
mod error;
mod language;
mod note;
mod plan;
mod record_end;
mod scenario;
mod text;
mod timeline;

pub use advice::limit::LimitCheck;
pub use built_in::{BUILT_INS, BuiltIn, UnknownBuiltIn};
pub use data::{files::DataFile, tracks::Ranging};
pub use draft::{Draft, Mode};
pub use error::{ScenarioError, ValueError};
pub use language::{
    event::Request,
    fault::HostFault,
    keys::{NEWEST_FORMAT as FORMAT, NewerFormat, check_format},
    queue::format_queue,
    schema::schema,
    settings::{Network, TrafficSettings, UNPACED},
    time::{parse_frequency, parse_seconds, parse_wall_time},
};
pub use note::Note;
pub use record_end::{ENDED_REMARK, MAX_SUMMARY_BYTES};
pub use scenario::{ONLY_MEAN_DELAY, Scenario};
pub use text::{PhysicalUnit, format_number, format_span, format_time};
pub use timeline::{Applied, OneWayEffect, RecordRoom, Target, Timeline};
