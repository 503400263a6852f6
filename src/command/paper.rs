//! `chaoslink paper`

use std::path::PathBuf;

use chaoslink_lab::{Effort, ResultFiles, figures, reproduce};

use super::{failure::Failure, jobs::Jobs, output};

/// Reproduce the figures of arXiv:1109.5126 as SVG with their data, beside the tracker's results
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink paper --quick
  chaoslink paper --figure 5,7 --seeds 20 --out figures")]
pub(super) struct PaperCommand {
    /// The folder for the figures, where any of the same name are replaced
    #[arg(long, value_name = "DIR", default_value = "runs/paper")]
    out: PathBuf,

    /// The runs behind each point of Figures 5 to 7
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u32).range(1..=1000))]
    seeds: u32,

    /// Use one seed for those figures, and a longer step
    #[arg(long, conflicts_with = "seeds")]
    quick: bool,

    /// The figures to make
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = figure, default_values_t = figures())]
    figure: Vec<u8>,

    #[command(flatten)]
    jobs: Jobs,
}

/// `--figure` names none of the figures that can be made.
#[derive(Debug, thiserror::Error)]
#[error("choose among {known:?}")]
struct UnknownFigure {
    known: Vec<u8>,
}

fn figure(text: &str) -> Result<u8, UnknownFigure> {
    let known = figures();
    match text.parse() {
        Ok(number) if known.contains(&number) => Ok(number),
        _ => Err(UnknownFigure { known }),
    }
}

impl PaperCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let effort = if self.quick {
            Effort::Quick
        } else {
            Effort::Seeds(self.seeds)
        };
        let files = reproduce(&self.figure, effort, &self.out, &self.jobs.workers()?)?;
        let line =
            |files: &ResultFiles| format!("{}  {}", files.plot.display(), files.table.display());
        output::print_lines(files.iter().map(line))
    }
}
