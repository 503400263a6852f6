//! The grammar of dates, times of day and zones.

use super::names::{HALF_DAYS, MONTHS, ZONES};
use super::{ASSUMED_YEAR, ASSUMED_YEAR_SECONDS, Midnight, Timestamp, midnight};

/// Reads the parts of a date from the front of a text.
///
/// A method that fails may have consumed some text. [`Self::attempt`] undoes that.
#[derive(Clone, Copy)]
pub(super) struct DateScanner<'a> {
    /// The text that is still to be read.
    pub(super) rest: &'a str,
}

impl<'a> DateScanner<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { rest: text }
    }

    /// Runs `read`, and moves on only if it succeeds.
    pub(super) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let found = read(&mut ahead)?;
        *self = ahead;
        Some(found)
    }

    /// Consumes any number of `marks`.
    #[inline]
    pub(super) fn skip(&mut self, marks: &[char]) {
        while self.mark(marks).is_some() {}
    }

    /// Consumes one of `marks`.
    #[inline]
    fn mark(&mut self, marks: &[char]) -> Option<char> {
        let mut rest = self.rest.chars();
        let first = rest.next().filter(|first| marks.contains(first))?;
        self.rest = rest.as_str();
        Some(first)
    }

    /// Consumes the bytes for which `belongs` holds.
    fn take_while(&mut self, belongs: fn(&u8) -> bool) -> &'a str {
        let (run, rest) = self
            .rest
            .split_at(self.rest.bytes().take_while(belongs).count());
        self.rest = rest;
        run
    }

    /// Consumes a number that has from `fewest` to `most` digits.
    fn digits(&mut self, fewest: usize, most: usize) -> Option<u32> {
        self.attempt(|ahead| {
            let digits = ahead.take_while(u8::is_ascii_digit);
            if (fewest..=most).contains(&digits.len()) {
                digits.parse().ok()
            } else {
                None
            }
        })
    }

    /// Consumes a word of at least `shortest` bytes that begins a spelling of one of `names`, and
    /// returns that name's number, from 1.
    pub(super) fn name(&mut self, shortest: usize, names: &[&[&str]]) -> Option<u32> {
        let rest = self.rest.trim_start_matches(char::is_alphabetic);
        let word = &self.rest[..self.rest.len() - rest.len()];
        if word.len() < shortest {
            return None;
        }
        let begins_with_word = |spelling: &&str| {
            spelling
                .get(..word.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        let index = names
            .iter()
            .position(|spellings| spellings.iter().any(begins_with_word))?;
        self.rest = rest;
        Some(index as u32 + 1)
    }

    /// Consumes a month's name and the marks after it.
    fn month(&mut self) -> Option<u32> {
        let month = self.name(3, &MONTHS)?;
        self.skip(&[' ', '.', '-', '/']);
        Some(month)
    }

    /// Consumes a year. Two digits mean one from 1970 to 2069.
    fn year(&mut self) -> Option<u32> {
        if let Some(year) = self.digits(4, 4) {
            return Some(year);
        }
        let year = self.digits(2, 2)?;
        Some(if year < 70 { 2000 + year } else { 1900 + year })
    }

    /// Consumes a date, a time of day or both, in any known form.
    pub(super) fn stamp(&mut self) -> Option<Timestamp> {
        self.attempt(Self::ctime)
            .or_else(|| self.attempt(Self::basic))
            .or_else(|| self.date_then_time())
    }

    /// Consumes a date and a time of day, of which one may be missing.
    fn date_then_time(&mut self) -> Option<Timestamp> {
        let midnight = self.attempt(Self::date);
        let time = self.attempt(|ahead| {
            ahead.skip(&[' ', 'T', 't', ',', '_', '@']);
            if midnight.is_none() {
                return ahead.time_of_day(&[':']);
            }
            // Apache joins the time on with a colon.
            ahead.mark(&[':']);
            ahead.time_of_day(&[':', '.', '-', '时', '時'])
        });
        let offset = if time.is_some() { self.zone() } else { None };
        (midnight.is_some() || time.is_some()).then_some(Timestamp::new(midnight, time, offset))
    }

    /// Consumes "Aug  4 02:42:03 2011" or "4. Aug 02:42:03 CEST 2011", or syslog's without the year.
    fn ctime(&mut self) -> Option<Timestamp> {
        let day = self.digits(1, 2);
        if day.is_some() {
            self.skip(&[' ', '.']);
        }
        let month = self.month()?;
        let day = day.or_else(|| self.digits(1, 2))?;
        self.skip(&[' ']);
        let time = self.time_of_day(&[':'])?;
        let offset = self.zone();
        let year = self.attempt(Self::trailing_year);
        let midnight = midnight(year.unwrap_or(ASSUMED_YEAR), month, day);
        let stamp = Timestamp::new(Some(Midnight::unambiguous(midnight)), Some(time), offset);
        let repeats_after = year.is_none().then_some(ASSUMED_YEAR_SECONDS);
        midnight.is_finite().then_some(Timestamp {
            repeats_after,
            ..stamp
        })
    }

    /// The year after a time, and perhaps after an unknown zone.
    pub(super) fn trailing_year(&mut self) -> Option<u32> {
        self.skip(&[' ']);
        self.take_while(u8::is_ascii_alphabetic);
        self.skip(&[' ']);
        self.digits(4, 4).filter(|year| (1970..2100).contains(year))
    }

    /// "20240315T105930Z", as ISO 8601 and the names of files have it.
    fn basic(&mut self) -> Option<Timestamp> {
        let midnight = Some(Midnight::unambiguous(self.compact_date()?));
        // After a space, more digits may be the next cell.
        let is_joined = self.mark(&['T', '_', '-', ' '])? != ' ';
        let time = self.attempt(|ahead| ahead.time_of_day(&[':']));
        let time = time.or_else(|| self.compact_time().filter(|_| is_joined))?;
        Some(Timestamp::new(midnight, Some(time), self.zone()))
    }

    /// A number of just so many digits, whatever follows it.
    fn fixed(&mut self, digits: usize) -> Option<u32> {
        let (number, rest) = self.rest.split_at_checked(digits)?;
        if !number.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        self.rest = rest;
        number.parse().ok()
    }

    /// Consumes a date such as 20240315, from 1990 to 2099, and returns its start in Unix seconds.
    pub(super) fn compact_date(&mut self) -> Option<f64> {
        let date = self
            .fixed(8)
            .filter(|date| (19_900_000..21_000_000).contains(date))?;
        Some(midnight(date / 10_000, date / 100 % 100, date % 100))
            .filter(|start| start.is_finite())
    }

    /// Consumes a time such as 1059, 105930 or 105930250, and returns its seconds from midnight.
    pub(super) fn compact_time(&mut self) -> Option<f64> {
        let hour = self.fixed(2).filter(|&hour| hour < 24)?;
        let minute = self.fixed(2)?;
        let second = self.fixed(2).unwrap_or(0);
        let fraction = self.attempt(|ahead| {
            ahead.mark(&['.']);
            ahead.fraction()
        });
        let whole = f64::from(3600 * hour + 60 * minute + second);
        (minute < 60 && second <= 60).then(|| whole + fraction.unwrap_or(0.0))
    }

    /// Consumes the digits of a fraction of a second. Those beyond nanoseconds are dropped.
    fn fraction(&mut self) -> Option<f64> {
        let digits = self.take_while(u8::is_ascii_digit);
        let digits = &digits[..digits.len().min(9)];
        Some(digits.parse::<f64>().ok()? / f64::from(10_u32.pow(digits.len() as u32)))
    }

    fn date(&mut self) -> Option<Midnight> {
        let date = if let Some(year) = self.digits(4, 4) {
            let (month, day) = self.month_and_day()?;
            Midnight::unambiguous(midnight(year, month, day))
        } else if let Some(month) = self.month() {
            let day = self.digits(1, 2)?;
            self.skip(&[' ', ',']);
            Midnight::unambiguous(midnight(self.digits(4, 4)?, month, day))
        } else {
            self.date_with_year_last()?
        };
        (date.day_first.is_finite() || date.month_first.is_finite()).then_some(date)
    }

    /// Consumes the month and the day that follow a year.
    fn month_and_day(&mut self) -> Option<(u32, u32)> {
        const WEEKDAY_SIGNS: &str = " 星期曜日月火水木金土一二三四五六";
        let mark = self.mark(&['-', '/', '.', ':', '年'])?;
        if mark == '年' {
            self.skip(&[' ']);
            let month = self.number_before('月')?;
            self.skip(&[' ']);
            let day = self.number_before('日')?;
            self.rest = self.rest.trim_start_matches(|c| WEEKDAY_SIGNS.contains(c));
            return Some((month, day));
        }
        let month = self.month().or_else(|| self.number_before(mark))?;
        let day = self.digits(1, 2)?;
        Some((month, day))
    }

    /// Consumes one or two digits and the `mark` after them.
    fn number_before(&mut self, mark: char) -> Option<u32> {
        let number = self.digits(1, 2)?;
        self.mark(&[mark])?;
        Some(number)
    }

    fn date_with_year_last(&mut self) -> Option<Midnight> {
        let first = self.digits(1, 2)?;
        let mark = self.mark(&['-', '/', '.', ' '])?;
        let named_month = self.attempt(|ahead| {
            ahead.skip(&[' ']);
            ahead.month()
        });
        if let Some(month) = named_month {
            return Some(Midnight::unambiguous(midnight(self.year()?, month, first)));
        }
        if mark == ' ' {
            return None;
        }
        let second = self.number_before(mark)?;
        let year = self.year()?;
        let day_first = midnight(year, second, first);
        // Nobody who writes the month first writes dots.
        let month_first = if mark == '.' {
            day_first
        } else {
            midnight(year, first, second)
        };
        Some(Midnight {
            day_first,
            month_first,
        })
    }

    /// Consumes a time with one of `marks` between its parts, and returns its seconds from
    /// midnight. Only a time with a colon may go without its seconds.
    pub(super) fn time_of_day(&mut self, marks: &[char]) -> Option<f64> {
        let leading_half = self.attempt(Self::half_day);
        if leading_half.is_some() {
            self.skip(&[' ']);
        }
        let hour = self.digits(1, 2).filter(|&hour| hour < 24)?;
        let mark = self.mark(marks)?;
        let minute = self.digits(2, 2).filter(|&minute| minute < 60)?;
        let next_mark = if mark.is_ascii() { mark } else { '分' };
        let second = match self.attempt(|ahead| ahead.second(next_mark)) {
            Some(second) => second,
            None if mark == ':' => 0.0,
            None => return None,
        };
        self.mark(&['秒']);
        let half = leading_half.or_else(|| self.attempt(Self::half_day));
        let hour = half.map_or(hour, |half| hour % 12 + 12 * half);
        Some(f64::from(3600 * hour + 60 * minute) + second)
    }

    /// Consumes a word such as "pm". Returns 0 for the morning, and 1 for the afternoon.
    fn half_day(&mut self) -> Option<u32> {
        self.skip(&[' ']);
        if !self.rest.starts_with(char::is_alphabetic) {
            return None;
        }
        for (half, spellings) in (0..).zip(HALF_DAYS) {
            for spelling in spellings {
                if let Some((word, rest)) = self.rest.split_at_checked(spelling.len())
                    && word.eq_ignore_ascii_case(spelling)
                    && !rest.starts_with(char::is_alphabetic)
                {
                    self.rest = rest;
                    return Some(half);
                }
            }
        }
        None
    }

    /// Consumes `mark` and the seconds after it, with their fraction.
    fn second(&mut self, mark: char) -> Option<f64> {
        self.mark(&[mark])?;
        let whole = self.digits(2, 2).filter(|&second| second <= 60)?;
        let fraction = self.attempt(|ahead| {
            ahead.mark(&['.', ',', ':'])?;
            ahead.fraction()
        });
        Some(f64::from(whole) + fraction.unwrap_or(0.0))
    }

    /// The zone's offset east of UTC, in seconds. Go writes the offset, the name and its own clock.
    pub(super) fn zone(&mut self) -> Option<f64> {
        if self.rest.is_empty() {
            return None;
        }
        let offset = self.attempt(Self::offset);
        let named = self.attempt(|ahead| {
            ahead.skip(&[' ']);
            let word = ahead.take_while(u8::is_ascii_alphabetic);
            ZONES
                .iter()
                .find(|(name, _)| *name == word)
                .map(|(_, hours)| *hours)
        });
        if offset.is_some() {
            // For a zone without a name, the offset stands twice.
            self.attempt(|ahead| ahead.offset().filter(|&again| Some(again) == offset));
        }
        if let Some(rest) = self.rest.strip_prefix(" m=") {
            self.rest = rest.trim_start_matches(|c: char| c.is_ascii_digit() || "+-.".contains(c));
        }
        offset.or(named.flatten().map(|hours| 3600.0 * hours))
    }

    /// Consumes "Z", "UTC", "GMT+1" or "-05:00", and returns the seconds east of UTC.
    fn offset(&mut self) -> Option<f64> {
        self.skip(&[' ']);
        let names_utc =
            self.name(1, &[&["z"]]).is_some() || self.name(3, &[&["utc", "gmt"]]).is_some();
        let fewest_hour_digits = if names_utc { 1 } else { 2 };
        let offset = self.attempt(|ahead| ahead.signed_offset(fewest_hour_digits));
        offset.or(names_utc.then_some(0.0))
    }

    /// Consumes "+01", "+0130" or "+01:30", and returns it in seconds.
    fn signed_offset(&mut self, fewest_hour_digits: usize) -> Option<f64> {
        let sign = if self.mark(&['+', '-'])? == '+' {
            1.0
        } else {
            -1.0
        };
        let minutes = if let Some(packed) = self.digits(4, 4) {
            packed / 100 * 60 + packed % 100
        } else {
            let hours = self.digits(fewest_hour_digits, 2)?;
            let minutes = if self.mark(&[':']).is_some() {
                self.digits(2, 2)?
            } else {
                0
            };
            60 * hours + minutes
        };
        Some(sign * 60.0 * f64::from(minutes))
    }
}
