//! `chaoslink estimate`

mod reading;

use std::path::{Path, PathBuf};

use chaoslink_model::Seconds;
use chaoslink_scenario::parse_seconds;
use chaoslink_sounding::{Calibration, Estimate, Estimator, ResultFolder, Settings, estimate};
use tracing::warn;

use self::reading::ReadingOptions;
use super::{failure::Failure, jobs::Jobs, output, progress::with_progress_bar};

/// Measure a real channel's delay and response, from what was sent and what was heard
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink estimate probe.wav heard.wav --out room
  chaoslink estimate far.wav --calibration near          two channels of one file, and a range
  chaoslink estimate scope.csv --sent CH1 --heard CH2
  chaoslink estimate sent.npy heard.npy --rate 2MHz --every 10ms

Without a lock it names the cause, and exits with 1.")]
pub(super) struct EstimateCommand {
    /// What was sent, or both signals: a WAV file, a .npy array, a table or a run with record_samples
    #[arg(value_name = "SENT")]
    sent_file: PathBuf,

    /// What was heard, if it has a file of its own
    #[arg(value_name = "HEARD")]
    heard_file: Option<PathBuf>,

    /// The folder for the results, which replace an earlier estimate's [default: runs/estimate-NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// The time from one row to the next [default: 0.5s, or a quarter of a short recording]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    every: Option<Seconds>,

    /// An earlier estimate through the same devices, from whose arrival delays count
    #[arg(long, value_name = "DIR")]
    calibration: Option<PathBuf>,

    /// The metres a second that turn the delay into a range [default with --calibration: 343.2]
    #[arg(long, value_name = "M/S")]
    wave_speed: Option<f64>,

    /// What times the rows: response, or the emulator's transponder or rake
    #[arg(long, value_name = "NAME", default_value = "response")]
    estimator: Estimator,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    jobs: Jobs,

    #[command(flatten)]
    reading: ReadingOptions,
}

impl EstimateCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let heard_path = self.heard_file.as_deref().unwrap_or(&self.sent_file);
        let out = self.out.clone().unwrap_or_else(|| {
            let name = heard_path.file_stem().unwrap_or_default().to_string_lossy();
            Path::new("runs").join(format!("estimate-{name}"))
        });
        let mut inputs = vec![self.sent_file.as_path(), heard_path];
        inputs.extend(self.calibration.as_deref());
        let folder = ResultFolder::new(&out, &inputs)?;
        let settings = Settings {
            every: self.every.map(|every| every.0),
            estimator: self.estimator,
            calibration: self
                .calibration
                .as_deref()
                .map(Calibration::open)
                .transpose()?,
            wave_speed: self.wave_speed,
            have_common_start: heard_path == self.sent_file,
        };
        let [sent, heard] = self
            .reading
            .signals(&self.sent_file, self.heard_file.as_deref())?;

        let workers = self.jobs.workers()?;
        let estimate = with_progress_bar("estimating", |progress| {
            workers.install(|| estimate(&sent, &heard, &settings, progress))
        })?;
        for warning in &estimate.summary.warnings {
            warn!("{warning}");
        }
        let report = folder.write(&estimate)?;
        if self.json {
            output::print(&estimate.summary.to_json())?;
        } else {
            output::print_lines(lines(&estimate, &folder, &report))?;
        }
        match estimate.summary.cause {
            Some(cause) => Err(Failure::failed(format!("no lock: {cause}"))),
            None => Ok(()),
        }
    }
}

/// The summary for people, and the command that plays the result.
fn lines(estimate: &Estimate, folder: &ResultFolder, report: &Path) -> Vec<String> {
    let mut figures = estimate.summary.figures();
    figures.push(("report", report.display().to_string()));
    let aligned = figures
        .iter()
        .map(|(name, value)| format!("  {name:<15} {value}"));
    let mut lines: Vec<String> = aligned.collect();
    if let Some(command) = estimate.run_command(folder.path()) {
        let heading = "To play it in the emulator:".to_owned();
        lines.extend([String::new(), heading, format!("  {command}")]);
    }
    lines
}
