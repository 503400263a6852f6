//! Units of measure, as headers and cells spell them.

use std::fmt;

use crate::InputError;
use crate::error::quoted;

/// What a unit measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dimension {
    Time,
    Length,
    Level,
    Angle,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Scale {
    Times(f64),
    /// Dividing by 1000 rounds once; multiplying by 0.001 rounds twice.
    Over(f64),
    Decibel,
}

/// A unit of time, length, level or angle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    /// The first is the one that messages show.
    spellings: &'static [&'static str],
    pub(crate) dimension: Dimension,
    scale: Scale,
}

const fn unit(dimension: Dimension, scale: Scale, spellings: &'static [&'static str]) -> Unit {
    Unit { spellings, dimension, scale }
}

use Dimension::{Angle, Length, Level, Time};
use Scale::{Decibel, Over, Times};

pub(crate) const SECOND: Unit = unit(Time, Times(1.0), &["s", "sec", "secs", "second", "seconds"]);
pub(crate) const MILLISECOND: Unit =
    unit(Time, Over(1e3), &["ms", "msec", "msecs", "millis", "millisecond", "milliseconds"]);
pub(crate) const MICROSECOND: Unit =
    unit(Time, Over(1e6), &["us", "µs", "μs", "usec", "micros", "microsecond", "microseconds"]);
pub(crate) const NANOSECOND: Unit =
    unit(Time, Over(1e9), &["ns", "nsec", "nanos", "nanosecond", "nanoseconds"]);
pub(crate) const DAY: Unit = unit(Time, Times(86_400.0), &["d", "day", "days"]);
pub(crate) const METRE: Unit =
    unit(Length, Times(1.0), &["m", "metre", "metres", "meter", "meters"]);
pub(crate) const RATIO: Unit = unit(Level, Times(1.0), &["linear", "ratio"]);
pub(crate) const DEGREE: Unit =
    unit(Angle, Times(1.0), &["deg", "degree", "degrees", "°", "°n", "°e", "n", "e"]);

const UNITS: &[Unit] = &[
    SECOND,
    MILLISECOND,
    MICROSECOND,
    NANOSECOND,
    unit(Time, Times(60.0), &["min", "mins", "minute", "minutes"]),
    unit(Time, Times(3600.0), &["h", "hr", "hour", "hours"]),
    DAY,
    METRE,
    unit(Length, Times(1e3), &["km", "kilometres", "kilometers"]),
    unit(Length, Over(1e2), &["cm"]),
    unit(Length, Over(1e3), &["mm"]),
    unit(Length, Times(0.3048), &["ft", "feet"]),
    unit(Length, Times(1852.0), &["nmi"]),
    RATIO,
    unit(Level, Over(1e2), &["%", "percent"]),
    unit(Level, Decibel, &["dB"]),
    DEGREE,
    unit(Angle, Times(180.0 / std::f64::consts::PI), &["rad", "radians"]),
    unit(Angle, Times(-1.0), &["deg south or west", "°s", "°w", "s", "w"]),
];

impl Unit {
    /// The unit of `dimension` spelt `name`, in any letter case.
    pub(crate) fn named(name: &str, dimension: Dimension) -> Option<Self> {
        Self::spelt(name).find(|unit| unit.dimension == dimension)
    }

    pub(crate) fn is_known(name: &str) -> bool {
        Self::spelt(name).next().is_some()
    }

    fn spelt(name: &str) -> impl Iterator<Item = Self> {
        UNITS.iter().copied().filter(|u| u.spellings.iter().any(|s| s.eq_ignore_ascii_case(name)))
    }

    /// The unit that the `unit` key names.
    pub(crate) fn from_key(name: &str, dimension: Dimension) -> Result<Self, InputError> {
        Self::named(name.trim(), dimension).ok_or_else(|| {
            let cause = format!("{} is not a unit of this quantity", quoted(name));
            InputError::needs_key("unit", &Self::choices(dimension), cause)
        })
    }

    /// The end of a remedy that lists the units of `dimension`.
    pub(crate) fn choices(dimension: Dimension) -> String {
        let units = UNITS.iter().filter(|unit| unit.dimension == dimension);
        format!("to one of {}", units.map(|u| format!("\"{u}\"")).collect::<Vec<_>>().join(", "))
    }

    /// Converts to seconds, metres, degrees or a plain ratio of amplitudes.
    pub(crate) fn to_base(self, value: f64) -> f64 {
        match self.scale {
            Times(factor) => value * factor,
            Over(divisor) => value / divisor,
            Decibel => libm::exp10(value / 20.0),
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.spellings[0])
    }
}
