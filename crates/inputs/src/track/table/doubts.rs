//! Notices units and columns that the reading of a track passed over.

use crate::TrackOptions;
use crate::evidence::Doubt;
use crate::table::rows::NumberColumn;
use crate::table::{Column, ColumnRole, DataTable, Kind, letters};
use crate::unit::{self, Dimension, Unit};

/// A length was taken to be in metres, though the file may name another unit.
pub(super) fn assumed_metres(
    table: &DataTable<'_>,
    fields: &[NumberColumn<'_>],
    options: &TrackOptions,
) -> Option<Doubt> {
    if options.unit.is_some() {
        return None;
    }
    let is_assumed = |field: &&NumberColumn| {
        field.unit == unit::METRE && field.column.unit(Dimension::Length).is_none()
    };
    let assumed = || fields.iter().filter(is_assumed).map(|field| field.column);
    let labelled = assumed().find(|column| column.bracketed().is_some());
    let column = labelled.or(assumed().next())?;
    let above = table
        .unit_above(Dimension::Length)
        .map(|(line, unit)| (format!("line {line}"), unit));
    let unit_columns = table
        .columns()
        .iter()
        .filter(|other| letters(&other.name).contains("unit"));
    let beside = unit_columns.filter_map(|other| {
        let unit = Unit::named(other.examples.first()?, Dimension::Length)?;
        Some((other.to_string(), unit))
    });
    let (why, how) = match above
        .into_iter()
        .chain(beside)
        .find(|&(_, unit)| unit != unit::METRE)
    {
        Some((place, unit)) => (
            format!("{place} speaks of {unit}"),
            format!("to \"{unit}\" or \"m\""),
        ),
        None => {
            const DATUMS: [&str; 8] = ["msl", "agl", "hae", "wgs", "ell", "utm", "enu", "ned"];
            let label = column
                .bracketed()
                .filter(|label| !DATUMS.iter().any(|datum| label.contains(datum)))?;
            (
                format!("\"{label}\" may be another unit"),
                Unit::choices(Dimension::Length),
            )
        }
    };
    Some(Doubt::settled_by(
        "unit",
        how,
        format!("{column} was read in m, but {why}"),
    ))
}

/// The `latitudes` are whole degrees, and another column may hold the rest.
pub(super) fn unused_minutes(
    table: &DataTable<'_>,
    field: &NumberColumn<'_>,
    latitudes: &[f64],
) -> Option<Doubt> {
    let NumberColumn { column, .. } = field;
    let is_rest = |other: &&Column| {
        other.index != column.index
            && other.kind == Kind::Number
            && other.has_role(&ColumnRole::LATITUDE)
    };
    let rest = table.columns().iter().find(is_rest)?;
    latitudes
        .iter()
        .all(|latitude| latitude.fract() == 0.0)
        .then(|| {
            let how = "write each angle in one column";
            Doubt::new(format!(
                "{column} has only whole degrees, and {rest} was passed over; {how}"
            ))
        })
}

/// The track is flat, though a column such as "AltMSL" or "down" may give its third coordinate.
pub(super) fn unused_height(table: &DataTable<'_>, fields: &[NumberColumn<'_>]) -> Option<Doubt> {
    let [first, _] = fields else { return None };
    table
        .columns()
        .iter()
        .filter(|column| column.kind == Kind::Number)
        .find_map(|column| {
            let name = letters(&column.name);
            let is_depth = name.starts_with("down") && !name.starts_with("downl");
            let is_altitude = name.starts_with("alt") || name.ends_with("alt");
            if column.has_role(&ColumnRole::NO_PLACE) || !(is_depth || is_altitude) {
                return None;
            }
            let upward_key = if first.key == "lat" { "height" } else { "z" };
            let key = if is_depth { "depth" } else { upward_key };
            let cause = format!("the track was read without heights, and {column} was passed over");
            Some(Doubt::settled_by(
                key,
                "to that column if it is the platform's",
                cause,
            ))
        })
}
