//! The messages between the processes of chaoslink, their encoding, and the sample stream.
//!
//! Nothing here does I/O or reads a clock. This crate is internal; use the `chaoslink` crate.

pub mod codec;
mod control;
mod datagram;
mod participant;
mod progress;
mod role;
mod stream;

pub use control::{
    Admission, ChannelAddress, Command, FaultKind, Frame, Hello, Hold, LinkHealth, Report, RunEnd,
    RunState,
};
pub use datagram::{Datagram, Keys, MAX_DATAGRAM_BYTES};
pub use participant::Participant;
pub use progress::{Counters, Progress};
pub use role::{Role, UnknownRole};
pub use stream::SampleStream;

/// The most ticks that one frame may grant.
pub const MAX_FRAME_TICKS: u64 = 4096;

/// The most ticks by which the granted horizon may lead the nodes. Buffers are sized by it.
pub const MAX_LEAD_TICKS: u64 = 16_384;
