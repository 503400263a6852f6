//! Two chaotic oscillators synchronize over an emulated link, and so measure its delay.
//!
//! This library drives the same simulation as `chaoslink simulate`, and gives the same digest.
//! Scenarios use the keys in `docs/scenarios.md`.
//!
//! ```
//! use chaoslink::Scenario;
//!
//! let summary = Scenario::parse("duration = 600")?.set("channel.delay=0.4")?.simulate()?;
//! assert!(summary.nodes[0].delay_error < 1e-3);
//! # Ok::<(), chaoslink::Error>(())
//! ```

use std::{fmt, path::Path};

use chaoslink_model::Lock;
pub use chaoslink_record::{Datagrams, Ending, NodeSummary, Pacing, Summary};
use chaoslink_scenario::Draft;
use chaoslink_simulation::Simulation;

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
        Draft::parse(toml, "scenario", Path::new(".")).map(Self).map_err(Error::new)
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
    pub fn simulate_with(&self, mut observe: impl FnMut(Row)) -> Result<Summary, Error> {
        let scenario = self.0.clone().resolve().map_err(Error::new)?;
        Simulation::new(scenario)
            .and_then(|it| it.run(|frame| frame.rows.iter().map(Row::new).for_each(&mut observe)))
            .map_err(Error::new)
    }
}

/// Truth and estimate at one moment. Times and delays are in time units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// t.
    pub time: f64,
    /// Node 1, then node 2.
    pub nodes: [NodeRow; 2],
}

/// One node's part of a [`Row`], with the direction that it receives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeRow {
    /// The true delay, τ.
    pub delay: f64,
    /// The node's estimate of it, d.
    pub delay_estimate: f64,
    /// The standard error of d, from an estimator that knows it.
    pub delay_standard_error: Option<f64>,
    /// With the transponder: the true round trip of the echo that the node hears now.
    pub round_trip: Option<f64>,
    /// The node's estimate of it.
    pub round_trip_estimate: Option<f64>,
    /// The true amplitude, A.
    pub amplitude: f64,
    /// The node's estimate of it, a.
    pub amplitude_estimate: f64,
    /// The oscillator's output, y.
    pub output: f64,
    /// Whether the node judges itself locked.
    pub locked: bool,
}

impl Row {
    fn new(row: &chaoslink_record::Row) -> Self {
        let nodes =
            row.nodes.map(|chaoslink_record::NodeRow { delay, amplitude, round_trip, reading }| {
                NodeRow {
                    delay,
                    delay_estimate: reading.delay_estimate,
                    delay_standard_error: reading.delay_standard_error,
                    round_trip,
                    round_trip_estimate: reading.round_trip_estimate,
                    amplitude,
                    amplitude_estimate: reading.amplitude_estimate,
                    output: reading.output,
                    locked: reading.lock == Lock::Locked,
                }
            });
        Self { time: row.time, nodes }
    }
}

/// Bad input. The message names the place, the key, the cause and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn new(cause: impl fmt::Display) -> Self {
        Self(cause.to_string())
    }
}
