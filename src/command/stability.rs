//! `chaoslink stability`

use std::path::{Path, PathBuf};

use chaoslink_lab::{Numbers, StabilityMap};

use super::{failure::Failure, jobs::Jobs, output, source::ScenarioArguments};

/// Find the couplings and delays at which a scenario's oscillator synchronizes
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink stability lorenz
  chaoslink stability link.toml --coupling 0.1..2:20 --delay 0..1.5:16 --json")]
pub(super) struct StabilityCommand {
    #[command(flatten)]
    source: ScenarioArguments,

    /// The map's couplings: A,B,C or LO..HI:N[:log] [default: up to twice the scenario's]
    #[arg(long, value_name = "VALUES")]
    coupling: Option<Numbers>,

    /// The map's delays, in time units [default: to half as far again as the limit]
    #[arg(long, value_name = "VALUES")]
    delay: Option<Numbers>,

    /// The folder for stability.csv and stability.svg [default: runs/stability-NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Print the result as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    jobs: Jobs,
}

impl StabilityCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let scenario = self.source.draft()?.resolve()?;
        let map = StabilityMap::new(&scenario, self.coupling, self.delay, &self.jobs.workers()?)?;
        let text = if self.json {
            map.to_json()
        } else {
            map.to_string()
        };
        output::print(&text)?;
        let folder = self.out.unwrap_or_else(|| {
            let name = scenario.name.replace(['/', '\\'], "-");
            Path::new("runs").join(format!("stability-{name}"))
        });
        let files = map.write(&folder)?;
        if self.json {
            return Ok(());
        }
        output::print_lines([
            String::new(),
            format!("  table  {}", files.table.display()),
            format!("  map    {}", files.plot.display()),
        ])
    }
}
