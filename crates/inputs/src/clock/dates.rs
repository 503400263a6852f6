//! A column of dates: which way round their day and month are, and which zone they are in.

use super::Times;
use crate::TimeFormat::{DayFirst, MonthFirst};
use crate::date::{DAY_SECONDS, Midnight, Timestamp, straddle_leap_day};
use crate::error::Result;
use crate::zone::{self, StampOrigin};
use crate::{InputError, TableOptions, TimeFormat};

/// The remedy that settles the order of day and month.
const HOW_TO_ORDER: &str = "to \"day-first\" or \"month-first\"";

/// The column as it reads in one order of day and month.
#[derive(Default)]
struct DateReading {
    /// Each row's time in seconds.
    seconds: Vec<f64>,
    /// The first line that has no date in this order.
    first_impossible: Option<usize>,
}

impl DateReading {
    fn push(&mut self, midnight: f64, time_of_day: f64, line: usize) {
        self.seconds.push(midnight + time_of_day);
        if midnight.is_nan() {
            self.first_impossible.get_or_insert(line);
        }
    }
}

/// Follows dates that name no year, and so are read in a leap year.
struct YearlessDates {
    /// The start of the latest date, in Unix seconds.
    latest: f64,
    /// The seconds of the leap days that had no rows.
    skipped: f64,
}

/// Gathers dates, reading each both day first and month first until the file shows which is right.
#[derive(Default)]
pub(crate) struct DateParser {
    day_first: DateReading,
    month_first: DateReading,
    /// The first line on which the two readings differ.
    first_ambiguous: Option<usize>,
    /// Whether the stamps have a date, once one has been seen.
    dated: Option<bool>,
    origins: Vec<StampOrigin>,
    yearless: Option<YearlessDates>,
}

impl DateParser {
    pub(crate) fn push(&mut self, stamp: Timestamp, line: usize) -> Result<()> {
        let has_date = stamp.midnight.is_some();
        if *self.dated.get_or_insert(has_date) != has_date {
            let error = InputError::new("only some times have a date", "write them all alike");
            return Err(error.at(line));
        }
        let time = stamp.time_of_day.unwrap_or(0.0);
        let mut midnight = match stamp.midnight {
            Some(date) if stamp.repeats_after.is_some() => {
                Midnight::unambiguous(self.skip_unused_leap_days(date.day_first))
            }
            Some(date) => date,
            None => Midnight::unambiguous(0.0),
        };
        // A stamp that repeats falls in the day or year that puts it nearest to the one before.
        if let Some(period) = stamp.repeats_after.or((!has_date).then_some(DAY_SECONDS))
            && let Some(&previous) = self.day_first.seconds.last()
            && previous.is_finite()
        {
            for start in [&mut midnight.day_first, &mut midnight.month_first] {
                *start += ((previous - *start - time) / period).round() * period;
            }
        }
        self.day_first.push(midnight.day_first, time, line);
        self.month_first.push(midnight.month_first, time, line);
        if midnight.day_first != midnight.month_first {
            self.first_ambiguous.get_or_insert(line);
        }
        self.origins.push(StampOrigin {
            line,
            zoned: stamp.zoned,
        });
        Ok(())
    }

    /// Moves a `date` without a year back by each 29th of February that had no rows.
    fn skip_unused_leap_days(&mut self, date: f64) -> f64 {
        let yearless = self.yearless.get_or_insert(YearlessDates {
            latest: date,
            skipped: 0.0,
        });
        if straddle_leap_day(yearless.latest, date) {
            yearless.skipped += (date - yearless.latest) / 2.0;
        }
        yearless.latest = date;
        date - yearless.skipped
    }

    /// Settles the order of day and month. Unless `date_matters`, dates that differ only by a
    /// shift of them all need no settling.
    pub(crate) fn finish(self, options: &TableOptions, date_matters: bool) -> Result<Times> {
        let (reading, order_name) = match self.order(options, date_matters)? {
            Some(DayFirst) => (self.day_first, Some("day first")),
            Some(MonthFirst) => (self.month_first, Some("month first")),
            _ => (self.day_first, None),
        };
        let interpretation = match (order_name, reading.first_impossible) {
            (Some(name), Some(line)) => {
                let cause = format!("this date does not have the {name}");
                let how = format!("{HOW_TO_ORDER}, or mend the date");
                return Err(InputError::needs_key("time_format", &how, cause).at(line));
            }
            (Some(name), None) => format!("dates, {name}"),
            (None, _) if self.dated == Some(false) => "times of day".to_owned(),
            (None, _) => "dates".to_owned(),
        };

        let mut seconds = reading.seconds;
        let mut unzoned = self.origins.iter().any(|origin| !origin.zoned);
        let mut warnings = Vec::new();
        if unzoned {
            match &options.timezone {
                Some(zone) if self.dated == Some(true) && self.yearless.is_none() => {
                    zone.to_utc(&mut seconds, &self.origins)?;
                    unzoned = false;
                }
                Some(zone) if zone.is_fixed() => {}
                // Times without a year do not tell the zone which night it is.
                Some(_) => _ = zone::undo_clock_changes(&mut seconds, &self.origins),
                None => warnings = zone::undo_clock_changes(&mut seconds, &self.origins),
            }
        }
        Ok(Times {
            seconds,
            interpretation,
            unzoned,
            warnings,
            ..Times::default()
        })
    }

    /// The order that the user or the file gives, or `None` if it makes no difference.
    fn order(&self, options: &TableOptions, date_matters: bool) -> Result<Option<TimeFormat>> {
        let Some(line) = self.first_ambiguous else {
            return Ok(None);
        };
        match options.time_format {
            Some(DayFirst | MonthFirst) => Ok(options.time_format.clone()),
            _ if self.day_first.first_impossible.is_some() => Ok(Some(MonthFirst)),
            _ if self.month_first.first_impossible.is_some() => Ok(Some(DayFirst)),
            _ if !date_matters && self.readings_differ_by_one_shift() => Ok(None),
            _ => {
                let cause = "the dates may have the day or the month first";
                Err(InputError::needs_key("time_format", HOW_TO_ORDER, cause).at(line))
            }
        }
    }

    fn readings_differ_by_one_shift(&self) -> bool {
        let both = self.day_first.seconds.iter().zip(&self.month_first.seconds);
        let mut days_apart = both.map(|(a, b)| ((a - b) / DAY_SECONDS).round());
        days_apart
            .next()
            .is_none_or(|first| days_apart.all(|days| days == first))
    }
}
