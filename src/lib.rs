//! Two chaotic oscillators synchronize over an emulated link, and so measure its delay.
//!
//! This library drives the same simulation as `chaoslink simulate`, and gives the same digest.
//! Scenarios use the keys in `docs/scenarios.md`. To test an algorithm of your own, implement
//! [`Node`] and give it to a [`Simulation`].
//!
//! ```
//! use chaoslink::Scenario;
//!
//! let summary = Scenario::parse("duration = 600")?.set("channel.delay=0.4")?.simulate()?;
//! assert!(summary.nodes[0].delay_error < 1e-3);
//! # Ok::<(), chaoslink::Error>(())
//! ```

#[cfg(feature = "cli")]
mod command;
#[cfg(feature = "cli")]
mod join;
mod player;
mod row;
mod simulation;
mod sweep;
mod worker;

use std::{fmt, path::Path};

pub use chaoslink_node::{Algorithm as Node, NodeError, Output};
pub use chaoslink_packets::{Traffic, TrafficCounts, TrafficTotals};
use chaoslink_record::Recorded;
pub use chaoslink_record::{Datagrams, Ending, NodeSummary, Pacing, Summary};
use chaoslink_scenario::Draft;

#[cfg(feature = "cli")]
pub use self::join::Join;
pub use self::{
    row::{NodeRow, Row},
    simulation::Simulation,
    sweep::{Sweep, SweepRun},
};

/// What the binary and the Python package are built from. It may change in any release.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "cli")]
    pub use crate::{
        command::{Program, main, request_stop},
        join::run_until,
    };
    pub use crate::{
        player::{Player, Seats, Sink},
        worker::Host,
    };
}

/// The settings of a run. They are checked when it is simulated.
#[derive(Clone, Debug)]
pub struct Scenario(Draft);

impl Scenario {
    /// Opens a TOML file, the scenario in a run's folder, or else the built-in of that name.
    pub fn open(source: impl AsRef<Path>) -> Result<Self, Error> {
        Draft::open(source.as_ref()).map(Self).map_err(Error::new)
    }

    /// Reads TOML. Its paths are relative to the current directory.
    pub fn parse(toml: &str) -> Result<Self, Error> {
        Draft::parse(toml, "scenario", Path::new("."))
            .map(Self)
            .map_err(Error::new)
    }

    /// Overrides one key, written `KEY=VALUE` as for `--set`.
    pub fn set(mut self, assignment: &str) -> Result<Self, Error> {
        self.0.set("set", assignment).map_err(Error::new)?;
        Ok(self)
    }

    /// Runs to the end, unpaced, and writes no files.
    pub fn simulate(&self) -> Result<Summary, Error> {
        self.simulate_with(|_| {})
    }

    /// Like [`simulate`](Self::simulate), and hands each row of the series to `observe`.
    pub fn simulate_with(&self, observe: impl FnMut(Row)) -> Result<Summary, Error> {
        self.simulation().run_with(observe)
    }

    /// A run that can be given nodes of your own, and a folder for its record.
    pub fn simulation(&self) -> Simulation {
        Simulation::new(self.0.clone())
    }

    /// Runs over a grid of settings, on all cores.
    pub fn sweep(&self) -> Sweep {
        Sweep::new(self.0.clone())
    }
}

/// A run's folder.
#[derive(Debug)]
pub struct Record(Recorded);

impl Record {
    /// Opens the record in `folder`, even if its run was cut short.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Recorded::open(folder.as_ref())
            .map(Self)
            .map_err(Error::new)
    }

    /// The run in numbers.
    pub fn summary(&self) -> &Summary {
        &self.0.summary
    }

    /// The rows of its series, read as they are asked for.
    pub fn rows(&self) -> Result<impl Iterator<Item = Result<Row, Error>>, Error> {
        let rows = self.0.rows().map_err(Error::new)?;
        Ok(rows.map(|row| row.map(|row| Row::new(&row)).map_err(Error::new)))
    }
}

/// Bad input, or a run that failed. The message names the place, the key, the cause and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn new(cause: impl fmt::Display) -> Self {
        Self(cause.to_string())
    }
}
