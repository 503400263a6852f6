//! What one line of `ping`'s output says, judged by its form because its words may be in any language.

use crate::date::Timestamp;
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

/// Splits off the time that `ping -D`, or a wrapper, puts before the text.
pub(super) fn split_stamp(line: &str) -> (Option<Timestamp>, &str) {
    let line = line.trim();
    let unlabelled =
        line.split_once(": ").filter(|(label, _)| label.chars().all(char::is_alphabetic));
    let found =
        [Some(line), unlabelled.map(|(_, rest)| rest)].into_iter().flatten().find_map(|text| {
            let text = text.trim_start_matches('[');
            let (number, rest) = leading_number(text).unwrap_or((0.0, text));
            if (1e9..1e10).contains(&number) {
                return Some((Timestamp::from_unix(number), rest));
            }
            Timestamp::parse_prefix(text).filter(|(stamp, _)| stamp.time_of_day.is_some())
        });
    found.map_or((None, line), |(stamp, rest)| {
        (Some(stamp), rest.trim_start_matches([']', ' ', '\t', ':', '-', '|', ',']))
    })
}

impl Line {
    /// `is_format_1` takes every byte of a double-byte character for what it is in ASCII.
    pub(super) fn parse(text: &str, is_format_1: bool) -> Self {
        let text = text.trim().to_ascii_lowercase();
        let sequence = sequence(&text);
        // Windows gives no TTL over IPv6.
        let is_probe =
            sequence.is_some() || text.contains("ttl=") || text.matches(':').count() >= 3;
        if let Some((round_trip, is_bound)) = round_trip(&text).filter(|_| is_probe) {
            let is_marked_duplicate = text.contains("dup");
            return Self::Reply(Reply { sequence, round_trip, is_bound, is_marked_duplicate });
        }
        let text = if is_format_1 { text } else { without_trail_bytes(&text) };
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
                Self::Remark { is_sentence: text.ends_with(|c: char| c == '.' || !c.is_ascii()) }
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
    text.contains("% ") || text.contains("%)") || text.contains("(%")
}

fn leading_number(text: &str) -> Option<(f64, &str)> {
    let length =
        text.bytes().take_while(|b| b.is_ascii_digit() || matches!(b, b'.' | b',')).count();
    let (number, rest) = text.split_at(length);
    let number = number.parse().or_else(|_| number.replace(',', ".").parse());
    number.ok().filter(|number: &f64| number.is_finite()).map(|number| (number, rest))
}

fn sequence(text: &str) -> Option<u16> {
    let (_, after) = text.split_once("icmp_").or_else(|| text.split_once(" seq"))?;
    let digits = after.trim_start_matches(char::is_alphabetic).strip_prefix(['=', ' '])?;
    let digits = &digits[..digits.bytes().take_while(u8::is_ascii_digit).count()];
    // The wire carries 16 bits, though macOS counts its time-outs further.
    digits.parse::<u64>().ok().map(|number| number as u16)
}

/// Finds "=12.5 ms" or "<1ms".
fn round_trip(text: &str) -> Option<(f64, bool)> {
    text.match_indices(['=', '<']).find_map(|(at, sign)| {
        if ["seq", "ttl"].iter().any(|field| text[..at].ends_with(field)) {
            return None;
        }
        let (number, rest) = leading_number(text[at + 1..].trim_start())?;
        let word = rest.split_ascii_whitespace().next()?;
        let after = rest.trim_ascii_start()[word.len()..].trim_start();
        // Milliseconds in another script or code page, and the clipped "<1m" of Spanish Windows.
        let is_foreign = (!word.is_ascii() || word == "m")
            && !word.contains(['=', '<'])
            && (after.is_empty() || after.starts_with("ttl=") || after.starts_with('('));
        let unit = Unit::named(word.trim_end_matches(','), Dimension::Time)
            .or(is_foreign.then_some(unit::MILLISECOND))?;
        let is_bound = sign == "<";
        Some((unit.to_base(if is_bound { number / 2.0 } else { number }), is_bound))
    })
}
