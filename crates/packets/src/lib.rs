//! What the link does to packets: a bottleneck with a queue, then loss, then the delay.
//!
//! A [`PacketLink`] is a state machine that is told the time. It knows nothing of sockets,
//! scenarios or records. This crate is internal; use the `chaoslink` crate.

mod bottleneck;
mod counts;
mod delay_buffer;
mod direction;
mod events;
mod ip;
mod link;
mod log;
mod meter;
mod packet;
mod queue;
mod settings;

pub use counts::{Count, Traffic, TrafficCounts, TrafficRow, TrafficTotals};
pub use direction::MAX_DATAGRAM_BYTES;
pub use events::{LinkEvent, LinkParameter};
pub use ip::{IpFlow, seal_ipv4_header};
pub use link::PacketLink;
pub use log::{Fate, FlowName, Journey, LogEntry, Logging};
pub use packet::{Effects, FlowId, MAX_SEGMENT_BYTES, Packet, Payload, Segment};
pub use queue::{CodelSettings, Discipline, LimitUnit, QueueInForce, QueueSettings};
pub use settings::{LinkSettings, PacketImpairment, PacketSettings, UNLIMITED_RATE};
