//! Numbers with a decimal point or comma, grouped thousands and a unit beside them.

use crate::InputError;
use crate::error::{Result, ask_for, quoted};
use crate::table::is_unit;
use crate::unit::split_unit;

/// The mark between a number's whole part and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

impl Decimal {
    /// The finite number that `text` spells with this mark.
    pub(crate) fn parse(self, text: &str) -> Option<f64> {
        let number: f64 = match text.parse() {
            Ok(number) if self == Self::Point => number,
            _ => self.normalize(text)?.parse().ok()?,
        };
        number.is_finite().then_some(number)
    }

    /// Rewrites `text` with a point and without grouping. Fails if its groups are not thousands.
    fn normalize(self, text: &str) -> Option<String> {
        let (mark, grouping) = match self {
            Self::Point => ('.', [',', ' ', '\'']),
            Self::Comma => (',', ['.', ' ', '\'']),
        };
        let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
        if !whole.contains(grouping) {
            return Some(text.replacen(mark, ".", 1));
        }
        let mut groups = whole.trim_start_matches(['+', '-']).split(grouping);
        let first = groups.next()?;
        let grouped = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && groups.all(|group| group.len() == 3 && group.bytes().all(|b| b.is_ascii_digit()));
        grouped.then(|| format!("{}.{fraction}", whole.replace(grouping, "")))
    }

    /// The mark that `cell` must have, if only one makes it a number.
    pub(crate) fn detect(cell: &str) -> Option<Self> {
        let (text, _) = split_unit(cell);
        match (Self::Point.parse(text), Self::Comma.parse(text)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }
}

/// Whether `cell` is a number with either mark, bare or with a known unit.
pub(crate) fn is_number(cell: &str) -> bool {
    let (text, unit) = split_unit(cell);
    (Decimal::Point.parse(text).is_some() || Decimal::Comma.parse(text).is_some())
        && (unit.is_empty() || is_unit(unit))
}

/// Reads a number from a column whose mark is `decimal`, and learns the mark if it is unknown.
pub(crate) fn parse(text: &str, decimal: &mut Option<Decimal>) -> Result<f64> {
    const HOW: &str = "to \".\" or \",\"";
    if decimal.is_none() && text.contains(['.', ',']) {
        *decimal = Decimal::detect(text).or(text.contains('.').then_some(Decimal::Point));
        if decimal.is_none() && is_number(text) {
            let cause = format!(
                "the comma in {} may mark decimals or thousands",
                quoted(text)
            );
            return ask_for("decimal", HOW, cause);
        }
    }
    decimal
        .unwrap_or(Decimal::Point)
        .parse(text)
        .ok_or_else(|| {
            if is_number(text) {
                let cause = format!("{} has another decimal mark than its column", quoted(text));
                InputError::needs_key("decimal", &format!("{HOW}, or mend the cell"), cause)
            } else {
                not_a_number(text)
            }
        })
}

/// The degrees in "S33.9", "33.9° S", "33°54.2'S" or "S 33 54 12".
pub(crate) fn angle(cell: &str) -> Option<f64> {
    const HEMISPHERES: [char; 4] = ['N', 'E', 'S', 'W'];
    const SEPARATORS: [char; 8] = [' ', ':', '°', 'º', '\'', '′', '"', '″'];
    let unsigned = cell
        .strip_prefix(HEMISPHERES)
        .or(cell.strip_prefix(['+', '-']))
        .or(cell.strip_suffix(HEMISPHERES))
        .unwrap_or(cell)
        .replace("deg", "°");
    let mut degrees = 0.0;
    let mut parts_read = 0;
    for part in unsigned.split(SEPARATORS).filter(|part| !part.is_empty()) {
        // The parts are degrees, minutes and seconds.
        let (greatest, per_degree) = match parts_read {
            0 => (360.0, 1.0),
            1 => (60.0, 60.0),
            2 => (60.0, 3600.0),
            _ => return None,
        };
        let number: f64 = part.replace(',', ".").parse().ok()?;
        if !(0.0..=greatest).contains(&number) {
            return None;
        }
        degrees += number / per_degree;
        parts_read += 1;
    }
    let is_negative = cell.starts_with('-') || cell.contains(['S', 'W']);
    (parts_read > 0).then_some(if is_negative { -degrees } else { degrees })
}

/// The degrees in NMEA's 4807.038, which is 48° 7.038′.
pub(crate) fn unpack_degrees(number: f64) -> Option<f64> {
    let degrees = (number / 100.0).trunc();
    let minutes = number % 100.0;
    (minutes.abs() < 60.0).then(|| degrees + minutes / 60.0)
}

pub(crate) fn not_a_number(cell: &str) -> InputError {
    let cause = format!("{} is not a number", quoted(cell));
    InputError::new(cause, "mend the cell or empty it")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grouped_thousands_are_read_with_either_mark() {
        for text in [
            "1234.5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1,2345E3", "+1234,5",
        ] {
            assert_eq!(parse(text, &mut None), Ok(1234.5), "{text}");
        }
    }

    #[test]
    fn a_lone_comma_before_three_digits_needs_the_decimal_key() {
        assert_eq!(parse("1,234", &mut None).unwrap_err().key, Some("decimal"));
        assert_eq!(parse("1,234", &mut Some(Decimal::Comma)), Ok(1.234));
        assert_eq!(parse("1,234", &mut Some(Decimal::Point)), Ok(1234.0));
        assert_eq!(parse("0,234", &mut None), Ok(0.234));
    }

    #[test]
    fn malformed_and_infinite_numbers_are_refused() {
        for text in ["1,23,4", "1.2.3", "1e999", "inf", "NaN", "1 2", "--1", ""] {
            assert!(parse(text, &mut None).is_err(), "{text}");
        }
    }
}
