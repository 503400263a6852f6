//! What one line of `ping`'s output says, judged by its form because its words may be in any language.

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
        /// It ends in a full stop, or in a sign of another script.
        is_sentence: bool,
        /// A router or the host itself refused the probe, so there was no time-out to wait for.
        is_answer: bool,
    },
    /// A line that says nothing about the probes.
    Nothing,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Reply {
    pub(super) sequence: Option<u16>,
    /// The round trip, in seconds.
    pub(super) round_trip: f64,
    /// Windows wrote "<1ms", and `round_trip` is half of that.
    pub(super) is_bound: bool,
    /// The line says that this probe was answered before.
    pub(super) is_marked_duplicate: bool,
}

impl Line {
    pub(super) fn parse(text: &str) -> Self {
        let text = text.trim().to_ascii_lowercase();
        let sequence = named_sequence(&text).or_else(|| placed_sequence(&text));
        // Windows gives no TTL over IPv6.
        let is_probe =
            sequence.is_some() || text.contains("ttl=") || text.matches(':').count() >= 3;
        if is_probe && let Some(reply) = reply_in(&text, sequence) {
            return Self::Reply(reply);
        }
        let text = without_trail_bytes(&text);
        if let Some(sequence) = sequence {
            return Self::Unanswered(sequence);
        }
        if text.ends_with(':') || (text.starts_with("ping ") && text.contains('(')) {
            return Self::Heading;
        }
        if text.contains('=') || text.starts_with("---") || has_percentage(&text) {
            return Self::Statistics;
        }
        let is_prompt_or_interrupt =
            text.contains(['>', '$', '^']) || text.ends_with("-c") || text.ends_with("+c");
        if is_prompt_or_interrupt || !text.contains(char::is_alphabetic) {
            return Self::Nothing;
        }
        Self::Remark {
            is_sentence: text.ends_with(|c: char| c == '.' || !c.is_ascii()),
            is_answer: text.contains(':') || text.contains("failure"),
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
    ["% ", "%)", "(%"].iter().any(|mark| text.contains(mark))
        || text.contains('%') && !text.contains(':')
}

/// Splits off a number with either decimal mark.
pub(super) fn leading_number(text: &str) -> Option<(f64, &str)> {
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

/// The sequence number in "icmp_seq=7" or " seq 7".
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
    let whole_number = |word: &str| word.parse::<u64>().ok();
    let mut values = after
        .split('=')
        .map(|value| value.split_ascii_whitespace().next().unwrap_or(""));
    let sequence = whole_number(values.next()?)? as u16;
    // An address begins with digits too.
    let is_size = |word: &str| {
        let rest = word.trim_start_matches(|c: char| c.is_ascii_digit());
        rest.len() < word.len() && !rest.contains(['.', ':'])
    };
    let is_tight = before.contains(' ') && !before.ends_with(' ') && !after.starts_with(' ');
    let is_sequence = match (values.next().map(whole_number), values.next()) {
        // A reply has a whole TTL next, and then its time.
        (Some(Some(_)), Some(_)) => before.split(' ').take(2).any(is_size) && before.contains(':'),
        (None, _) => is_tight && reply_in(text, None).is_none(),
        _ => false,
    };
    is_sequence.then_some(sequence)
}

/// The reply whose time is "=12.5 ms" or "<1ms".
fn reply_in(text: &str, sequence: Option<u16>) -> Option<Reply> {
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
        let number = if is_bound { number / 2.0 } else { number };
        Some(Reply {
            sequence,
            round_trip: unit.to_base(number),
            is_bound,
            is_marked_duplicate: text.contains("dup"),
        })
    })
}
