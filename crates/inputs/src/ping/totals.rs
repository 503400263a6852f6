//! What a log says of a whole run: on its command line, and in its closing statistics.

/// From a microsecond to a day, in seconds. Any other number is something else.
const PLAUSIBLE: std::ops::RangeInclusive<f64> = 1e-6..=86_400.0;

/// What a command line asks for, in seconds.
#[derive(Clone, Copy, Default)]
pub(super) struct Command {
    pub(super) interval: Option<f64>,
    /// For how long Windows waits for a reply.
    pub(super) wait: Option<f64>,
}

/// The number that follows `flag`, if `line` is a command that runs `program`.
pub(super) fn in_command(line: &str, program: &str, flag: char) -> Option<f64> {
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
    let value = match words.find_map(|word| {
        word.strip_prefix('-')?
            .trim_start_matches(|c| SWITCHES.contains(c))
            .strip_prefix(flag)
    })? {
        "" => words.next()?,
        joined => joined,
    };
    value
        .replace(',', ".")
        .parse()
        .ok()
        .filter(|interval| PLAUSIBLE.contains(interval))
}

#[derive(Clone, Copy)]
pub(super) struct Totals {
    pub(super) line: usize,
    pub(super) sent: u32,
    /// Not from Windows, which counts a router's refusal as a reply.
    pub(super) received: Option<u32>,
    /// From the first probe to the last.
    pub(super) seconds: Option<f64>,
}

impl Totals {
    /// From "6 packets transmitted, 6 received, 0% packet loss, time 1003ms" in any language: the
    /// first two clauses count the probes and the replies, and the one after the share has the time.
    pub(super) fn parse(line: usize, text: &str) -> Option<Self> {
        let number = |clause: &str| -> Option<u32> {
            let mut runs = clause
                .split(|c: char| !c.is_ascii_digit())
                .filter(|it| !it.is_empty());
            runs.next().filter(|_| runs.next().is_none())?.parse().ok()
        };
        let mut clauses = text.split([',', '、', ';']);
        let (sent, received) = (number(clauses.next()?)?, number(clauses.next()?)?);
        let is_windows = text.contains('=');
        let has_share = is_windows || clauses.any(|clause| clause.contains('%'));
        // The share may have a decimal comma.
        let time = clauses.find(|it| !it.starts_with(|c: char| c.is_ascii_digit()));
        let milliseconds = time.and_then(number).filter(|_| !is_windows);
        // Windows' other line of three numbers gives round trips, with a unit after each.
        let is_counts = !is_windows
            || text
                .split(',')
                .next()?
                .ends_with(|c: char| c.is_ascii_digit());
        let seconds = milliseconds.map(|it| f64::from(it) / 1e3);
        let received = Some(received).filter(|_| !is_windows);
        (has_share && is_counts).then_some(Self {
            line,
            sent,
            received,
            seconds,
        })
    }

    pub(super) fn interval(self) -> Option<f64> {
        /// `ping` oversleeps by up to this share: 1.024 s for 1 s is usual.
        const OVERSLEEP: f64 = 0.025;
        let measured = self.seconds? / f64::from(self.sent.checked_sub(1)?);
        let mut roundings =
            (0..3).filter_map(|digits| format!("{measured:.digits$e}").parse().ok());
        roundings
            .find(|it: &f64| PLAUSIBLE.contains(it) && (it / measured - 1.0).abs() <= OVERSLEEP)
    }
}
