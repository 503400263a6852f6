//! What the link does to packets: a bottleneck with a queue, then loss, then the delay.
//!
//! A [`PacketLink`] is a state machine that is told the time. It knows nothing of sockets,
//! scenarios or records. This crate is internal; use the `chaoslink` crate.

mod bottleneck;
mod counts;
mod delay_buffer;
mod direction;
mod events;
mod link;
mod meter;
mod packet;
mod queue;
mod settings;

pub use counts::{Count, Traffic, TrafficCounts, TrafficRow, TrafficTotals};
pub use direction::MAX_DATAGRAM_BYTES;
pub use events::{LinkEvent, LinkParameter};
pub use link::PacketLink;
pub use packet::{FlowId, MAX_SEGMENT_BYTES, Packet, Payload, Segment};
pub use queue::QueueKind;
pub use settings::{LinkSettings, PacketImpairment, PacketSettings, UNLIMITED_RATE};
