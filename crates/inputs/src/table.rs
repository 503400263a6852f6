//! Delimited and space-aligned tables: finding columns by name or by what they hold.

mod column;
mod converted;
mod layout;
mod name;
pub(crate) mod rows;
mod times;

pub(crate) use column::{Column, Kind};
pub(crate) use converted::Converted;
use layout::Layout;
pub(crate) use name::{ColumnRole, letters, names_failure, path_match};

use crate::date::Timestamp;
use crate::error::quoted;
use crate::evidence::Labels;
use crate::unit::{Dimension, Unit};
use crate::{InputError, TableOptions, TimeFormat, text};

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
    /// The year, month, day, hour, minute and second, each in a column.
    Parts([&'a Column; 6]),
}

impl<'a> Timing<'a> {
    pub(crate) fn column(self) -> Option<&'a Column> {
        match self {
            Self::Every(_) => None,
            Self::Counts(column) | Self::Stamps { column, .. } | Self::Parts([.., column]) => {
                Some(column)
            }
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
        Ok(Self {
            text,
            options,
            layout,
            converted: None,
        })
    }

    pub(crate) fn converted(rows: &'a Converted, options: &'a TableOptions) -> Self {
        let layout = Layout::known(rows);
        Self {
            text: &rows.text,
            options,
            layout,
            converted: Some(rows),
        }
    }

    /// Whether the text is plainly a table, and not just lines with some numbers in them.
    pub(crate) fn is_evident(&self) -> bool {
        self.layout.is_evident
    }

    pub(crate) fn has_header(&self) -> bool {
        self.columns()
            .iter()
            .any(|column| Column::is_known_name(&column.name))
    }

    /// Whether the form defines its times as UTC.
    pub(crate) fn is_utc(&self) -> bool {
        self.converted.is_some_and(|rows| rows.is_utc)
    }

    /// A unit of `dimension` that the lines above the rows name.
    pub(crate) fn unit_above(&self, dimension: Dimension) -> Option<(usize, Unit)> {
        let end = self
            .layout
            .header_line
            .unwrap_or(self.layout.first_row_line);
        text::lines(self.text)
            .take_while(|&(line, _)| line < end)
            .find_map(|(line, text)| {
                let mut words = name::words(text).filter(|word| word.len() > 1);
                Some((line, words.find_map(|word| Unit::named(word, dimension))?))
            })
    }

    /// The column that gives the unit of `column` in each row, and the first of those. It is named
    /// after that column, or just "unit" if that holds the values.
    pub(crate) fn units_of(
        &self,
        column: &Column,
        dimension: Dimension,
        is_value: bool,
    ) -> Option<(&Column, Unit)> {
        self.columns().iter().find_map(|it| {
            let name = letters(&it.name);
            let of = name.trim_end_matches('s').strip_suffix("unit")?;
            let is_its = if of.is_empty() {
                is_value
            } else {
                letters(&column.name).starts_with(of)
            };
            is_its.then(|| Some((it, Unit::named(it.examples.first()?, dimension)?)))?
        })
    }

    /// The columns, but for those `taken`, that may tell one series from another.
    pub(crate) fn labels(&self, role: &ColumnRole, taken: &[&Column]) -> Vec<(&Column, Labels)> {
        /// Each costs a look-up for every row.
        const MOST: usize = 12;
        let free = self
            .columns()
            .iter()
            .filter(|it| taken.iter().all(|t| t.index != it.index));
        let mut found: Vec<_> = free.filter_map(|it| Some((it, it.labels(role)?))).collect();
        found.sort_by_key(|(_, labels)| labels.naming);
        found.truncate(MOST);
        found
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
        InputError::needs_key(key, &how, cause).at(self.source_line(
            self.layout
                .header_line
                .unwrap_or(self.layout.first_row_line),
        ))
    }

    /// The column with just this name, in any letter case.
    pub(crate) fn exactly(&self, name: &str) -> Option<&Column> {
        self.columns()
            .iter()
            .find(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// The column that `key` names as `wanted`.
    pub(crate) fn named(&self, key: &'static str, wanted: &str) -> Result<&Column, InputError> {
        let best = self
            .columns()
            .iter()
            .filter_map(|column| column.match_quality(wanted))
            .max();
        let is_best = |column: &&Column| best.is_some() && column.match_quality(wanted) == best;
        let mut alike = self.columns().iter().filter(is_best);
        match (alike.next(), alike.next()) {
            (Some(column), None) => Ok(column),
            (Some(first), Some(second)) => {
                if !first.path.is_empty() {
                    let all: Vec<_> = self.columns().iter().filter(is_best).collect();
                    let how = format!("to one of {}", listed(all.into_iter()));
                    let cause = format!("{} fits several paths", quoted(wanted));
                    return Err(InputError::needs_key(key, &how, cause));
                }
                let [first, second] = [first.index + 1, second.index + 1];
                let cause = format!(
                    "columns {first} and {second} are both called {}",
                    quoted(wanted)
                );
                Err(InputError::needs_key(key, "to the column's number", cause))
            }
            (None, _) => {
                let index = wanted
                    .parse()
                    .ok()
                    .and_then(|number: usize| number.checked_sub(1));
                let missing =
                    || self.column_error(key, format!("there is no column {}", quoted(wanted)));
                index
                    .and_then(|index| self.columns().get(index))
                    .ok_or_else(missing)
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
        self.best(role.key, self.columns().iter().filter(fits).collect())
    }

    /// The one of the columns that are `named` for `key` which has numbers in it.
    pub(crate) fn best<'c>(
        &self,
        key: &'static str,
        mut named: Vec<&'c Column>,
    ) -> Result<Option<&'c Column>, InputError> {
        prefer(&mut named, |column| column.kind == Kind::Number);
        self.at_most_one(key, &named)
    }

    pub(crate) fn at_most_one<'c>(
        &self,
        key: &'static str,
        found: &[&'c Column],
    ) -> Result<Option<&'c Column>, InputError> {
        let mut found = found.to_vec();
        prefer(&mut found, |column| !column.is_inner);
        if found.len() < 2 {
            return Ok(found.first().copied());
        }
        let cause = format!("{} could each be the {key}", listed(found.iter().copied()));
        let by = if self.layout.header_line.is_some() {
            "name"
        } else {
            "number"
        };
        let remedy = format!("set `{key}` to the {by} of one");
        Err(InputError {
            remedy,
            ..self.column_error(key, cause)
        })
    }

    /// Where the times come from, given the columns that are `taken` for other things.
    pub(crate) fn timing(&self, taken: &[&Column]) -> Result<Timing<'_>, InputError> {
        if let Some(interval) = self.options.interval {
            return Ok(Timing::Every(interval));
        }
        let pattern = self.options.pattern();
        let fits = |column: &&Column| {
            let is_date = |cell: &String| Timestamp::by_pattern(cell, pattern?);
            taken.iter().all(|it| it.index != column.index)
                && column.examples.iter().any(|cell| is_date(cell).is_some())
        };
        let mut fitting: Vec<_> = self.columns().iter().filter(fits).collect();
        prefer(&mut fitting, |column| column.has_role(&ColumnRole::TIME));
        let column = match (&self.options.time, fitting.first(), pattern) {
            (Some(wanted), ..) => self.named("time", wanted)?,
            (None, Some(column), _) => column,
            (None, None, Some(pattern)) => {
                let cause = format!("no column has times like {}", quoted(pattern));
                return Err(InputError::needs_key(
                    "time_format",
                    "to the file's pattern",
                    cause,
                ));
            }
            (None, None, None) => match self.infer_time(taken) {
                Ok(column) => column,
                Err(error) => return self.date_parts().map(Timing::Parts).ok_or(error),
            },
        };
        let only = |fits: fn(&Column) -> bool| {
            let mut found = self.columns().iter().filter(|column| fits(column));
            found.next().filter(|_| found.next().is_none())
        };
        let (date, time) = (
            only(|c| c.is_date_only || c.is_compact_date && c.examples[0].len() == 8),
            only(|c| c.kind == Kind::TimeOfDay),
        );
        let is_count = matches!(self.options.time_format, Some(TimeFormat::Count(_)));
        Ok(match (column.kind, date, time) {
            _ if pattern.is_some() || column.is_compact_date && !is_count => Timing::Stamps {
                column,
                date: date.filter(|it| it.index != column.index),
            },
            (Kind::TimeOfDay, date, _) => Timing::Stamps { column, date },
            (Kind::Date, _, Some(time)) if column.is_date_only => Timing::Stamps {
                column: time,
                date: Some(column),
            },
            (Kind::Date, ..) => Timing::Stamps { column, date: None },
            (Kind::Text, ..) if !is_count && column.examples.iter().any(|it| it.contains(':')) => {
                Timing::Stamps { column, date: None }
            }
            _ => Timing::Counts(column),
        })
    }

    fn date_parts(&self) -> Option<[&Column; 6]> {
        const NAMES: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];
        let find = |name: &str| self.exactly(name).or_else(|| self.exactly(&name[..3]));
        NAMES
            .into_iter()
            .map(find)
            .collect::<Option<Vec<_>>>()?
            .try_into()
            .ok()
    }

    fn infer_time(&self, taken: &[&Column]) -> Result<&Column, InputError> {
        let is_free = |column: &&Column| {
            column.kind.is_value() && taken.iter().all(|t| t.index != column.index)
        };
        let free: Vec<&Column> = self.columns().iter().filter(is_free).collect();
        let mut timelike = free.clone();
        timelike.retain(|column| column.kind != Kind::Number || column.has_role(&ColumnRole::TIME));
        prefer(&mut timelike, |column| !column.is_inner);
        prefer(&mut timelike, |column| !column.is_date_only);
        prefer(&mut timelike, |column| {
            column.has_role(&ColumnRole::SENDING)
        });
        prefer(&mut timelike, |column| column.kind != Kind::Number);
        let last_one_is_needed = taken.is_empty() && free.len() == 1;
        if let Some(column) = self
            .at_most_one("time", &timelike)?
            .filter(|_| !last_one_is_needed)
        {
            return Ok(column);
        }
        let is_unread = |it: &&Column| {
            it.kind == Kind::Text
                && it.has_role(&ColumnRole::TIME)
                && it
                    .examples
                    .iter()
                    .any(|cell| cell.contains(|c: char| c.is_ascii_digit()))
        };
        if let Some(column) = self
            .columns()
            .iter()
            .find(is_unread)
            .filter(|it| it.index == 0)
        {
            return Err(unknown_date(&column.examples[0]));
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
                error
                    .remedy
                    .push_str(", or `interval` to the time between rows");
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

/// Keeps the columns that are `preferred`, if any is.
fn prefer(columns: &mut Vec<&Column>, preferred: impl Fn(&Column) -> bool) {
    if columns.iter().any(|column| preferred(column)) {
        columns.retain(|column| preferred(column));
    }
}

fn unknown_date(cell: &str) -> InputError {
    let cause = format!("{} is no date or time of a known form", quoted(cell));
    InputError::needs_key(
        "time_format",
        "to its pattern, such as \"%d.%m.%Y %Hh%M\"",
        cause,
    )
}

fn listed<'c>(columns: impl ExactSizeIterator<Item = &'c Column>) -> String {
    const MOST: usize = 40;
    let more = if columns.len() > MOST { ", …" } else { "" };
    columns
        .take(MOST)
        .map(Column::to_string)
        .collect::<Vec<_>>()
        .join(", ")
        + more
}
