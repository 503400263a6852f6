//! Results, on stdout.

use std::io::{self, ErrorKind, Write};

use chaoslink_scenario::format_time;

use super::{failure::Failure, runtime};

/// The metres from which a range reads better in kilometres.
const FAR: f64 = 1e4;

/// Prints `text`. A reader that has gone away, as `head` or a terminal does, is no failure.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() != ErrorKind::BrokenPipe && !runtime::has_hung_up() => {
            Err(Failure::failed(format!("cannot write to stdout: {error}")))
        }
        _ => Ok(()),
    }
}

/// `number` to four significant digits, for a person to read.
pub(crate) fn brief(number: f64) -> String {
    let scientific = format!("{number:.3e}");
    match scientific
        .split_once('e')
        .and_then(|(_, exponent)| exponent.parse::<i32>().ok())
    {
        Some(exponent @ -3..=8) => format!("{number:.*}", (3 - exponent).max(0) as usize),
        _ => format!("{number:.2e}"),
    }
}

/// A time in time units, as a physical time unless a time unit is a second.
pub(crate) fn time(units: f64, unit_seconds: f64) -> String {
    if unit_seconds == 1.0 {
        brief(units)
    } else {
        format_time(units * unit_seconds, 4)
    }
}

/// The same for a moment of a run, to the tick.
pub(crate) fn moment(units: f64, unit_seconds: f64) -> String {
    if unit_seconds == 1.0 {
        units.to_string()
    } else {
        format_time(units * unit_seconds, 9)
    }
}

/// Metres, or kilometres where there are many.
pub(crate) fn distance(metres: f64) -> String {
    if metres < FAR {
        format!("{} m", brief(metres))
    } else {
        format!("{:.2} km", metres / 1e3)
    }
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
    fn numbers_keep_four_digits_at_any_size() {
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
