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
    Skew,
}

/// How a value becomes one in the base unit of its dimension.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Conversion {
    /// It is multiplied by this factor.
    Times(f64),
    /// It is divided by this. Dividing by 1000 rounds once; multiplying by 0.001 rounds twice.
    Over(f64),
    /// It is a ratio of amplitudes in decibels.
    Decibel,
}

/// A unit of time, length, level, angle or a clock's skew.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    /// The ways to write the unit. Messages show the first.
    spellings: &'static [&'static str],
    pub(crate) dimension: Dimension,
    conversion: Conversion,
}

const fn unit(
    dimension: Dimension,
    conversion: Conversion,
    spellings: &'static [&'static str],
) -> Unit {
    Unit {
        spellings,
        dimension,
        conversion,
    }
}

use Conversion::{Decibel, Over, Times};
use Dimension::{Angle, Length, Level, Skew, Time};

pub(crate) const SECOND: Unit = unit(Time, Times(1.0), &["s", "sec", "secs", "second", "seconds"]);
pub(crate) const MILLISECOND: Unit = unit(
    Time,
    Over(1e3),
    &[
        "ms",
        "msec",
        "msecs",
        "millis",
        "millisecond",
        "milliseconds",
        "мс",
        "毫秒",
    ],
);
pub(crate) const MICROSECOND: Unit = unit(
    Time,
    Over(1e6),
    &[
        "us",
        "µs",
        "μs",
        "usec",
        "usecs",
        "µsec",
        "μsec",
        "micros",
        "microsecond",
        "microseconds",
    ],
);
pub(crate) const NANOSECOND: Unit = unit(
    Time,
    Over(1e9),
    &[
        "ns",
        "nsec",
        "nsecs",
        "nanos",
        "nanosec",
        "nanosecond",
        "nanoseconds",
    ],
);
/// The units in which clocks usually count, from the coarsest to the finest.
pub(crate) const DECIMAL_TIMES: [Unit; 4] = [SECOND, MILLISECOND, MICROSECOND, NANOSECOND];
pub(crate) const DAY: Unit = unit(Time, Times(86_400.0), &["d", "day", "days"]);
pub(crate) const METRE: Unit = unit(
    Length,
    Times(1.0),
    &["m", "metre", "metres", "meter", "meters"],
);
pub(crate) const RATIO: Unit = unit(Level, Times(1.0), &["linear", "ratio"]);
pub(crate) const PPM: Unit = unit(Skew, Times(1.0), &["ppm"]);
pub(crate) const DEGREE: Unit = unit(
    Angle,
    Times(1.0),
    &["deg", "degree", "degrees", "°", "°n", "°e", "n", "e"],
);
/// As MAVLink and Google's location history write positions.
pub(crate) const DEGREE_E7: Unit = unit(Angle, Over(1e7), &["degE7"]);
/// Degrees that count southwards or westwards, and so change their sign.
pub(crate) const SOUTH_OR_WEST: Unit = unit(
    Angle,
    Times(-1.0),
    &["deg south or west", "°s", "°w", "s", "w", "south", "west"],
);

const UNITS: &[Unit] = &[
    SECOND,
    MILLISECOND,
    MICROSECOND,
    NANOSECOND,
    // The ticks of .NET and of Windows' file times.
    unit(Time, Over(1e7), &["100ns"]),
    unit(Time, Times(60.0), &["min", "mins", "minute", "minutes"]),
    unit(Time, Times(3600.0), &["h", "hr", "hour", "hours"]),
    DAY,
    METRE,
    unit(Length, Times(1e3), &["km", "kilometres", "kilometers"]),
    unit(Length, Over(1e2), &["cm", "centimetres", "centimeters"]),
    unit(Length, Over(1e3), &["mm", "millimetres", "millimeters"]),
    unit(Length, Times(0.3048), &["ft", "feet"]),
    unit(Length, Times(0.0254), &["inch", "inches"]),
    unit(Length, Times(0.9144), &["yd", "yards"]),
    unit(Length, Times(1.8288), &["fathom", "fathoms"]),
    unit(Length, Times(1609.344), &["mi", "miles"]),
    unit(Length, Times(1852.0), &["nmi"]),
    RATIO,
    unit(Level, Over(1e2), &["%", "percent"]),
    unit(Level, Decibel, &["dB"]),
    DEGREE,
    unit(
        Angle,
        Times(180.0 / std::f64::consts::PI),
        &["rad", "radians"],
    ),
    DEGREE_E7,
    unit(Angle, Times(180.0 / (1_u64 << 31) as f64), &["semicircles"]),
    SOUTH_OR_WEST,
    PPM,
    unit(Skew, Over(1e3), &["ppb"]),
    unit(Skew, Times(1e6), &["fractional"]),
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
        UNITS.iter().copied().filter(|unit| {
            unit.spellings
                .iter()
                .any(|spelling| spelling.eq_ignore_ascii_case(name))
        })
    }

    /// The unit that the `unit` key names.
    pub(crate) fn from_key(name: &str, dimension: Dimension) -> Result<Self, InputError> {
        Self::named(name.trim(), dimension).ok_or_else(|| {
            let cause = format!("{} is not a unit of this quantity", quoted(name));
            InputError::needs_key("unit", &Self::choices(dimension), cause)
        })
    }

    /// The unit of the same dimension that a row names in a cell of its own, if it names one.
    pub(crate) fn restated(self, cell: &str) -> Result<Self, InputError> {
        if cell.is_empty() {
            return Ok(self);
        }
        Self::named(cell, self.dimension).ok_or_else(|| {
            let cause = format!("{} is not a unit of this quantity", quoted(cell));
            InputError::needs_key("filter", "to leave out such rows", cause)
        })
    }

    /// The end of a remedy that lists the units of `dimension`.
    pub(crate) fn choices(dimension: Dimension) -> String {
        let units = UNITS.iter().filter(|unit| unit.dimension == dimension);
        let names: Vec<_> = units.map(|unit| format!("\"{unit}\"")).collect();
        format!("to one of {}", names.join(", "))
    }

    /// Converts to seconds, metres, degrees, ppm or a plain ratio of amplitudes.
    pub(crate) fn to_base(self, value: f64) -> f64 {
        match self.conversion {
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
