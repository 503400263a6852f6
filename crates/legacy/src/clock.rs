//! A column of times: which unit its numbers have, and which way round its dates are.

use crate::date::{DAY_SECONDS, Timestamp};
use crate::series::extent;
use crate::unit::{self, Unit};
use crate::zone::{self, Source};
use crate::{InputError, TableOptions, TimeFormat};

/// Times past this many seconds (March 1973) count from the Unix epoch.
pub(crate) const EARLIEST_UNIX_TIME: f64 = 1e8;

/// Times in seconds, and how they were understood.
pub(crate) struct Times {
    pub(crate) seconds: Vec<f64>,
    pub(crate) interpretation: String,
    /// The times are dates that name no zone, and were taken as UTC.
    pub(crate) unzoned: bool,
    pub(crate) warnings: Vec<String>,
}

/// Converts plain numbers to seconds. Without a unit, their size tells which Unix time they are.
pub(crate) fn from_counts(mut counts: Vec<f64>, unit: Option<Unit>) -> Result<Times, InputError> {
    /// The serial numbers that spreadsheets give to the days of 1970 to 2099.
    const SERIAL_DAYS: std::ops::Range<f64> = 25_569.0..73_051.0;
    let [first, last] = extent(&counts);
    let serial = SERIAL_DAYS.contains(&first) && SERIAL_DAYS.contains(&last);
    let (unit, interpretation) = match unit {
        Some(unit) => (unit, unit.to_string()),
        None if serial && last - first < 0.1 * counts.len() as f64 && last - first < 30.0 => {
            let cause = format!("times such as {first} may be seconds or a spreadsheet's days");
            return Err(InputError::needs_key("time_format", "to \"s\" or \"d\"", cause));
        }
        None if first < EARLIEST_UNIX_TIME => (unit::SECOND, "s (assumed)".to_owned()),
        None => {
            let unit = [unit::NANOSECOND, unit::MICROSECOND, unit::MILLISECOND]
                .into_iter()
                .find(|unit| unit.to_base(first) >= EARLIEST_UNIX_TIME)
                .unwrap_or(unit::SECOND);
            (unit, format!("Unix {unit}"))
        }
    };
    for count in &mut counts {
        *count = if serial && unit == unit::DAY {
            // Spreadsheets keep times to the millisecond.
            (unit.to_base(*count - SERIAL_DAYS.start) * 1e3).round() / 1e3
        } else {
            unit.to_base(*count)
        };
    }
    Ok(Times { seconds: counts, interpretation, unzoned: false, warnings: Vec::new() })
}

/// Gathers dates, reading each both day first and month first until the file shows which is right.
#[derive(Default)]
pub(crate) struct DateParser {
    readings: [Vec<f64>; 2],
    /// For each reading, the first line on which it is no date.
    impossible: [Option<usize>; 2],
    first_ambiguous: Option<usize>,
    /// Whether the stamps have a date, once one has been seen.
    dated: Option<bool>,
    sources: Vec<Source>,
}

impl DateParser {
    pub(crate) fn push(&mut self, stamp: Timestamp, line: usize) -> Result<(), InputError> {
        if *self.dated.get_or_insert(stamp.midnight.is_some()) != stamp.midnight.is_some() {
            return Err(
                InputError::new("only some times have a date", "write them all alike").at(line)
            );
        }
        let time = stamp.time_of_day.unwrap_or(0.0);
        // A time of day falls on the day that puts it nearest to the one before.
        let midnight = stamp.midnight.unwrap_or_else(|| {
            let previous = self.readings[0].last().unwrap_or(&time);
            [((previous - time) / DAY_SECONDS).round() * DAY_SECONDS; 2]
        });
        for (order, midnight) in midnight.into_iter().enumerate() {
            self.readings[order].push(midnight + time);
            if midnight.is_nan() {
                self.impossible[order].get_or_insert(line);
            }
        }
        if midnight[0] != midnight[1] {
            self.first_ambiguous.get_or_insert(line);
        }
        self.sources.push(Source { line, zoned: stamp.zoned });
        Ok(())
    }

    /// Settles the order of day and month. Unless `date_matters`, dates that differ only by a
    /// shift of them all need no settling.
    pub(crate) fn finish(
        self,
        options: &TableOptions,
        date_matters: bool,
    ) -> Result<Times, InputError> {
        const HOW: &str = "to \"day-first\" or \"month-first\"";
        let [day_first, month_first] = self.readings;
        let mut shifts =
            day_first.iter().zip(&month_first).map(|(a, b)| ((a - b) / DAY_SECONDS).round());
        let one_shift = shifts.next().is_none_or(|first| shifts.all(|shift| shift == first));
        let order = match (options.time_format, self.impossible, self.first_ambiguous) {
            (_, _, None) => None,
            (Some(TimeFormat::DayFirst), ..) => Some(0),
            (Some(TimeFormat::MonthFirst), ..) | (_, [Some(_), _], _) => Some(1),
            (_, [_, Some(_)], _) => Some(0),
            _ if one_shift && !date_matters => None,
            (_, _, Some(line)) => {
                let cause = "the dates may have the day or the month first";
                return Err(InputError::needs_key("time_format", HOW, cause).at(line));
            }
        };
        let interpretation = match order {
            Some(order) => {
                let name = ["day first", "month first"][order];
                if let Some(line) = self.impossible[order] {
                    let cause = format!("this date does not have the {name}");
                    let how = format!("{HOW}, or mend the date");
                    return Err(InputError::needs_key("time_format", &how, cause).at(line));
                }
                format!("dates, {name}")
            }
            None if self.dated == Some(false) => "times of day".to_owned(),
            None => "dates".to_owned(),
        };
        let mut seconds = if order == Some(1) { month_first } else { day_first };
        let mut unzoned = self.sources.iter().any(|source| !source.zoned);
        let mut warnings = Vec::new();
        match &options.timezone {
            _ if !unzoned => {}
            Some(zone) if self.dated == Some(true) => {
                zone.to_utc(&mut seconds, &self.sources)?;
                unzoned = false;
            }
            Some(zone) if zone.is_fixed() => {}
            // Times of day do not tell the zone which night it is.
            Some(_) => _ = zone::undo_clock_changes(&mut seconds, &self.sources),
            None if options.is_format_1 => {}
            None => warnings = zone::undo_clock_changes(&mut seconds, &self.sources),
        }
        Ok(Times { seconds, interpretation, unzoned, warnings })
    }
}

/// The time from `origin` to `time`, rounded to the digits that a number as large as `origin` has.
/// The same moments then give the same bits in whichever unit and from whichever epoch they count.
pub(crate) fn since(origin: f64, time: f64) -> f64 {
    let per_second = match origin.abs() {
        ..1e-3 => return time - origin,
        ..1e6 => 1e9,
        _ => 1e6,
    };
    ((time - origin) * per_second).round() / per_second
}
