//! `chaoslink scenarios`

use chaoslink_scenario::{BUILT_INS, BuiltIn};

use super::{failure::Failure, output};

/// List the built-in scenarios, or print one
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink scenarios
  chaoslink scenarios demo > link.toml   start a scenario of your own")]
pub(super) struct ScenariosCommand {
    /// The built-in to print, as TOML
    name: Option<String>,
}

impl ScenariosCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let Some(name) = self.name else {
            let line =
                |built_in: &BuiltIn| format!("{:<17}{}\n", built_in.name, built_in.summary());
            return output::print(&BUILT_INS.iter().map(line).collect::<String>());
        };
        let unknown = |cause| Failure::bad_input(format!("{name}: {cause}"));
        output::print(BuiltIn::named(&name).map_err(unknown)?.text)
    }
}
