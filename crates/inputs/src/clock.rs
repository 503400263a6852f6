//! A column of times, and which unit its numbers have.

mod dates;
pub(crate) mod finer;

use std::ops::Range;

pub(crate) use self::dates::DateParser;
use crate::date::Timestamp;
use crate::error::{Result, ask_for};
use crate::series::{extent, only};
use crate::unit::{self, Dimension, Unit};

/// Times past this many seconds (March 1973) count from the Unix epoch.
pub(crate) const EARLIEST_UNIX_TIME: f64 = 1e8;

/// The serial numbers that spreadsheets give to the days of 1970 to 2099.
const SERIAL_DAYS: Range<f64> = 25_569.0..73_051.0;

/// Times in seconds, and how they were understood.
#[derive(Default)]
pub(crate) struct Times {
    /// Each row's time.
    pub(crate) seconds: Vec<f64>,
    /// When the last row ends, if each row holds for a time of its own.
    pub(crate) end: Option<f64>,
    /// How they were read, in the summary's words, such as "Unix ms".
    pub(crate) interpretation: String,
    /// The times are dates that name no zone, and were taken as UTC.
    pub(crate) unzoned: bool,
    /// Assumptions that would change the times if they were wrong.
    pub(crate) warnings: Vec<String>,
    /// The guess that was made, if the times are numbers that name no unit.
    pub(crate) guessed_unit: Option<GuessedUnit>,
}

/// The unit that was assumed for times that name none.
#[derive(Clone, Copy)]
pub(crate) struct GuessedUnit {
    pub(crate) unit: Unit,
    /// The earliest of the times by that guess, in seconds.
    pub(crate) earliest: f64,
}

/// Converts plain numbers to seconds. Without a unit, their size tells which Unix time they are.
pub(crate) fn from_counts(mut counts: Vec<f64>, unit: Option<Unit>) -> Result<Times> {
    if unit.is_none()
        && let Some(seconds) = counts.iter().copied().map(as_compact_date).collect()
    {
        return Ok(Times {
            seconds,
            interpretation: "compact dates".to_owned(),
            unzoned: true,
            ..Times::default()
        });
    }
    let [first, last] = extent(&counts);
    let may_be_serial_days = SERIAL_DAYS.contains(&first) && SERIAL_DAYS.contains(&last);
    let is_dense_and_short = last - first < 0.1 * counts.len() as f64 && last - first < 30.0;
    let is_guess = unit.is_none();
    let (unit, interpretation) = match unit {
        Some(unit) => (unit, unit.to_string()),
        None if may_be_serial_days && is_dense_and_short => {
            let cause = format!("times such as {first} may be seconds or a spreadsheet's days");
            return ask_for("time_format", "to \"s\" or \"d\"", cause);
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
        *count = if may_be_serial_days && unit == unit::DAY {
            // Spreadsheets keep times to the millisecond.
            (unit.to_base(*count - SERIAL_DAYS.start) * 1e3).round() / 1e3
        } else {
            unit.to_base(*count)
        };
    }
    let guessed_unit = is_guess.then(|| GuessedUnit {
        unit,
        earliest: unit.to_base(first),
    });
    Ok(Times {
        seconds: counts,
        interpretation,
        guessed_unit,
        ..Times::default()
    })
}

/// The Unix seconds of 20240315105930, which a spreadsheet may save with an exponent or in groups.
fn as_compact_date(count: f64) -> Option<f64> {
    const FOURTEEN_DIGITS: Range<f64> = 1e13..1e14;
    if !FOURTEEN_DIGITS.contains(&count) {
        return None;
    }
    let stamp = Timestamp::compact(&count.to_string())?;
    Some(stamp.midnight?.day_first + stamp.time_of_day?)
}

/// The pattern by which all `counts` are dates too, such as 20240315 or 2024031510.
pub(crate) fn date_pattern(counts: &[f64]) -> Option<&'static str> {
    // The factor pads the whole part with zeros, up to a date with hours and minutes.
    let are_dates = |factor: f64| {
        counts.iter().all(|count| {
            let digits = (count.trunc() * factor).to_string();
            digits.len() == "YYYYMMDDhhmm".len() && Timestamp::compact(&digits).is_some()
        })
    };
    if are_dates(1e4) {
        let has_fractions = counts.iter().any(|count| count.fract() != 0.0);
        Some(if has_fractions {
            "%Y%m%d.%H%M%S"
        } else {
            "%Y%m%d"
        })
    } else if are_dates(1e2) {
        Some("%Y%m%d%H")
    } else {
        None
    }
}

/// The unit that `text` gives its times in words, as in "time_unit: ms" or "times in ms".
pub(crate) fn stated_unit(text: &str) -> Option<Unit> {
    let text = text.to_lowercase();
    let words: Vec<_> = text
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    let is_time = |word: &str| matches!(word.trim_end_matches('s'), "time" | "timestamp");
    words.windows(3).enumerate().find_map(|(at, phrase)| {
        // "Response time in ms" speaks of the values.
        let is_value = || {
            at > 0
                && matches!(
                    words[at - 1],
                    "response" | "trip" | "travel" | "ping" | "delay"
                )
        };
        let unit = match phrase {
            [time, "unit" | "units" | "in", unit] if is_time(time) && !is_value() => unit,
            ["timeunit", unit, _] => unit,
            ["unit" | "units", time, unit] if is_time(time) => unit,
            _ => return None,
        };
        Unit::named(unit, Dimension::Time)
    })
}

/// Returns a warning if `counts` rise, but once fall back by most of their span and leave a gap.
pub(crate) fn restart_warning(counts: &[f64]) -> Option<String> {
    let row = only((1..counts.len()).filter(|&row| counts[row] < counts[row - 1]))?;
    let (before, after) = counts.split_at(row);
    let from = before[row - 1];
    let to = after[0];
    let covered = from - before[0] + after[after.len() - 1] - to;
    (covered > 0.0 && from - to > 2.0 * covered).then(|| {
        format!(
            "the times go back from {from} to {to}, and the rows were sorted; split the file there \
             if its clock wraps or starts again"
        )
    })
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
