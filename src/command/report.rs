//! `chaoslink report`

use std::path::PathBuf;

use super::{failure::Failure, output};

/// Write a run's report.html again, even if the run is unfinished, or merge a sweep's shards
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  chaoslink report runs/first")]
pub(super) struct ReportCommand {
    /// The folder of a run or a sweep, or one that holds the folders of a sweep's shards
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl ReportCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        if chaoslink_lab::is_sweep(&self.folder) {
            return super::sweep::report(&self.folder);
        }
        let read = chaoslink_control::ReportPage::read(&self.folder);
        let (report, summary) = read.map_err(Failure::bad_input)?;
        let path = report
            .write(&self.folder, &summary)
            .map_err(Failure::failed)?;
        output::print_lines([path.display().to_string()])
    }
}
