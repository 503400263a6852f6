//! Drives a scenario: in one loop as a [`Simulation`], or paced over three processes.
//!
//! Both read one script and keep one ledger, the only place where truth meets estimate. This crate
//! is internal; use the `chaoslink` crate.

mod conductor;
mod ledger;
mod pacer;
mod run;
mod script;
mod simulation;
mod status;
mod steering;
mod stretch;

pub use run::{Hosting, Venue, VenueError, run};
pub use simulation::{Simulation, SimulationError};
pub use status::{NodeStatus, State, Status};
pub use steering::{Accepted, Helm, SteerError, Steering};
pub use stretch::{Conditions, Happening, Stretch};
