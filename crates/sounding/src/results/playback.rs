//! The command that plays an estimate in the emulator.

use std::path::Path;

use chaoslink_inputs::{Onset, ResponseOptions, read_response};
use chaoslink_model::Seconds;
use chaoslink_scenario::format_time;

use super::{
    Estimate, Response,
    folder::{DELAYS, RESPONSE},
};

/// The longest delay that is played as it is, in samples of the response. The channel holds a
/// million ticks, and a response with one arrival gets ten to a sample.
const MAX_DELAY_SAMPLES: f64 = 80_000.0;

/// An arrival of more samples than this is spread by a narrow band. An automatic clock would take
/// its ripple for paths, and make the oscillator too fast for that band.
const MAX_SHARP_ARRIVAL_SAMPLES: f64 = 5.0;

/// With a time unit of so many of its widths, such an arrival is one path to the rake.
const WIDTHS_PER_TIME_UNIT: f64 = 2.0;

impl Estimate {
    /// The `run` command for a POSIX shell, if the estimate in `folder` has two locked rows.
    pub fn run_command(&self, folder: &Path) -> Option<String> {
        let response = self.response.as_ref()?;
        let delays: Vec<f64> = self.rows.iter().filter_map(|row| row.delay_s).collect();
        if delays.len() < 2 {
            return None;
        }
        // A path that begins with a dash would pass for a flag.
        let is_like_flag = folder.to_string_lossy().starts_with('-');
        let folder = Path::new(if is_like_flag { "." } else { "" }).join(folder);
        let path = |name: &str| folder.join(name).to_string_lossy().into_owned();

        let file = path(RESPONSE);
        let quoted_file = serde_json::Value::from(file.as_str());
        let medium = if needs_onset(response) {
            format!("{{file={quoted_file},onset={}}}", response.onset)
        } else if file.chars().all(is_plain) {
            file
        } else {
            quoted_file.to_string()
        };
        let mut words = ["chaoslink", "run", "--trace", &path(DELAYS)]
            .map(String::from)
            .to_vec();
        let mut set = |assignment: String| words.extend(["--set".to_owned(), assignment]);
        if let Some(shift) = shift(&delays, response) {
            set(format!("channel.delay.shift={shift}"));
        }
        set(format!("channel.impulse_response={medium}"));
        set("node.estimator=rake".to_owned());
        let sample = 1.0 / f64::from(response.rate);
        if let Some(width) = self.summary.arrival_width_s
            && width > MAX_SHARP_ARRIVAL_SAMPLES * sample
        {
            let unit = Seconds(WIDTHS_PER_TIME_UNIT * width);
            set(format!("time_unit={}", format_time(unit, 2)));
            // An automatic clock would have picked this too.
            set(format!("tolerance={}", format_time(Seconds(sample), 2)));
        }
        Some(
            words
                .iter()
                .map(|word| for_shell(word))
                .collect::<Vec<_>>()
                .join(" "),
        )
    }
}

/// Whether the channel by itself would take another sample for the first path.
fn needs_onset(response: &Response) -> bool {
    let bytes = response.to_wav();
    let paths = |onset: Option<Onset>| {
        let options = ResponseOptions {
            onset,
            ..ResponseOptions::default()
        };
        read_response(&bytes, &options).map(|read| read.paths)
    };
    paths(None) != paths(Some(Onset::Sample(response.onset)))
}

/// The time to add to `delays`, if they leave no room for what precedes the arrival, or are too long.
fn shift(delays: &[f64], response: &Response) -> Option<String> {
    let rate = f64::from(response.rate);
    let least = delays.iter().copied().fold(f64::INFINITY, f64::min);
    let greatest = delays.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let lead = (response.onset + 1) as f64 / rate;
    if least >= 1.5 * lead && greatest * rate <= MAX_DELAY_SAMPLES {
        return None;
    }
    // A round shift is easy to take off again.
    let grain = libm::exp10(libm::log10(lead).ceil());
    let shift = ((1.5 * lead - least) / grain).ceil() * grain;
    Some(format_time(Seconds(shift), 12))
}

/// Whether a character means only itself, both to a shell and in a `--set`.
fn is_plain(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_-./".contains(character)
}

fn for_shell(word: &str) -> String {
    if word
        .chars()
        .all(|character| is_plain(character) || character == '=')
    {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
