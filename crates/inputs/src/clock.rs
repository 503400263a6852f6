//! A column of times: which unit its numbers have, and which way round its dates are.

use crate::date::{DAY_SECONDS, Timestamp, straddle_leap_day};
use crate::series::extent;
use crate::unit::{self, Dimension, Unit};
use crate::zone::{self, Source};
use crate::{InputError, TableOptions, TimeFormat};

/// Times past this many seconds (March 1973) count from the Unix epoch.
pub(crate) const EARLIEST_UNIX_TIME: f64 = 1e8;

/// Times in seconds, and how they were understood.
#[derive(Default)]
pub(crate) struct Times {
    pub(crate) seconds: Vec<f64>,
    pub(crate) interpretation: String,
    /// The times are dates that name no zone, and were taken as UTC.
    pub(crate) unzoned: bool,
    pub(crate) warnings: Vec<String>,
    /// The unit of numbers that named none, and the earliest of them in seconds.
    pub(crate) guessed_unit: Option<(Unit, f64)>,
}

/// Converts plain numbers to seconds. Without a unit, their size tells which Unix time they are.
pub(crate) fn from_counts(mut counts: Vec<f64>, unit: Option<Unit>) -> Result<Times, InputError> {
    /// The serial numbers that spreadsheets give to the days of 1970 to 2099.
    const SERIAL_DAYS: std::ops::Range<f64> = 25_569.0..73_051.0;
    // A spreadsheet may have saved 20240315105930 with an exponent or in groups.
    let as_date = |count: &f64| {
        let stamp = (1e13..1e14)
            .contains(count)
            .then(|| Timestamp::compact(&count.to_string()))??;
        Some(stamp.midnight?[0] + stamp.time_of_day?)
    };
    if let (None, Some(seconds)) = (unit, counts.iter().map(as_date).collect()) {
        let interpretation = "compact dates".to_owned();
        return Ok(Times {
            seconds,
            interpretation,
            unzoned: true,
            ..Times::default()
        });
    }
    let [first, last] = extent(&counts);
    let serial = SERIAL_DAYS.contains(&first) && SERIAL_DAYS.contains(&last);
    let is_guess = unit.is_none();
    let (unit, interpretation) = match unit {
        Some(unit) => (unit, unit.to_string()),
        None if serial && last - first < 0.1 * counts.len() as f64 && last - first < 30.0 => {
            let cause = format!("times such as {first} may be seconds or a spreadsheet's days");
            return Err(InputError::needs_key(
                "time_format",
                "to \"s\" or \"d\"",
                cause,
            ));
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
    let guessed_unit = is_guess.then(|| (unit, unit.to_base(first)));
    Ok(Times {
        seconds: counts,
        interpretation,
        guessed_unit,
        ..Times::default()
    })
}

/// The pattern by which all `counts` are dates too, such as 20240315 or 2024031510.
pub(crate) fn date_pattern(counts: &[f64]) -> Option<&'static str> {
    let has_fractions = counts.iter().any(|it| it.fract() != 0.0);
    let days = if has_fractions {
        "%Y%m%d.%H%M%S"
    } else {
        "%Y%m%d"
    };
    // Each has the factor that makes the whole part a date with hours and minutes.
    [(days, 1e4), ("%Y%m%d%H", 1e2)]
        .into_iter()
        .find_map(|(pattern, factor)| {
            let is_date = |count: &f64| {
                let digits = (count.trunc() * factor).to_string();
                digits.len() == 12 && Timestamp::compact(&digits).is_some()
            };
            counts.iter().all(is_date).then_some(pattern)
        })
}

/// The unit that `text` gives its times in words, as in "time_unit: ms" or "times in ms".
pub(crate) fn stated_unit(text: &str) -> Option<Unit> {
    let text = text.to_lowercase();
    let words: Vec<_> = text
        .split(|c: char| !c.is_alphanumeric())
        .filter(|it| !it.is_empty())
        .collect();
    let is_time = |word: &str| matches!(word.trim_end_matches('s'), "time" | "timestamp");
    words.windows(3).enumerate().find_map(|(at, three)| {
        // "Response time in ms" speaks of the values.
        let is_value = || {
            at > 0
                && matches!(
                    words[at - 1],
                    "response" | "trip" | "travel" | "ping" | "delay"
                )
        };
        let unit = match three {
            [time, "unit" | "units" | "in", unit] if is_time(time) && !is_value() => unit,
            ["timeunit", unit, _] => unit,
            ["unit" | "units", time, unit] if is_time(time) => unit,
            _ => return None,
        };
        Unit::named(unit, Dimension::Time)
    })
}

/// Says so if `counts`, which otherwise rise, fall back by most of their span and leave a gap.
pub(crate) fn restart(counts: &[f64]) -> Option<String> {
    let mut falls = (1..counts.len()).filter(|&row| counts[row] < counts[row - 1]);
    let row = falls.next().filter(|_| falls.next().is_none())?;
    let (before, after) = counts.split_at(row);
    let (from, to) = (before[row - 1], after[0]);
    let covered = from - before[0] + after[after.len() - 1] - to;
    (covered > 0.0 && from - to > 2.0 * covered).then(|| {
        format!(
            "the times go back from {from} to {to}, and the rows were sorted; split the file there \
             if its clock wraps or starts again"
        )
    })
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
    /// The latest date that names no year, and the seconds of leap days that had no rows.
    yearless: Option<(f64, f64)>,
}

impl DateParser {
    pub(crate) fn push(&mut self, stamp: Timestamp, line: usize) -> Result<(), InputError> {
        if *self.dated.get_or_insert(stamp.midnight.is_some()) != stamp.midnight.is_some() {
            return Err(
                InputError::new("only some times have a date", "write them all alike").at(line),
            );
        }
        let time = stamp.time_of_day.unwrap_or(0.0);
        let mut midnight = stamp.midnight.unwrap_or([0.0; 2]);
        if let Some(([date, _], _)) = stamp.midnight.zip(stamp.lap) {
            let (latest, mut skipped) = self.yearless.unwrap_or((date, 0.0));
            skipped += if straddle_leap_day(latest, date) {
                (date - latest) / 2.0
            } else {
                0.0
            };
            (self.yearless, midnight) = (Some((date, skipped)), [date - skipped; 2]);
        }
        // A stamp that repeats falls in the day or year that puts it nearest to the one before.
        let lap = stamp
            .lap
            .or(stamp.midnight.is_none().then_some(DAY_SECONDS));
        if let Some((lap, previous)) = lap.zip(self.readings[0].last().filter(|it| it.is_finite()))
        {
            midnight = midnight.map(|it| it + ((previous - it - time) / lap).round() * lap);
        }
        for (order, midnight) in midnight.into_iter().enumerate() {
            self.readings[order].push(midnight + time);
            if midnight.is_nan() {
                self.impossible[order].get_or_insert(line);
            }
        }
        if midnight[0] != midnight[1] {
            self.first_ambiguous.get_or_insert(line);
        }
        self.sources.push(Source {
            line,
            zoned: stamp.zoned,
        });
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
        let mut shifts = day_first
            .iter()
            .zip(&month_first)
            .map(|(a, b)| ((a - b) / DAY_SECONDS).round());
        let one_shift = shifts
            .next()
            .is_none_or(|first| shifts.all(|shift| shift == first));
        let order = match (&options.time_format, self.impossible, self.first_ambiguous) {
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
        let mut seconds = if order == Some(1) {
            month_first
        } else {
            day_first
        };
        let mut unzoned = self.sources.iter().any(|source| !source.zoned);
        let mut warnings = Vec::new();
        match &options.timezone {
            _ if !unzoned => {}
            Some(zone) if self.dated == Some(true) && self.yearless.is_none() => {
                zone.to_utc(&mut seconds, &self.sources)?;
                unzoned = false;
            }
            Some(zone) if zone.is_fixed() => {}
            // Times without a year do not tell the zone which night it is.
            Some(_) => _ = zone::undo_clock_changes(&mut seconds, &self.sources),
            None => warnings = zone::undo_clock_changes(&mut seconds, &self.sources),
        }
        Ok(Times {
            seconds,
            interpretation,
            unzoned,
            warnings,
            guessed_unit: None,
        })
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

/// Adds `fractions` to `seconds`, if those are whole and these under one. Returns whether it did.
pub(crate) fn add_fractions(seconds: &mut [f64], fractions: &[f64], unit: Unit) -> bool {
    let fractions = fractions.iter().map(|&it| unit.to_base(it));
    let fits = seconds.iter().all(|it| it.fract() == 0.0)
        && fractions.clone().all(|it| (0.0..1.0).contains(&it));
    if fits {
        seconds
            .iter_mut()
            .zip(fractions)
            .for_each(|(time, fraction)| *time += fraction);
    }
    fits
}

/// Gives `seconds`, whose clock is too coarse for its rows, the digits of a `finer` column: a count
/// that keeps pace with them, or their fraction. Returns its unit, if it is either.
pub(crate) fn refine(seconds: &mut [f64], finer: &[f64]) -> Option<Unit> {
    let steps = seconds.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let grain = steps.filter(|&step| step > 0.0).reduce(f64::min)?;
    let ties = |times: &[f64]| times.windows(2).filter(|pair| pair[0] == pair[1]).count();
    for unit in unit::DECIMAL_TIMES
        .into_iter()
        .filter(|_| finer.iter().all(|it| it.is_finite()))
    {
        let pairs = || {
            seconds
                .iter()
                .zip(finer)
                .map(|(&time, &it)| (time, unit.to_base(it)))
        };
        let leads: Vec<f64> = pairs().map(|(time, count)| time - count).collect();
        let ([least, most], [low, high]) =
            (extent(&leads), extent(finer).map(|it| unit.to_base(it)));
        let refined: Vec<f64> = if low >= 0.0 && (grain / 10.0..grain).contains(&high) {
            pairs().map(|(time, fraction)| time + fraction).collect()
        } else if most - least < 1.5 * grain && high - low > grain / 2.0 {
            // A clock shows the second that has begun, so the greatest lead is the nearest.
            pairs().map(|(_, count)| most + count).collect()
        } else {
            continue;
        };
        if refined.is_sorted() && ties(&refined) < ties(seconds) {
            seconds.copy_from_slice(&refined);
            return Some(unit);
        }
    }
    None
}
