//! Carries other programs' UDP and TCP traffic through the link that the nodes measure.
//!
//! The link is a state machine that is told the time. A relay moves packets between it and the
//! sockets, on a thread of its own that the [`Proxy`] steers.
//! This crate is internal; use the `chaoslink` crate.

mod link;
mod messages;
mod port;
mod proxy;
mod relay;

pub use messages::Interval;
pub use port::{Forward, OpenPort, PortError, Ports, Protocol};
pub use proxy::Proxy;
