//! Carries other programs' traffic through the link that the nodes measure.
//!
//! Endpoints turn what their sockets hear into packets, and back. A relay moves those through the
//! packets' link, on a thread of its own that the [`Proxy`] steers.
//! This crate is internal; use the `chaoslink` crate.

mod descriptors;
mod endpoint;
mod host_forward;
mod messages;
mod packet_log;
mod port;
mod proxy;
mod relay;

pub use descriptors::FlowBounds;
pub use endpoint::{EndpointOptions, Endpoints, OpenFlows};
pub use host_forward::HostForward;
pub use messages::Interval;
pub use packet_log::PacketLogReader;
pub use port::{Forward, ForwardError, OpenPort, PortError, Protocol};
pub use proxy::Proxy;
