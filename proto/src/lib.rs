//! What the processes of chaoslink share: ticks, profiles, messages and the sample stream.
//!
//! Nothing here does I/O or reads a clock. This crate is internal; use the `chaoslink` crate.

pub mod codec;
mod control;
mod datagram;
mod dice;
mod digest;
mod panel;
mod participant;
mod profile;
mod progress;
mod role;
mod sample;
mod stream;

pub use control::{
    Admission, ChannelAddress, Command, FaultKind, Frame, Hello, LinkHealth, Report,
};
pub use datagram::{Datagram, Keys, MAX_DATAGRAM_BYTES};
pub use dice::{Dice, Purpose};
pub use digest::Digest;
pub use panel::{Knob, Layer, Panel};
pub use participant::Participant;
pub use profile::{Profile, Table};
pub use progress::{Incident, Lock, Progress, Reading, Tally};
pub use role::{NodeId, Role};
pub use sample::{Sample, Slot};
pub use stream::Endpoint;

/// Simulated time, counted in integration steps from the start of the run.
pub type Tick = u64;

/// The most ticks that one frame may grant.
pub const MAX_FRAME_TICKS: u64 = 4096;

/// The most ticks by which the granted horizon may lead the nodes. Buffers are sized by it.
pub const MAX_LEAD_TICKS: u64 = 16_384;
