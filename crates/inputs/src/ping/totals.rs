//! What a log says of a whole run: on its command line, and in its closing statistics.

use crate::{Unit, series::only};

/// From a microsecond to a day, in seconds. Any other number is something else.
const PLAUSIBLE_INTERVALS: std::ops::RangeInclusive<f64> = 1e-6..=86_400.0;

/// What a command line asks for, in seconds.
#[derive(Clone, Copy, Default)]
pub(super) struct PingFlags {
    /// The time between probes.
    pub(super) interval: Option<f64>,
    /// For how long Windows waits for a reply.
    pub(super) wait: Option<f64>,
}

/// The seconds that `flag` gives in `unit`, if `line` is a command that runs `program`.
pub(super) fn in_command(line: &str, program: &str, flag: char, unit: Unit) -> Option<f64> {
    /// The flags that take no value, and so may be joined on before another.
    const SWITCHES: &str = "46ADOUadnqv";
    let is_program = |word: &str| {
        let name = word
            .rsplit(['/', '$', '#', '>', '%'])
            .next()
            .unwrap_or(word);
        matches!(name.strip_prefix(program), Some("" | "4" | "6" | ".exe"))
    };
    let mut words = line
        .split_ascii_whitespace()
        .skip_while(|word| !is_program(word));
    let joined_value = words.find_map(|word| {
        word.strip_prefix('-')?
            .trim_start_matches(|c| SWITCHES.contains(c))
            .strip_prefix(flag)
    })?;
    let value = if joined_value.is_empty() {
        words.next()?
    } else {
        joined_value
    };
    let seconds = unit.to_base(value.replace(',', ".").parse().ok()?);
    PLAUSIBLE_INTERVALS.contains(&seconds).then_some(seconds)
}

/// The closing statistics of a run.
#[derive(Clone, Copy)]
pub(super) struct Totals {
    /// The line on which they stand.
    pub(super) line: usize,
    /// The number of probes.
    pub(super) sent: u32,
    /// The number of replies. It is `None` for Windows, which counts a router's refusal as one.
    pub(super) received: Option<u32>,
    /// The time from the first probe to the last.
    pub(super) seconds: Option<f64>,
}

/// The number in `clause`, if it has exactly one.
fn only_number(clause: &str) -> Option<u32> {
    let numbers = clause
        .split(|c: char| !c.is_ascii_digit())
        .filter(|digits| !digits.is_empty());
    only(numbers)?.parse().ok()
}

impl Totals {
    /// Reads "6 packets transmitted, 6 received, 0% packet loss, time 1003ms" in any language. The
    /// first two clauses count the probes and the replies, and the time follows the loss percentage.
    pub(super) fn parse(line: usize, text: &str) -> Option<Self> {
        let mut clauses = text.split([',', '、', ';']);
        let sent = only_number(clauses.next()?)?;
        let received = only_number(clauses.next()?)?;
        let mut totals = Self {
            line,
            sent,
            received: None,
            seconds: None,
        };
        if text.contains('=') {
            // Windows' "Minimum = 1ms, Maximum = 3ms, …" has three numbers too, but each a unit.
            let first = text.split(',').next()?;
            return first
                .ends_with(|c: char| c.is_ascii_digit())
                .then_some(totals);
        }
        clauses.find(|clause| clause.contains('%'))?;
        // A percentage like "%33,3" is split at its comma, so its decimals are passed over.
        let time = clauses.find(|clause| !clause.starts_with(|c: char| c.is_ascii_digit()));
        totals.seconds = time
            .and_then(only_number)
            .map(|milliseconds| f64::from(milliseconds) / 1e3);
        totals.received = Some(received);
        Some(totals)
    }

    /// The warning that it counts `stated` of `what`, where the log has `found`.
    pub(super) fn contradiction(self, what: &str, stated: f64, found: f64) -> String {
        let found = crate::rounded(found);
        format!(
            "line {} counts {stated} {what}, but {found} were read",
            self.line
        )
    }

    /// The interval with the fewest digits, up to three, that explains the total time.
    pub(super) fn interval(self) -> Option<f64> {
        /// `ping` oversleeps by up to this share: 1.024 s for 1 s is usual.
        const MAX_OVERSLEEP: f64 = 0.025;
        let measured = self.seconds? / f64::from(self.sent.checked_sub(1)?);
        // The measured interval is rounded to one, two and then three significant digits.
        let mut roundings =
            (0..3).filter_map(|digits| format!("{measured:.digits$e}").parse().ok());
        roundings.find(|interval: &f64| {
            PLAUSIBLE_INTERVALS.contains(interval)
                && (interval / measured - 1.0).abs() <= MAX_OVERSLEEP
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::unit::{MILLISECOND, SECOND};

    #[test]
    fn a_flag_is_judged_in_seconds_whatever_its_unit() {
        let period = |line| in_command(line, "fping", 'p', MILLISECOND);
        assert_eq!(period("$ fping -l -p 120000 host"), Some(120.0));
        assert_eq!(period("$ fping -l -p 90000000 host"), None);
        let interval = in_command("$ ping -i 120000 host", "ping", 'i', SECOND);
        assert_eq!(interval, None);
    }
}
