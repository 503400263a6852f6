//! Percentages, decibels, sizes and bit rates, as people type them.

use chaoslink_model::unit::{self, Dimension, Unit};
use chaoslink_packets::UNLIMITED_RATE;

use crate::ValueError;

/// The finite number in `text`, and the unit of `dimension` that follows it.
pub(crate) fn number_and_unit(text: &str, dimension: Dimension) -> Option<(f64, Unit)> {
    let text = text.trim().replace('−', "-");
    let (number, name) = unit::split_unit(&text);
    let number: f64 = number.parse().ok()?;
    let unit = Unit::named(name, dimension)?;
    number.is_finite().then_some((number, unit))
}

/// The value of `text` in the base unit of `dimension`.
pub(crate) fn in_base_unit(text: &str, dimension: Dimension) -> Option<f64> {
    number_and_unit(text, dimension).map(|(number, unit)| unit.to_base(number))
}

/// The number in `text`, if it is in the `wanted` unit.
fn number_in(wanted: Unit, text: &str) -> Option<f64> {
    let (number, unit) = number_and_unit(text, wanted.dimension)?;
    (unit == wanted).then_some(number)
}

/// The fraction in a text such as `"5%"`.
pub(crate) fn parse_share(text: &str) -> Result<f64, ValueError> {
    let share = number_in(unit::PERCENT, text).map(|percent| unit::PERCENT.to_base(percent));
    share.ok_or_else(|| ValueError::wrong_text("a number or a percentage like \"5%\"", text))
}

/// The ratio of amplitudes in a text such as `"-6dB"`. 20 dB is a factor of 10.
pub(crate) fn parse_decibels(text: &str) -> Option<f64> {
    number_in(unit::DECIBEL, text).map(|decibels| unit::DECIBEL.to_base(decibels))
}

/// The ratio of amplitudes in decibels or in a percentage.
pub(crate) fn parse_gain(text: &str) -> Result<f64, ValueError> {
    parse_decibels(text)
        .or_else(|| parse_share(text).ok())
        .ok_or_else(|| {
            let wanted = "a number, decibels like \"-6dB\" or a percentage like \"50%\"";
            ValueError::wrong_text(wanted, text)
        })
}

/// The ratio of powers in a text such as `"10dB"`. 10 dB is a factor of 10.
pub(crate) fn parse_power_ratio(text: &str) -> Result<f64, ValueError> {
    let ratio = number_in(unit::DECIBEL, text).map(|decibels| libm::exp10(decibels / 10.0));
    ratio.ok_or_else(|| ValueError::wrong_text("a number or decibels like \"10dB\"", text))
}

/// The bits a second in a text such as `"10Mbit"` or `"1.5 Gbit/s"`.
pub(crate) fn parse_rate(text: &str) -> Result<f64, ValueError> {
    let lower = text.trim().to_ascii_lowercase();
    if lower == "unlimited" {
        return Ok(UNLIMITED_RATE);
    }
    // "Mbps" is left out: it means bytes to tc, and bits to everyone else.
    in_base_unit(text, Dimension::Rate)
        .filter(|_| !lower.ends_with("bps"))
        .ok_or_else(|| ValueError::Unreadable {
            text: text.to_owned(),
            quantity: "rate",
            remedy: "one in bit, kbit, Mbit or Gbit, like \"10Mbit\"",
        })
}

/// The bytes in a text such as `"64kB"` or `"1.5 MiB"`.
pub(crate) fn parse_size(text: &str) -> Result<f64, ValueError> {
    // A small "b" is left out: it means bytes to tc, and bits to everyone else.
    in_base_unit(text, Dimension::Size)
        .filter(|_| text.trim_end().ends_with('B'))
        .ok_or_else(|| ValueError::Unreadable {
            text: text.to_owned(),
            quantity: "size",
            remedy: "one in B, kB, MB, KiB or MiB, like \"64kB\"",
        })
}
