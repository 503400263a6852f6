//! `chaoslink completions`

use clap::CommandFactory;
use clap_complete::Shell;

use crate::{failure::Failure, output};

/// Print a completion schedule for a shell
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  source <(chaoslink completions bash)
  chaoslink completions fish > ~/.config/fish/completions/chaoslink.fish")]
pub(super) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let mut schedule = Vec::new();
        clap_complete::generate(self.shell, &mut super::Cli::command(), "chaoslink", &mut schedule);
        output::print(&String::from_utf8_lossy(&schedule))
    }
}
