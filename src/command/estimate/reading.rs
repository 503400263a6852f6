//! The flags that say how to read the recordings, and the reading.

use std::path::Path;

use chaoslink_inputs::{
    Choice, Decimal, InputError, Separator, Signal, SignalFile, TableOptions, TimeFormat,
};
use chaoslink_model::Seconds;
use chaoslink_record::{Recorded, SAMPLES};
use chaoslink_scenario::{format_number, format_time, parse_frequency};
use tracing::{info, warn};

use crate::command::failure::Failure;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Reading the files")]
pub(super) struct ReadingOptions {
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

impl ReadingOptions {
    /// The sent and the heard signal, which share a file unless the heard one has a path of its own.
    pub(super) fn signals(
        &self,
        sent_path: &Path,
        heard_path: Option<&Path>,
    ) -> Result<[Signal; 2], Failure> {
        if sent_path.is_dir() && heard_path.is_none() {
            return self.signals_of_run(sent_path);
        }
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

    /// Those that a run recorded: by default what node 1 sent, and what node 2 heard of it.
    fn signals_of_run(&self, folder: &Path) -> Result<[Signal; 2], Failure> {
        let record = Recorded::open(folder).map_err(Failure::bad_input)?;
        let path = folder.join(SAMPLES);
        if !path.exists() {
            let cause = "has no samples; run it with `--set record_samples=true`";
            return Err(Failure::bad_input(format!("{} {cause}", folder.display())));
        }
        let or_field =
            |given: &Option<String>, field: &str| given.clone().or(Some(field.to_owned()));
        let options = Self {
            sent: or_field(&self.sent, "sent_signal_1"),
            heard: or_field(&self.heard, "heard_signal_2"),
            rate: self
                .rate
                .or(Some(record.scenario.clock.tick_length().0.recip())),
            ..self.clone()
        };
        options.signals(&path, None)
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
