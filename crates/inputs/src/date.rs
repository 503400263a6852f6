//! Dates and times of day, in the forms that programs and spreadsheets write.

mod names;
mod scanner;

use jiff::civil::Date;
use jiff::fmt::strtime::BrokenDownTime;
use scanner::DateScanner;

pub(crate) const DAY_SECONDS: f64 = 86_400.0;

/// The year of dates that name none, as in syslog. It has a 29th of February.
const ASSUMED_YEAR: u32 = 2000;
const ASSUMED_YEAR_SECONDS: f64 = 366.0 * DAY_SECONDS;

/// The Unix seconds at the start of a day, for both orders of day and month.
///
/// The two differ only for forms such as 03/04/2024. An order that gives no date has NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Midnight {
    pub(crate) day_first: f64,
    pub(crate) month_first: f64,
}

impl Midnight {
    /// The start of a day that can be read in only one way.
    pub(crate) fn unambiguous(seconds: f64) -> Self {
        Self {
            day_first: seconds,
            month_first: seconds,
        }
    }
}

/// A moment as a file spells it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Timestamp {
    /// The start of its day, if it has a date.
    pub(crate) midnight: Option<Midnight>,
    /// Seconds from that midnight, less the zone's offset.
    pub(crate) time_of_day: Option<f64>,
    /// Whether it names its zone.
    pub(crate) zoned: bool,
    /// The seconds after which it repeats, if it names no year, or no hour.
    pub(crate) repeats_after: Option<f64>,
}

impl Timestamp {
    fn new(midnight: Option<Midnight>, time: Option<f64>, offset: Option<f64>) -> Self {
        let time_of_day = time.map(|time| time - offset.unwrap_or(0.0));
        Self {
            midnight,
            time_of_day,
            zoned: offset.is_some(),
            repeats_after: None,
        }
    }

    /// The moment that the whole of `text` spells, in any known form.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        // .NET's JSON has Unix milliseconds.
        if let Some(rest) = text.strip_prefix("/Date(") {
            let milliseconds: u64 = rest.split([')', '+', '-']).next()?.parse().ok()?;
            return Some(Self::from_unix(milliseconds as f64 / 1e3));
        }
        let bracketed = text
            .strip_prefix('[')
            .and_then(|inner| inner.strip_suffix(']'));
        let (stamp, rest) = Self::parse_prefix(bracketed.unwrap_or(text))?;
        let rest = rest.trim();
        let is_whole = rest.is_empty() || (stamp.time_of_day.is_some() && is_zone_remark(rest));
        is_whole.then_some(stamp)
    }

    /// A date in digits alone, from "20240315" to "20240315105930250".
    pub(crate) fn compact(text: &str) -> Option<Self> {
        let mut scanner = DateScanner::new(text);
        let midnight = Midnight::unambiguous(scanner.compact_date()?);
        let time = if scanner.rest.is_empty() {
            None
        } else {
            Some(scanner.compact_time()?)
        };
        scanner
            .rest
            .is_empty()
            .then_some(Self::new(Some(midnight), time, None))
    }

    /// The moment that `text` spells by a pattern of `strftime`.
    pub(crate) fn by_pattern(text: &str, pattern: &str) -> Option<Self> {
        // jiff reads no zone's name, nor a "Z". A zone mostly ends the pattern, and is read below.
        let has_zone_name = pattern.ends_with("%Z");
        let has_offset = pattern.ends_with("%z");
        let pattern = pattern.trim_end_matches("%Z").trim_end_matches("%z");
        let (mut parts, bytes_read) = BrokenDownTime::parse_prefix(pattern, text)
            .or_else(|_| BrokenDownTime::parse_prefix(pattern.replace("%z", "%:z"), text))
            .ok()?;
        let mut after = DateScanner::new(text.get(bytes_read..)?);
        let zone = if has_zone_name || has_offset {
            after.zone()
        } else {
            None
        };
        if !has_zone_name && (!after.rest.is_empty() || has_offset && zone.is_none()) {
            return None;
        }
        if let Ok(moment) = parts.to_timestamp() {
            // After "%s", jiff leaves the fraction out of the moment.
            let fraction = f64::from(parts.subsec_nanosecond().unwrap_or(0)) / 1e9;
            return Some(Self::from_unix(moment.as_second() as f64 + fraction));
        }

        let date = parts.to_date().ok();
        let start = |year, month: i8, day: i8| midnight(year, month as u32, day as u32);
        let day_start = match (date, parts.month(), parts.day()) {
            (Some(date), ..) => Some(start(date.year() as u32, date.month(), date.day())),
            (None, Some(month), Some(day)) => Some(start(ASSUMED_YEAR, month, day)),
            _ => None,
        };
        let day_start = day_start.filter(|seconds| seconds.is_finite());
        let mut repeats_after = None;
        if day_start.is_some() && date.is_none() {
            repeats_after = Some(ASSUMED_YEAR_SECONDS);
        } else if day_start.is_none() && parts.hour().is_none() && parts.minute().is_some() {
            parts.set_hour(Some(0)).ok()?;
            repeats_after = Some(3600.0);
        }
        let time = parts
            .to_time()
            .ok()?
            .duration_since(jiff::civil::Time::midnight());
        let offset = parts
            .offset()
            .map(|offset| offset.seconds().into())
            .or(zone);
        let midnight = day_start.map(Midnight::unambiguous);
        let mut stamp = Self::new(midnight, Some(time.as_secs_f64()), offset);
        stamp.repeats_after = repeats_after;
        Some(stamp)
    }

    /// The stamp that `text` begins with, and the text after it.
    pub(crate) fn parse_prefix(text: &str) -> Option<(Self, &str)> {
        let mut scanner = DateScanner::new(text.trim_start());
        // A weekday is tried second, since "mar" is a month as well as a Tuesday.
        let stamp = scanner.attempt(DateScanner::stamp).or_else(|| {
            scanner.name(2, &[names::WEEKDAYS])?;
            scanner.skip(&[' ', ',', '.']);
            scanner.stamp()
        })?;
        Some((stamp, scanner.rest))
    }

    /// The first time with seconds that is a word of `text`, whatever form its date has, and the
    /// text after its zone and year.
    pub(crate) fn time_within(text: &str) -> Option<(Self, &str)> {
        text.match_indices(':').find_map(|(colon, _)| {
            let (before, rest) = text.split_at_checked(colon.checked_sub(2)?)?;
            let begins_word = !before.ends_with(|c: char| c.is_ascii_alphanumeric() || c == ':');
            let has_seconds = rest.as_bytes().get("hh:mm".len()) == Some(&b':');
            if !begins_word || !has_seconds {
                return None;
            }
            let mut scanner = DateScanner::new(rest);
            let time = scanner.time_of_day(&[':'])?;
            // A further group makes it an address.
            let after_colon = scanner.rest.strip_prefix(':');
            if after_colon.is_some_and(|group| group.starts_with(char::is_alphanumeric)) {
                return None;
            }
            let offset = scanner.zone();
            scanner.attempt(DateScanner::trailing_year);
            Some((Self::new(None, Some(time), offset), scanner.rest))
        })
    }

    pub(crate) fn from_unix(seconds: f64) -> Self {
        Self::new(Some(Midnight::unambiguous(seconds)), None, Some(0.0))
    }
}

/// Whether the text after a time only names its zone, or is an aside in brackets.
fn is_zone_remark(text: &str) -> bool {
    let is_abbreviation =
        (3..=5).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_uppercase());
    // Windows spells the name out, as in "GMT Standard Time" or "Mitteleuropäische Zeit".
    let is_full_name = (text.ends_with(" Time") || text.ends_with("eit"))
        && !text.contains(|c: char| c.is_ascii_digit() || ",;|\t".contains(c));
    let is_aside = text.starts_with(['(', '[']) && text.ends_with([')', ']']);
    is_abbreviation || is_full_name || is_aside
}

/// Whether two dates without a year are the 28th of February and the 1st of March, which mostly
/// follow each other.
pub(crate) fn straddle_leap_day(a: f64, b: f64) -> bool {
    (a - b).abs() == 2.0 * DAY_SECONDS && a.midpoint(b) == midnight(ASSUMED_YEAR, 2, 29)
}

/// Unix seconds as a date and time in UTC, for messages.
pub(crate) fn display(seconds: f64) -> String {
    jiff::Timestamp::from_second(seconds as i64)
        .map_or_else(|_| format!("{seconds} s"), |moment| moment.to_string())
}

/// The Unix seconds at the start of this day in UTC, or NaN if there is no such day.
fn midnight(year: u32, month: u32, day: u32) -> f64 {
    const EPOCH: Date = Date::constant(1970, 1, 1);
    let date = || {
        Date::new(
            year.try_into().ok()?,
            month.try_into().ok()?,
            day.try_into().ok()?,
        )
        .ok()
    };
    date().map_or(f64::NAN, |date| date.duration_since(EPOCH).as_secs() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_one_moment_agrees() {
        for text in [
            "2024-03-14T15:09:26Z",
            "2024-03-14 15:09:26.000",
            "2024/03/14 15:09:26 UTC",
            "2024-03-14t16:39:26+01:30",
            "2024-03-14 10:09:26 -0500",
            "14.03.2024 15:09:26,0",
            "14/03/24 15:09:26",
            "3/14/2024 3:09:26 PM",
            "14-MAR-2024 15:09:26",
            "Thu, 14 Mar 2024 15:09:26 GMT",
            "March 14, 2024 15:09:26",
            "Thu Mar 14 15:09:26 2024",
            "Thu Mar 14 16:09:26 CET 2024",
            "Thu Mar 14 06:09:26 PM +03 2024",
            "Thu 14 Mar 2024 11:09:26 AM EDT",
            "Mar 14, 2024 16:09:26.000000000 CET",
            "2024-03-14 16:09:26.0 +0100 CET m=+0.000123",
            "2024-03-14 15:09:26 +0000 UTC",
            "[14/Mar/2024:16:09:26 +0100]",
            "Thu Mar 14 2024 16:09:26 GMT+0100 (Central European Standard Time)",
            "2024-03-14T16:09:26+01:00[Europe/Berlin]",
            "20240314T150926Z",
            "20240314_150926",
            "Thu 14 Mar 15:09:26 GMT 2024",
            "Do 14. Mär 16:09:26 CET 2024",
            "jeu. 14 mars 2024 16:09:26 CET",
            "2024年  3月 15日 金曜日 00:09:26 JST",
            "2024年 03月 14日 星期四 15时09分26秒",
            "2024/03/14 下午 03:09:26",
            "14/03/2024 03:09:26 p. m.",
            "14. März 2024 15:09:26",
            "14.3.2024 15.09.26",
            "2024-03-14_15-09-26",
            "2024:03:14 15:09:26",
            "2024-Mar-14 16:09:26 GMT+1",
            "Mar 14, 2024 @ 15:09:26.000",
            "Mar 14, 2024 15:09:26.000000000 GMT Standard Time",
        ] {
            let stamp = Timestamp::parse(text).unwrap_or_else(|| panic!("{text}"));
            let Midnight {
                day_first,
                month_first,
            } = stamp.midnight.unwrap();
            assert_eq!(
                day_first.max(month_first) + stamp.time_of_day.unwrap(),
                1_710_428_966.0,
                "{text}"
            );
        }
    }

    #[test]
    fn numbers_and_impossible_dates_are_not_stamps() {
        for text in [
            "12.5",
            "1.234.567",
            "2024-02-30",
            "13/13/2024",
            "25:00:00",
            "10:00:61",
            "may",
            "",
        ] {
            assert_eq!(Timestamp::parse(text), None, "{text}");
        }
    }
}
