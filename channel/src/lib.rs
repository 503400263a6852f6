//! The channel: a medium that keeps each sender's waveform and tells the receiver what it would
//! hear, labelled with the receiver's own tick.
//!
//! This crate is internal; use the `chaoslink` crate.

mod delay_line;
mod loss;
mod medium;
mod networked;
mod path;
mod settings;

pub use medium::Medium;
pub use networked::{ChannelOrder, ChannelSetup, NetworkedChannel};
pub use path::Path;
pub use settings::{Impairment, MAX_DELAY_STEPS, MAX_LEVEL, MIN_DELAY_STEPS, PathSettings};
