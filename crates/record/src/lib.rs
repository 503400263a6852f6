//! A run's folder: writing it as the run goes, scoring it, and opening it again.
//!
//! This crate is internal; use the `chaoslink` crate.

mod error;
mod file;
mod paths;
mod playback;
mod recorded;
mod recorder;
mod row;
mod samples;
mod score;
mod series;
mod summary;
mod traffic;

pub use error::RecordError;
pub use file::replace_file;
pub use paths::FoundPaths;
pub use playback::Playback;
pub use recorded::Recorded;
pub use recorder::Recorder;
pub use row::{NodeRow, Row};
pub use samples::{SAMPLE_ROW_BYTES, encode_samples, samples_header};
pub use score::{Scorer, Scores, SecondHalf};
pub use series::{Cell, Columns};
pub use summary::{Datagrams, Ending, NodeSummary, Outcome, Pacing, Summary};
pub use traffic::{Traffic, TrafficCounts, TrafficRow, TrafficTotals};

/// The name of the recorded scenario within a run's folder.
pub const SCENARIO: &str = "scenario.toml";
const SERIES: &str = "series.csv";
const SAMPLES: &str = "samples.npy";
const PATHS: &str = "paths.csv";
const SUMMARY: &str = "summary.json";
const TRAFFIC: &str = "traffic.csv";
const CONTROL: &str = "control";
