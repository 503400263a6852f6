//! Settles the unit of a column, and doubts one that was only assumed.

use super::name::{folded, words};
use super::rows::NumberColumn;
use super::{Column, ColumnRole, DataTable, Kind, is_unit, letters};
use crate::error::{Result, quoted};
use crate::evidence::settled_by;
use crate::text;
use crate::unit::{self, Dimension, RATIO, Unit};

impl DataTable<'_> {
    /// How to read the values of `column`: in the unit of the `key`, of the file, or else `base`.
    pub(crate) fn values<'t>(
        &'t self,
        column: &'t Column,
        base: Unit,
        key: Option<&str>,
        is_scaled: bool,
    ) -> Result<(NumberColumn<'t>, Option<String>)> {
        let dimension = base.dimension;
        let mut field = NumberColumn::new("value", column, base);
        let in_rows = self.unit_in_rows(column, dimension, true);
        let in_rows = in_rows.filter(|_| column.unit(dimension).is_none_or(Unit::is_linear));
        if let Some(name) = key {
            field.unit = unit::from_key(name, dimension)?;
            field.units = in_rows.map(|(units, _)| units);
            field.is_assumed = false;
            return Ok((field, None));
        }
        let is_squared = column.name.ends_with("^2") || column.name.ends_with('²');
        let is_level = dimension == Dimension::Level;
        let is_power = is_level && (is_squared || column.has_role(&ColumnRole::POWER));
        let in_header = column.any_unit(dimension).filter(|unit| !unit.is_linear());
        let (units, first) = in_rows
            .or_else(|| {
                self.units_after(column, dimension)
                    .filter(|_| in_header.is_none())
            })
            .filter(|&(_, unit)| !(is_power && unit.is_linear()))
            .unzip();
        let by_name = is_power.then_some(unit::POWER_RATIO);
        let Some(unit) = first.or(in_header).or(by_name) else {
            // Such a rate is the share of a capacity, which `scale` gives.
            let is_share = column.unit(Dimension::Level).is_some()
                || self.unit_in_rows(column, Dimension::Level, true).is_some();
            if dimension == Dimension::Rate && is_scaled && is_share {
                return self.values(column, RATIO, key, is_scaled);
            }
            return Ok((field, self.doubt_base(column, base)));
        };

        // Release 0.3.0 applied only these, and its users made up for the others with `scale`.
        let was_applied = dimension == Dimension::Time
            || column.unit(dimension) == Some(unit)
            || units.is_some_and(|units| {
                units.is_unit_of(column, true)
                    && Unit::common(&units.examples[0], dimension).is_some()
            });
        if was_applied || !is_scaled {
            field.unit = unit;
            field.units = units;
            field.is_assumed = false;
        }
        let is_loss =
            column.has_role(&ColumnRole::ATTENUATION) && !column.has_role(&ColumnRole::AMPLITUDE);
        let meant = match unit {
            unit::DECIBEL if is_loss => unit::DECIBEL_LOST,
            unit::PERCENT if is_power => unit::POWER_PERCENT,
            _ => unit,
        };
        if is_scaled && (meant != field.unit || field.units.is_none() && units.is_some()) {
            let cause = format!("{column} is in {meant}, which was not applied, as `scale` is set");
            let how = format!(
                "to \"{meant}\" to apply both, or to \"{}\" to keep this",
                field.unit
            );
            return Ok((field, Some(settled_by("unit", how, cause))));
        }
        field.unit = meant;
        let how = "to confirm it, and any factor as `scale`";
        let factor = column.unapplied_factor(unit);
        Ok((field, factor.map(|doubt| settled_by("unit", how, doubt))))
    }

    /// The column that gives the unit of `column` in each row, and the first of those units.
    pub(super) fn unit_in_rows(
        &self,
        column: &Column,
        dimension: Dimension,
        is_value: bool,
    ) -> Option<(&Column, Unit)> {
        let mut named = self
            .columns()
            .filter(|units| units.is_unit_of(column, is_value));
        // The first rows of a long table may hold other quantities.
        let known = |cell: &String| Unit::named(cell, dimension);
        named.find_map(|units| Some((units, units.examples.iter().find_map(known)?)))
    }

    /// The same for a next column of any name.
    fn units_after(&self, column: &Column, dimension: Dimension) -> Option<(&Column, Unit)> {
        let next = self.columns().nth(column.index + 1)?;
        let first = next.examples.first()?;
        unit::is_telling(first).then_some((next, Unit::named(first, dimension)?))
    }

    /// `column` was read in `base`, though the file may name another unit.
    pub(crate) fn doubt_base(&self, column: &Column, base: Unit) -> Option<String> {
        let dimension = base.dimension;
        let is_time = dimension == Dimension::Time;
        let doubt = |why: String, how: String| {
            let key = if is_time { "time_format" } else { "unit" };
            let cause = format!("{column} was read in {base}, but {why}");
            Some(settled_by(key, how, cause))
        };
        let is_base = |unit: Unit| unit.to_base(2.0) == 2.0;
        for (place, text) in self.remarks().filter(|_| !is_time) {
            let spoken = unit::within(text::comment(text).unwrap_or(text), dimension);
            if let Some(unit) = spoken.filter(|&unit| !is_base(unit)) {
                let how = format!("to \"{unit}\" or \"{base}\"");
                return doubt(format!("{place} speaks of {unit}"), how);
            }
        }
        let is_length = dimension == Dimension::Length;
        let belongs = |units: &&Column| units.is_unit_of(column, !is_time && !is_length);
        let label = column.label().filter(|label| !is_remark(label));
        let label = label
            .or_else(|| Some(self.columns().find(belongs)?.examples.first()?))
            .or(unit_ending(&column.name).filter(|_| !is_length))
            .or(column.hints_at_unit(dimension).then_some(&column.name))
            .filter(|label| !Unit::named(label, dimension).is_some_and(is_base))?;
        let why = format!("{} may be another unit", quoted(label));
        doubt(why, unit::choices(dimension))
    }

    /// The lines beside the rows and the columns that may name a unit, each with its place.
    fn remarks(&self) -> impl Iterator<Item = (String, &str)> {
        let above = text::lines(self.text).take_while(|&(line, _)| line < self.top_line());
        let lines = above.map(|(line, text)| (format!("line {line}"), text));
        let in_json = self.converted.and_then(|rows| rows.remark.as_deref());
        let lines = lines.chain(in_json.map(|text| ("the JSON".to_owned(), text)));
        lines.chain(self.columns().filter_map(|column| {
            let cell = column.examples.first()?;
            (column.kind == Kind::Text).then(|| (column.to_string(), &**cell))
        }))
    }
}

impl Column {
    /// Whether its name speaks of bytes or of parts, in a way that is no unit.
    fn hints_at_unit(&self, dimension: Dimension) -> bool {
        let stems = match dimension {
            // Ookla's "download.bandwidth" is in bytes.
            Dimension::Rate => &["byte", "octet", "kb", "load.bandwidth"][..],
            Dimension::Level => &["%", "perc", "prct", "permil"],
            _ => &[],
        };
        stems
            .iter()
            .any(|stem| folded(&self.to_string()).contains(stem))
    }

    /// Whether it is named as the unit of `column`, or just "unit" if that holds the values.
    fn is_unit_of(&self, column: &Self, is_value: bool) -> bool {
        let name = letters(&self.name);
        match name.trim_end_matches('s').strip_suffix("unit") {
            Some("") => is_value,
            subject => subject.is_some_and(|subject| letters(&column.name).starts_with(subject)),
        }
    }
}

/// Whether brackets hold no unit, but a datum, a scale of time or a kind of mean.
fn is_remark(label: &str) -> bool {
    const STEMS: &str =
        "msl agl hae wgs ell utm enu ned utc gps local rel elapsed norm avg mean rms";
    STEMS.split(' ').any(|stem| folded(label).contains(stem))
}

/// The end of a `name` that looks like a unit, as that of "rate_pps" or "gain in dBi" does.
fn unit_ending(name: &str) -> Option<&str> {
    let last = words(name).skip(1).last()?;
    let lower = folded(last);
    let is_introduced = name.contains('/') || words(name).any(|word| matches!(word, "per" | "in"));
    let has_stem = ["db", "pp", "byte", "bits", "sample", "tick"]
        .iter()
        .any(|stem| lower.starts_with(stem));
    let is_per_second = lower.ends_with("ps") && !matches!(&*lower, "drops" | "stamps" | "gps");
    (is_introduced || has_stem || is_per_second || is_unit(last)).then_some(last)
}
