//! The channel: a medium that keeps each sender's waveform and tells the receiver what it would
//! hear, labelled with the receiver's own tick.
//!
//! This crate is internal; use the `chaoslink` crate.

mod delay_line;
mod direction;
mod fading;
mod impairment;
mod impulse_response;
mod interference;
mod loss;
mod medium;
mod multipath;
mod networked;
mod planes;
mod quantization;
mod reflections;
mod settings;

pub use direction::Direction;
pub use fading::Rician;
pub use impairment::{Impairment, MAX_DELAY_STEPS, MAX_LEVEL, MIN_DELAY_STEPS};
pub use impulse_response::{ImpulseResponse, MAX_RESPONSE_STEPS};
pub use loss::Loss;
pub use medium::Medium;
pub use multipath::{DelayProfile, Multipath, MultipathChange, MultipathKey};
pub use networked::{ChannelOrder, ChannelSetup, MalformedSetup, NetworkedChannel};
pub use planes::{ImageSource, MAX_BOUNCES, Plane};
pub use reflections::{MAX_REFLECTIONS, Reflection};
pub use settings::{DirectionChange, DirectionSettings};
