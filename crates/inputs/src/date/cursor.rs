//! The grammar of dates, times of day and zones.

use super::{NO_YEAR, NO_YEAR_SECONDS, Timestamp, midnight};

/// In English, and as `date` writes them in German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS: [&[&str]; 12] = [
    &["january", "januar", "janvier", "enero", "gennaio"],
    &["february", "februar", "février", "fevereiro"],
    &["march", "märz", "mars", "mrz", "mrt"],
    &["april", "avril", "abril"],
    &["may", "mai", "maggio", "mei"],
    &["june", "juni", "juin", "giugno"],
    &["july", "juli", "juillet", "luglio"],
    &["august", "août", "agosto"],
    &["september", "settembre"],
    &["october", "oktober", "ottobre", "outubro"],
    &["november"],
    &["december", "dezember", "décembre", "dicembre"],
];
#[rustfmt::skip]
pub(super) const WEEKDAYS: &[&str] = &[
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "di", "mi", "do",
    "so", "lun", "mar", "mer", "jeu", "ven", "sam", "dim", "mié", "jue", "vie", "sáb", "dom", "gio",
    "sab", "seg", "ter", "qua", "qui", "sex", "wo", "vr", "za", "zo",
];

/// The morning and the afternoon, as Windows writes them in English, Spanish and East Asia.
const HALF_DAYS: [&[&str]; 2] = [
    &["am", "a.m.", "a. m.", "上午", "午前", "오전"],
    &["pm", "p.m.", "p. m.", "下午", "午後", "오후"],
];

/// Zones as `date` abbreviates them, and their hours east of UTC. Those without hours mean several.
#[rustfmt::skip]
const ZONES: [(&str, Option<f64>); 27] = [
    ("WET", Some(0.0)), ("WEST", Some(1.0)), ("BST", Some(1.0)), ("CET", Some(1.0)),
    ("CEST", Some(2.0)), ("MEZ", Some(1.0)), ("MESZ", Some(2.0)), ("EET", Some(2.0)),
    ("EEST", Some(3.0)), ("MSK", Some(3.0)), ("HKT", Some(8.0)), ("JST", Some(9.0)),
    ("KST", Some(9.0)), ("AEST", Some(10.0)), ("AEDT", Some(11.0)), ("NZST", Some(12.0)),
    ("NZDT", Some(13.0)), ("EST", Some(-5.0)), ("EDT", Some(-4.0)), ("MST", Some(-7.0)),
    ("MDT", Some(-6.0)), ("PST", Some(-8.0)), ("PDT", Some(-7.0)), ("HST", Some(-10.0)),
    ("CST", None), ("CDT", None), ("IST", None),
];

/// The text that is still to be read.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(pub(super) &'a str);

impl<'a> Cursor<'a> {
    /// Runs `read`, and moves on only if it succeeds.
    pub(super) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let found = read(&mut ahead)?;
        *self = ahead;
        Some(found)
    }

    #[inline]
    pub(super) fn skip(&mut self, marks: &[char]) {
        while self.mark(marks).is_some() {}
    }

    #[inline]
    fn mark(&mut self, marks: &[char]) -> Option<char> {
        let mut rest = self.0.chars();
        let first = rest.next().filter(|first| marks.contains(first))?;
        self.0 = rest.as_str();
        Some(first)
    }

    fn run(&mut self, belongs: fn(&u8) -> bool) -> &'a str {
        let (run, rest) = self.0.split_at(self.0.bytes().take_while(belongs).count());
        self.0 = rest;
        run
    }

    fn digits(&mut self, fewest: usize, most: usize) -> Option<u32> {
        self.attempt(|c| {
            let run = c.run(u8::is_ascii_digit);
            (fewest..=most)
                .contains(&run.len())
                .then(|| run.parse().ok())?
        })
    }

    /// The place, from 1, of the next word among `names`, of which it may be the first letters.
    /// Each has several spellings.
    pub(super) fn name(&mut self, shortest: usize, names: &[&[&str]]) -> Option<u32> {
        let rest = self.0.trim_start_matches(char::is_alphabetic);
        let word = Some(&self.0[..self.0.len() - rest.len()]).filter(|it| it.len() >= shortest)?;
        let begins = |name: &&str| {
            name.get(..word.len())
                .is_some_and(|it| it.eq_ignore_ascii_case(word))
        };
        let (place, _) = (1..).zip(names).find(|(_, it)| it.iter().any(begins))?;
        self.0 = rest;
        Some(place)
    }

    fn month(&mut self) -> Option<u32> {
        let month = self.name(3, &MONTHS)?;
        self.skip(&[' ', '.', '-', '/']);
        Some(month)
    }

    fn year(&mut self) -> Option<u32> {
        self.digits(4, 4).or_else(|| {
            self.digits(2, 2)
                .map(|y| y + if y < 70 { 2000 } else { 1900 })
        })
    }

    pub(super) fn stamp(&mut self) -> Option<Timestamp> {
        self.attempt(Self::ctime)
            .or_else(|| self.attempt(Self::basic))
            .or_else(|| {
                let midnight = self.attempt(Self::date);
                let time = self.attempt(|c| {
                    c.skip(&[' ', 'T', 't', ',', '_', '@']);
                    // Apache joins the time on with a colon.
                    midnight.and_then(|_| c.mark(&[':']));
                    c.time_of_day(if midnight.is_some() {
                        &[':', '.', '-', '时', '時']
                    } else {
                        &[':']
                    })
                });
                let offset = time.and_then(|_| self.zone());
                (midnight.is_some() || time.is_some())
                    .then_some(Timestamp::new(midnight, time, offset))
            })
    }

    /// "Aug  4 02:42:03 2011" or "4. Aug 02:42:03 CEST 2011", or syslog's without the year.
    fn ctime(&mut self) -> Option<Timestamp> {
        let day = self.digits(1, 2).inspect(|_| self.skip(&[' ', '.']));
        let month = self.month()?;
        let day = day.or_else(|| self.digits(1, 2))?;
        self.skip(&[' ']);
        let (time, offset) = (self.time_of_day(&[':'])?, self.zone());
        let year = self.attempt(Self::last_year);
        let midnight = midnight(year.unwrap_or(NO_YEAR), month, day);
        let stamp = Timestamp::new(Some([midnight; 2]), Some(time), offset);
        let lap = year.is_none().then_some(NO_YEAR_SECONDS);
        midnight.is_finite().then_some(Timestamp { lap, ..stamp })
    }

    /// The year after a time, and perhaps after an unknown zone.
    pub(super) fn last_year(&mut self) -> Option<u32> {
        self.skip(&[' ']);
        self.run(u8::is_ascii_alphabetic);
        self.skip(&[' ']);
        self.digits(4, 4).filter(|year| (1970..2100).contains(year))
    }

    /// "20240315T105930Z", as ISO 8601 and the names of files have it.
    fn basic(&mut self) -> Option<Timestamp> {
        let midnight = Some([self.compact_date()?; 2]);
        // After a space, more digits may be the next cell.
        let is_joined = self.mark(&['T', '_', '-', ' '])? != ' ';
        let time = self.attempt(|c| c.time_of_day(&[':']));
        let time = time.or_else(|| self.compact_time().filter(|_| is_joined))?;
        Some(Timestamp::new(midnight, Some(time), self.zone()))
    }

    /// A number of just so many digits, whatever follows it.
    fn fixed(&mut self, digits: usize) -> Option<u32> {
        let (number, rest) = self.0.split_at_checked(digits)?;
        let number = number
            .bytes()
            .all(|it| it.is_ascii_digit())
            .then(|| number.parse().ok())?;
        self.0 = rest;
        number
    }

    pub(super) fn compact_date(&mut self) -> Option<f64> {
        let date = self
            .fixed(8)
            .filter(|date| (19_900_000..21_000_000).contains(date))?;
        Some(midnight(date / 10_000, date / 100 % 100, date % 100)).filter(|it| it.is_finite())
    }

    pub(super) fn compact_time(&mut self) -> Option<f64> {
        let (hour, minute) = (self.fixed(2).filter(|&it| it < 24)?, self.fixed(2)?);
        let second = self.fixed(2).unwrap_or(0);
        let fraction = self.attempt(|c| {
            c.mark(&['.']);
            c.fraction()
        });
        let whole = f64::from(3600 * hour + 60 * minute + second);
        (minute < 60 && second <= 60).then(|| whole + fraction.unwrap_or(0.0))
    }

    fn fraction(&mut self) -> Option<f64> {
        let digits = self.run(u8::is_ascii_digit);
        let digits = &digits[..digits.len().min(9)];
        Some(digits.parse::<f64>().ok()? / f64::from(10_u32.pow(digits.len() as u32)))
    }

    fn date(&mut self) -> Option<[f64; 2]> {
        let readings = if let Some(year) = self.digits(4, 4) {
            let (month, day) = self.month_and_day()?;
            [midnight(year, month, day); 2]
        } else if let Some(month) = self.month() {
            let day = self.digits(1, 2)?;
            self.skip(&[' ', ',']);
            [midnight(self.digits(4, 4)?, month, day); 2]
        } else {
            self.date_with_year_last()?
        };
        readings
            .iter()
            .any(|reading| reading.is_finite())
            .then_some(readings)
    }

    /// What follows a year.
    fn month_and_day(&mut self) -> Option<(u32, u32)> {
        let mark = self.mark(&['-', '/', '.', ':', '年'])?;
        if mark == '年' {
            let mut part = |sign| {
                self.skip(&[' ']);
                self.digits(1, 2).filter(|_| self.mark(&[sign]).is_some())
            };
            let found = part('月').zip(part('日'));
            // The weekday.
            self.0 = self
                .0
                .trim_start_matches(|c| " 星期曜日月火水木金土一二三四五六".contains(c));
            return found;
        }
        let numbered = |c: &mut Self| c.digits(1, 2).filter(|_| c.mark(&[mark]).is_some());
        Some((self.month().or_else(|| numbered(self))?, self.digits(1, 2)?))
    }

    fn date_with_year_last(&mut self) -> Option<[f64; 2]> {
        let first = self.digits(1, 2)?;
        let mark = self.mark(&['-', '/', '.', ' '])?;
        if let Some(month) = self.attempt(|c| {
            c.skip(&[' ']);
            c.month()
        }) {
            return Some([midnight(self.year()?, month, first); 2]);
        }
        let second = self.digits(1, 2).filter(|_| mark != ' ')?;
        self.mark(&[mark])?;
        let year = self.year()?;
        let day_first = midnight(year, second, first);
        // Nobody who writes the month first writes dots.
        Some([
            day_first,
            if mark == '.' {
                day_first
            } else {
                midnight(year, first, second)
            },
        ])
    }

    /// With one of `marks` between its parts. Only a colon may go without the seconds.
    pub(super) fn time_of_day(&mut self, marks: &[char]) -> Option<f64> {
        let half = self.attempt(Self::half_day).inspect(|_| self.skip(&[' ']));
        let hour = self.digits(1, 2).filter(|&hour| hour < 24)?;
        let mark = self.mark(marks)?;
        let minute = self.digits(2, 2).filter(|&minute| minute < 60)?;
        let next_mark = if mark.is_ascii() { mark } else { '分' };
        let second = self
            .attempt(|c| c.second(next_mark))
            .or((mark == ':').then_some(0.0))?;
        self.mark(&['秒']);
        let half = half.or_else(|| self.attempt(Self::half_day));
        let hour = half.map_or(hour, |half| hour % 12 + 12 * half);
        Some(f64::from(3600 * hour + 60 * minute) + second)
    }

    /// 0 for the morning, and 1 for the afternoon.
    fn half_day(&mut self) -> Option<u32> {
        self.skip(&[' ']);
        let text = self.0.starts_with(char::is_alphabetic).then_some(self.0)?;
        let rest_after = |name: &&str| {
            let (word, rest) = text.split_at_checked(name.len())?;
            (word.eq_ignore_ascii_case(name) && !rest.starts_with(char::is_alphabetic))
                .then_some(rest)
        };
        let mut halves = (0..).zip(HALF_DAYS);
        let (half, rest) =
            halves.find_map(|(half, it)| Some((half, it.iter().find_map(rest_after)?)))?;
        self.0 = rest;
        Some(half)
    }

    fn second(&mut self, mark: char) -> Option<f64> {
        self.mark(&[mark])?;
        let whole = self.digits(2, 2).filter(|&second| second <= 60)?;
        let fraction = self.attempt(|c| {
            c.mark(&['.', ',', ':'])?;
            c.fraction()
        });
        Some(f64::from(whole) + fraction.unwrap_or(0.0))
    }

    /// The zone's offset east of UTC, in seconds. Go writes the offset, the name and its own clock.
    pub(super) fn zone(&mut self) -> Option<f64> {
        if self.0.is_empty() {
            return None;
        }
        let offset = self.attempt(Self::offset);
        let named = self.attempt(|c| {
            c.skip(&[' ']);
            let word = c.run(u8::is_ascii_alphabetic);
            ZONES
                .iter()
                .find(|(name, _)| *name == word)
                .map(|(_, hours)| *hours)
        });
        offset.and_then(|_| self.attempt(|c| c.offset().filter(|&again| Some(again) == offset)));
        if let Some(rest) = self.0.strip_prefix(" m=") {
            self.0 = rest.trim_start_matches(|c: char| c.is_ascii_digit() || "+-.".contains(c));
        }
        offset.or(named.flatten().map(|hours| 3600.0 * hours))
    }

    fn offset(&mut self) -> Option<f64> {
        self.skip(&[' ']);
        let named = self
            .name(1, &[&["z"]])
            .or_else(|| self.name(3, &[&["utc", "gmt"]]));
        let offset = self.attempt(|c| {
            let sign = if c.mark(&['+', '-'])? == '+' {
                60.0
            } else {
                -60.0
            };
            let minutes = match c.digits(4, 4) {
                Some(packed) => packed / 100 * 60 + packed % 100,
                None => {
                    60 * c.digits(if named.is_some() { 1 } else { 2 }, 2)?
                        + c.mark(&[':']).map_or(Some(0), |_| c.digits(2, 2))?
                }
            };
            Some(sign * f64::from(minutes))
        });
        offset.or(named.map(|_| 0.0))
    }
}
