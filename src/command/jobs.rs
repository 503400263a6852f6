//! The argument that says how many threads a study may use.

use chaoslink_lab::{LabError, Workers};

#[derive(Debug, clap::Args)]
pub(super) struct Jobs {
    /// The number of threads [default: one for each core]
    #[arg(long, short, alias = "threads", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
}

impl Jobs {
    pub(super) fn workers(&self) -> Result<Workers, LabError> {
        Workers::new(self.jobs.map(usize::from))
    }
}
