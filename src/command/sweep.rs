//! `chaoslink sweep`, and `chaoslink report` for a sweep's folder.

use std::path::{Path, PathBuf};

use chaoslink_lab::{CheckedSweep, Merged, Shard, Variation};

use super::{failure::Failure, jobs::Jobs, output, source::ScenarioArguments};

/// Simulate a grid of settings on all cores, into a table and a plot
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink sweep paper-agreement --vary node.estimator.alpha=1e-5..1e-3:5:log --seeds 3
  chaoslink sweep lorenz --vary channel.noise=0,0.1,1 --vary channel.delay=0.02..0.1:5
  chaoslink sweep link.toml --vary node.coupling=0.1..1:10 --out grid --shard 2/8

The same command resumes an interrupted sweep, and `chaoslink report DIR` merges shards.
A sweep holds at most 100000 runs.")]
pub(super) struct SweepCommand {
    #[command(flatten)]
    source: ScenarioArguments,

    /// A side of the grid: KEY=A,B,C or KEY=LO..HI:N[:log]. KEY1,KEY2=… moves keys together (repeatable)
    #[arg(long, value_name = "KEY=VALUES")]
    vary: Vec<Variation>,

    /// The runs at each point, with seeds from the scenario's upwards
    #[arg(long, value_name = "N", default_value_t = 1)]
    seeds: usize,

    /// The sweep's folder [default: one under runs/, the same for the same sweep]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Make only the Kth of N shares of the runs. K may count from 0 or from 1
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    #[command(flatten)]
    jobs: Jobs,
}

impl SweepCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let workers = self.jobs.workers()?;
        let sweep = CheckedSweep::new(self.source.draft()?, self.vary, self.seeds, &workers)?;
        let parent = Path::new("runs");
        let sweep = sweep.as_begun(self.out.as_deref(), parent, &workers);
        chaoslink_orchestrator::log_notes(&sweep.notes);
        let folder = self.out.unwrap_or_else(|| parent.join(sweep.name()));
        let shard = self.shard.unwrap_or(Shard::WHOLE);
        let (made, merged) = sweep.run(&folder, shard, &workers, &chaoslink_lab::simulate)?;
        describe(&format!("Runs made now: {made}. "), &merged)
    }
}

/// Merges the shards in `folder`, and fails if runs are missing.
pub(super) fn report(folder: &Path) -> Result<(), Failure> {
    let merged = chaoslink_lab::merge(folder)?;
    describe("", &merged)?;
    match merged.runs - merged.finished {
        0 => Ok(()),
        missing => Err(Failure::failed(format!(
            "the table lacks {missing} of its runs; wait for the other shards, or repeat the \
             sweep with the same --out to make them"
        ))),
    }
}

fn describe(opening: &str, merged: &Merged) -> Result<(), Failure> {
    let Merged {
        runs,
        finished,
        diverged,
        refused,
        files,
    } = merged;
    let mut remarks = String::new();
    if *diverged > 0 {
        remarks += &format!("; {diverged} diverged");
    }
    if *refused > 0 {
        remarks += &format!("; {refused} failed or could not start (see the column `cause`)");
    }
    output::print_lines([
        format!("{opening}The sweep has {finished} of {runs} runs{remarks}."),
        format!("  table  {}", files.table.display()),
        format!("  plot   {}", files.plot.display()),
    ])
}
