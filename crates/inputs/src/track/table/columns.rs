//! Picks the columns that hold a position.

use crate::error::{Result, ask_for, refuse};
use crate::table::rows::NumberColumn;
use crate::table::{Column, ColumnRole, DataTable, Kind};
use crate::unit::{self, Dimension};
use crate::{Coordinates, TrackOptions};

/// The kind of position, and the columns of its two or three coordinates.
pub(super) fn choose_fields<'t>(
    table: &'t DataTable<'_>,
    options: &TrackOptions,
) -> Result<(Coordinates, Vec<NumberColumn<'t>>)> {
    let geographic = [
        ColumnRole::LATITUDE,
        ColumnRole::LONGITUDE,
        ColumnRole::HEIGHT,
    ];
    let fits = |column: &Column, role: &ColumnRole| {
        column.measures(role) && !column.has_role(&ColumnRole::NO_PLACE)
    };
    let is_named = |role: &ColumnRole| table.columns().iter().any(|column| fits(column, role));
    let is_pose = !is_named(&ColumnRole::X) && ColumnRole::TRANSLATION[..2].iter().all(is_named);
    let local = if is_pose {
        ColumnRole::TRANSLATION
    } else {
        [ColumnRole::X, ColumnRole::Y, ColumnRole::Z]
    };
    let wanted = |role: &ColumnRole| options.columns.get(role.key).map(String::as_str);
    let find = |role: &ColumnRole| table.find(role.key, wanted(role), |column| fits(column, role));
    let is_asked = |axes: &[ColumnRole]| axes.iter().any(|axis| wanted(axis).is_some());
    if is_asked(&geographic) && is_asked(&local) {
        let remedy = "set `lat`, `lon` and `height`, or `x`, `y` and `z`";
        return refuse("both kinds of position are named", remedy);
    }
    let looks_local = is_named(&local[0]) && !is_named(&ColumnRole::LATITUDE);
    let is_local = is_asked(&local) || (looks_local && !is_asked(&geographic));
    let frame = if is_local {
        Coordinates::Local
    } else {
        Coordinates::Geographic
    };
    let [first, second, third] = if is_local { local } else { geographic };
    let length_unit = options
        .unit
        .as_deref()
        .map(|name| unit::from_key(name, Dimension::Length))
        .transpose()?;
    let field = |key, column: &'t Column, optional: bool| {
        let unit = match frame {
            Coordinates::Geographic if !optional => {
                column.unit(Dimension::Angle).unwrap_or(unit::DEGREE)
            }
            _ => length_unit
                .or(column.unit(Dimension::Length))
                .unwrap_or(unit::METRE),
        };
        NumberColumn {
            optional,
            ..NumberColumn::new(key, column, unit)
        }
    };
    let mut fields = Vec::new();
    for role in [first, second] {
        let cause = "the position needs columns for `lat` and `lon`, or for `x` and `y`";
        let column = find(&role)?.ok_or_else(|| table.column_error(role.key, cause))?;
        fields.push(field(role.key, column, false));
    }
    let names_depth = wanted(&ColumnRole::DEPTH).is_some();
    if !names_depth && let Some(column) = find(&third)? {
        fields.push(field(third.key, column, true));
    } else if let Some(column) = find(&ColumnRole::DEPTH)? {
        // In a ship's log, "depth" is the water under the keel.
        if !names_depth && column.kind == Kind::Number {
            let how = format!(
                "to {column} if that is the platform's own depth, or else rename the column"
            );
            let cause = format!("{column} may be the platform's or the sea floor's");
            return ask_for("depth", &how, cause);
        }
        fields.push(field(ColumnRole::DEPTH.key, column, true));
    }
    Ok((frame, fields))
}
