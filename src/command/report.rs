//! `chaoslink report`

use std::path::PathBuf;

use chaoslink_control::{ReportError, write_report};

use crate::{
    failure::Failure,
    output::{self, printable},
};

/// Write a run's report.html again, also for a run that was cut short or is still going
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  chaoslink report runs/first")]
pub(super) struct Report {
    /// The run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Report {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let path = write_report(&self.folder).map_err(|error| match error {
            ReportError::Read(_) => Failure::bad_input(error),
            ReportError::Write(_) => Failure::failed(error),
        })?;
        output::print(&(printable(&path.to_string_lossy()) + "\n"))
    }
}
