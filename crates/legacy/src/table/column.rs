//! What a column's name and first cells say about it.

use std::fmt;
use std::net::IpAddr;

use crate::Decimal;
use crate::date::Timestamp;
use crate::error::quoted;
use crate::number::{is_number, split_unit};
use crate::series::most_common;
use crate::unit::{Dimension, Unit};

/// What a cell holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Empty,
    Text,
    Number,
    TimeOfDay,
    /// A date, with or without a time.
    Date,
}

impl Kind {
    pub(super) fn of(cell: &str) -> Self {
        match Timestamp::parse(cell) {
            _ if cell.is_empty() => Self::Empty,
            _ if is_number(cell) => Self::Number,
            Some(Timestamp { midnight: None, .. }) => Self::TimeOfDay,
            Some(_) => Self::Date,
            None => Self::Text,
        }
    }

    pub(crate) fn is_value(self) -> bool {
        self > Self::Text
    }
}

/// What a column can hold, and the words that mark it in a header.
pub(crate) struct ColumnRole {
    /// The scenario key that names the column.
    pub(crate) key: &'static str,
    words: &'static str,
}

impl ColumnRole {
    pub(crate) const TIME: Self = Self {
        key: "time",
        words: "t ts time timestamp date datetime epoch utc unix elapsed zeit datum temps tiempo fecha",
    };
    pub(crate) const SENDING: Self = Self { key: "time", words: "transmit send sent tx pub" };
    pub(crate) const COUNTER: Self =
        Self { key: "time", words: "i n no nr id seq sequence index sample count packet row" };
    pub(crate) const DELAY: Self = Self {
        key: "value",
        words: "delay latency rtt twtt owtt owd tof ping lag tau roundtrip twoway oneway traveltime \
                responsetime latenz laufzeit verzögerung latence délai retard latencia retardo",
    };
    pub(crate) const ROUND_TRIP: Self =
        Self { key: "value", words: "rtt twtt ping roundtrip twoway" };
    pub(crate) const AMPLITUDE: Self = Self { key: "value", words: "amplitude amp gain" };
    pub(crate) const NOISE: Self = Self { key: "value", words: "noise sigma" };
    pub(crate) const LATITUDE: Self = Self { key: "lat", words: "lat latitude breite breitengrad" };
    pub(crate) const LONGITUDE: Self =
        Self { key: "lon", words: "lon lng long longitude länge längengrad" };
    pub(crate) const HEIGHT: Self =
        Self { key: "height", words: "height alt altitude ele elev elevation höhe" };
    pub(crate) const DEPTH: Self = Self { key: "depth", words: "depth tiefe" };
    pub(crate) const X: Self = Self { key: "x", words: "x utmx posx east easting" };
    pub(crate) const Y: Self = Self { key: "y", words: "y utmy posy north northing" };
    pub(crate) const Z: Self = Self { key: "z", words: "z posz up height alt altitude elevation" };
    pub(crate) const VEHICLE: Self = Self {
        key: "filter",
        words: "id mmsi icao callsign vehicle vessel ship boat platform drone uav robot device node name",
    };
    pub(crate) const SERIES: Self = Self {
        key: "filter",
        words: "host hostname target destination dest dst address addr ip server peer probe prb \
                source src client site link path node device sensor interface direction series \
                url endpoint instance region location name",
    };
    const MEASURED: [Self; 8] = [
        Self::TIME,
        Self::DELAY,
        Self::AMPLITUDE,
        Self::NOISE,
        Self::LATITUDE,
        Self::LONGITUDE,
        Self::X,
        Self::Y,
    ];

    /// Whether `name`, in lower case, has one of the role's words, perhaps with a unit joined on.
    fn marks(&self, name: &str) -> bool {
        /// Shorter words turn up by chance inside others.
        const DISTINCTIVE: usize = 5;
        let joined: String = words(name).collect();
        self.words.split(' ').any(|marker| {
            let is_marker = |word: &str| {
                word.strip_prefix(marker).is_some_and(|rest| {
                    rest.is_empty() || marker.len() > 2 && rest.len() > 1 && Unit::is_known(rest)
                })
            };
            words(name).any(is_marker) || marker.len() >= DISTINCTIVE && joined.contains(marker)
        })
    }
}

fn words(name: &str) -> impl DoubleEndedIterator<Item = &str> {
    name.split(|c: char| !c.is_alphabetic() && c != '%').filter(|word| !word.is_empty())
}

fn folded(name: &str) -> String {
    name.trim().to_lowercase()
}

/// Whether `cell` is a unit alone, bare or in brackets.
pub(super) fn is_unit_label(cell: &str) -> bool {
    Unit::is_known(cell.trim_matches(['(', ')', '[', ']']))
}

#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub(crate) index: usize,
    /// Empty in a table without a header.
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(super) decimal: Option<Decimal>,
    /// The unit written beside the first number.
    suffix: String,
    /// The first numbers mostly move one way, as times do.
    pub(crate) is_ordered: bool,
    /// The first dates have no time of day.
    pub(super) is_date_only: bool,
    /// The first cells are IP addresses.
    pub(crate) holds_addresses: bool,
}

impl Column {
    pub(super) fn new<'a>(
        index: usize,
        name: String,
        cells: impl Iterator<Item = &'a str>,
    ) -> Self {
        let cells: Vec<(&str, Kind)> = cells.map(|cell| (cell, Kind::of(cell))).collect();
        // Words such as "timeout" or "n/a" may outnumber the values of a column.
        let numeric = cells.iter().filter(|(cell, _)| cell.contains(|c: char| c.is_ascii_digit()));
        let kind = most_common(numeric.map(|&(_, kind)| kind)).unwrap_or(Kind::Text);
        let usual = || cells.iter().filter(|cell| cell.1 == kind).map(|cell| cell.0);
        let decimal = usual().find_map(Decimal::detect);
        let numbers: Vec<f64> = usual()
            .filter_map(|cell| decimal.unwrap_or(Decimal::Point).parse(split_unit(cell).0))
            .collect();
        let steps = |holds: fn(&f64, &f64) -> bool| {
            numbers.windows(2).filter(|pair| holds(&pair[0], &pair[1])).count()
        };
        let (rises, falls) = (steps(f64::lt), steps(f64::gt));
        let first_number = usual().next().filter(|_| kind == Kind::Number);
        Self {
            index,
            name,
            kind,
            decimal,
            suffix: first_number.map_or("", |cell| split_unit(cell).1).to_owned(),
            holds_addresses: cells.first().is_some_and(|cell| cell.0.parse::<IpAddr>().is_ok()),
            is_ordered: rises >= 2 * falls || rises == 0,
            is_date_only: kind == Kind::Date
                && usual().filter_map(Timestamp::parse).all(|s| s.time_of_day.is_none()),
        }
    }

    pub(super) fn is_known_name(name: &str) -> bool {
        let name = folded(name);
        ColumnRole::MEASURED.iter().any(|role| role.marks(&name))
    }

    /// This column's cell of a row, which is empty if the row is short.
    pub(crate) fn cell<'a>(&self, row: &[&'a str]) -> &'a str {
        row.get(self.index).copied().unwrap_or("")
    }

    pub(crate) fn has_role(&self, role: &ColumnRole) -> bool {
        role.marks(&folded(&self.name))
    }

    /// How closely `wanted` names this column: exactly, in another case or spacing, or less its unit.
    pub(super) fn match_quality(&self, wanted: &str) -> Option<u8> {
        let letters = |name: &str| folded(name).replace(|c: char| !c.is_alphanumeric(), "");
        let rest = letters(&self.name).strip_prefix(&letters(wanted)).map(str::to_owned);
        match rest.filter(|_| !letters(wanted).is_empty()) {
            _ if self.name == wanted => Some(2),
            Some(rest) if rest.is_empty() => Some(1),
            Some(rest) if Unit::is_known(&rest) => Some(0),
            _ => None,
        }
    }

    /// The unit that the header or the cells give: `delay (ms)`, `delay_ms`, `delayMs` or `12 ms`.
    pub(crate) fn unit(&self, dimension: Dimension) -> Option<Unit> {
        let name = folded(&self.name);
        let bracketed =
            name.rsplit_once(['(', '[']).and_then(|(_, inner)| inner.split([')', ']']).next());
        let last = words(&name).next_back().unwrap_or("");
        let joined_on = ["delay", "latency", "rtt", "timestamp", "time"]
            .iter()
            .find_map(|stem| last.rsplit_once(stem));
        // Outside brackets, "min" is a minimum and "d" or "h" could be anything.
        let loose = [last, joined_on.map_or("", |(_, unit)| unit)].into_iter().filter(|word| {
            !matches!(*word, "min" | "d" | "h")
                || self.has_role(&ColumnRole::TIME) && !self.has_role(&ColumnRole::DELAY)
        });
        let mut labels = bracketed.into_iter().flat_map(words).chain(loose);
        let in_cells =
            Unit::named(&self.suffix, dimension).filter(|_| dimension != Dimension::Angle);
        labels.find_map(|label| Unit::named(label, dimension)).or(in_cells)
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.name.is_empty() {
            write!(f, "column {}", self.index + 1)
        } else {
            f.write_str(&quoted(&self.name))
        }
    }
}
