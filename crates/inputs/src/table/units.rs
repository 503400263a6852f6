//! Settles the unit of a column, and doubts one that was only assumed.

use super::name::{folded, words};
use super::rows::NumberColumn;
use super::{Column, ColumnRole, DataTable, Kind, is_unit, letters};
use crate::error::quoted;
use crate::evidence::Doubt;
use crate::unit::{self, Dimension, Unit};
use crate::{InputError, text};

/// What a scenario says of a column's unit.
#[derive(Clone, Copy)]
pub(crate) struct UnitKeys<'a> {
    pub(crate) unit: Option<&'a str>,
    /// Whether it sets `scale`, which may be there to convert the unit.
    pub(crate) is_scaled: bool,
}

impl DataTable<'_> {
    /// How to read the values of `column`, which are in `default` if nothing names their unit.
    pub(crate) fn values<'t>(
        &'t self,
        column: &'t Column,
        default: Unit,
        keys: UnitKeys<'_>,
    ) -> Result<(NumberColumn<'t>, Option<Doubt>), InputError> {
        let dimension = default.dimension;
        let mut field = NumberColumn::new("value", column, default);
        let named_units = self.units_of(column, dimension, true);
        if let Some(name) = keys.unit {
            field.unit = unit::from_key(name, dimension)?;
            field.units = named_units.filter(|_| column.unit(dimension).is_none());
            field.is_assumed = false;
            return Ok((field, None));
        }
        let in_header = column
            .any_unit(dimension)
            .filter(|&unit| unit != unit::RATIO);
        let units = named_units.or_else(|| self.units_after(column, dimension));
        let units = units.filter(|_| in_header.is_none());
        let in_rows = units.and_then(|units| Unit::named(&units.examples[0], dimension));
        let is_power = dimension == Dimension::Level && column.has_role(&ColumnRole::POWER);
        let stated = in_header
            .or(in_rows)
            .or(is_power.then_some(unit::POWER_RATIO));

        // Release 0.3.0 applied only these, and its users made up for the others with `scale`.
        let was_applied = |unit: Unit| {
            dimension == Dimension::Time
                || column.unit(dimension) == Some(unit)
                || named_units
                    .is_some_and(|units| Unit::common(&units.examples[0], dimension) == Some(unit))
        };
        // Such a rate is the share of a capacity, which `scale` gives.
        let is_share = dimension == Dimension::Rate
            && column
                .unit(Dimension::Level)
                .is_some_and(|_| keys.is_scaled);
        let doubt = match stated {
            Some(unit) if keys.is_scaled && !was_applied(unit) => {
                let cause =
                    format!("{column} is in {unit}, which was not applied, as `scale` is set");
                let how = format!("to \"{unit}\" to apply both, or to \"{default}\" to keep this");
                Some(Doubt::settled_by("unit", how, cause))
            }
            Some(unit) => {
                let is_lost = unit == unit::DECIBEL && column.has_role(&ColumnRole::ATTENUATION);
                field.unit = if is_lost { unit::DECIBEL_LOST } else { unit };
                field.units = units;
                field.is_assumed = false;
                let how = "to confirm it, and any factor as `scale`";
                let factor = column.unapplied_factor(unit);
                factor.map(|doubt| Doubt::settled_by("unit", how, doubt.cause))
            }
            None if is_share => return self.values(column, unit::RATIO, keys),
            None => self.doubt_default(column, default),
        };
        Ok((field, doubt))
    }

    /// The column that gives the unit of `column` in each row. It is named after that column, or
    /// just "unit" if that holds the values.
    pub(super) fn units_of(
        &self,
        column: &Column,
        dimension: Dimension,
        is_value: bool,
    ) -> Option<&Column> {
        self.unit_columns(column, is_value)
            .find(|units| Unit::named(&units.examples[0], dimension).is_some())
    }

    fn unit_columns(&self, column: &Column, is_value: bool) -> impl Iterator<Item = &Column> {
        let own_name = letters(&column.name);
        self.columns().iter().filter(move |candidate| {
            let name = letters(&candidate.name);
            let belongs = match name.trim_end_matches('s').strip_suffix("unit") {
                Some("") => is_value,
                subject => subject.is_some_and(|subject| own_name.starts_with(subject)),
            };
            belongs && !candidate.examples.is_empty()
        })
    }

    /// The next column, if it holds nothing but units. A letter alone may mean anything.
    fn units_after(&self, column: &Column, dimension: Dimension) -> Option<&Column> {
        let fits = |cell: &String| {
            unit::within(cell, dimension).is_some() && Unit::named(cell, dimension).is_some()
        };
        let next = self.columns().get(column.index + 1)?;
        (!next.examples.is_empty() && next.examples.iter().all(fits)).then_some(next)
    }

    /// `column` was read in `default`, though the file may name another unit.
    pub(crate) fn doubt_default(&self, column: &Column, default: Unit) -> Option<Doubt> {
        /// What brackets hold that is no unit: datums, scales of time, and kinds of mean.
        const REMARKS: &str = "msl agl hae wgs ell utm enu ned utc gps local rel elapsed linear \
                               ratio norm avg mean rms";
        let dimension = default.dimension;
        let is_other = |unit: &Unit| unit.to_base(2.0) != default.to_base(2.0);
        let beside = self
            .columns()
            .iter()
            .filter(|other| letters(&other.name).contains("unit"));
        let beside =
            beside.filter_map(|other| Some((other.to_string(), &**other.examples.first()?)));
        let remarks = self
            .remarks()
            .map(|(line, text)| (format!("line {line}"), text));
        let spoken = remarks
            .chain(beside)
            .filter(|_| dimension != Dimension::Time)
            .find_map(|(place, text)| {
                Some((place, unit::within(text, dimension).filter(is_other)?))
            });
        let (why, how) = if let Some((place, unit)) = spoken {
            (
                format!("{place} speaks of {unit}"),
                format!("to \"{unit}\" or \"{default}\""),
            )
        } else {
            let is_remark =
                |label: &str| REMARKS.split(' ').any(|word| folded(label).contains(word));
            let label = column.label().filter(|label| !is_remark(label));
            let is_value = !matches!(dimension, Dimension::Time | Dimension::Length);
            let units = self
                .unit_columns(column, is_value)
                .find(|units| units.kind == Kind::Text);
            let in_rows = units
                .map(|units| &*units.examples[0])
                .filter(|cell| Unit::named(cell, dimension).is_none());
            let label = label
                .or(in_rows)
                .or_else(|| unit_ending(&column.name).filter(|_| is_value))?;
            (
                format!("{} may be another unit", quoted(label)),
                unit::choices(dimension),
            )
        };
        let key = if dimension == Dimension::Time {
            "time_format"
        } else {
            "unit"
        };
        Some(Doubt::settled_by(
            key,
            how,
            format!("{column} was read in {default}, but {why}"),
        ))
    }

    /// The lines beside the rows, which may name a unit.
    fn remarks(&self) -> impl Iterator<Item = (usize, &str)> {
        let end = self
            .layout
            .header_line
            .unwrap_or(self.layout.first_row_line);
        let above = text::lines(self.text).take_while(move |&(line, _)| line < end);
        let in_json = self.converted.and_then(|rows| rows.remark.as_ref());
        above.chain(in_json.map(|(line, text)| (*line, &**text)))
    }
}

/// The end of a `name` that looks like a unit, as that of "rate_pps" or "gain in dBi" does.
fn unit_ending(name: &str) -> Option<&str> {
    let last = words(name).skip(1).last()?;
    let lower = folded(last);
    let is_introduced = name.contains('/') || words(name).any(|word| matches!(word, "per" | "in"));
    let is_like_unit = ["db", "pp", "byte", "bits"]
        .iter()
        .any(|start| lower.starts_with(start))
        || lower.ends_with("ps") && lower != "drops";
    (is_introduced
        || is_like_unit
        || is_unit(last) && Unit::named(last, Dimension::Level) != Some(unit::RATIO))
    .then_some(last)
}
