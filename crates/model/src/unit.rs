//! The units of measure that scenarios and data files may name.

use std::fmt;

use Conversion::{Attenuation, Decibel, Over, Power, Times};
use Dimension::{Angle, Frequency, Length, Level, Rate, Size, Skew, Time};

/// What a unit measures, and so the base unit that it converts to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    /// In seconds.
    Time,
    /// In metres.
    Length,
    /// A share, or a ratio of amplitudes.
    Level,
    /// In degrees.
    Angle,
    /// A clock's skew, in parts per million.
    Skew,
    /// In bits a second.
    Rate,
    /// In bytes.
    Size,
    /// In hertz.
    Frequency,
}

/// How a value becomes one in the base unit of its dimension.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Conversion {
    /// It is multiplied by this factor.
    Times(f64),
    /// It is divided by this. Dividing by 1000 rounds once; multiplying by 0.001 rounds twice.
    Over(f64),
    /// It is in decibels, of which 20 are a factor of 10 in amplitude.
    Decibel,
    /// It is the decibels that are lost, which people write with either sign.
    Attenuation,
    /// It is a power, whose root after this factor is the amplitude. A sign is kept.
    Power(f64),
}

/// A unit of measure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    /// The ways to write the unit. Messages show the first.
    spellings: &'static [&'static str],
    /// What it measures.
    pub dimension: Dimension,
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

/// The base unit of time.
pub const SECOND: Unit = unit(Time, Times(1.0), &["s", "sec", "secs", "second", "seconds"]);
/// A thousandth of a second.
pub const MILLISECOND: Unit = unit(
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
/// A millionth of a second.
pub const MICROSECOND: Unit = unit(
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
/// A billionth of a second.
pub const NANOSECOND: Unit = unit(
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
/// A day without a leap second.
pub const DAY: Unit = unit(Time, Times(86_400.0), &["d", "day", "days"]);
/// The base unit of length.
pub const METRE: Unit = unit(
    Length,
    Times(1.0),
    &["m", "metre", "metres", "meter", "meters"],
);
/// The base unit of levels.
pub const RATIO: Unit = unit(Level, Times(1.0), &["linear", "ratio"]);
/// A hundredth.
pub const PERCENT: Unit = unit(Level, Over(1e2), &["%", "percent"]);
/// A gain in decibels.
pub const DECIBEL: Unit = unit(Level, Decibel, &["dB"]);
/// A loss in decibels.
pub const DECIBEL_LOST: Unit = unit(Level, Attenuation, &["dB of loss"]);
/// The square of a ratio of amplitudes.
pub const POWER_RATIO: Unit = unit(Level, Power(1.0), &["power ratio"]);
/// A hundredth of that square.
pub const POWER_PERCENT: Unit = unit(Level, Power(1e-2), &["% of power"]);
/// The base unit of skews.
pub const PPM: Unit = unit(Skew, Times(1.0), &["ppm"]);
/// The base unit of angles.
pub const DEGREE: Unit = unit(
    Angle,
    Times(1.0),
    &["deg", "degree", "degrees", "°", "°n", "°e", "n", "e"],
);
/// As MAVLink and Google's location history write positions.
pub const DEGREE_E7: Unit = unit(Angle, Over(1e7), &["degE7"]);
/// Degrees that count southwards or westwards, and so change their sign.
pub const SOUTH_OR_WEST: Unit = unit(
    Angle,
    Times(-1.0),
    &["deg south or west", "°s", "°w", "s", "w", "south", "west"],
);
/// The base unit of rates.
pub const BIT_PER_SECOND: Unit = unit(Rate, Times(1.0), &["bit/s"]);

const KIBI: f64 = 1024.0;
const MEBI: f64 = KIBI * KIBI;
const GIBI: f64 = KIBI * MEBI;

/// The units that count as one wherever they stand in a table, and so help to split it into cells.
/// Another entry here would change the columns that stored scenarios name by number.
const COMMON: &[Unit] = &[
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
    PERCENT,
    DECIBEL,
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

/// The units that count only where their dimension is wanted.
const SPECIFIC: &[Unit] = &[
    unit(Time, Over(1e12), &["ps", "psec", "picoseconds"]),
    unit(
        Level,
        Times(1.0),
        &["linear", "fraction", "probability", "lin", "0-1", "0..1"],
    ),
    unit(
        Level,
        Over(1e2),
        &[
            "%",
            "pct",
            "pcnt",
            "pc",
            "0-100",
            "perc",
            "percentage",
            "per cent",
            "prozent",
        ],
    ),
    unit(
        Level,
        Over(1e3),
        &["‰", "permille", "per mille", "promille"],
    ),
    unit(Level, Over(1e6), &["ppm"]),
    unit(
        Level,
        Decibel,
        &[
            "dB", "decibel", "decibels", "dBc", "dBr", "dBFS", "dBV", "dBW",
        ],
    ),
    DECIBEL_LOST,
    // An amplitude of 1 has the power of a milliwatt.
    unit(Level, Decibel, &["dBm", "dBmW"]),
    POWER_RATIO,
    POWER_PERCENT,
    unit(Level, Power(1e3), &["W", "watt", "watts"]),
    unit(Level, Power(1.0), &["mW"]),
    unit(Level, Power(1e-3), &["uW", "µW", "μW"]),
    unit(Level, Power(1e-6), &["nW"]),
    BIT_PER_SECOND,
    unit(Rate, Times(1e3), &["kbit/s"]),
    unit(Rate, Times(1e6), &["Mbit/s"]),
    unit(Rate, Times(1e9), &["Gbit/s"]),
    unit(Rate, Times(KIBI), &["Kibit/s"]),
    unit(Rate, Times(MEBI), &["Mibit/s"]),
    unit(Rate, Times(GIBI), &["Gibit/s"]),
    unit(Rate, Times(8.0), &["B/s"]),
    unit(Rate, Times(8e3), &["kB/s"]),
    unit(Rate, Times(8e6), &["MB/s"]),
    unit(Rate, Times(8e9), &["GB/s"]),
    unit(Rate, Times(8.0 * KIBI), &["KiB/s"]),
    unit(Rate, Times(8.0 * MEBI), &["MiB/s"]),
    unit(Rate, Times(8.0 * GIBI), &["GiB/s"]),
    unit(Size, Times(1.0), &["B"]),
    unit(Size, Times(1e3), &["kB"]),
    unit(Size, Times(1e6), &["MB"]),
    unit(Size, Times(1e9), &["GB"]),
    unit(Size, Times(KIBI), &["KiB"]),
    unit(Size, Times(MEBI), &["MiB"]),
    unit(Size, Times(GIBI), &["GiB"]),
    unit(Frequency, Times(1.0), &["Hz"]),
    unit(Frequency, Times(1e3), &["kHz"]),
    unit(Frequency, Times(1e6), &["MHz"]),
    unit(Frequency, Times(1e9), &["GHz"]),
    unit(Frequency, Times(1e-3), &["mHz", "mhz", "mHZ"]),
];

impl Unit {
    /// The unit of `dimension` spelt `name`. Letter case counts only where it tells two apart, as
    /// in "kb/s" and "kB/s", or "mHz" and "MHz".
    pub fn named(name: &str, dimension: Dimension) -> Option<Self> {
        let spelt = |name: &str| Self::of(dimension).find(|unit| unit.is_spelt(name));
        match dimension {
            Rate => spelt(&usual_rate_spelling(name)?),
            Frequency => Self::of(dimension)
                .find(|unit| unit.spellings.contains(&name))
                .or_else(|| spelt(name)),
            _ => spelt(name),
        }
    }

    /// Every unit of `dimension`.
    pub fn of(dimension: Dimension) -> impl Iterator<Item = Self> {
        let all = COMMON.iter().chain(SPECIFIC).copied();
        all.filter(move |unit| unit.dimension == dimension)
    }

    /// The unit spelt `name` among those that count wherever they stand.
    pub fn common(name: &str, dimension: Dimension) -> Option<Self> {
        let fits = |unit: &&Self| unit.dimension == dimension && unit.is_spelt(name);
        COMMON.iter().find(fits).copied()
    }

    /// Whether `name` is such a unit, of any dimension.
    pub fn is_common(name: &str) -> bool {
        COMMON.iter().any(|unit| unit.is_spelt(name))
    }

    fn is_spelt(&self, name: &str) -> bool {
        let mut spellings = self.spellings.iter();
        spellings.any(|spelling| spelling.eq_ignore_ascii_case(name))
    }

    /// Its usual spelling.
    pub fn name(self) -> &'static str {
        self.spellings[0]
    }

    /// Whether its values are decibels.
    pub fn is_logarithmic(self) -> bool {
        matches!(self.conversion, Decibel | Attenuation)
    }

    /// Whether it is a bare ratio or share, which says nothing of amplitude or power.
    pub fn is_linear(self) -> bool {
        self.name() == RATIO.name()
    }

    /// Converts to the base unit of its dimension.
    pub fn to_base(self, value: f64) -> f64 {
        match self.conversion {
            Times(factor) => value * factor,
            Over(divisor) => value / divisor,
            Decibel => libm::exp10(value / 20.0),
            Attenuation => libm::exp10(-value.abs() / 20.0),
            Power(factor) => (value.abs() * factor).sqrt().copysign(value),
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Rewrites a rate such as "Mbps", "Kbits/sec" or "bytes_per_second" as the table spells it.
fn usual_rate_spelling(name: &str) -> Option<String> {
    const PER_SECOND: [&str; 9] = [
        "persecond",
        "persec",
        "pers",
        "/second",
        "/sec",
        "/s",
        "ps",
        "sec",
        "s",
    ];
    const PREFIXES: [(&str, &str); 6] = [
        ("kilo", "k"),
        ("mega", "m"),
        ("giga", "g"),
        ("kibi", "ki"),
        ("mebi", "mi"),
        ("gibi", "gi"),
    ];
    let joined = name.replace([' ', '_', '-'], "");
    let lower = joined.to_ascii_lowercase();
    let is_amount = lower.ends_with("bytes") || lower == "bits";
    // A header's "kB_s" has lost its slash. "Mbit" and "Mbits" pass for rates, but "Mbytes" is no rate.
    let amount = PER_SECOND
        .iter()
        .find_map(|ending| lower.strip_suffix(ending))
        .filter(|_| !is_amount || name.ends_with("_s") || name.ends_with("_S"))
        .or(lower.ends_with("bit").then_some(&lower))?;
    // Where all is in capitals, as in "MBPS", the B says nothing.
    let has_capital_b = joined[..amount.len()].ends_with('B') && !joined.ends_with("BPS");
    let letter = if has_capital_b { "B" } else { "bit" };
    let bases = [
        ("bits", "bit"),
        ("bit", "bit"),
        ("bytes", "B"),
        ("byte", "B"),
        ("b", letter),
    ];
    let (prefix, base) = bases
        .iter()
        .find_map(|&(written, base)| Some((amount.strip_suffix(written)?, base)))?;
    let symbol = PREFIXES.iter().find(|(word, _)| *word == prefix);
    let prefix = symbol.map_or(prefix, |(_, symbol)| symbol);
    Some(format!("{prefix}{base}/s"))
}

/// Splits "12.5 ms" into the number and the unit, either of which may be empty.
pub fn split_unit(text: &str) -> (&str, &str) {
    let end = text
        .rfind(|c: char| c.is_ascii_digit() || c == '.')
        .map_or(0, |last| last + 1);
    (&text[..end], text[end..].trim_start())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_is_bits_or_bytes_as_its_spelling_says() {
        for (names, bits) in [
            ("bit,bps,b/s,bits/s,bits_per_second", 1.0),
            (
                "kbit,Kbps,KBPS,kb/s,Kbits/sec,kilobits per second,kbit_s",
                1e3,
            ),
            ("Mbit/s,Mbits,mbps,Mb/s,MBit/s,mbit_per_second", 1e6),
            ("B/s,Bps,bytes/s,bytes_per_sec", 8.0),
            ("kB/s,KBps,KB/S,KBytes/sec,kB_s,kbyte_s,kbytes_s", 8e3),
            ("MiB/s,mebibytes/s", 8.0 * MEBI),
        ] {
            for name in names.split(',') {
                let read = Unit::named(name, Rate).map(|unit| unit.to_base(1.0));
                assert_eq!(read, Some(bits), "{name}");
            }
        }
        for name in ["MB", "Mbytes", "bits", "pps", "m/s", "Mbit/min", "s", ""] {
            assert_eq!(Unit::named(name, Rate), None, "{name}");
        }
    }

    #[test]
    fn each_unit_is_found_by_the_name_that_messages_show() {
        for unit in COMMON.iter().chain(SPECIFIC) {
            let found = Unit::named(unit.name(), unit.dimension);
            assert_eq!(
                found.map(|found| found.conversion),
                Some(unit.conversion),
                "{unit}"
            );
        }
    }
}
