//! The values that something takes in turn: `A,B,C` or `LO..HI:N[:log]`.

use chaoslink_scenario::format_number;
use std::str::FromStr;

/// The most values in one list or range.
const MAX_VALUES: usize = 1000;

/// Values as a user would type them after `KEY=`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Values(pub(crate) Vec<String>);

/// A list or range of plain numbers, none of them negative, in rising order.
#[derive(Clone, Debug, PartialEq)]
pub struct Numbers(pub(crate) Vec<f64>);

/// Why a text is no list or range of values.
#[derive(Debug, thiserror::Error)]
pub enum ValuesError {
    /// A variation lacks its key or its `=`.
    #[error("write KEY=A,B,C or KEY=LO..HI:N, like channel.noise=0,0.1,0.2")]
    MalformedVariation,
    /// An item of the list is empty.
    #[error("a value is missing")]
    Missing,
    /// The list is too long.
    #[error("give at most {MAX_VALUES} values")]
    TooMany,
    /// This value is negative, too large, or more than a number.
    #[error("{0:?} is not a plain number from 0 up")]
    NotPlainNumber(String),
    /// A range lacks its upper end or its count, or has an unknown suffix.
    #[error("write a range as LO..HI:N or LO..HI:N:log, like 0.1..0.9:5")]
    MalformedRange,
    /// The ends of a range have different units.
    #[error("give both ends of a range in the same unit")]
    MixedUnits,
    /// This stands where a range's count should.
    #[error("a range has from 2 to {MAX_VALUES} values, not {0:?}")]
    Count(String),
    /// A logarithmic range reaches zero.
    #[error("both ends of a logarithmic range must be above 0")]
    LogNotPositive,
}

impl FromStr for Values {
    type Err = ValuesError;

    fn from_str(text: &str) -> Result<Self, ValuesError> {
        let mut values = Vec::new();
        for item in items(text) {
            let range_start = item
                .split_once("..")
                .and_then(|(low, rest)| Some((quantity(low)?, rest)));
            match range_start {
                Some((low, rest)) => values.extend(range(low, rest)?),
                None if item.is_empty() => return Err(ValuesError::Missing),
                None => values.push(item.to_owned()),
            }
            if values.len() > MAX_VALUES {
                return Err(ValuesError::TooMany);
            }
        }
        Ok(Self(values))
    }
}

impl FromStr for Numbers {
    type Err = ValuesError;

    fn from_str(text: &str) -> Result<Self, ValuesError> {
        let number = |value: &String| match value.parse() {
            Ok(number @ 0.0..=1e15) => Ok(number),
            _ => Err(ValuesError::NotPlainNumber(value.clone())),
        };
        let Values(values) = text.parse()?;
        let mut numbers = values.iter().map(number).collect::<Result<Vec<_>, _>>()?;
        numbers.sort_by(f64::total_cmp);
        numbers.dedup();
        Ok(Self(numbers))
    }
}

/// Splits at the commas that are outside TOML's brackets and quotes.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0_usize;
    let mut quote = None;
    let mut escaped = false;
    let separates = move |c| {
        match (quote, c) {
            (Some(_), _) if escaped => escaped = false,
            (Some('"'), '\\') => escaped = true,
            (Some(opening), _) => quote = quote.filter(|_| c != opening),
            (None, '"' | '\'') => quote = Some(c),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth = depth.saturating_sub(1),
            (None, _) => return c == ',' && depth == 0,
        }
        false
    };
    text.split(separates).map(str::trim)
}

/// A value as a table or a plot shows it: without TOML's quotes, if it is a text.
pub(crate) fn shown(value: &str) -> String {
    match value.parse() {
        Ok(toml::Value::String(text)) => text,
        _ => value.to_owned(),
    }
}

/// A finite number and the unit after it, if any.
pub(crate) fn quantity(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let digits = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '%');
    let number = digits
        .trim_end()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())?;
    Some((number, &text[digits.len()..]))
}

/// The values of a range, from its lower end with its unit, and the text after its `..`.
fn range((low, unit): (f64, &str), rest: &str) -> Result<Vec<String>, ValuesError> {
    let (high, count, log) = match rest.split(':').collect::<Vec<_>>()[..] {
        [high, count] => (high, count, false),
        [high, count, "log"] => (high, count, true),
        _ => return Err(ValuesError::MalformedRange),
    };
    let (high, high_unit) = quantity(high).ok_or(ValuesError::MalformedRange)?;
    if high_unit != unit {
        return Err(ValuesError::MixedUnits);
    }
    let Ok(count @ 2..=MAX_VALUES) = count.trim().parse() else {
        return Err(ValuesError::Count(count.to_owned()));
    };
    if log && low.min(high) <= 0.0 {
        return Err(ValuesError::LogNotPositive);
    }
    let value = |index: usize| {
        let share = index as f64 / (count - 1) as f64;
        let value = if log {
            libm::pow(low, 1.0 - share) * libm::pow(high, share)
        } else {
            let value = low * (1.0 - share) + high * share;
            // A range that crosses zero should hold zero, not the rounding error beside it.
            if value.abs() < 1e-14 * low.abs() {
                0.0
            } else {
                value
            }
        };
        format_number(value, 12) + unit
    };
    Ok((0..count).map(value).collect())
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn lists_and_ranges_give_the_values_that_a_user_would_type() {
        for (text, expected) in [
            ("rk4, euler", &["rk4", "euler"][..]),
            ("0.1..0.5:5", &["0.1", "0.2", "0.3", "0.4", "0.5"]),
            ("-0.1..0.2:4", &["-0.1", "0", "0.1", "0.2"]),
            ("0,1e-5..1e-3:3:log", &["0", "1e-5", "1e-4", "0.001"]),
            ("30ms..10ms:3", &["30ms", "20ms", "10ms"]),
            ("0%..10%:3,-6dB..0dB:2", &["0%", "5%", "10%", "-6dB", "0dB"]),
            ("../a.csv,../b.csv", &["../a.csv", "../b.csv"]),
            (
                r#"[1,0],{a=1,b="}"},"x\",y",'z,'"#,
                &["[1,0]", r#"{a=1,b="}"}"#, r#""x\",y""#, "'z,'"],
            ),
        ] {
            assert_eq!(text.parse::<Values>().unwrap().0, expected);
        }
    }

    #[test]
    fn a_bad_range_is_refused_with_its_cause() {
        for (text, cause) in [
            ("1..2", "LO..HI:N"),
            ("1..inf:3", "LO..HI:N"),
            ("1..2:3:lin", "LO..HI:N"),
            ("1..2:1", "from 2 to 1000"),
            ("1..2:99999999999999999999", "from 2 to 1000"),
            ("1..2:600,3..4:600", "at most 1000"),
            ("0..1:3:log", "above 0"),
            ("1ms..2s:3", "same unit"),
            ("1,,2", "missing"),
        ] {
            assert!(
                text.parse::<Values>()
                    .unwrap_err()
                    .to_string()
                    .contains(cause),
                "{text}"
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_range_rises_from_one_end_to_the_other(
            low in 1e-6..1.0_f64, high in 2.0..1e6_f64, count in 2..50_usize, log: bool,
        ) {
            let text = format!("{low}..{high}:{count}{}", if log { ":log" } else { "" });
            let Numbers(numbers) = text.parse().unwrap();
            prop_assert_eq!(numbers.len(), count);
            prop_assert!((numbers[0] / low - 1.0).abs() < 1e-11);
            prop_assert!((numbers[count - 1] / high - 1.0).abs() < 1e-11);
        }
    }
}
