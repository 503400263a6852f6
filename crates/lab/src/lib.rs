//! Studies made of many runs: sweeps, stability maps and the paper's figures.
//!
//! This crate is internal; use the `chaoslink` crate.

mod error;
mod figure;
mod files;
mod paper;
mod stability;
mod sweep;
mod values;
mod workers;

pub use error::Error;
pub use paper::{Effort, figures, reproduce};
pub use stability::StabilityMap;
pub use sweep::{
    Merged, Runner, Session, Shard, Sweep, Variation, is_sweep, merge, simulate, summaries,
};
pub use values::Numbers;
pub use workers::{Workers, progress_bar};
