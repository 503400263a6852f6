//! Finds where a table's times come from.

use super::{Column, ColumnRole, DataTable, Kind, prefer};
use crate::date::Timestamp;
use crate::error::{Result, ask_for, quoted};
use crate::series::only;
use crate::unit::Dimension;
use crate::{InputError, TimeFormat};

/// Where a table's times come from.
#[derive(Clone, Copy)]
pub(crate) enum Timing<'a> {
    /// Rows are this many seconds apart.
    Every(f64),
    /// Plain numbers in some unit.
    Counts(&'a Column),
    /// Dates, or times of day whose date may stand in another column.
    Stamps {
        column: &'a Column,
        date: Option<&'a Column>,
    },
    /// The year, month, day, hour, minute and second, each in a column.
    Parts([&'a Column; 6]),
}

impl<'a> Timing<'a> {
    /// The column that a row needs to have a time. Of a date in parts, that is the second.
    pub(crate) fn column(self) -> Option<&'a Column> {
        match self {
            Self::Every(_) => None,
            Self::Counts(column) | Self::Stamps { column, .. } | Self::Parts([.., column]) => {
                Some(column)
            }
        }
    }
}

impl DataTable<'_> {
    /// Where the times come from, given the columns that are `taken` for other things.
    pub(crate) fn timing(&self, taken: &[&Column]) -> Result<Timing<'_>> {
        if let Some(interval) = self.options.interval {
            return Ok(Timing::Every(interval));
        }
        let pattern = self.options.pattern();
        let column = match (&self.options.time, pattern) {
            (Some(wanted), _) => self.named("time", wanted)?,
            (None, Some(pattern)) => self.fitting_pattern(pattern, taken)?,
            (None, None) => match self.infer_time(taken) {
                Ok(column) => column,
                Err(error) => return self.date_parts().map(Timing::Parts).ok_or(error),
            },
        };
        let holds_days = |column: &&Column| {
            column.is_date_only
                || (column.is_compact_date && column.examples[0].len() == "YYYYMMDD".len())
        };
        let date = only(self.columns().filter(holds_days));
        let time = only(
            self.columns()
                .filter(|column| column.kind == Kind::TimeOfDay),
        );
        let is_count = matches!(self.options.time_format, Some(TimeFormat::Count(_)));
        Ok(match (column.kind, date, time) {
            _ if pattern.is_some() || (column.is_compact_date && !is_count) => Timing::Stamps {
                column,
                date: date.filter(|date| date.index != column.index),
            },
            (Kind::TimeOfDay, date, _) => Timing::Stamps { column, date },
            (Kind::Date, _, Some(time)) if column.is_date_only => Timing::Stamps {
                column: time,
                date: Some(column),
            },
            (Kind::Date, ..) => Timing::Stamps { column, date: None },
            (Kind::Text, ..)
                if !is_count && column.examples.iter().any(|cell| cell.contains(':')) =>
            {
                Timing::Stamps { column, date: None }
            }
            _ => Timing::Counts(column),
        })
    }

    /// The first free column whose cells fit the user's `pattern`, preferably one named as a time.
    fn fitting_pattern(&self, pattern: &str, taken: &[&Column]) -> Result<&Column> {
        let fits = |column: &&Column| {
            let is_time = |cell: &String| Timestamp::by_pattern(cell, pattern).is_some();
            !column.is_among(taken) && column.examples.iter().any(is_time)
        };
        let mut fitting: Vec<_> = self.columns().filter(fits).collect();
        prefer(&mut fitting, |column| column.has_role(&ColumnRole::TIME));
        fitting.first().copied().ok_or_else(|| {
            let cause = format!("no column has times like {}", quoted(pattern));
            InputError::needs_key("time_format", "to the file's pattern", cause)
        })
    }

    fn date_parts(&self) -> Option<[&Column; 6]> {
        const NAMES: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];
        let find = |name: &str| self.exactly(name).or_else(|| self.exactly(&name[..3]));
        let found: Vec<_> = NAMES.into_iter().map_while(find).collect();
        found.try_into().ok()
    }

    /// Picks the time column by the columns' names and contents.
    fn infer_time(&self, taken: &[&Column]) -> Result<&Column> {
        let is_free = |column: &&Column| column.kind.is_value() && !column.is_among(taken);
        let free: Vec<&Column> = self.columns().filter(is_free).collect();
        let mut timelike = free.clone();
        timelike.retain(|column| column.kind != Kind::Number || column.has_role(&ColumnRole::TIME));
        prefer(&mut timelike, |column| !column.is_inner);
        prefer(&mut timelike, |column| !column.is_date_only);
        prefer(&mut timelike, |column| {
            column.has_role(&ColumnRole::SENDING)
        });
        prefer(&mut timelike, |column| column.kind != Kind::Number);
        let values_need_only_column = taken.is_empty() && free.len() == 1;
        if let Some(column) = self.at_most_one("time", &timelike)?
            && !values_need_only_column
        {
            return Ok(column);
        }
        if let Some(column) = self.columns().next()
            && column.kind == Kind::Text
            && column.has_role(&ColumnRole::TIME)
            && column
                .examples
                .iter()
                .any(|cell| cell.contains(|c: char| c.is_ascii_digit()))
        {
            return Err(unknown_date(&column.examples[0]));
        }
        let could_be_time = |column: &Column| {
            column.is_ordered
                && !column.has_role(&ColumnRole::COUNTER)
                && (column.name.is_empty() || column.any_unit(Dimension::Time).is_some())
        };
        match free.first() {
            Some(first) if !values_need_only_column && first.index == 0 && could_be_time(first) => {
                Ok(first)
            }
            Some(_) if !values_need_only_column => {
                let steps = only(free.iter().filter(|column| column.holds_steps()));
                // Beside rows' own starts, a duration is only that of a measurement.
                let may_be_start = |column: &&Column| {
                    let is_measure = [
                        ColumnRole::DELAY,
                        ColumnRole::RATE,
                        ColumnRole::LOSS,
                        ColumnRole::COUNTER,
                    ]
                    .iter()
                    .any(|role| column.has_role(role));
                    column.is_ordered && !column.repeats && !column.holds_steps() && !is_measure
                };
                if let Some(steps) = steps.filter(|_| !free.iter().any(may_be_start)) {
                    return Ok(steps);
                }
                let mut error = self.column_error("time", "no column is plainly the time");
                error.remedy += ", or `interval` to the time between rows";
                Err(error)
            }
            _ => {
                let cause = match timelike[..] {
                    [only] => {
                        format!("{only} is the only column of numbers, and a trace needs two")
                    }
                    _ => "there is no time column".to_owned(),
                };
                let how = "to the time between rows, such as \"10ms\"";
                ask_for("interval", how, cause)
            }
        }
    }
}

pub(super) fn unknown_date(cell: &str) -> InputError {
    let cause = format!("{} is no date or time of a known form", quoted(cell));
    InputError::needs_key(
        "time_format",
        "to its pattern, such as \"%d.%m.%Y %Hh%M\"",
        cause,
    )
}
