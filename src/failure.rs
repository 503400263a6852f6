//! The two ways in which a command can fail, and their exit codes.

use std::{fmt::Display, process::ExitCode};

use chaoslink_scenario::ScenarioError;

use crate::logging;

/// Why a command did not finish.
#[derive(Debug)]
pub(crate) struct Failure {
    code: u8,
    message: String,
}

impl Failure {
    /// The work began and could not be finished.
    pub(crate) fn failed(cause: impl Display) -> Self {
        Self { code: 1, message: cause.to_string() }
    }

    /// Nothing was started, because of something that the user gave.
    pub(crate) fn bad_input(cause: impl Display) -> Self {
        Self { code: 2, message: cause.to_string() }
    }

    pub(crate) fn report(self) -> ExitCode {
        logging::fatal(&self.message);
        self.code.into()
    }
}

impl From<ScenarioError> for Failure {
    fn from(error: ScenarioError) -> Self {
        Self::bad_input(error)
    }
}

impl From<chaoslink_lab::Error> for Failure {
    fn from(error: chaoslink_lab::Error) -> Self {
        match error {
            chaoslink_lab::Error::Input(cause) => Self::bad_input(cause),
            chaoslink_lab::Error::Failed(cause) => Self::failed(cause),
        }
    }
}
