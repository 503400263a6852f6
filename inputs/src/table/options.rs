//! How to read a table.

use super::split::Separator;
use crate::{Decimal, InputError, TimeFormat, Timezone};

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
    /// Keeps the reading of release 0.1.0, for a scenario of format 1.
    pub legacy: bool,
}

impl TableOptions {
    pub(crate) fn validate(&self) -> Result<(), InputError> {
        let Some(interval) = self.interval else { return Ok(()) };
        let (how, cause) = if self.time.is_some() {
            ("or `time`, not both", "the times are given twice".to_owned())
        } else if interval > 0.0 && interval.is_finite() {
            return Ok(());
        } else {
            ("to a positive time", format!("the interval is {interval} s"))
        };
        Err(InputError::needs_key("interval", how, cause))
    }
}
