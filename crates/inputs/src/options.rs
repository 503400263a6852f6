//! How to read a table.

use std::str::FromStr;

use crate::error::{Result, ask_for, quoted};
use crate::unit::{self, Dimension, Unit};
use crate::{Decimal, InputError, Separator, Timezone};

/// How a file writes its times, for when it does not say.
#[derive(Debug, Clone, PartialEq)]
pub enum TimeFormat {
    /// Numbers in this unit.
    Count(Unit),
    /// Dates in which 03/04 is the third of April.
    DayFirst,
    /// Dates in which 03/04 is the fourth of March.
    MonthFirst,
    /// Dates as `strftime` writes them with this pattern.
    Pattern(String),
}

impl FromStr for TimeFormat {
    type Err = InputError;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "day-first" => Ok(Self::DayFirst),
            "month-first" => Ok(Self::MonthFirst),
            _ if name.contains('%') => Ok(Self::Pattern(name.to_owned())),
            _ => Unit::named(name, Dimension::Time)
                .map(Self::Count)
                .ok_or_else(|| {
                    let how = format!(
                        "{}, \"day-first\", \"month-first\", or a pattern like \"%d.%m.%Y %H:%M\"",
                        unit::choices(Dimension::Time)
                    );
                    let cause = format!("{} is no time format", quoted(name));
                    InputError::needs_key("time_format", &how, cause)
                }),
        }
    }
}

/// The keys that traces and tracks share. `None` leaves a thing to be inferred.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TableOptions {
    /// The time column's name, or its number from 1.
    pub time: Option<String>,
    /// The unit of numeric times, or the order of day and month.
    pub time_format: Option<TimeFormat>,
    /// The zone of dates that name none.
    pub timezone: Option<Timezone>,
    /// Seconds between rows, in place of a time column.
    pub interval: Option<f64>,
    /// What stands between cells.
    pub separator: Option<Separator>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// Columns, and the value that each must have for a row to be used.
    pub filter: Vec<(String, String)>,
}

impl TableOptions {
    /// The `strftime` pattern of the times, if the user gave one.
    pub(crate) fn pattern(&self) -> Option<&str> {
        if let Some(TimeFormat::Pattern(pattern)) = &self.time_format {
            Some(pattern)
        } else {
            None
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let Some(interval) = self.interval else {
            return Ok(());
        };
        if self.time.is_some() {
            let cause = "the times are given twice";
            return ask_for("interval", "or `time`, not both", cause);
        }
        if !interval.is_finite() || interval <= 0.0 {
            let cause = format!("the interval is {interval} s");
            return ask_for("interval", "to a positive time", cause);
        }
        Ok(())
    }
}
