//! Reads the chosen columns from every row of a table.

use super::{Column, Table, Timing};
use crate::clock::{self, DateParser, Times};
use crate::date::Timestamp;
use crate::error::quoted;
use crate::file::check_rows;
use crate::number::{self, is_number, split_unit};
use crate::split::{Separator, align_short_row, records};
use crate::unit::{Dimension, Unit};
use crate::{Decimal, InputError, ReadSummary, TableOptions, TimeFormat, text};

/// A column of numbers to read.
pub(crate) struct Field<'a> {
    pub(crate) key: &'static str,
    pub(crate) column: &'a Column,
    pub(crate) unit: Unit,
    /// An optional field's empty cell is NaN, and does not cost the row.
    pub(crate) optional: bool,
}

/// A table's rows in the order of the file.
pub(crate) struct Rows {
    pub(crate) times: Times,
    /// One list for each field, in its base unit.
    pub(crate) fields: Vec<Vec<f64>>,
    pub(crate) lines: Vec<usize>,
    pub(crate) summary: ReadSummary,
}

/// A cell without a digit, such as "n/a" or "timeout", holds no value. Nor does "#DIV/0!".
pub(crate) fn is_blank(cell: &str) -> bool {
    cell.starts_with('#') || !cell.bytes().any(|byte| byte.is_ascii_digit())
}

/// Reads a number, and its unit if one stands beside it.
fn measure(
    cell: &str,
    decimal: &mut Option<Decimal>,
    dimension: Dimension,
) -> Result<(f64, Option<Unit>), InputError> {
    let (text, suffix) = split_unit(cell);
    let unit = (!suffix.is_empty())
        .then(|| Unit::named(suffix, dimension).ok_or_else(|| number::not_a_number(cell)));
    let unit = unit.transpose()?;
    Ok((number::parse(text, decimal)?, unit))
}

fn stamp(cell: &str) -> Result<Timestamp, InputError> {
    Timestamp::parse(cell).ok_or_else(|| {
        let cause = format!("{} is not a date or time", quoted(cell));
        InputError::new(cause, "write it like 2024-03-14 15:09:26")
    })
}

/// Whether a cell has the value that a filter asks for, in any case and however a number is spelt.
fn passes(cell: &str, wanted: &str) -> bool {
    cell.eq_ignore_ascii_case(wanted)
        || !cell.is_ascii() && cell.to_lowercase() == wanted.to_lowercase()
        || cell.contains(['.', ',', ' '])
            && wanted.parse().is_ok_and(|wanted: f64| {
                Decimal::detect(cell).unwrap_or(Decimal::Point).parse(cell) == Some(wanted)
            })
}

impl Table<'_> {
    /// The column's decimal mark: as set, as its cells or those beside it show, or as is usual.
    fn decimal(&self, column: &Column) -> Option<Decimal> {
        let elsewhere = || self.columns().iter().find_map(|other| other.decimal);
        self.options.decimal.or(column.decimal).or_else(elsewhere)
    }

    /// Calls `visit` with the line and cells of each row, and returns how many rows were short.
    pub(crate) fn each_row(
        &self,
        mut visit: impl FnMut(usize, &[&str]) -> Result<(), InputError>,
    ) -> Result<usize, InputError> {
        let layout = &self.layout;
        let width = layout.columns.len();
        let (mut cells, mut short) = (Vec::new(), 0);
        for (line, row) in records(self.text).skip_while(|&(line, _)| line < layout.first_row_line)
        {
            let line = self.source_line(line);
            if text::comment(row).is_some() {
                continue;
            }
            layout.separator.split_into(row, &mut cells);
            if cells.is_empty() && self.converted.is_none() {
                continue;
            }
            if cells.len() > width
                && cells[width..].iter().any(|cell| is_number(cell))
                && !is_blank(cells[0])
            {
                let cause =
                    format!("the row has {} cells and the table {width} columns", cells.len());
                let how = "if that is wrong, or mend the row";
                return Err(InputError::needs_key("separator", how, cause).at(line));
            }
            if cells.len() < width && layout.separator == Separator::Spaces {
                match align_short_row(row, &layout.full_row) {
                    Some(placed) => cells = placed,
                    None => short += usize::from(cells.len() > 1),
                }
            }
            visit(line, &cells).map_err(|error| error.at(line))?;
        }
        Ok(short)
    }

    /// Reads `fields` from the rows that pass the filter. See [`DateParser::finish`] for `date_matters`.
    ///
    /// `is_lost` sees each of those rows, and picks the ones that have a time but NaN for values.
    pub(crate) fn read(
        &self,
        timing: Timing<'_>,
        fields: &[Field<'_>],
        date_matters: bool,
        mut is_lost: impl FnMut(&[&str]) -> bool,
    ) -> Result<Rows, InputError> {
        let mut filter = Vec::new();
        for (name, wanted) in &self.options.filter {
            filter.push((self.named("filter", name)?, wanted.trim()));
        }
        let mut summary = ReadSummary::default();
        let mut clock = TimeParser::new(self, timing);
        let mut decimals: Vec<_> = fields.iter().map(|field| self.decimal(field.column)).collect();
        let (mut values, mut lines) = (vec![Vec::new(); fields.len()], Vec::new());
        let short = self.each_row(|line, cells| {
            let cell = |column: &Column| column.cell(cells);
            let lacks = |column: &Column| is_blank(cell(column)) || cell(column) == column.name;
            let matches = |&(column, wanted): &(&Column, &str)| {
                cells.get(column.index).is_some_and(|cell| passes(cell, wanted))
            };
            if !filter.iter().all(matches) {
                summary.skip("not matching the filter", Some(line));
                return Ok(());
            }
            let lost = is_lost(cells);
            if !lost && fields.iter().any(|field| !field.optional && lacks(field.column)) {
                summary.skip("without a value", Some(line));
                clock.rows_seen += 1;
            } else if timing.column().is_some_and(lacks) {
                summary.skip("without a time", Some(line));
            } else {
                clock.push(cell, line)?;
                for ((field, decimal), values) in fields.iter().zip(&mut decimals).zip(&mut values)
                {
                    values.push(if lost || field.optional && lacks(field.column) {
                        f64::NAN
                    } else {
                        let (value, unit) =
                            measure(cell(field.column), decimal, field.unit.dimension)?;
                        unit.unwrap_or(field.unit).to_base(value)
                    });
                }
                lines.push(line);
            }
            check_rows(lines.len())
        })?;
        if lines.is_empty() {
            let Field { key, column, .. } = fields[0];
            return Err(if filter.is_empty() {
                self.column_error(key, format!("no row has both a time and a value in {column}"))
            } else {
                let cause = "no usable row matches the filter";
                InputError::needs_key("filter", "to a value that the column has", cause)
            });
        }
        let times = clock.finish(self.options, date_matters)?;
        summary.rows_used = lines.len();
        self.describe(timing, &times, fields, short, &mut summary);
        Ok(Rows { times, fields: values, lines, summary })
    }

    fn describe(
        &self,
        timing: Timing<'_>,
        times: &Times,
        fields: &[Field<'_>],
        short: usize,
        summary: &mut ReadSummary,
    ) {
        summary.format = match (self.converted, self.columns().len()) {
            (Some(rows), _) => rows.format.to_owned(),
            (_, 1) => "single column".to_owned(),
            _ => format!("{} table", self.layout.separator.adjective()),
        };
        let source = match timing {
            Timing::Every(_) => String::new(),
            Timing::Counts(column) => format!("{column} in "),
            Timing::Stamps { column, .. } => format!("{column} as "),
        };
        summary.columns.push(format!("time: {source}{}", times.interpretation));
        for Field { key, column, unit, .. } in fields {
            summary.columns.push(format!("{key}: {column} in {unit}"));
        }
        summary.warnings.extend(self.converted.iter().flat_map(|rows| rows.warnings.clone()));
        summary.warnings.extend_from_slice(&times.warnings);
        if short > 0 {
            summary.warnings.push(format!(
                "{short} rows have too few cells; the missing ones were taken to be the last"
            ));
        }
    }
}

/// Gathers the times of the rows that are used.
struct TimeParser<'a> {
    timing: Timing<'a>,
    /// Rows so far, with those that lack a value: each takes up one interval.
    rows_seen: usize,
    counts: Vec<f64>,
    unit: Option<Unit>,
    decimal: Option<Decimal>,
    dates: DateParser,
}

impl<'a> TimeParser<'a> {
    fn new(table: &Table<'_>, timing: Timing<'a>) -> Self {
        let unit = match table.options.time_format {
            Some(TimeFormat::Count(unit)) => Some(unit),
            _ => timing.column().and_then(|column| column.unit(Dimension::Time)),
        };
        let decimal = timing.column().and_then(|column| table.decimal(column));
        let (counts, dates) = Default::default();
        Self { timing, rows_seen: 0, counts, unit, decimal, dates }
    }

    fn push<'c>(
        &mut self,
        cell: impl Fn(&Column) -> &'c str,
        line: usize,
    ) -> Result<(), InputError> {
        match self.timing {
            Timing::Every(interval) => self.counts.push(self.rows_seen as f64 * interval),
            Timing::Counts(column) => {
                let (count, unit) = measure(cell(column), &mut self.decimal, Dimension::Time)?;
                if unit.is_some() && unit != self.unit {
                    let cause = "this time has another unit than its column";
                    return Err(InputError::new(cause, "write all times in one unit"));
                }
                self.counts.push(count);
            }
            Timing::Stamps { column, date } => {
                let mut moment = stamp(cell(column))?;
                if let Some(date) = date {
                    moment.midnight = stamp(cell(date))?.midnight;
                }
                self.dates.push(moment, line)?;
            }
        }
        self.rows_seen += 1;
        Ok(())
    }

    fn finish(self, options: &TableOptions, date_matters: bool) -> Result<Times, InputError> {
        match self.timing {
            Timing::Every(interval) => Ok(Times {
                seconds: self.counts,
                interpretation: format!("one row every {interval} s"),
                unzoned: false,
                warnings: Vec::new(),
            }),
            Timing::Counts(_) => clock::from_counts(self.counts, self.unit),
            Timing::Stamps { .. } => self.dates.finish(options, date_matters),
        }
    }
}
