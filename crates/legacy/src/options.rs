//! How to read a table.

use std::str::FromStr;

use crate::unit::{Dimension, Unit};
use crate::{Decimal, Separator, Timezone};

/// How a file writes its times, for when it does not say.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TimeFormat {
    /// Numbers in this unit.
    Count(Unit),
    /// Dates in which 03/04 is the third of April.
    DayFirst,
    /// Dates in which 03/04 is the fourth of March.
    MonthFirst,
}

impl FromStr for TimeFormat {
    type Err = ();

    fn from_str(name: &str) -> Result<Self, ()> {
        match name.to_ascii_lowercase().as_str() {
            "day-first" => Ok(Self::DayFirst),
            "month-first" => Ok(Self::MonthFirst),
            _ => Unit::named(name, Dimension::Time).map(Self::Count).ok_or(()),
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
    /// Keeps the reading of release 0.1.0. The readers set it from the format that they are given.
    pub is_format_1: bool,
}

impl TableOptions {
    /// Whether the releases took these keys together.
    pub(crate) fn is_valid(&self) -> bool {
        self.interval.is_none_or(|it| self.time.is_none() && it > 0.0 && it.is_finite())
    }
}
