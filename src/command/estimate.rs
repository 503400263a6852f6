//! `chaoslink estimate`

use std::path::{Path, PathBuf};

use chaoslink_inputs::{
    Choice, Decimal, InputError, Separator, Signal, SignalFile, TableOptions, TimeFormat,
};
use chaoslink_model::Seconds;
use chaoslink_scenario::{format_number, format_time, parse_frequency, parse_seconds};
use chaoslink_sounding::{Calibration, Estimate, Estimator, ResultFolder, Settings, estimate};
use tracing::{info, warn};

use super::{failure::Failure, output, progress::with_progress_bar};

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
    /// What was sent, or both signals: a WAV file, a .npy array or a table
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
    reading: ReadingOptions,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading the files")]
struct ReadingOptions {
    /// The sent signal's channel, column or field, by name or by number from 1
    #[arg(long, value_name = "CHANNEL")]
    sent: Option<String>,

    /// The same for the heard signal
    #[arg(long, value_name = "CHANNEL")]
    heard: Option<String>,

    /// The samples in a second of an array, or of a table in place of its times
    #[arg(long, value_name = "HZ", value_parser = parse_frequency, conflicts_with = "time")]
    rate: Option<f64>,

    /// The same for the heard signal, if it differs
    #[arg(long, value_name = "HZ", value_parser = parse_frequency, conflicts_with = "time")]
    heard_rate: Option<f64>,

    /// A table's column of times, by name or number
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,

    /// The unit of those times, such as us
    #[arg(long, value_name = "UNIT")]
    time_format: Option<TimeFormat>,

    /// What stands between a table's cells: , ; | tab or space
    #[arg(long, value_name = "MARK")]
    separator: Option<Separator>,

    /// A table's decimal mark
    #[arg(long, value_name = "MARK", value_parser = [".", ","])]
    decimal: Option<String>,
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

        let estimate = with_progress_bar("estimating", |progress| {
            estimate(&sent, &heard, &settings, progress)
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

impl ReadingOptions {
    /// The sent and the heard signal, which share a file unless the heard one has a path of its own.
    fn signals(&self, sent_path: &Path, heard_path: Option<&Path>) -> Result<[Signal; 2], Failure> {
        let open = |path: &Path| SignalFile::open(path).map_err(|error| refusal(path, "", &error));
        let sent_file = open(sent_path)?;
        let heard_file = heard_path.map(open).transpose()?;
        let [sent, heard] = match (&heard_file, &self.sent, &self.heard) {
            (Some(_), ..) => [Choice::Only; 2],
            (None, None, None) => [Choice::FirstOfTwo, Choice::SecondOfTwo],
            (None, Some(sent), Some(heard)) if sent != heard => [Choice::Only; 2],
            (None, ..) => {
                let cause = "for one file, give both --sent and --heard, and a channel to each";
                return Err(Failure::bad_input(cause));
            }
        };
        let sent = self.sent.as_deref().map_or(sent, Choice::Named);
        let heard = self.heard.as_deref().map_or(heard, Choice::Named);
        Ok([
            self.signal("sent", sent_path, &sent_file, sent, self.rate)?,
            self.signal(
                "heard",
                heard_path.unwrap_or(sent_path),
                heard_file.as_ref().unwrap_or(&sent_file),
                heard,
                self.heard_rate.or(self.rate),
            )?,
        ])
    }

    /// The signal with this `role`. Says what was read.
    fn signal(
        &self,
        role: &str,
        path: &Path,
        file: &SignalFile,
        choice: Choice<'_>,
        rate: Option<f64>,
    ) -> Result<Signal, Failure> {
        let decimal = |mark: &str| {
            if mark == "," {
                Decimal::Comma
            } else {
                Decimal::Point
            }
        };
        let options = TableOptions {
            time: self.time.clone(),
            time_format: self.time_format.clone(),
            interval: rate.map(f64::recip),
            separator: self.separator,
            decimal: self.decimal.as_deref().map(decimal),
            ..TableOptions::default()
        };
        let flags = match choice {
            Choice::FirstOfTwo | Choice::SecondOfTwo => "--sent and --heard".to_owned(),
            Choice::Named(_) | Choice::Only => format!("--{role}"),
        };
        let signal = file
            .signal(choice, &options)
            .map_err(|error| refusal(path, &flags, &error))?;
        info!(
            "{role}: {}: {}, {} at {} Hz",
            path.display(),
            signal.description,
            format_time(Seconds(signal.duration()), 4),
            format_number(signal.rate, 9)
        );
        for warning in &signal.warnings {
            warn!("{}: {}", path.display(), with_flags(warning, &flags));
        }
        Ok(signal)
    }
}

fn refusal(path: &Path, channel_flags: &str, error: &InputError) -> Failure {
    let message = match error.key {
        Some("file") => error.cause.clone(),
        _ => with_flags(&error.to_string(), channel_flags),
    };
    Failure::bad_input(format!("{}: {message}", path.display()))
}

/// A reader's message, with this command's flags in place of a scenario's keys.
fn with_flags(message: &str, channel_flags: &str) -> String {
    const RATE: &str = "--rate to the samples in a second";
    let flags = [
        (
            "`interval` to the time between rows, such as \"10ms\"",
            RATE,
        ),
        ("`interval` to the time between rows", RATE),
        ("`interval`", "--rate"),
        ("`channel`", channel_flags),
        ("`time`", "--time"),
        ("`time_format`", "--time-format"),
        ("`separator`", "--separator"),
        ("`decimal`", "--decimal"),
    ];
    let replace = |message: String, (key, flag): (&str, &str)| message.replace(key, flag);
    flags.into_iter().fold(message.to_owned(), replace)
}
