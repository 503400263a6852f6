//! Reads the chosen columns from every row of a table.

use super::times::TimeParser;
use super::{Column, ColumnRole, DataTable, Kind, Timing};
use crate::clock::Times;
use crate::date::Timestamp;
use crate::error::{Result, quoted, refuse};
use crate::evidence::Evidence;
use crate::file::check_rows;
use crate::number::{self, is_number};
use crate::split::{Separator, align_short_row, records};
use crate::unit::{self, Dimension, Unit, split_unit};
use crate::{Decimal, InputError, ReadSummary, text};

/// A column of numbers to read.
pub(crate) struct NumberColumn<'a> {
    /// The scenario key that names the column.
    pub(crate) key: &'static str,
    pub(crate) column: &'a Column,
    pub(crate) unit: Unit,
    /// Neither the file nor the user has named that unit.
    pub(crate) is_assumed: bool,
    /// An optional field's empty cell is NaN, and does not cost the row.
    pub(crate) optional: bool,
    /// The column that says north or south, or east or west.
    pub(crate) hemisphere: Option<&'a Column>,
    /// The column that gives each row's unit.
    pub(crate) units: Option<&'a Column>,
}

impl<'a> NumberColumn<'a> {
    pub(crate) fn new(key: &'static str, column: &'a Column, unit: Unit) -> Self {
        Self {
            key,
            column,
            unit,
            is_assumed: true,
            optional: false,
            hemisphere: None,
            units: None,
        }
    }

    /// Reads this column's number from a row, in its base unit.
    fn value_in(&self, cells: &[&str], decimal: &mut Option<Decimal>) -> Result<f64> {
        let cell = self.column.cell(cells);
        if self.column.kind == Kind::TimeOfDay && self.unit == unit::SECOND {
            return duration(cell);
        }
        let (number, unit_in_cell) = measure(cell, decimal, self.unit.dimension)?;
        let unit_of_row = match self.units.map_or("", |units| units.cell(cells)) {
            "" => self.unit,
            name => Unit::named(name, self.unit.dimension).ok_or_else(|| {
                let cause = format!("{} is not a unit of this quantity", quoted(name));
                InputError::needs_key("filter", "to leave out such rows", cause)
            })?,
        };
        let value = unit_in_cell.unwrap_or(unit_of_row).to_base(number);
        let side = self.hemisphere.map_or("", |column| column.cell(cells));
        Ok(if side.starts_with(['S', 's', 'W', 'w']) {
            -value.abs()
        } else {
            value
        })
    }
}

/// What to make of a row that passes the filter, and yet has no values to use.
#[derive(PartialEq)]
pub(crate) enum Verdict {
    /// It has a time, and NaN for values.
    Lost,
    /// It is left out for this reason.
    Skip(&'static str),
}

/// A table's rows in the order of the file.
pub(crate) struct TableValues {
    pub(crate) times: Times,
    /// One list for each field, in its base unit.
    pub(crate) fields: Vec<Vec<f64>>,
    /// The line of the file that each row is on.
    pub(crate) lines: Vec<usize>,
    pub(crate) summary: ReadSummary,
    /// It has each row's labels, and leaves the points to the caller.
    pub(crate) evidence: Evidence,
}

/// A cell without a digit, such as "n/a" or "timeout", holds no value. Nor does "#DIV/0!".
pub(crate) fn is_blank(cell: &str) -> bool {
    cell.starts_with('#') || !cell.bytes().any(|byte| byte.is_ascii_digit())
}

/// Reads a number, and its unit if one stands beside it.
pub(super) fn measure(
    cell: &str,
    decimal: &mut Option<Decimal>,
    dimension: Dimension,
) -> Result<(f64, Option<Unit>)> {
    if dimension == Dimension::Angle
        && !is_number(cell)
        && let Some(degrees) = number::angle(cell)
    {
        // A hemisphere in the cell overrules the header's.
        return Ok((
            degrees,
            cell.contains(char::is_uppercase).then_some(unit::DEGREE),
        ));
    }
    let (text, suffix) = split_unit(cell);
    let unit = match suffix {
        "" => None,
        name => Some(Unit::named(name, dimension).ok_or_else(|| number::not_a_number(cell))?),
    };
    Ok((number::parse(text, decimal)?, unit))
}

/// The seconds in "0:00:00.021".
fn duration(cell: &str) -> Result<f64> {
    let stamp = Timestamp::parse(cell).filter(|stamp| stamp.midnight.is_none() && !stamp.zoned);
    let has_hours = cell.matches(':').count() == 2;
    stamp
        .and_then(|stamp| stamp.time_of_day)
        .filter(|_| has_hours)
        .ok_or_else(|| number::not_a_number(cell))
}

/// Whether a cell has the value that a filter asks for, in any case and however a number is spelt.
fn passes(cell: &str, wanted: &str) -> bool {
    if cell.eq_ignore_ascii_case(wanted) {
        return true;
    }
    let are_ascii = cell.is_ascii() && wanted.is_ascii();
    if !are_ascii && text::narrow(cell).to_lowercase() == text::narrow(wanted).to_lowercase() {
        return true;
    }
    cell.contains(['.', ',', ' '])
        && wanted.parse().is_ok_and(|wanted: f64| {
            Decimal::detect(cell).unwrap_or(Decimal::Point).parse(cell) == Some(wanted)
        })
}

impl DataTable<'_> {
    /// The column's decimal mark: as set, as its cells or those beside it show, or as is usual.
    pub(super) fn decimal(&self, column: &Column) -> Option<Decimal> {
        let elsewhere = || self.columns().find_map(|other| other.decimal);
        self.options.decimal.or(column.decimal).or_else(elsewhere)
    }

    /// Calls `visit` with the line and cells of each row, and whether some are missing.
    fn each_row(&self, mut visit: impl FnMut(usize, &[&str], bool) -> Result<()>) -> Result<()> {
        let layout = &self.layout;
        let width = layout.columns.len();
        let mut cells = Vec::new();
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
                let cause = format!(
                    "the row has {} cells and the table {width} columns",
                    cells.len()
                );
                let how = "if that is wrong, or mend the row";
                return Err(InputError::needs_key("separator", how, cause).at(line));
            }
            let mut is_short = false;
            if cells.len() < width && layout.separator == Separator::Spaces {
                match align_short_row(row, &layout.full_row) {
                    Some(placed) => cells = placed,
                    None => is_short = cells.len() < layout.width,
                }
            }
            visit(line, &cells, is_short).map_err(|error| error.at(line))?;
        }
        Ok(())
    }

    /// Reads `fields` from the rows that pass the filter.
    ///
    /// `date_matters` says that the dates themselves count, and not only the time between them.
    /// `series` is the role that marks a column of labels, and `judge` sees each of those rows.
    pub(crate) fn read(
        &self,
        timing: Timing<'_>,
        fields: &[NumberColumn<'_>],
        series: Option<&ColumnRole>,
        date_matters: bool,
        mut judge: impl FnMut(&[&str]) -> Option<Verdict>,
    ) -> Result<TableValues> {
        let mut filter = Vec::new();
        for (name, wanted) in &self.options.filter {
            filter.push((self.named("filter", name)?, wanted.trim()));
        }
        let mut summary = self
            .converted
            .map(|rows| rows.summary.clone())
            .unwrap_or_default();
        let columns = fields
            .iter()
            .flat_map(|field| [Some(field.column), field.units]);
        let taken: Vec<_> = columns.chain([timing.column()]).flatten().collect();
        let mut labels = series.map_or_else(Vec::new, |role| self.labels(role, &taken));
        let mut clock = TimeParser::new(self, timing, &taken);
        let lacking = if fields.len() > 1 {
            "without a position"
        } else {
            "without a value"
        };
        let mut short_rows = 0;
        let mut decimals: Vec<_> = fields
            .iter()
            .map(|field| self.decimal(field.column))
            .collect();
        let mut values = vec![Vec::new(); fields.len()];
        let mut lines = Vec::new();
        self.each_row(|line, cells, is_short| {
            let cell = |column: &Column| column.cell(cells);
            let lacks = |column: &Column| is_blank(cell(column)) || cell(column) == column.name;
            let matches = |&(column, wanted): &(&Column, &str)| passes(cell(column), wanted);
            if cells.iter().all(|cell| is_blank(cell)) {
                self.check_header(cells, timing, fields)?;
            }
            if !filter.iter().all(matches) {
                summary.skip("not matching the filter", Some(line));
                return Ok(());
            }
            let verdict = judge(cells).or_else(|| {
                let is_missing = |field: &NumberColumn| !field.optional && lacks(field.column);
                fields
                    .iter()
                    .any(is_missing)
                    .then_some(Verdict::Skip(lacking))
            });
            let lost = verdict == Some(Verdict::Lost);
            if let Some(Verdict::Skip(reason)) = verdict {
                summary.skip(reason, Some(line));
                clock.skip(cells);
            } else if timing.column().is_some_and(lacks) {
                summary.skip("without a time", Some(line));
            } else {
                clock.push(cells, line)?;
                for ((field, decimal), values) in fields.iter().zip(&mut decimals).zip(&mut values)
                {
                    let is_missing = lost || (field.optional && lacks(field.column));
                    values.push(if is_missing {
                        f64::NAN
                    } else {
                        field.value_in(cells, decimal)?
                    });
                }
                for (column, labels) in &mut labels {
                    labels.push(if lost { "" } else { cell(column) });
                }
                short_rows += usize::from(is_short);
                lines.push(line);
            }
            check_rows(lines.len())
        })?;
        if lines.is_empty() {
            let NumberColumn { key, column, .. } = fields[0];
            return Err(if filter.is_empty() {
                self.column_error(
                    key,
                    format!("no row has both a time and a value in {column}"),
                )
            } else {
                let cause = "no usable row matches the filter";
                InputError::needs_key("filter", "to a value that the column has", cause)
            });
        }
        let times = clock.finish(self, date_matters)?;
        let evidence = Evidence {
            labels: labels.into_iter().map(|(_, labels)| labels).collect(),
            guessed_unit: times.guessed_unit,
            ..Evidence::default()
        };
        summary.rows_used = lines.len();
        self.describe(timing, &times, fields, &mut summary);
        if short_rows > 0 {
            let cause = "rows have too few cells; the missing ones were taken to be the last";
            summary.warn(format!("{short_rows} {cause}"));
        }
        Ok(TableValues {
            times,
            fields: values,
            lines,
            summary,
            evidence,
        })
    }

    /// Files that were joined may each have their own header.
    fn check_header(
        &self,
        cells: &[&str],
        timing: Timing<'_>,
        fields: &[NumberColumn<'_>],
    ) -> Result<()> {
        let values = fields
            .iter()
            .map(|field| (field.column, field.unit.dimension));
        let time = timing.column().map(|column| (column, Dimension::Time));
        for (column, dimension) in values.chain(time) {
            let name = column.cell(cells);
            if column.is_renamed(name, dimension, self.columns().as_slice()) {
                let cause = format!("a second header has {} for {column}", quoted(name));
                return refuse(cause, "split the file there, or write both parts alike");
            }
        }
        Ok(())
    }

    fn describe(
        &self,
        timing: Timing<'_>,
        times: &Times,
        fields: &[NumberColumn<'_>],
        summary: &mut ReadSummary,
    ) {
        summary.format = match (self.converted, self.columns().len()) {
            (Some(rows), _) => rows.summary.format.clone(),
            (_, 1) => "single column".to_owned(),
            _ => format!("{} table", self.layout.separator.adjective()),
        };
        let source = match timing {
            Timing::Every(_) => String::new(),
            Timing::Counts(column) => format!("{column} in "),
            Timing::Stamps { column, .. } => format!("{column} as "),
            Timing::Parts([year, .., second]) => format!("{year} to {second} as "),
        };
        summary
            .columns
            .push(format!("time: {source}{}", times.interpretation));
        for field in fields {
            let mut line = format!("{}: {} in {}", field.key, field.column, field.unit);
            line.extend(field.hemisphere.map(|sides| format!(", signed by {sides}")));
            summary.columns.push(line);
        }
        summary.warnings.extend_from_slice(&times.warnings);
    }
}
