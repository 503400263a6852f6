//! Notices units and columns that the reading of a track passed over.

use crate::evidence::settled_by;
use crate::table::rows::NumberColumn;
use crate::table::{Column, ColumnRole, DataTable, Kind, letters};
use crate::unit::{self, Dimension};

/// The file may mean another unit than the one in which a coordinate was read.
pub(super) fn other_unit(table: &DataTable<'_>, field: &NumberColumn<'_>) -> Option<String> {
    let NumberColumn { column, unit, .. } = *field;
    if unit == unit::METRE && column.unit(Dimension::Length).is_none() {
        return table.doubt_base(column, unit);
    }
    column.unapplied_factor(unit)
}

/// The `latitudes` are whole degrees, and another column may hold the rest.
pub(super) fn unused_minutes(
    table: &DataTable<'_>,
    field: &NumberColumn<'_>,
    latitudes: &[f64],
) -> Option<String> {
    let NumberColumn { column, .. } = field;
    let is_rest = |other: &&Column| {
        other.index != column.index
            && other.kind == Kind::Number
            && other.has_role(&ColumnRole::LATITUDE)
    };
    let rest = table.columns().find(is_rest)?;
    latitudes
        .iter()
        .all(|latitude| latitude.fract() == 0.0)
        .then(|| {
            let how = "write each angle in one column";
            format!("{column} has only whole degrees, and {rest} was passed over; {how}")
        })
}

/// The track is flat, though a column such as "AltMSL" or "down" may give its third coordinate.
pub(super) fn unused_height(table: &DataTable<'_>, fields: &[NumberColumn<'_>]) -> Option<String> {
    let [first, _] = fields else { return None };
    let mut numbers = table.columns().filter(|column| column.kind == Kind::Number);
    numbers.find_map(|column| {
        let name = letters(&column.name);
        let is_depth = name.starts_with("down") && !name.starts_with("downl");
        let is_altitude = name.starts_with("alt") || name.ends_with("alt");
        if column.has_role(&ColumnRole::NO_PLACE) || !(is_depth || is_altitude) {
            return None;
        }
        let upward_key = if first.key == "lat" { "height" } else { "z" };
        let key = if is_depth { "depth" } else { upward_key };
        let cause = format!("the track was read without heights, and {column} was passed over");
        let how = "to that column if it is the platform's";
        Some(settled_by(key, how, cause))
    })
}
