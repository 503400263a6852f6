//! Results, on stdout.

use std::io::{self, ErrorKind, Write};

use chaoslink_model::{Seconds, TimeUnits};
use chaoslink_record::{DisplayUnit, OutputValue};
use chaoslink_scenario::format_time;

use super::{failure::Failure, log, runtime};

/// The metres from which a range reads better in kilometres.
const MIN_METRES_SHOWN_AS_KM: f64 = 1e4;

/// Less than a femtosecond is a rounding error.
const LEAST_SHOWN_TIME: Seconds = Seconds(1e-15);

/// Prints `text`. A reader that has gone away, as `head` or a terminal does, is no failure.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    log::flush();
    write(io::stdout().lock(), "stdout", text)
}

/// Prints a run's summary, on stderr if asked to. Its record has it too, so where it shares the
/// log's reader, it waits for that no longer than the log does.
pub(crate) fn print_summary(text: String, on_stderr: bool) -> Result<(), Failure> {
    if !on_stderr && !shares_reader_with_log() {
        return print(&text);
    }
    log::conclude(move || drop(write(io::stderr().lock(), "stderr", &text)));
    Ok(())
}

/// Whether stdout and stderr are one pipe, socket or terminal.
#[cfg(unix)]
fn shares_reader_with_log() -> bool {
    use std::{
        fs::File,
        os::{fd::AsFd, unix::fs::MetadataExt},
    };
    let identity = |stream: &dyn AsFd| {
        let file = File::from(stream.as_fd().try_clone_to_owned().ok()?);
        let found = file.metadata().ok().filter(|found| !found.is_file())?;
        Some((found.dev(), found.ino()))
    };
    identity(&io::stdout()).is_some_and(|stdout| Some(stdout) == identity(&io::stderr()))
}

#[cfg(not(unix))]
fn shares_reader_with_log() -> bool {
    false
}

fn write(mut stream: impl Write, name: &str, text: &str) -> Result<(), Failure> {
    match stream
        .write_all(text.as_bytes())
        .and_then(|()| stream.flush())
    {
        Err(error) if error.kind() != ErrorKind::BrokenPipe && !runtime::has_hung_up() => {
            Err(Failure::failed(format!("cannot write to {name}: {error}")))
        }
        _ => Ok(()),
    }
}

/// `number` for a person to read: to four significant digits, but with all of its whole part.
/// Below 0.001 and from 1e9 up, it has an exponent and three digits.
pub(crate) fn brief(number: f64) -> String {
    let scientific = format!("{number:.3e}");
    let exponent = scientific
        .split_once('e')
        .and_then(|(_, digits)| digits.parse::<i32>().ok());
    match exponent {
        Some(exponent @ -3..=8) => {
            let decimals = (3 - exponent).max(0) as usize;
            format!("{number:.decimals$}")
        }
        _ => format!("{number:.2e}"),
    }
}

/// A time with a unit such as ms. If the time `unit` is 1 s, it is a bare number.
pub(crate) fn time(time: TimeUnits, unit: Seconds) -> String {
    if unit == Seconds(1.0) {
        brief(time.0)
    } else if (unit * time.0).abs() < LEAST_SHOWN_TIME {
        "0s".to_owned()
    } else {
        format_time(unit * time.0, 4)
    }
}

/// The same for a moment of a run, to the tick.
pub(crate) fn moment(time: TimeUnits, unit: Seconds) -> String {
    if unit == Seconds(1.0) {
        time.to_string()
    } else {
        format_time(unit * time.0, 9)
    }
}

/// An output or a score for a table, unless it is absent or there is nothing to report.
pub(crate) fn cell(value: OutputValue, unit: DisplayUnit, time_unit: Seconds) -> Option<String> {
    match value {
        OutputValue::Number(Some(number)) => Some(match unit {
            DisplayUnit::Plain => brief(number),
            // A score's moment is known only to a row, so it needs none of the digits of `moment`.
            DisplayUnit::Time | DisplayUnit::Moment => time(TimeUnits(number), time_unit),
            DisplayUnit::Distance => distance(number),
            DisplayUnit::Share => format!("{:.1}%", 100.0 * number),
        }),
        OutputValue::Number(None) => (unit == DisplayUnit::Moment).then(|| "never".to_owned()),
        OutputValue::Count(count) => (count > 0).then(|| count.to_string()),
        OutputValue::Flag(flag) => flag.then(|| "yes".to_owned()),
        OutputValue::Lock(lock) => Some(lock.name().to_owned()),
    }
}

/// Metres, or kilometres where there are many.
fn distance(metres: f64) -> String {
    if metres < MIN_METRES_SHOWN_AS_KM {
        format!("{} m", brief(metres))
    } else {
        format!("{:.2} km", metres / 1e3)
    }
}

/// The lines that end a summary or a status: each caveat as a paragraph of its own.
pub(crate) fn verdict(caveats: &[String]) -> impl Iterator<Item = String> {
    caveats
        .iter()
        .flat_map(|caveat| [String::new(), caveat.clone()])
}

/// `text` with its control characters spelt out, so that it cannot steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    let spell = |c: char| {
        if c.is_control() {
            c.escape_default().to_string()
        } else {
            c.into()
        }
    };
    text.chars().map(spell).collect()
}

/// Prints each of `lines`, made [`printable`].
pub(crate) fn print_lines(lines: impl IntoIterator<Item = String>) -> Result<(), Failure> {
    print(
        &lines
            .into_iter()
            .map(|line| printable(&line) + "\n")
            .collect::<String>(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_about_four_digits() {
        let shown = [0.029512, 0.3, 12345.6, 3.456e-6, -0.99999, 0.0].map(brief);
        assert_eq!(
            shown,
            ["0.02951", "0.3000", "12346", "3.46e-6", "-1.000", "0.000"]
        );
    }

    #[test]
    fn text_cannot_begin_a_line_or_an_escape_sequence() {
        assert_eq!(printable("é\n\u{1b}[2J"), "é\\n\\u{1b}[2J");
    }
}
