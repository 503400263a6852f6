//! Dates and times of day, in the forms that programs and spreadsheets write.

mod cursor;

use cursor::{Cursor, WEEKDAYS};
use jiff::civil::Date;

pub(crate) const DAY_SECONDS: f64 = 86_400.0;

/// The year of dates that name none, as in syslog. It has a 29th of February.
const NO_YEAR: u32 = 2000;
const NO_YEAR_SECONDS: f64 = 366.0 * DAY_SECONDS;

/// A moment as a file spells it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Timestamp {
    /// Unix seconds at the start of the day, read day first and month first. The two differ only
    /// for forms such as 03/04/2024, and a reading that is no date is NaN.
    pub(crate) midnight: Option<[f64; 2]>,
    /// Seconds from that midnight, less the zone's offset.
    pub(crate) time_of_day: Option<f64>,
    pub(crate) zoned: bool,
    /// The seconds after which it repeats, if it names no year, or no hour.
    pub(crate) lap: Option<f64>,
}

impl Timestamp {
    fn new(midnight: Option<[f64; 2]>, time: Option<f64>, offset: Option<f64>) -> Self {
        let time_of_day = time.map(|time| time - offset.unwrap_or(0.0));
        Self {
            midnight,
            time_of_day,
            zoned: offset.is_some(),
            lap: None,
        }
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        // .NET's JSON has Unix milliseconds.
        if let Some(rest) = text.strip_prefix("/Date(") {
            let milliseconds: u64 = rest.split([')', '+', '-']).next()?.parse().ok()?;
            return Some(Self::from_unix(milliseconds as f64 / 1e3));
        }
        let bracketed = text.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
        let (stamp, rest) = Self::parse_prefix(bracketed.unwrap_or(text))?;
        let rest = rest.trim();
        // Some add the zone's name, which Windows spells out.
        let is_remark = || {
            let is_zone = (3..=5).contains(&rest.len())
                && rest.bytes().all(|it| it.is_ascii_uppercase())
                || [" Time", "eit"].iter().any(|it| rest.ends_with(it))
                    && !rest.contains(|c: char| c.is_ascii_digit() || ",;|\t".contains(c));
            let is_aside = rest.starts_with(['(', '[']) && rest.ends_with([')', ']']);
            stamp.time_of_day.is_some() && (is_zone || is_aside)
        };
        (rest.is_empty() || is_remark()).then_some(stamp)
    }

    /// A date in digits alone, from "20240315" to "20240315105930250".
    pub(crate) fn compact(text: &str) -> Option<Self> {
        let mut cursor = Cursor(text);
        let midnight = Some([cursor.compact_date()?; 2]);
        let time = if cursor.0.is_empty() {
            None
        } else {
            Some(cursor.compact_time()?)
        };
        cursor
            .0
            .is_empty()
            .then_some(Self::new(midnight, time, None))
    }

    /// The moment that `text` spells by a pattern of `strftime`.
    pub(crate) fn by_pattern(text: &str, pattern: &str) -> Option<Self> {
        // jiff reads no zone's name, and those end most patterns that have one.
        let (pattern, has_name) = pattern
            .strip_suffix("%Z")
            .map_or((pattern, false), |it| (it, true));
        let (mut parts, read) =
            jiff::fmt::strtime::BrokenDownTime::parse_prefix(pattern, text).ok()?;
        let mut rest = Cursor(
            text.get(read..)
                .filter(|rest| rest.is_empty() || has_name)?,
        );
        if let Ok(moment) = parts.to_timestamp() {
            return Some(Self::from_unix(moment.as_duration().as_secs_f64()));
        }
        let undated = || {
            Some(midnight(
                NO_YEAR,
                parts.month()? as u32,
                parts.day()? as u32,
            ))
        };
        let dated =
            |date: Date| midnight(date.year() as u32, date.month() as u32, date.day() as u32);
        let midnight = parts
            .to_date()
            .ok()
            .map(dated)
            .or_else(undated)
            .filter(|it| it.is_finite());
        let mut lap = midnight
            .filter(|_| parts.to_date().is_err())
            .map(|_| NO_YEAR_SECONDS);
        if midnight.is_none() && parts.hour().is_none() && parts.minute().is_some() {
            parts.set_hour(Some(0)).ok()?;
            lap = Some(3600.0);
        }
        let time = parts
            .to_time()
            .ok()?
            .duration_since(jiff::civil::Time::midnight());
        let offset = parts
            .offset()
            .map(|it| it.seconds().into())
            .or_else(|| rest.zone());
        Some(Self {
            lap,
            ..Self::new(midnight.map(|it| [it; 2]), Some(time.as_secs_f64()), offset)
        })
    }

    /// The stamp that `text` begins with, and the text after it.
    pub(crate) fn parse_prefix(text: &str) -> Option<(Self, &str)> {
        let mut cursor = Cursor(text.trim_start());
        // "mar" is a month, or else a Tuesday.
        let stamp = cursor.attempt(Cursor::stamp).or_else(|| {
            cursor.name(2, &[WEEKDAYS])?;
            cursor.skip(&[' ', ',', '.']);
            cursor.stamp()
        })?;
        Some((stamp, cursor.0))
    }

    /// The first time with seconds that is a word of `text`, whatever form its date has, and the
    /// text after its zone and year.
    pub(crate) fn time_within(text: &str) -> Option<(Self, &str)> {
        text.match_indices(':').find_map(|(at, _)| {
            let (before, rest) = text.split_at_checked(at.checked_sub(2)?)?;
            let is_apart = !before.ends_with(|c: char| c.is_ascii_alphanumeric() || c == ':');
            let mut cursor = Cursor(rest);
            let is_whole = is_apart && rest.as_bytes().get(5) == Some(&b':');
            let time = is_whole.then(|| cursor.time_of_day(&[':']))??;
            // An address goes on.
            if cursor
                .0
                .strip_prefix(':')
                .is_some_and(|it| it.starts_with(char::is_alphanumeric))
            {
                return None;
            }
            let offset = cursor.zone();
            cursor.attempt(Cursor::last_year);
            Some((Self::new(None, Some(time), offset), cursor.0))
        })
    }

    pub(crate) fn from_unix(seconds: f64) -> Self {
        Self::new(Some([seconds; 2]), None, Some(0.0))
    }
}

/// Whether two dates without a year are the 28th of February and the 1st of March, which mostly
/// follow each other.
pub(crate) fn straddle_leap_day(a: f64, b: f64) -> bool {
    (a - b).abs() == 2.0 * DAY_SECONDS && a.midpoint(b) == midnight(NO_YEAR, 2, 29)
}

/// Unix seconds as a date and time in UTC, for messages.
pub(crate) fn display(seconds: f64) -> String {
    jiff::Timestamp::from_second(seconds as i64)
        .map_or_else(|_| format!("{seconds} s"), |t| t.to_string())
}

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
            let [day_first, month_first] = stamp.midnight.unwrap();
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
