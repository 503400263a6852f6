//! Why a study cannot be made.

use std::{fmt, path::Path};

use chaoslink_record::RecordError;
use chaoslink_scenario::ScenarioError;
use chaoslink_simulation::SimulationError;

/// Why a study cannot be made. The message names the cause and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// What was asked for is wrong.
    #[error("{0}")]
    Input(String),
    /// The host could not do it.
    #[error("{0}")]
    Failed(String),
    /// A file could not be replaced.
    #[error(transparent)]
    Unwritten(#[from] RecordError),
    /// The scenario is wrong.
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    /// It cannot be simulated.
    #[error(transparent)]
    Simulation(#[from] SimulationError),
}

impl Error {
    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }

    pub(crate) fn reading(path: &Path, cause: impl fmt::Display) -> Self {
        Self::Input(format!("cannot read {}: {cause}", path.display()))
    }
}
