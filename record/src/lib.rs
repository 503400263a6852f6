//! A run's folder: writing it as the run goes, scoring it, and opening it again.
//!
//! This crate is internal; use the `chaoslink` crate.

mod error;
mod file;
mod recorded;
mod recorder;
mod row;
mod score;
mod series;
mod summary;

pub use error::RecordError;
pub use file::replace_file;
pub use recorded::Recorded;
pub use recorder::Recorder;
pub use row::{NodeRow, Row};
pub use score::{Scorer, Scores};
pub use summary::{Datagrams, Ending, NodeSummary, Outcome, Pacing, Summary};

/// The name of the recorded scenario within a run's folder.
pub const SCENARIO: &str = "scenario.toml";
const SERIES: &str = "series.csv";
const SUMMARY: &str = "summary.json";
const CONTROL: &str = "control";
