//! Paces a scenario against the wall clock, and supervises its three processes.
//!
//! This crate is internal; use the `chaoslink` crate.

mod handle;
mod pacer;
mod run;
mod scheduler;
mod status;

pub use handle::{Accepted, Action, ControlError, ControlHandle, ControlRequests};
pub use run::{ListenError, ListenOptions, Listener, Observation, run};
pub use status::{NodeStatus, State, Status, TrafficStatus, log_notes};
