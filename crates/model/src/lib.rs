//! The vocabulary of the model: times, units, samples, profiles, settings and random streams.
//!
//! Nothing here does I/O or reads a clock. This crate is internal; use the `chaoslink` crate.

mod bounds;
mod digest;
mod envelope;
mod node_id;
mod parameters;
mod profile;
mod random;
mod reading;
mod sample;
mod setting;
mod time;
pub mod unit;

pub use bounds::Bounds;
pub use digest::Digest;
pub use envelope::{Envelope, Sinusoid};
pub use node_id::NodeId;
pub use parameters::{Change, Parameter, Parameters};
pub use profile::{Cursor, PointTable, Profile};
pub use random::{RandomStream, StreamId};
pub use reading::{ClockEstimate, EchoPath, Lock, NodeEvent, Reading};
pub use sample::{Exchange, Sample, Slot};
pub use setting::{Form, Quantity, Setting};
pub use time::{Clock, MAX_TICKS, PPM, Seconds, Tick, TimeUnits};
