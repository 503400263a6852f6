//! The time that `ping -D`, or a wrapper, puts on a line.

use super::line::{Line, leading_number};
use crate::date::Timestamp;
use crate::{text, unit};

/// What may stand between a stamp and the text.
const MARKS: [char; 7] = [']', ' ', '\t', ':', '-', '|', ','];

/// Splits off the time that `ping -D`, or a wrapper, puts before the text.
pub(super) fn split_stamp(line: &str) -> (Option<Timestamp>, &str) {
    let line = line.trim();
    if let Some((stamp, rest)) = leading_stamp(line).or_else(|| leading_stamp(after_label(line)?)) {
        return (Some(stamp), rest.trim_start_matches(MARKS));
    }
    if let Some((text, last)) = line.rsplit_once([' ', '\t'])
        && let Some((stamp, "" | "]")) = unix_time(last.trim_start_matches('['))
    {
        return (Some(stamp), text);
    }
    // Of a date in an unknown form or at the line's end, the time of day will do.
    let Some((stamp, rest)) = Timestamp::time_within(line) else {
        return (None, line);
    };
    let ends_line = line.contains('=') && !rest.contains('=');
    let rest = if ends_line {
        line
    } else {
        rest.trim_start_matches(MARKS)
    };
    let is_reply = matches!(Line::parse(rest), Line::Reply(_));
    (is_reply.then_some(stamp), rest)
}

/// The text after a label such as "AT: ".
fn after_label(line: &str) -> Option<&str> {
    let (label, rest) = line.split_once(": ")?;
    label.chars().all(char::is_alphabetic).then_some(rest)
}

/// Splits off a Unix time, or a stamp that has a time of day.
fn leading_stamp(text: &str) -> Option<(Timestamp, &str)> {
    let text = text.trim_start_matches('[');
    unix_time(text)
        .or_else(|| Timestamp::parse_prefix(text).filter(|(stamp, _)| stamp.time_of_day.is_some()))
}

/// Does as [`split_stamp`], but seeks no stamp in words that had none on the line before.
#[derive(Default)]
pub(super) struct StampSplitter<'a> {
    /// The words before the first `=` of the previous line, if that had no stamp.
    unstamped: Option<&'a str>,
}

impl<'a> StampSplitter<'a> {
    pub(super) fn split(&mut self, line: &'a str) -> (Option<Timestamp>, &'a str) {
        let line = line.trim();
        let has_no_time = |rest: &str| !rest.contains(':') && rest.ends_with(char::is_alphabetic);
        let opening = line
            .split_once('=')
            .filter(|(_, rest)| has_no_time(rest))
            .map(|(opening, _)| opening);
        if opening.is_some() && opening == self.unstamped {
            return (None, line);
        }
        let (stamp, rest) = split_stamp(line);
        self.unstamped = opening.filter(|_| stamp.is_none() && rest.len() == line.len());
        (stamp, rest)
    }
}

/// Splits off a Unix time from 2001 to 2286, in any of its usual units.
fn unix_time(text: &str) -> Option<(Timestamp, &str)> {
    let (count, rest) = leading_number(text)?;
    let mut readings = unit::DECIMAL_TIMES.iter().map(|unit| unit.to_base(count));
    let seconds = readings.find(|seconds| (1e9..1e10).contains(seconds))?;
    Some((Timestamp::from_unix(seconds), rest))
}

/// Splits off seconds from some start, as in "[5.020] 64 bytes from" or "[01:05.020] 64 bytes from".
pub(super) fn split_elapsed(line: &str) -> Option<(f64, &str)> {
    let line = line.trim_start().trim_start_matches(['[', ' ']);
    let minutes = line
        .split_once(':')
        .and_then(|(first, rest)| Some((first.parse().ok()?, rest)));
    let (minutes, line): (u16, _) = minutes.unwrap_or((0, line));
    let (seconds, rest) = leading_number(line)?;
    let has_fraction = line[..line.len() - rest.len()]
        .trim_end_matches(',')
        .contains(['.', ',']);
    let seconds = 60.0 * f64::from(minutes) + seconds;
    (has_fraction && rest.starts_with(MARKS)).then(|| (seconds, rest.trim_start_matches(MARKS)))
}

/// Whether lines begin with seconds that count up, and not with those since the line before.
pub(super) fn has_elapsed(head: &str) -> bool {
    /// Intervals differ by less than this many seconds.
    const MIN_STEP_SECONDS: f64 = 0.01;
    let replies = text::lines(head).filter_map(|(_, line)| split_elapsed(line));
    let replies = replies.filter(|(_, rest)| matches!(Line::parse(rest), Line::Reply(_)));
    let seconds: Vec<f64> = replies.map(|(seconds, _)| seconds).collect();
    seconds.len() > 2 && seconds.is_sorted_by(|a, b| b - a >= MIN_STEP_SECONDS)
}
