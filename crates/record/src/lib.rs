//! A run's folder: writing it as the run goes, scoring it, and opening it again.
//!
//! This crate is internal; use the `chaoslink` crate.

mod clock_stability;
mod csv;
mod deviations;
mod error;
mod file;
mod output;
mod outputs;
mod packets;
mod paths;
mod playback;
mod recorded;
mod recorder;
mod samples;
mod scorer;
mod scores;
mod series;
mod status;
mod summary;
mod traffic;
mod verdict;

pub use clock_stability::{ClockStability, StabilityPoint};
pub use error::RecordError;
pub use file::replace_file;
pub use output::{DisplayUnit, LogFields, NodeOutput, OutputValue};
pub use outputs::{ClockTruth, Conditions, NodeRow, OUTPUTS, Row};
pub use packets::PacketWriter;
pub use paths::FoundPaths;
pub use playback::Playback;
pub use recorded::Recorded;
pub use recorder::Recorder;
pub use samples::{SAMPLE_ROW_BYTES, encode_samples, samples_header};
pub use scorer::{Scorer, Scores, SecondHalf};
pub use scores::{NodeSummary, SCORES, Score};
pub use series::Columns;
pub use status::NodeStatus;
pub use summary::{Datagrams, Ending, Outcome, Pacing, Summary};
pub use verdict::Case;

/// The name of the recorded scenario within a run's folder.
pub const SCENARIO: &str = "scenario.toml";
/// The name of the file there that takes the output of `--server`.
pub const SERVER_LOG: &str = "server.log";
/// The name of the file there that `record_samples` writes.
pub const SAMPLES: &str = "samples.npy";
const SERIES: &str = "series.csv";
const PATHS: &str = "paths.csv";
const CLOCK_STABILITY: &str = "clock_stability.csv";
const SUMMARY: &str = "summary.json";
const TRAFFIC: &str = "traffic.csv";
const PACKETS: &str = "packets.csv";
const PACKET_CAPTURE: &str = "packets.pcapng";
const CONTROL: &str = "control";
