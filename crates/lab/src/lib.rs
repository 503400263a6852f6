//! Studies made of many runs: sweeps, stability maps and the paper's figures.
//!
//! This crate is internal; use the `chaoslink` crate.

mod error;
pub mod figure;
mod files;
mod paper;
mod stability;
mod sweep;
mod values;
mod workers;

pub use error::{LabError, SweepRunFailure};
pub use files::ResultFiles;
pub use paper::{Effort, figures, reproduce};
pub use stability::StabilityMap;
pub use sweep::{
    CheckedSweep, Merged, Runner, Shard, SweepSession, Variation, is_sweep, merge, simulate,
    summaries,
};
pub use values::{Numbers, ValuesError};
pub use workers::{Workers, progress_bar};
