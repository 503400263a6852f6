//! What a column's name and first cells say about it.

use std::collections::HashSet;
use std::fmt;
use std::net::IpAddr;

use super::name::{ColumnRole, NameMatch, folded, is_unit, letters, path_match, words};
use crate::date::Timestamp;
use crate::error::quoted;
use crate::evidence::{Labels, Naming};
use crate::number::is_number;
use crate::series::most_common;
use crate::unit::{self, DEGREE_E7, Dimension, SOUTH_OR_WEST, Unit, split_unit};
use crate::{Decimal, text};

/// Enough cells to show what a column holds.
const MAX_EXAMPLES: usize = 8;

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

/// A column, as its name and its first cells show it.
#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub(crate) index: usize,
    /// Its name, which is empty in a table without a header.
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// The decimal mark, if the first cells show it.
    pub(crate) decimal: Option<Decimal>,
    /// The unit written beside the first number.
    pub(crate) suffix: String,
    /// Its cell in a row of units beside the header.
    pub(super) unit_cell: Option<String>,
    /// The first numbers mostly move one way, as times do.
    pub(crate) is_ordered: bool,
    /// The first dates have no time of day.
    pub(super) is_date_only: bool,
    /// The first cells are IP addresses.
    holds_addresses: bool,
    /// The first numbers are dates such as 20240315105930.
    pub(super) is_compact_date: bool,
    /// Some of the first cells are like the one before.
    pub(super) repeats: bool,
    /// The first cells repeat, and are words or whole numbers.
    may_be_labels: bool,
    /// The first cells go round a few values.
    cycles: bool,
    /// A few of the first cells, no two alike.
    pub(crate) examples: Vec<String>,
    /// In JSON, its path from the top.
    pub(super) path: String,
    /// It lies in a list within its row, and is inferred only if no other column fits.
    pub(crate) is_inner: bool,
}

impl Column {
    pub(super) fn new<'a>(
        index: usize,
        name: String,
        cells: impl Iterator<Item = &'a str>,
    ) -> Self {
        let cells: Vec<&str> = cells.collect();
        // Words such as "timeout" or "n/a" may outnumber the values of a column.
        let has_digits = |cell: &&str| cell.contains(|c: char| c.is_ascii_digit());
        let kinds = cells.iter().copied().filter(has_digits).map(Kind::of);
        let kind = most_common(kinds).unwrap_or(Kind::Text);
        let mut typical = cells.clone();
        typical.retain(|cell| Kind::of(cell) == kind);
        let typical = || typical.iter().copied();
        let decimal = typical().find_map(Decimal::detect);
        let suffix = match typical().next().map(split_unit) {
            Some((_, unit)) if kind == Kind::Number => unit,
            _ => "",
        };

        let mut filled = cells.clone();
        filled.retain(|cell| !cell.is_empty() && *cell != name);
        let mut seen = HashSet::new();
        let mut distinct = filled.clone();
        distinct.retain(|cell| seen.insert(*cell));
        let repeats = filled.windows(2).filter(|pair| pair[0] == pair[1]).count();
        let is_whole = kind == Kind::Number && typical().all(|cell| cell.parse::<i64>().is_ok());

        // Eight digits may well be a count.
        let is_named_as_date = ["dat", "day"]
            .iter()
            .any(|stem| folded(&name).contains(stem));
        let fewest_digits = if is_named_as_date { 8 } else { 12 };
        let is_compact =
            |cell: &str| cell.len() >= fewest_digits && Timestamp::compact(cell).is_some();
        Self {
            cycles: 8 * distinct.len().max(repeats) <= filled.len(),
            is_compact_date: kind == Kind::Number && typical().all(is_compact),
            may_be_labels: (is_whole || kind == Kind::Text) && 2 * distinct.len() <= filled.len(),
            examples: distinct
                .iter()
                .take(MAX_EXAMPLES)
                .map(|&cell| cell.to_owned())
                .collect(),
            repeats: repeats > 0,
            path: String::new(),
            unit_cell: None,
            is_inner: false,
            index,
            name,
            kind,
            decimal,
            suffix: suffix.to_owned(),
            holds_addresses: cells
                .first()
                .is_some_and(|cell| cell.parse::<IpAddr>().is_ok()),
            is_ordered: are_ordered(&numbers(typical(), decimal)),
            is_date_only: kind == Kind::Date
                && typical()
                    .filter_map(Timestamp::parse)
                    .all(|stamp| stamp.time_of_day.is_none()),
        }
    }

    pub(crate) fn is_among(&self, columns: &[&Self]) -> bool {
        columns.iter().any(|column| column.index == self.index)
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

    /// Whether it has this role, and may hold numbers.
    pub(crate) fn measures(&self, role: &ColumnRole) -> bool {
        self.kind <= Kind::Number && self.has_role(role)
    }

    /// Whether the name's last word, its unit aside, has this role: "ping count" is a count.
    pub(crate) fn ends_as(&self, role: &ColumnRole) -> bool {
        let name = folded(&self.name);
        let name = name.split(['(', '[']).next().unwrap_or_default();
        let is_aside =
            |word: &&str| Unit::is_common(word) || matches!(*word, "no" | "nr" | "number");
        words(name)
            .rfind(|word| !is_aside(word))
            .is_some_and(|last| role.marks(last))
    }

    /// Whether it holds delays like "0:00:00.021", as Python and .NET write them.
    pub(crate) fn holds_durations(&self) -> bool {
        let is_short = |cell: &String| cell.trim_start_matches('0').starts_with(":00:");
        self.kind == Kind::TimeOfDay
            && self.ends_as(&ColumnRole::DELAY)
            && self.examples.iter().any(is_short)
    }

    /// Whether it says how long each row lasts. A "duration" that counts up is the time so far.
    pub(super) fn holds_steps(&self) -> bool {
        let firsts = numbers(self.examples.iter().map(String::as_str), self.decimal);
        let may_count = firsts.len() == MAX_EXAMPLES || firsts.first() == Some(&0.0);
        let is_elapsed = may_count && firsts.is_sorted() && self.is_ordered;
        self.kind == Kind::Number && self.ends_as(&ColumnRole::DURATION) && !is_elapsed
    }

    /// The unit, if it is named like "millis" or "stamp.nsec".
    pub(super) fn unit_alone(&self) -> Option<Unit> {
        Unit::common(folded(&self.name).rsplit('.').next()?, Dimension::Time)
    }

    /// Whether it holds what follows a time of day: its half of the day, or its zone.
    pub(super) fn qualifies_times(&self) -> bool {
        let qualifies = |cell: &String| match Timestamp::parse(&format!("12:00 {cell}")) {
            Some(stamp) if stamp.zoned => self.has_role(&ColumnRole::ZONE),
            _ => ["am", "pm"].contains(&&*letters(&folded(cell))),
        };
        self.kind == Kind::Text && !self.examples.is_empty() && self.examples.iter().all(qualifies)
    }

    /// Whether its name or its unit says that it holds something other than a delay.
    pub(crate) fn is_no_delay(&self) -> bool {
        let has_other_unit = self.has_unit_of_others()
            || self
                .bracketed()
                .is_some_and(|label| ColumnRole::OTHER.marks(&folded(label)));
        let has_other_name = self.ends_as(&ColumnRole::OTHER) || self.ends_as(&ColumnRole::ID);
        (has_other_name && !self.ends_as(&ColumnRole::DELAY))
            || (has_other_unit
                && self.unit(Dimension::Time).is_none()
                && !self.has_role(&ColumnRole::DELAY))
    }

    /// Whether it has the unit of a length, a speed or a level.
    pub(crate) fn has_unit_of_others(&self) -> bool {
        let has_unit = |dimension| self.unit(dimension).is_some();
        has_unit(Dimension::Length) || has_unit(Dimension::Level) || self.label() == Some("m/s")
    }

    /// An empty list for its labels, if it may tell one series from another. `role` marks such columns.
    pub(super) fn labels(&self, role: &ColumnRole) -> Option<Labels> {
        let has_unit = |dimension| self.unit(dimension).is_some();
        let is_measure = self.kind == Kind::Number
            && (self.ends_as(&ColumnRole::OTHER)
                || self.has_role(&ColumnRole::DELAY)
                || self.has_role(&ColumnRole::TIME)
                || has_unit(Dimension::Length)
                || has_unit(Dimension::Time));
        let is_marked = self.holds_addresses
            || self.ends_as(role)
            || self.ends_as(&ColumnRole::ID) && self.has_role(role);
        let naming = match self.kind {
            // Such as the port, size or frequency of probes that take turns.
            Kind::Number if self.cycles && !is_marked && !self.has_role(&ColumnRole::DELAY) => {
                Naming::Numbers
            }
            _ if is_measure || self.kind > Kind::Number => return None,
            _ if is_marked => Naming::Series,
            _ if self.name == "track" || self.name == "part" => Naming::Parts,
            Kind::Number if self.may_be_labels => Naming::Numbers,
            Kind::Text if self.may_be_labels => Naming::Words,
            _ => return None,
        };
        Some(match &*self.name {
            "" => Labels::new(&(self.index + 1).to_string(), naming),
            name => Labels::new(name, naming),
        })
    }

    /// How closely `wanted` names this column: exactly, in another case or spacing, or less its unit.
    pub(super) fn match_quality(&self, wanted: &str) -> Option<NameMatch> {
        let letters = |name: &str| folded(name).replace(|c: char| !c.is_alphanumeric(), "");
        let rest = letters(&self.name)
            .strip_prefix(&letters(wanted))
            .map(str::to_owned);
        match rest.filter(|_| !letters(wanted).is_empty()) {
            _ if self.name == wanted => Some(NameMatch::Exact),
            Some(rest) if rest.is_empty() => Some(NameMatch::SameLetters),
            Some(rest) if Unit::is_common(&rest) => Some(NameMatch::WithoutUnit),
            Some(rest)
                if is_unit(&rest) || self.label().is_some_and(|label| letters(label) == rest) =>
            {
                path_match(&self.path, wanted).or(Some(NameMatch::LoosePathEnd))
            }
            _ => path_match(&self.path, wanted),
        }
    }

    /// What stands where a unit would: in the name's last brackets, or in a row of units.
    pub(crate) fn label(&self) -> Option<&str> {
        self.bracketed().or(self.unit_cell.as_deref())
    }

    fn bracketed(&self) -> Option<&str> {
        let (_, after_opening) = self.name.rsplit_once(['(', '['])?;
        after_opening.split([')', ']']).next().map(str::trim)
    }

    /// A warning, if it was read in `unit` though its name has a factor, as in `delay (0.1 ms)`.
    pub(crate) fn unapplied_factor(&self, unit: Unit) -> Option<String> {
        let label = folded(self.label()?);
        let number = label.trim_start_matches(['x', '×', '*', ' ']);
        let has_factor = number.starts_with(|c: char| c.is_ascii_digit())
            && !number.starts_with("1 ")
            && label.contains(|c: char| c.is_alphabetic() || c == '%')
            && !label.eq_ignore_ascii_case(unit.name());
        has_factor.then(|| format!("{self} was read in {unit}, without the number in its brackets"))
    }

    /// Whether a later header has another unit or column here, where its `cell` stands.
    pub(super) fn is_renamed(&self, cell: &str, dimension: Dimension, others: &[Self]) -> bool {
        let unit = Self::new(self.index, cell.to_owned(), std::iter::empty()).any_unit(dimension);
        let is_other = |other: &Self| other.name == cell && cell != self.name && !cell.is_empty();
        unit.zip(self.any_unit(dimension))
            .is_some_and(|(new, old)| new != old)
            || others.iter().any(is_other)
    }

    /// The unit that the header or the cells give, in any spelling and at any place.
    pub(crate) fn any_unit(&self, dimension: Dimension) -> Option<Unit> {
        let label = text::narrow(self.label().unwrap_or_default());
        let in_words = |text: &str| match dimension {
            // Within a name, "min" and "sec" are seldom the unit of a time.
            Dimension::Time => unit::within(text, dimension).filter(|unit| unit.name() == "ps"),
            _ => unit::within(text, dimension),
        };
        // A "loss ratio" may still be in ‰.
        let plain = self.unit(dimension);
        plain
            .filter(|&unit| unit != unit::RATIO)
            .or_else(|| Unit::named(&label, dimension))
            .or_else(|| in_words(&label))
            .or_else(|| in_words(&text::narrow(&self.name)))
            .or(plain)
    }

    /// The unit in the cells, or a common one in its usual place: `delay (ms)`, `delay_ms`, `delayMs`.
    pub(crate) fn unit(&self, dimension: Dimension) -> Option<Unit> {
        let name = folded(&self.name);
        let bracketed = self.bracketed().map(folded);
        if dimension == Dimension::Angle && name.trim_end_matches([')', ']']).ends_with("e7") {
            return Some(DEGREE_E7);
        }
        let in_cells =
            Unit::named(&self.suffix, dimension).filter(|_| dimension != Dimension::Angle);
        // Neither "Mbit/s" nor "m/s" is a time or a length.
        if bracketed.iter().any(|label| label.ends_with("/s")) {
            return in_cells;
        }
        let last = words(&name).next_back().unwrap_or("");
        let joined_on = "delay latency rtt timestamp time altitude height alt gain"
            .split(' ')
            .find_map(|stem| last.rsplit_once(stem));
        // Outside brackets, "min" is a minimum and "d" or "h" could be anything.
        let unbracketed = [last, joined_on.map_or("", |(_, unit)| unit)]
            .into_iter()
            .filter(|word| {
                !matches!(*word, "min" | "d" | "h")
                    || self.has_role(&ColumnRole::TIME) && !self.has_role(&ColumnRole::DELAY)
            });
        // A length's unit may be followed by its datum: "alt_ft_msl".
        let before_datum =
            words(&name).filter(|word| dimension == Dimension::Length && word.len() > 1);
        // "N/S" says how signs are meant, and not that all are south.
        let has = |word: &str| words(&name).any(|own| own == word);
        let names_both_sides = [["n", "s"], ["e", "w"], ["north", "south"], ["east", "west"]]
            .iter()
            .any(|sides| sides.iter().all(|side| has(side)));
        let is_sign =
            |word: &&str| names_both_sides && Unit::named(word, dimension) == Some(SOUTH_OR_WEST);
        let in_brackets = words(bracketed.as_deref().unwrap_or_default());
        let labels = in_brackets.chain(unbracketed).chain(before_datum);
        let labels = labels.filter(|word| !is_sign(word));
        // In "deg W", the side says more.
        let units = labels.filter_map(|label| Unit::common(label, dimension));
        units.min_by_key(|&unit| unit != SOUTH_OR_WEST).or(in_cells)
    }
}

fn numbers<'a>(cells: impl Iterator<Item = &'a str>, decimal: Option<Decimal>) -> Vec<f64> {
    let mark = decimal.unwrap_or(Decimal::Point);
    let number = |cell| mark.parse(split_unit(cell).0);
    cells.filter_map(number).collect()
}

/// Whether `numbers` rise at least twice as often as they fall, or never rise.
fn are_ordered(numbers: &[f64]) -> bool {
    let rises = numbers.windows(2).filter(|pair| pair[0] < pair[1]).count();
    let falls = numbers.windows(2).filter(|pair| pair[0] > pair[1]).count();
    rises >= 2 * falls || rises == 0
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&*self.path, &*self.name) {
            ("", "") => write!(f, "column {}", self.index + 1),
            ("", name) | (name, _) => f.write_str(&quoted(name)),
        }
    }
}
