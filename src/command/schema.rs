//! `chaoslink schema`

use super::{failure::Failure, output};

/// Print the JSON Schema of a scenario, with which editors complete and check its keys
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  chaoslink schema > chaoslink.schema.json
and begin a scenario with the line
  #:schema ./chaoslink.schema.json")]
pub(super) struct SchemaCommand {}

impl SchemaCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        output::print(&format!("{:#}\n", chaoslink_scenario::schema()))
    }
}
