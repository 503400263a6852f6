//! Reads the time of each row of a table.

use super::rows::measure;
use super::timing::unknown_date;
use super::{Column, ColumnRole, DataTable, Kind, Timing};
use crate::clock::{self, DateParser, Times};
use crate::date::Timestamp;
use crate::error::{Result, quoted, refuse};
use crate::evidence::settled_by;
use crate::unit::{self, Dimension, Unit};
use crate::{Decimal, InputError, TimeFormat, text};

/// The most columns that are tried as finer times.
const MAX_FINER_COLUMNS: usize = 4;

/// Gathers the times of the rows that are used.
pub(super) struct TimeParser<'a> {
    timing: Timing<'a>,
    /// Rows so far, with those that lack a value: each takes up one interval.
    rows_seen: usize,
    /// The sum of the durations so far, if each row says how long it lasts.
    elapsed: Option<f64>,
    /// The times so far, if they are plain numbers.
    counts: Vec<f64>,
    /// The unit of those numbers, if the user or the file gives it.
    unit: Option<Unit>,
    decimal: Option<Decimal>,
    dates: DateParser,
    pattern: Option<&'a str>,
    /// The columns that complete each stamp, such as one of AM and PM.
    qualifiers: Vec<&'a Column>,
    /// The column that gives each count's unit.
    units: Option<&'a Column>,
    /// Other columns of times, which may be finer, and their numbers.
    finer: Vec<(&'a Column, Vec<f64>)>,
}

impl<'a> TimeParser<'a> {
    pub(super) fn new(table: &'a DataTable<'_>, timing: Timing<'a>, taken: &[&Column]) -> Self {
        let main = timing.column();
        let own_unit = match table.options.time_format {
            Some(TimeFormat::Count(unit)) => Some(unit),
            _ => main.and_then(|column| column.any_unit(Dimension::Time)),
        };
        let in_rows = main.and_then(|column| table.unit_in_rows(column, Dimension::Time, false));
        let (units, first_unit) = in_rows.filter(|_| own_unit.is_none()).unzip();
        let is_coarse = main.is_some_and(|column| column.repeats) && table.options.time.is_none();
        let may_be_finer = |column: &&Column| {
            let is_time = column.has_role(&ColumnRole::TIME) || column.unit_alone().is_some();
            let is_free = !column.is_among(taken);
            let may_help = is_coarse && is_time || fraction_unit(timing, column).is_some();
            column.kind == Kind::Number && is_free && may_help
        };
        let finer = table.columns().filter(may_be_finer).take(MAX_FINER_COLUMNS);
        let qualifiers = table.columns().filter(|column| column.qualifies_times());
        Self {
            timing,
            rows_seen: 0,
            elapsed: matches!(timing, Timing::Counts(column) if column.holds_steps())
                .then_some(0.0),
            counts: Vec::new(),
            unit: own_unit.or(first_unit),
            decimal: main.and_then(|column| table.decimal(column)),
            dates: DateParser::default(),
            pattern: table.options.pattern(),
            qualifiers: qualifiers.collect(),
            units,
            finer: finer.map(|column| (column, Vec::new())).collect(),
        }
    }

    /// Passes over a row without a value, which still takes up its time.
    pub(super) fn skip(&mut self, cells: &[&str]) {
        self.rows_seen += 1;
        if let (Some(elapsed), Some(column)) = (&mut self.elapsed, self.timing.column()) {
            let duration = measure(column.cell(cells), &mut self.decimal, Dimension::Time);
            *elapsed += duration.map_or(0.0, |(count, _)| count);
        }
    }

    pub(super) fn push(&mut self, cells: &[&str], line: usize) -> Result<()> {
        let cell = |column: &Column| column.cell(cells);
        match self.timing {
            Timing::Every(interval) => self.counts.push(self.rows_seen as f64 * interval),
            Timing::Counts(column) => {
                let (count, unit) = measure(cell(column), &mut self.decimal, Dimension::Time)?;
                let unit = unit.or_else(|| Unit::named(cell(self.units?), Dimension::Time));
                if unit.is_some() && unit != self.unit {
                    let cause = "this time has another unit than its column";
                    return refuse(cause, "write all times in one unit");
                }
                if self.elapsed.is_some() && count < 0.0 {
                    return refuse("the duration is negative", "mend the row");
                }
                self.counts.push(self.elapsed.unwrap_or(count));
                self.elapsed = self.elapsed.map(|elapsed| elapsed + count);
            }
            Timing::Stamps { column, date } => {
                let mut moment = stamp(cell(column), self.pattern)?;
                if !self.qualifiers.is_empty() && self.pattern.is_none() {
                    let parts = [column].into_iter().chain(self.qualifiers.iter().copied());
                    let whole = parts.map(&cell).collect::<Vec<_>>().join(" ");
                    moment = Timestamp::parse(&text::narrow(&whole)).unwrap_or(moment);
                }
                if let Some(date) = date
                    && moment.midnight.is_none()
                {
                    moment.midnight = stamp(cell(date), None)?.midnight;
                }
                self.dates.push(moment, line)?;
            }
            Timing::Parts(parts) => {
                let [year, month, day, hour, minute, second] =
                    parts.map(|part| cell(part).strip_suffix(".0").unwrap_or(cell(part)));
                let pad = if second.find(['.', ',']).unwrap_or(second.len()) < 2 {
                    "0"
                } else {
                    ""
                };
                let text =
                    format!("{year}-{month:0>2}-{day:0>2} {hour:0>2}:{minute:0>2}:{pad}{second}");
                let invalid =
                    || InputError::new(format!("{} is no date", quoted(&text)), "mend the row");
                self.dates
                    .push(Timestamp::parse(&text).ok_or_else(invalid)?, line)?;
            }
        }
        for (column, numbers) in &mut self.finer {
            let mark = column.decimal.unwrap_or(Decimal::Point);
            numbers.push(mark.parse(cell(column)).unwrap_or(f64::NAN));
        }
        self.rows_seen += 1;
        Ok(())
    }

    /// What else the column may mean.
    fn doubt(&self, table: &DataTable<'_>) -> Option<String> {
        match self.timing {
            Timing::Counts(column) => {
                if self.unit.is_none()
                    && let Some(pattern) = clock::date_pattern(&self.counts)
                {
                    let how = format!("to \"{pattern}\" if they are, or else to their unit");
                    let cause = format!("{column} may hold dates");
                    return Some(settled_by("time_format", how, cause));
                }
                let doubt = match self.unit {
                    Some(unit) => column.unapplied_factor(unit),
                    None if *self.counts.first()? >= clock::EARLIEST_UNIX_TIME => None,
                    None => table.doubt_base(column, unit::SECOND),
                };
                doubt.or_else(|| clock::restart_warning(&self.counts))
            }
            Timing::Stamps { column, date: None } if self.pattern.is_none() => {
                let (hours, minutes) = column.examples.first()?.split_once(':')?;
                let is_elapsed = hours.parse() == Ok(0) && minutes.parse::<u8>().is_ok();
                let cause = format!("{column} was read as hours and minutes");
                let how = "to \"%M:%S\" if it has minutes and seconds, or else to \"%H:%M\"";
                is_elapsed.then(|| settled_by("time_format", how, cause))
            }
            _ => None,
        }
    }

    pub(super) fn finish(mut self, table: &DataTable<'_>, date_matters: bool) -> Result<Times> {
        let doubt = self.doubt(table);
        let mut times = match self.timing {
            Timing::Every(interval) => Times {
                seconds: self.counts,
                interpretation: format!("one row every {interval} s"),
                ..Times::default()
            },
            Timing::Counts(_) => {
                self.counts.extend(self.elapsed);
                clock::from_counts(self.counts, self.unit)?
            }
            Timing::Stamps { .. } | Timing::Parts(_) => {
                self.dates.finish(table.options, date_matters)?
            }
        };
        times.warnings.extend(doubt);
        if self.elapsed.is_some() {
            times.end = times.seconds.pop();
            times.guessed_unit = None;
            times.interpretation += ", as the length of each step";
            return Ok(times);
        }
        let mut passed_over = None;
        for (column, numbers) in self.finer {
            let mut steps = times.seconds.windows(2).zip(numbers.windows(2));
            let breaks_ties =
                steps.any(|(coarse, fine)| coarse[0] == coarse[1] && fine[0] != fine[1]);
            let unit = if breaks_ties {
                clock::finer::refine(&mut times.seconds, &numbers)
            } else {
                fraction_unit(self.timing, column)
                    .filter(|&unit| clock::finer::add_fractions(&mut times.seconds, &numbers, unit))
            };
            if let Some(unit) = unit {
                times.interpretation += &format!(", made finer by {column} in {unit}");
                return Ok(times);
            }
            if breaks_ties {
                let cause = format!("some rows share a time, and {column} may be a finer one");
                passed_over = Some(settled_by("time", "to the column that is meant", cause));
            }
        }
        times.warnings.extend(passed_over);
        Ok(times)
    }
}

/// The unit of a `column` that may hold the fractions of the times, as "nanosec" does after "sec".
fn fraction_unit(timing: Timing<'_>, column: &Column) -> Option<Unit> {
    let follows_times = timing.column()?.index + 1 == column.index;
    column.unit_alone().filter(|_| follows_times)
}

fn stamp(cell: &str, pattern: Option<&str>) -> Result<Timestamp> {
    let Some(pattern) = pattern else {
        let known = Timestamp::parse(cell).or_else(|| Timestamp::compact(cell));
        return known.ok_or_else(|| unknown_date(cell));
    };
    Timestamp::by_pattern(cell, pattern).ok_or_else(|| {
        let cause = format!("{} does not fit {}", quoted(cell), quoted(pattern));
        InputError::new(cause, "mend the cell or the pattern")
    })
}
