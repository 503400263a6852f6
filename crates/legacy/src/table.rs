//! Delimited and space-aligned tables: finding columns by name or by what they hold.

mod column;
mod converted;
mod layout;
pub(crate) mod rows;

pub(crate) use column::{Column, ColumnRole, Kind};
pub(crate) use converted::Converted;
use layout::Layout;

use crate::error::quoted;
use crate::unit::Dimension;
use crate::{InputError, TableOptions};

/// Where a table's times come from.
#[derive(Clone, Copy)]
pub(crate) enum Timing<'a> {
    /// Rows are this many seconds apart.
    Every(f64),
    Counts(&'a Column),
    /// Dates, or times of day whose date may stand in another column.
    Stamps {
        column: &'a Column,
        date: Option<&'a Column>,
    },
}

impl<'a> Timing<'a> {
    pub(crate) fn column(self) -> Option<&'a Column> {
        match self {
            Self::Every(_) => None,
            Self::Counts(column) | Self::Stamps { column, .. } => Some(column),
        }
    }
}

pub(crate) struct Table<'a> {
    text: &'a str,
    options: &'a TableOptions,
    layout: Layout,
    converted: Option<&'a Converted>,
}

impl<'a> Table<'a> {
    /// `bare` says that the caller would take a single column.
    pub(crate) fn new(
        text: &'a str,
        options: &'a TableOptions,
        bare: bool,
    ) -> Result<Self, InputError> {
        let layout = Layout::detect(text, options, bare && options.interval.is_some())?;
        Ok(Self { text, options, layout, converted: None })
    }

    pub(crate) fn converted(rows: &'a Converted, options: &'a TableOptions) -> Self {
        let layout = Layout::known(&rows.names, &rows.text);
        Self { text: &rows.text, options, layout, converted: Some(rows) }
    }

    /// Whether the text is plainly a table, and not just lines with some numbers in them.
    pub(crate) fn is_evident(&self) -> bool {
        self.layout.is_evident
    }

    /// The line of the user's file that a line of the table came from.
    fn source_line(&self, line: usize) -> usize {
        self.converted.map_or(line, |rows| rows.source_line(line))
    }

    pub(crate) fn columns(&self) -> &[Column] {
        &self.layout.columns
    }

    /// An error that `key` settles by naming one of the columns.
    pub(crate) fn column_error(&self, key: &'static str, cause: impl Into<String>) -> InputError {
        let columns = self.columns();
        let how = match self.layout.header_line {
            Some(_) => format!("to one of {}", listed(columns.iter())),
            None => format!(
                "to a column's number from 1 to {} (no header fits the rows)",
                columns.len()
            ),
        };
        InputError::needs_key(key, &how, cause)
            .at(self.source_line(self.layout.header_line.unwrap_or(self.layout.first_row_line)))
    }

    /// The column with just this name, in any letter case.
    pub(crate) fn exactly(&self, name: &str) -> Option<&Column> {
        self.columns().iter().find(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// The column that `key` names as `wanted`.
    pub(crate) fn named(&self, key: &'static str, wanted: &str) -> Result<&Column, InputError> {
        let best = self.columns().iter().filter_map(|column| column.match_quality(wanted)).max();
        let is_best = |column: &&Column| best.is_some() && column.match_quality(wanted) == best;
        let mut alike = self.columns().iter().filter(is_best);
        match (alike.next(), alike.next()) {
            (Some(column), None) => Ok(column),
            (Some(first), Some(second)) => {
                let [first, second] = [first.index + 1, second.index + 1];
                let cause =
                    format!("columns {first} and {second} are both called {}", quoted(wanted));
                Err(InputError::needs_key(key, "to the column's number", cause))
            }
            (None, _) => {
                let index = wanted.parse().ok().and_then(|number: usize| number.checked_sub(1));
                let missing =
                    || self.column_error(key, format!("there is no column {}", quoted(wanted)));
                index.and_then(|index| self.columns().get(index)).ok_or_else(missing)
            }
        }
    }

    /// The column for `role`: the one `wanted`, or else the only one whose name says so.
    pub(crate) fn find(
        &self,
        role: &ColumnRole,
        wanted: Option<&str>,
    ) -> Result<Option<&Column>, InputError> {
        if let Some(wanted) = wanted {
            return self.named(role.key, wanted).map(Some);
        }
        let fits = |column: &&Column| column.kind <= Kind::Number && column.has_role(role);
        let mut named: Vec<&Column> = self.columns().iter().filter(fits).collect();
        if named.iter().any(|column| column.kind == Kind::Number) {
            named.retain(|column| column.kind == Kind::Number);
        }
        self.at_most_one(role.key, &named)
    }

    pub(crate) fn at_most_one<'c>(
        &self,
        key: &'static str,
        found: &[&'c Column],
    ) -> Result<Option<&'c Column>, InputError> {
        if found.len() < 2 {
            return Ok(found.first().copied());
        }
        let cause = format!("{} could each be the {key}", listed(found.iter().copied()));
        let by = if self.layout.header_line.is_some() { "name" } else { "number" };
        let remedy = format!("set `{key}` to the {by} of one");
        Err(InputError { remedy, ..self.column_error(key, cause) })
    }

    /// Where the times come from, given the columns that are `taken` for other things.
    pub(crate) fn timing(&self, taken: &[&Column]) -> Result<Timing<'_>, InputError> {
        if let Some(interval) = self.options.interval {
            return Ok(Timing::Every(interval));
        }
        let column = match &self.options.time {
            Some(wanted) => self.named("time", wanted)?,
            None => self.infer_time(taken)?,
        };
        let only = |fits: fn(&Column) -> bool| {
            let mut found = self.columns().iter().filter(|column| fits(column));
            found.next().filter(|_| found.next().is_none())
        };
        let (date, time) = (only(|c| c.is_date_only), only(|c| c.kind == Kind::TimeOfDay));
        Ok(match (column.kind, date, time) {
            (Kind::TimeOfDay, date, _) => Timing::Stamps { column, date },
            (Kind::Date, _, Some(time)) if column.is_date_only => {
                Timing::Stamps { column: time, date: Some(column) }
            }
            (Kind::Date, ..) => Timing::Stamps { column, date: None },
            _ => Timing::Counts(column),
        })
    }

    fn infer_time(&self, taken: &[&Column]) -> Result<&Column, InputError> {
        let is_free = |column: &&Column| {
            column.kind.is_value() && taken.iter().all(|t| t.index != column.index)
        };
        let free: Vec<&Column> = self.columns().iter().filter(is_free).collect();
        let mut timelike = free.clone();
        timelike.retain(|column| column.kind != Kind::Number || column.has_role(&ColumnRole::TIME));
        let preferences: [fn(&Column) -> bool; 3] =
            [|c| !c.is_date_only, |c| c.has_role(&ColumnRole::SENDING), |c| c.kind != Kind::Number];
        for preferred in preferences {
            if timelike.iter().any(|column| preferred(column)) {
                timelike.retain(|column| preferred(column));
            }
        }
        let last_one_is_needed = taken.is_empty() && free.len() == 1;
        if let Some(column) = self.at_most_one("time", &timelike)?.filter(|_| !last_one_is_needed) {
            return Ok(column);
        }
        let could_be_time = |column: &Column| {
            column.is_ordered
                && !column.has_role(&ColumnRole::COUNTER)
                && (column.name.is_empty() || column.unit(Dimension::Time).is_some())
        };
        match free.first() {
            Some(first) if !last_one_is_needed && first.index == 0 && could_be_time(first) => {
                Ok(first)
            }
            Some(_) if !last_one_is_needed => {
                let mut error = self.column_error("time", "no column is plainly the time");
                error.remedy.push_str(", or `interval` to the time between rows");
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
                Err(InputError::needs_key("interval", how, cause))
            }
        }
    }
}

fn listed<'c>(columns: impl ExactSizeIterator<Item = &'c Column>) -> String {
    const MOST: usize = 20;
    let more = if columns.len() > MOST { ", …" } else { "" };
    columns.take(MOST).map(Column::to_string).collect::<Vec<_>>().join(", ") + more
}
