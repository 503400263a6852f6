//! Why a study cannot be made.

use std::{fmt, path::Path};

use chaoslink_record::RecordError;
use chaoslink_scenario::ScenarioError;
use chaoslink_simulation::SimulationError;
use serde::{Deserialize, Serialize};

/// Why a study cannot be made. The message names the cause and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
pub enum LabError {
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

/// Why one run of a sweep has no summary. A journal stores it as plain text.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{0}")]
#[serde(transparent)]
pub struct SweepRunFailure(String);

impl SweepRunFailure {
    /// A failure with the message of `cause`.
    pub fn new(cause: impl fmt::Display) -> Self {
        Self(cause.to_string())
    }

    pub(crate) fn message(&self) -> &str {
        &self.0
    }
}

impl LabError {
    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }

    pub(crate) fn reading(path: &Path, cause: impl fmt::Display) -> Self {
        Self::Input(format!("cannot read {}: {cause}", path.display()))
    }
}
