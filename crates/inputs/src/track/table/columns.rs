//! Picks the columns that hold a position.

use crate::error::{Result, ask_for, refuse};
use crate::table::rows::NumberColumn;
use crate::table::{Column, ColumnRole, DataTable, Kind};
use crate::unit::{self, Dimension};
use crate::{Coordinates, TrackOptions};

const GEOGRAPHIC_KEYS: [&str; 3] = ["lat", "lon", "height"];
const GEOGRAPHIC: [ColumnRole; 3] = [
    ColumnRole::LATITUDE,
    ColumnRole::LONGITUDE,
    ColumnRole::HEIGHT,
];
const LOCAL_KEYS: [&str; 3] = ["x", "y", "z"];
const LOCAL: [ColumnRole; 3] = [ColumnRole::X, ColumnRole::Y, ColumnRole::Z];

/// The kind of position, and the columns of its two or three coordinates.
pub(super) fn choose_fields<'t>(
    table: &'t DataTable<'_>,
    options: &TrackOptions,
) -> Result<(Coordinates, Vec<NumberColumn<'t>>)> {
    let fits =
        |column: &Column, role| column.measures(role) && !column.has_role(&ColumnRole::NO_PLACE);
    let is_named = |role| table.columns().any(|column| fits(column, role));
    let wanted = |key| options.columns.get(key).map(String::as_str);
    let find = |key, role| table.find(key, wanted(key), |column| fits(column, role));
    let [asks_geographic, asks_local] =
        [GEOGRAPHIC_KEYS, LOCAL_KEYS].map(|keys| keys.into_iter().find_map(wanted).is_some());
    if asks_geographic && asks_local {
        let remedy = "set `lat`, `lon` and `height`, or `x`, `y` and `z`";
        return refuse("both kinds of position are named", remedy);
    }
    let is_pose = !is_named(&ColumnRole::X) && ColumnRole::TRANSLATION[..2].iter().all(is_named);
    let looks_local = (is_pose || is_named(&ColumnRole::X)) && !is_named(&ColumnRole::LATITUDE);
    let is_local = asks_local || (looks_local && !asks_geographic);
    let (frame, keys, roles) = match (is_local, is_pose) {
        (false, _) => (Coordinates::Geographic, GEOGRAPHIC_KEYS, &GEOGRAPHIC),
        (true, false) => (Coordinates::Local, LOCAL_KEYS, &LOCAL),
        (true, true) => (Coordinates::Local, LOCAL_KEYS, &ColumnRole::TRANSLATION),
    };
    let length_unit = options
        .unit
        .as_deref()
        .map(|name| unit::from_key(name, Dimension::Length));
    let length_unit = length_unit.transpose()?;
    let field = |key, column: &'t Column, optional: bool| {
        let unit = if is_local || optional {
            let stated = length_unit.or(column.unit(Dimension::Length));
            stated.unwrap_or(unit::METRE)
        } else {
            column.unit(Dimension::Angle).unwrap_or(unit::DEGREE)
        };
        NumberColumn {
            optional,
            ..NumberColumn::new(key, column, unit)
        }
    };
    let mut fields = Vec::new();
    for (key, role) in keys.into_iter().zip(&roles[..2]) {
        let cause = "the position needs columns for `lat` and `lon`, or for `x` and `y`";
        let column = find(key, role)?.ok_or_else(|| table.column_error(key, cause))?;
        fields.push(field(key, column, false));
    }
    let names_depth = wanted("depth").is_some();
    if !names_depth && let Some(column) = find(keys[2], &roles[2])? {
        fields.push(field(keys[2], column, true));
    } else if let Some(column) = find("depth", &ColumnRole::DEPTH)? {
        // In a ship's log, "depth" is the water under the keel.
        if !names_depth && column.kind == Kind::Number {
            let how = format!(
                "to {column} if that is the platform's own depth, or else rename the column"
            );
            let cause = format!("{column} may be the platform's or the sea floor's");
            return ask_for("depth", &how, cause);
        }
        fields.push(field("depth", column, true));
    }
    Ok((frame, fields))
}
