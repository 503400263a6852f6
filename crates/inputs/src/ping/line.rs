//! What one line of `ping`'s output says, judged by its form because its words may be in any language.

use crate::date::Timestamp;
use crate::text;
use crate::unit::{self, Dimension, Unit};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Line {
    Reply(Reply),
    /// A time-out or an error for the probe with this sequence number.
    Unanswered(u16),
    /// The line that opens a run.
    Heading,
    /// A line of the statistics that close a run.
    Statistics,
    /// Other words. Among the replies of Windows, they report a loss.
    Remark {
        is_sentence: bool,
        /// A router or the host itself refused the probe, so there was no time-out to wait for.
        is_answer: bool,
    },
    Nothing,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Reply {
    pub(super) sequence: Option<u16>,
    /// In seconds.
    pub(super) round_trip: f64,
    /// Windows wrote "<1ms", and `round_trip` is half of that.
    pub(super) is_bound: bool,
    pub(super) is_marked_duplicate: bool,
}

/// What may stand between a stamp and the text.
const MARKS: [char; 7] = [']', ' ', '\t', ':', '-', '|', ','];

/// Splits off the time that `ping -D`, or a wrapper, puts before the text.
pub(super) fn split_stamp(line: &str) -> (Option<Timestamp>, &str) {
    let line = line.trim();
    let unlabelled = line
        .split_once(": ")
        .filter(|(label, _)| label.chars().all(char::is_alphabetic));
    let found = [Some(line), unlabelled.map(|(_, rest)| rest)]
        .into_iter()
        .flatten()
        .find_map(|text| {
            let text = text.trim_start_matches('[');
            let dated = || Timestamp::parse_prefix(text).filter(|it| it.0.time_of_day.is_some());
            unix_time(text).or_else(dated)
        });
    if let Some((stamp, rest)) = found {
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
    let is_last = line.contains('=') && !rest.contains('=');
    let rest = if is_last {
        line
    } else {
        rest.trim_start_matches(MARKS)
    };
    (
        Some(stamp).filter(|_| matches!(Line::parse(rest), Line::Reply(_))),
        rest,
    )
}

/// Does as [`split_stamp`], but seeks no stamp in words that had none on the line before.
#[derive(Default)]
pub(super) struct StampSplitter<'a> {
    unstamped: Option<&'a str>,
}

impl<'a> StampSplitter<'a> {
    pub(super) fn split(&mut self, line: &'a str) -> (Option<Timestamp>, &'a str) {
        let line = line.trim();
        let has_no_time = |rest: &str| !rest.contains(':') && rest.ends_with(char::is_alphabetic);
        let opening = line
            .split_once('=')
            .filter(|(_, rest)| has_no_time(rest))
            .map(|it| it.0);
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
    let mut seconds = unit::DECIMAL_TIMES.iter().map(|unit| unit.to_base(count));
    Some((
        Timestamp::from_unix(seconds.find(|it| (1e9..1e10).contains(it))?),
        rest,
    ))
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
    const LEAST_STEP: f64 = 0.01;
    let replies = text::lines(head).filter_map(|(_, line)| split_elapsed(line));
    let replies = replies.filter(|(_, rest)| matches!(Line::parse(rest), Line::Reply(_)));
    let seconds: Vec<f64> = replies.map(|(seconds, _)| seconds).collect();
    seconds.len() > 2 && seconds.is_sorted_by(|a, b| b - a >= LEAST_STEP)
}

impl Line {
    pub(super) fn parse(text: &str) -> Self {
        let text = text.trim().to_ascii_lowercase();
        let sequence = named_sequence(&text).or_else(|| placed_sequence(&text));
        // Windows gives no TTL over IPv6.
        let is_probe =
            sequence.is_some() || text.contains("ttl=") || text.matches(':').count() >= 3;
        if let Some((round_trip, is_bound)) = round_trip(&text).filter(|_| is_probe) {
            let is_marked_duplicate = text.contains("dup");
            return Self::Reply(Reply {
                sequence,
                round_trip,
                is_bound,
                is_marked_duplicate,
            });
        }
        let text = without_trail_bytes(&text);
        match sequence {
            Some(sequence) => Self::Unanswered(sequence),
            None if text.ends_with(':') || text.starts_with("ping ") && text.contains('(') => {
                Self::Heading
            }
            None if text.contains('=') || text.starts_with("---") || has_percentage(&text) => {
                Self::Statistics
            }
            // A shell's prompt, or the echo of an interrupt.
            None if text.contains(['>', '$', '^'])
                || text.ends_with("-c")
                || text.ends_with("+c") =>
            {
                Self::Nothing
            }
            None if text.contains(char::is_alphabetic) => {
                let is_sentence = text.ends_with(|c: char| c == '.' || !c.is_ascii());
                Self::Remark {
                    is_sentence,
                    is_answer: text.contains(':') || text.contains("failure"),
                }
            }
            None => Self::Nothing,
        }
    }
}

/// In Shift JIS, GBK and Big5 the second byte of a character may be a letter or a sign such as `^`.
/// Replacing those needs no guess at the code page, which a short log would not support.
fn without_trail_bytes(text: &str) -> String {
    let mask = |previous: &mut char, c: char| {
        let may_trail = !std::mem::replace(previous, c).is_ascii() && ('@'..='~').contains(&c);
        Some(if may_trail { 'ä' } else { c })
    };
    text.chars().scan(' ', mask).collect()
}

/// The `%` in an IPv6 address has an interface after it.
fn has_percentage(text: &str) -> bool {
    ["% ", "%)", "(%"].iter().any(|it| text.contains(it))
        || text.contains('%') && !text.contains(':')
}

fn leading_number(text: &str) -> Option<(f64, &str)> {
    let length = text
        .bytes()
        .take_while(|b| b.is_ascii_digit() || matches!(b, b'.' | b','))
        .count();
    let (number, rest) = text.split_at(length);
    let number = number.parse().or_else(|_| number.replace(',', ".").parse());
    number
        .ok()
        .filter(|number: &f64| number.is_finite())
        .map(|number| (number, rest))
}

fn named_sequence(text: &str) -> Option<u16> {
    let (_, after) = text
        .split_once("icmp_")
        .or_else(|| text.split_once(" seq"))?;
    let digits = after
        .trim_start_matches(char::is_alphabetic)
        .strip_prefix(['=', ' '])?;
    let digits = &digits[..digits.bytes().take_while(u8::is_ascii_digit).count()];
    // The wire carries 16 bits, though macOS counts its time-outs further.
    digits.parse::<u64>().ok().map(|number| number as u16)
}

/// In any language, a Unix reply begins with its size and ends "…=7 …=57 …=12.5 ms", where Windows
/// has its time in the middle. A report of a loss has the first of those numbers alone.
fn placed_sequence(text: &str) -> Option<u16> {
    let (before, after) = text.split_once('=')?;
    let is_whole = |word: &str| word.parse::<u64>().ok();
    let mut values = after
        .split('=')
        .map(|it| it.split_ascii_whitespace().next().unwrap_or(""));
    let sequence = is_whole(values.next()?)? as u16;
    // An address begins with digits too.
    let is_size = |word: &str| {
        let rest = word.trim_start_matches(|c: char| c.is_ascii_digit());
        rest.len() < word.len() && !rest.contains(['.', ':'])
    };
    let is_tight = before.contains(' ') && !before.ends_with(' ') && !after.starts_with(' ');
    match (values.next().map(is_whole), values.next()) {
        (Some(Some(_)), Some(_)) => before.split(' ').take(2).any(is_size) && before.contains(':'),
        (None, _) => is_tight && round_trip(text).is_none(),
        _ => false,
    }
    .then_some(sequence)
}

/// Finds "=12.5 ms" or "<1ms".
fn round_trip(text: &str) -> Option<(f64, bool)> {
    text.match_indices(['=', '<']).find_map(|(at, sign)| {
        if ["seq", "ttl"]
            .iter()
            .any(|field| text[..at].ends_with(field))
        {
            return None;
        }
        let (number, rest) = leading_number(text[at + 1..].trim_start())?;
        let word = rest.split_ascii_whitespace().next()?;
        let after = rest.trim_ascii_start()[word.len()..].trim_start();
        // Milliseconds in another script or code page, and the clipped "<1m" of Spanish Windows.
        let is_foreign = (!word.is_ascii() || word.starts_with('m'))
            && !word.contains(['=', '<'])
            && (after.is_empty() || after.starts_with("ttl=") || after.starts_with('('));
        let unit = Unit::named(word.trim_end_matches(','), Dimension::Time)
            .or(is_foreign.then_some(unit::MILLISECOND))?;
        let is_bound = sign == "<";
        Some((
            unit.to_base(if is_bound { number / 2.0 } else { number }),
            is_bound,
        ))
    })
}
