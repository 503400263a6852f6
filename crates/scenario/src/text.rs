//! Numbers and times as people read them.

use chaoslink_model::{Clock, Seconds, TimeUnits};

/// The digits of a time in a message, which tell it from a limit that it has only just passed.
pub(crate) const MESSAGE_DIGITS: usize = 6;

/// `value` rounded to so many significant digits.
pub(crate) fn round_to(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// `value` with all its digits, and with an exponent only if it is very large or small.
pub(crate) fn spell(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        1e-3..1e12 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// `value` to so many significant digits, without zeros that add nothing.
pub fn format_number(value: f64, digits: usize) -> String {
    spell(round_to(value, digits))
}

/// The second, or one of its parts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PhysicalUnit {
    /// As it is written after a number.
    pub name: &'static str,
    /// How many of it make a second.
    pub per_second: f64,
}

impl PhysicalUnit {
    /// These, from the longest to the shortest.
    pub(crate) const ALL: [Self; 5] = [
        Self {
            name: "s",
            per_second: 1.0,
        },
        Self {
            name: "ms",
            per_second: 1e3,
        },
        Self {
            name: "us",
            per_second: 1e6,
        },
        Self {
            name: "ns",
            per_second: 1e9,
        },
        Self {
            name: "ps",
            per_second: 1e12,
        },
    ];

    /// The longest unit of which `time` is at least one.
    pub fn suiting(time: Seconds) -> Self {
        let [second, .., picosecond] = Self::ALL;
        if time == Seconds::ZERO {
            return second;
        }
        let fits = |unit: &Self| time.abs().0 >= 1.0 / unit.per_second;
        Self::ALL.into_iter().find(fits).unwrap_or(picosecond)
    }
}

/// `time` to so many significant digits, in the unit that suits it. A scenario can read it back.
pub fn format_time(time: Seconds, digits: usize) -> String {
    let unit = PhysicalUnit::suiting(time);
    format_number(time.0 * unit.per_second, digits) + unit.name
}

/// `time` in the user's units: the second or its parts if the `clock` has a physical unit, and else
/// a bare number.
pub fn format_span(time: TimeUnits, clock: Clock, digits: usize) -> String {
    match clock.physical_unit() {
        Some(_) => format_time(clock.seconds(time), digits),
        None => format_number(time.0, digits),
    }
}

/// The same for a sentence that must say what a bare number counts.
pub(crate) fn name_span(time: TimeUnits, clock: Clock, digits: usize) -> String {
    let unit = if clock.physical_unit().is_some() {
        ""
    } else {
        " time units"
    };
    format_span(time, clock, digits) + unit
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_takes_the_unit_that_suits_it() {
        let shown =
            [0.0, 3e-11, 4.56e-6, 0.01234, 75.0].map(|seconds| format_time(Seconds(seconds), 2));
        assert_eq!(shown, ["0s", "30ps", "4.6us", "12ms", "75s"]);
    }
}
