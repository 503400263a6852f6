//! The two ways in which a command can fail, and their exit codes.

use std::fmt::Display;

use chaoslink_lab::LabError;
use chaoslink_scenario::ScenarioError;
use chaoslink_sounding::SoundingError;

/// Why a command did not finish.
#[derive(Debug)]
pub(crate) struct Failure {
    /// The exit code of the process.
    pub(crate) code: u8,
    /// The cause, as the user reads it.
    pub(crate) message: String,
}

impl Failure {
    /// The work began and could not be finished.
    pub(crate) fn failed(cause: impl Display) -> Self {
        Self {
            code: 1,
            message: cause.to_string(),
        }
    }

    /// Nothing was started, because of something that the user gave.
    pub(crate) fn bad_input(cause: impl Display) -> Self {
        Self {
            code: 2,
            message: cause.to_string(),
        }
    }
}

impl From<ScenarioError> for Failure {
    fn from(error: ScenarioError) -> Self {
        Self::bad_input(error)
    }
}

impl From<LabError> for Failure {
    fn from(error: LabError) -> Self {
        if matches!(error, LabError::Failed(_) | LabError::Unwritten(_)) {
            Self::failed(error)
        } else {
            Self::bad_input(error)
        }
    }
}

impl From<SoundingError> for Failure {
    fn from(error: SoundingError) -> Self {
        match error {
            SoundingError::Input(_) => Self::bad_input(error),
            SoundingError::Failed(_) | SoundingError::Interrupted => Self::failed(error),
        }
    }
}
