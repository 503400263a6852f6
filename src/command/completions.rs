//! `chaoslink completions`

use clap_complete::Shell;

use super::{failure::Failure, output};

/// Print a completion script for a shell
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  source <(chaoslink completions bash)
  chaoslink completions fish > ~/.config/fish/completions/chaoslink.fish")]
pub(super) struct CompletionsCommand {
    /// The shell
    shell: Shell,
}

impl CompletionsCommand {
    pub(super) fn execute(self, mut command: clap::Command) -> Result<(), Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "chaoslink", &mut script);
        output::print(&String::from_utf8_lossy(&script))
    }
}
