//! Paces a scenario against the wall clock, and supervises its three processes.
//!
//! This crate is internal; use the `chaoslink` crate.

mod handle;
mod pacer;
mod run;
mod scheduler;
mod status;
mod supervisor;

pub use handle::{Accepted, ControlAction, ControlError, ControlHandle, ControlRequests};
pub use run::{ListenError, ListenOptions, Listener, Observation, run};
pub use status::{State, Status, TrafficStatus, log_notes};
