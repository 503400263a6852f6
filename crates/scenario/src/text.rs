//! Numbers as people read them.

/// `value` to so many significant digits, without zeros that add nothing.
pub fn format_number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        1e-3..1e12 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// The unit that suits `seconds`, and how many of it make a second.
pub fn unit_for(seconds: f64) -> (&'static str, f64) {
    match seconds.abs() {
        0.0 | 1.0.. => ("s", 1.0),
        1e-3.. => ("ms", 1e3),
        1e-6.. => ("us", 1e6),
        1e-9.. => ("ns", 1e9),
        _ => ("ps", 1e12),
    }
}

/// `seconds` to so many significant digits, in the unit that suits it. A scenario can read it back.
pub fn format_time(seconds: f64, digits: usize) -> String {
    let (name, per_second) = unit_for(seconds);
    format_number(seconds * per_second, digits) + name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_takes_the_unit_that_suits_it() {
        let shown = [0.0, 3e-11, 4.56e-6, 0.01234, 75.0].map(|seconds| format_time(seconds, 2));
        assert_eq!(shown, ["0s", "30ps", "4.6us", "12ms", "75s"]);
    }
}
