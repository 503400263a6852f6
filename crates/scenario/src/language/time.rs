//! Times and frequencies as people write them.

use std::{fmt, time::Duration};

use chaoslink_model::{Bounds, Seconds, TimeUnits, unit::Dimension};
use toml::Value;

use crate::{
    PhysicalUnit, ValueError,
    language::units::{in_base_unit, number_and_unit},
    text::{round_to, spell},
};

/// The seconds of wall time that a flag or a key may give: from 1 ms to 1000 h.
const WALL_SECONDS: Bounds = Bounds::new(1e-3, 3.6e6);

/// A simulated time, which knows whether it was written with a unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Time {
    /// A number alone, whose physical length changes with `time_unit`.
    Bare(TimeUnits),
    /// A text such as `"40ms"`.
    Physical(PhysicalTime),
}

impl Time {
    pub(crate) fn read(value: &Value) -> Result<Self, ValueError> {
        match *value {
            Value::Integer(units) => Ok(Self::Bare(TimeUnits(units as f64))),
            Value::Float(units) => Ok(Self::Bare(TimeUnits(units))),
            Value::String(ref text) => PhysicalTime::parse(text).map(Self::Physical),
            _ => Err(ValueError::wrong_form("a number here", value)),
        }
    }

    /// Whether another time unit would make it longer or shorter.
    pub(crate) fn depends_on_unit(self) -> bool {
        matches!(self, Self::Bare(units) if units != TimeUnits::ZERO)
    }

    /// Its length in time units of length `unit`. Only a physical time needs that.
    pub(crate) fn in_units(self, unit: Option<Seconds>) -> Result<TimeUnits, ValueError> {
        match (self, unit) {
            (Self::Bare(units), _) => Ok(units),
            (Self::Physical(time), Some(unit)) => Ok(TimeUnits(time.seconds() / unit)),
            (Self::Physical(time), None) => {
                Err(ValueError::wrong_form("a number here", &time.into()))
            }
        }
    }

    /// Its physical length. Only a bare number needs the length of a time `unit` for that.
    pub(crate) fn in_seconds(self, unit: Option<Seconds>) -> Result<Seconds, ValueError> {
        match (self, unit) {
            (Self::Physical(time), _) => Ok(time.seconds()),
            (Self::Bare(units), Some(unit)) => Ok(unit * units.0),
            (Self::Bare(TimeUnits::ZERO), None) => Ok(Seconds::ZERO),
            (Self::Bare(units), None) => Err(ValueError::UnitNotPicked(units)),
        }
    }
}

/// As a scenario spells it.
impl From<Time> for Value {
    fn from(time: Time) -> Self {
        match time {
            Time::Bare(units) => units.0.into(),
            Time::Physical(time) => time.into(),
        }
    }
}

/// A number with a unit of time. What it prints reads back as exactly the same seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PhysicalTime {
    count: f64,
    unit: PhysicalUnit,
}

impl PhysicalTime {
    /// So many milliseconds.
    pub(crate) const fn milliseconds(count: f64) -> Self {
        Self {
            count,
            unit: PhysicalUnit::ALL[1],
        }
    }

    /// So many microseconds.
    pub(crate) const fn microseconds(count: f64) -> Self {
        Self {
            count,
            unit: PhysicalUnit::ALL[2],
        }
    }

    /// `time` to so many significant digits, in the unit that suits it.
    pub(crate) fn rounded(time: Seconds, digits: usize) -> Self {
        let unit = PhysicalUnit::suiting(time);
        Self {
            count: round_to(time.0 * unit.per_second, digits),
            unit,
        }
    }

    /// Reads a text such as `"40ms"` or `"1.5 h"`. Minutes and hours become seconds.
    pub(crate) fn parse(text: &str) -> Result<Self, ValueError> {
        let time =
            number_and_unit(&text.to_lowercase(), Dimension::Time).map(|(count, written)| {
                let mut decimal_units = PhysicalUnit::ALL.into_iter();
                match decimal_units.find(|unit| unit.name == written.name()) {
                    Some(unit) => Self { count, unit },
                    None => Self {
                        count: written.to_base(count),
                        unit: PhysicalUnit::ALL[0],
                    },
                }
            });
        time.filter(|time| time.count.is_finite()).ok_or_else(|| ValueError::Unreadable {
            text: text.to_owned(),
            quantity: "time",
            remedy: "a number without quotes, or one with ps, ns, us, ms, s, min or h, like \"40ms\"",
        })
    }

    pub(crate) fn seconds(self) -> Seconds {
        // Dividing by a power of ten gives the float nearest to what was written. Multiplying may not.
        Seconds(self.count / self.unit.per_second)
    }
}

impl fmt::Display for PhysicalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", spell(self.count), self.unit.name)
    }
}

impl From<PhysicalTime> for Value {
    fn from(time: PhysicalTime) -> Self {
        time.to_string().into()
    }
}

/// The cycles a second in a text such as `"2Hz"` or `"1.5 kHz"`. Only "mHz" and "MHz" mind case.
pub(crate) fn parse_hertz(text: &str) -> Result<f64, ValueError> {
    in_base_unit(text, Dimension::Frequency).ok_or_else(|| ValueError::Unreadable {
        text: text.to_owned(),
        quantity: "frequency",
        remedy: "cycles per time unit without quotes, or a number with mHz, Hz, kHz, MHz or GHz, \
                 like \"2Hz\"",
    })
}

/// A flag's positive frequency: hertz, or a text such as `"48kHz"`.
pub fn parse_frequency(text: &str) -> Result<f64, ValueError> {
    let hertz = text.trim().parse().or_else(|_| parse_hertz(text));
    hertz
        .ok()
        .filter(|hertz: &f64| hertz.is_normal() && *hertz > 0.0)
        .ok_or_else(|| "give a positive frequency, like 48000 or 48kHz".into())
}

/// A flag's time: seconds, or a text such as `"500ms"`.
pub fn parse_seconds(text: &str) -> Result<Seconds, ValueError> {
    match text.parse() {
        Ok(seconds) => Ok(Seconds(seconds)),
        Err(_) => Ok(PhysicalTime::parse(text)?.seconds()),
    }
}

/// A span of wall time from 1 ms to 1000 h: seconds, or a text such as `"500ms"`.
pub fn parse_wall_time(text: &str) -> Result<Duration, ValueError> {
    let Seconds(seconds) = parse_seconds(text)?;
    if !WALL_SECONDS.contains(seconds) {
        return Err(format!("{text} is out of range; give a time from 1ms to 1000h").into());
    }
    Ok(Duration::from_secs_f64(seconds))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_picked_time_replays_from_its_spelling(exponent in -14.0..6.0, digits in 1..9_usize) {
            let picked = PhysicalTime::rounded(Seconds(libm::exp10(exponent)), digits);
            prop_assert_eq!(PhysicalTime::parse(&picked.to_string()).unwrap().seconds(), picked.seconds());
        }
    }
}
