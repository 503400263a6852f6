//! Where a log without time stamps tells the interval of its probes.

/// From a microsecond to a day, in seconds. Any other number is something else.
const PLAUSIBLE: std::ops::RangeInclusive<f64> = 1e-6..=86_400.0;

/// The seconds that follow `flag`, if `line` is a command that runs `program`.
pub(super) fn in_command(line: &str, program: &str, flag: &str) -> Option<f64> {
    let is_program = |word: &str| word.rsplit(['/', '$', '#', '>', '%']).next() == Some(program);
    let mut words = line.split_ascii_whitespace().skip_while(|word| !is_program(word));
    let value = match words.find_map(|word| word.strip_prefix(flag))? {
        "" => words.next()?,
        joined => joined,
    };
    value.replace(',', ".").parse().ok().filter(|interval| PLAUSIBLE.contains(interval))
}

/// From Linux's "6 packets transmitted, 6 received, 0% packet loss, time 1003ms", in any language.
/// Its time runs from the first probe to the last.
pub(super) fn in_statistics(line: &str) -> Option<f64> {
    /// `ping` oversleeps by up to this share: 1.024 s for 1 s is usual.
    const OVERSLEEP: f64 = 0.025;
    let is_digit = |c: char| c.is_ascii_digit();
    let (counts, ending) = line.split_once('%')?;
    let probes: u32 = counts.split(|c| !is_digit(c)).next()?.parse().ok()?;
    let time = ending.trim_end().strip_suffix("ms")?.trim_end();
    let milliseconds: u64 = time.rsplit(|c| !is_digit(c)).next()?.parse().ok()?;
    let measured = milliseconds as f64 / 1e3 / f64::from(probes.checked_sub(1)?);
    let mut roundings = (0..3).filter_map(|digits| format!("{measured:.digits$e}").parse().ok());
    roundings.find(|it: &f64| PLAUSIBLE.contains(it) && (it / measured - 1.0).abs() <= OVERSLEEP)
}
