//! A scenario as it is played, without sockets or timers.
//!
//! The [`EventSchedule`] cuts it into frames, and the [`Ledger`] sets each frame's estimates beside
//! the truth. A [`Simulation`] drives both in one loop; the orchestrator drives them in real time.
//! This crate is internal; use the `chaoslink` crate.

mod clocks;
mod echoes;
mod frame;
mod ledger;
mod paths;
mod schedule;
mod simulation;
mod truth;
mod wrong_locks;

pub use frame::{FrameResult, PathList, RunEvent};
pub use ledger::Ledger;
pub use paths::TruePaths;
pub use schedule::{EventSchedule, Grant};
pub use simulation::{Simulation, SimulationError};
