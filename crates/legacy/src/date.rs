//! Dates and times of day, in the forms that programs and spreadsheets write.

use jiff::civil::Date;

pub(crate) const DAY_SECONDS: f64 = 86_400.0;

/// A moment as a file spells it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Timestamp {
    /// Unix seconds at the start of the day, read day first and month first. The two differ only
    /// for forms such as 03/04/2024, and a reading that is no date is NaN.
    pub(crate) midnight: Option<[f64; 2]>,
    /// Seconds from that midnight, less the zone's offset.
    pub(crate) time_of_day: Option<f64>,
    pub(crate) zoned: bool,
}

impl Timestamp {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        Self::parse_prefix(text).filter(|(_, rest)| rest.trim().is_empty()).map(|(stamp, _)| stamp)
    }

    /// The stamp that `text` begins with, and the text after it.
    pub(crate) fn parse_prefix(text: &str) -> Option<(Self, &str)> {
        let mut cursor = Cursor(text.trim_start());
        cursor.attempt(Cursor::weekday);
        let stamp = cursor.attempt(Cursor::ctime).or_else(|| {
            let midnight = cursor.attempt(Cursor::date);
            let time = cursor.attempt(|c| {
                c.skip(&[' ', 'T', 't', ',', '_']);
                c.time_of_day()
            });
            let offset = time.and_then(|_| cursor.attempt(Cursor::zone));
            let time_of_day = time.map(|time| time - offset.unwrap_or(0.0));
            let stamp = Self { midnight, time_of_day, zoned: offset.is_some() };
            (midnight.is_some() || time.is_some()).then_some(stamp)
        })?;
        Some((stamp, cursor.0))
    }

    pub(crate) fn from_unix(seconds: f64) -> Self {
        Self { midnight: Some([seconds; 2]), time_of_day: None, zoned: true }
    }
}

fn midnight(year: u32, month: u32, day: u32) -> f64 {
    const EPOCH: Date = Date::constant(1970, 1, 1);
    let date =
        || Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok();
    date().map_or(f64::NAN, |date| date.duration_since(EPOCH).as_secs() as f64)
}

/// The text that is still to be read.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    /// Runs `read`, and moves on only if it succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let found = read(&mut ahead)?;
        *self = ahead;
        Some(found)
    }

    fn skip(&mut self, marks: &[char]) {
        self.0 = self.0.trim_start_matches(marks);
    }

    fn mark(&mut self, marks: &[char]) -> Option<char> {
        let first = self.0.chars().next()?;
        self.0 = self.0.strip_prefix(marks)?;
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
            (fewest..=most).contains(&run.len()).then(|| run.parse().ok())?
        })
    }

    /// The place, from 1, of the next word among `names`, of which it may be the first letters.
    fn name(&mut self, shortest: usize, names: &[&str]) -> Option<u32> {
        self.attempt(|c| {
            let word = c.run(u8::is_ascii_alphabetic);
            let begins =
                |name: &str| name.get(..word.len()).is_some_and(|n| n.eq_ignore_ascii_case(word));
            (word.len() >= shortest)
                .then(|| (1..).zip(names).find(|(_, name)| begins(name)))?
                .map(|(n, _)| n)
        })
    }

    fn weekday(&mut self) -> Option<()> {
        self.name(
            3,
            &["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"],
        )?;
        self.skip(&[' ', ',']);
        Some(())
    }

    fn month(&mut self) -> Option<u32> {
        #[rustfmt::skip]
        const MONTHS: [&str; 12] = [
            "january", "february", "march", "april", "may", "june",
            "july", "august", "september", "october", "november", "december",
        ];
        let month = self.name(3, &MONTHS)?;
        self.skip(&[' ', '.', '-', '/']);
        Some(month)
    }

    fn year(&mut self) -> Option<u32> {
        self.digits(4, 4)
            .or_else(|| self.digits(2, 2).map(|y| y + if y < 70 { 2000 } else { 1900 }))
    }

    /// "Aug  4 02:42:03 2011", with or without a zone before the year.
    fn ctime(&mut self) -> Option<Timestamp> {
        let month = self.month()?;
        let day = self.digits(1, 2)?;
        self.skip(&[' ']);
        let time = self.time_of_day()?;
        self.skip(&[' ']);
        let zone = self.run(u8::is_ascii_alphabetic);
        self.skip(&[' ']);
        let midnight = midnight(self.digits(4, 4)?, month, day);
        let zoned = matches!(zone, "UTC" | "GMT");
        let stamp = Timestamp { midnight: Some([midnight; 2]), time_of_day: Some(time), zoned };
        midnight.is_finite().then_some(stamp)
    }

    fn date(&mut self) -> Option<[f64; 2]> {
        let readings = if let Some(year) = self.digits(4, 4) {
            let mark = self.mark(&['-', '/', '.'])?;
            let month = self.digits(1, 2)?;
            self.mark(&[mark])?;
            [midnight(year, month, self.digits(1, 2)?); 2]
        } else if let Some(month) = self.month() {
            let day = self.digits(1, 2)?;
            self.skip(&[' ', ',']);
            [midnight(self.digits(4, 4)?, month, day); 2]
        } else {
            self.date_with_year_last()?
        };
        readings.iter().any(|reading| reading.is_finite()).then_some(readings)
    }

    fn date_with_year_last(&mut self) -> Option<[f64; 2]> {
        let first = self.digits(1, 2)?;
        let mark = self.mark(&['-', '/', '.', ' '])?;
        if let Some(month) = self.month() {
            return Some([midnight(self.year()?, month, first); 2]);
        }
        let second = self.digits(1, 2).filter(|_| mark != ' ')?;
        self.mark(&[mark])?;
        let year = self.year()?;
        let day_first = midnight(year, second, first);
        // Nobody who writes the month first writes dots.
        Some([day_first, if mark == '.' { day_first } else { midnight(year, first, second) }])
    }

    fn time_of_day(&mut self) -> Option<f64> {
        let mut hour = self.digits(1, 2).filter(|&hour| hour < 24)?;
        self.mark(&[':'])?;
        let minute = self.digits(2, 2).filter(|&minute| minute < 60)?;
        let second = self.attempt(Self::second).unwrap_or(0.0);
        let half = self.attempt(|c| {
            c.skip(&[' ']);
            c.name(2, &["am", "pm"])
        });
        if let Some(half) = half {
            hour = hour % 12 + 12 * (half - 1);
        }
        Some(f64::from(3600 * hour + 60 * minute) + second)
    }

    fn second(&mut self) -> Option<f64> {
        self.mark(&[':'])?;
        let whole = self.digits(2, 2).filter(|&second| second <= 60)?;
        let fraction = self.attempt(|c| {
            c.mark(&['.', ','])?;
            let digits = c.run(u8::is_ascii_digit);
            let digits = &digits[..digits.len().min(9)];
            Some(digits.parse::<f64>().ok()? / f64::from(10_u32.pow(digits.len() as u32)))
        });
        Some(f64::from(whole) + fraction.unwrap_or(0.0))
    }

    /// The zone's offset east of UTC, in seconds.
    fn zone(&mut self) -> Option<f64> {
        self.skip(&[' ']);
        let named = self.name(1, &["z"]).or_else(|| self.name(3, &["utc", "gmt"]));
        let offset = self.attempt(|c| {
            let sign = if c.mark(&['+', '-'])? == '+' { 60.0 } else { -60.0 };
            let minutes = match c.digits(4, 4) {
                Some(packed) => packed / 100 * 60 + packed % 100,
                None => {
                    60 * c.digits(2, 2)? + c.mark(&[':']).map_or(Some(0), |_| c.digits(2, 2))?
                }
            };
            Some(sign * f64::from(minutes))
        });
        offset.or(named.map(|_| 0.0))
    }
}
