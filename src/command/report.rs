//! `chaoslink report`

use std::path::PathBuf;

use chaoslink_control::{ReportError, write_report};

use crate::{
    failure::Failure,
    output::{self, printable},
};

/// Write a run's report.html again, even if the run is unfinished, or merge a sweep's shards
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  chaoslink report runs/first")]
pub(super) struct Report {
    /// The folder of a run or a sweep, or one that holds the folders of a sweep's shards
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Report {
    pub(super) fn execute(self) -> Result<(), Failure> {
        if chaoslink_lab::is_sweep(&self.folder) {
            return super::sweep::report(&self.folder);
        }
        let path = write_report(&self.folder).map_err(|error| match error {
            ReportError::Read(_) => Failure::bad_input(error),
            ReportError::Write(_) => Failure::failed(error),
        })?;
        output::print(&(printable(&path.to_string_lossy()) + "\n"))
    }
}
