//! `chaoslink stability`

use std::path::{Path, PathBuf};

use chaoslink_lab::{Numbers, StabilityMap};

use super::{failure::Failure, jobs::Jobs, output, source::Source};

/// Find the couplings and delays at which a scenario's oscillator synchronizes
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink stability lorenz
  chaoslink stability link.toml --coupling 0.1..2:20 --delay 0..1.5:16 --json")]
pub(super) struct Stability {
    #[command(flatten)]
    source: Source,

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

impl Stability {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let scenario = self.source.draft()?.resolve()?;
        let map = StabilityMap::new(&scenario, self.coupling, self.delay, &self.jobs.workers()?)?;
        output::print(&if self.json {
            map.to_json()
        } else {
            map.to_string()
        })?;
        let default = || {
            Path::new("runs").join(format!(
                "stability-{}",
                scenario.name.replace(['/', '\\'], "-")
            ))
        };
        let files = map.write(&self.out.unwrap_or_else(default))?;
        if self.json {
            return Ok(());
        }
        let [table, plot] = files.map(|path| path.display().to_string());
        output::print_lines([
            String::new(),
            format!("  table  {table}"),
            format!("  map    {plot}"),
        ])
    }
}
