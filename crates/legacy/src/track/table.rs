//! A track from a table of latitude and longitude, or of x, y and z.

use std::collections::BTreeMap;

use super::{Coordinates, Track, TrackOptions};
use crate::InputError;
use crate::error::quoted;
use crate::table::{Column, ColumnRole, Kind, Table, rows::Field};
use crate::unit::{self, Dimension, Unit};

/// What AIS sends for a position that it does not have.
const NOT_AVAILABLE: [f64; 2] = [91.0, 181.0];

pub(crate) fn read(table: &Table<'_>, options: &TrackOptions) -> Result<Track, InputError> {
    let (frame, fields) = choose_fields(table, options)?;
    let taken: Vec<&Column> = fields.iter().map(|field| field.column).collect();
    let timing = table.timing(&taken)?;
    if options.table.filter.is_empty() {
        reject_interleaving(table)?;
    }
    let mut read = table.read(timing, &fields, true, |_| false)?;
    let upward =
        if fields.iter().any(|field| field.key == ColumnRole::DEPTH.key) { -1.0 } else { 1.0 };
    let mut fixes = Vec::with_capacity(read.lines.len());
    for (row, (&time, &line)) in read.times.seconds.iter().zip(&read.lines).enumerate() {
        let third = read.fields.get(2).map_or(f64::NAN, |field| upward * field[row]);
        let position = [read.fields[0][row], read.fields[1][row], third];
        if frame == Coordinates::Geographic && position[..2] == NOT_AVAILABLE {
            read.summary.skip("marked as having no position", Some(line));
            continue;
        }
        frame.check(position).map_err(|error| error.at(line))?;
        fixes.push((time, position));
    }
    if fixes.is_empty() {
        return Err(InputError::new("no row has a position", "give another file or filter"));
    }
    Track::new(frame, fixes, read.times.unzoned, read.summary)
}

fn choose_fields<'t>(
    table: &'t Table<'_>,
    options: &TrackOptions,
) -> Result<(Coordinates, Vec<Field<'t>>), InputError> {
    let geographic = [ColumnRole::LATITUDE, ColumnRole::LONGITUDE, ColumnRole::HEIGHT];
    let local = [ColumnRole::X, ColumnRole::Y, ColumnRole::Z];
    let wanted = |role: &ColumnRole| options.columns.get(role.key).map(String::as_str);
    let find = |role: &ColumnRole| table.find(role, wanted(role));
    let is_asked = |axes: &[ColumnRole]| axes.iter().any(|axis| wanted(axis).is_some());
    let is_named = |role: &ColumnRole| table.columns().iter().any(|column| column.has_role(role));
    let (frame, [first, second, third]) = match (is_asked(&geographic), is_asked(&local)) {
        (true, true) => {
            let cause = "both kinds of position are named";
            return Err(InputError::new(
                cause,
                "set `lat`, `lon` and `height`, or `x`, `y` and `z`",
            ));
        }
        (false, asked) if asked || is_named(&ColumnRole::X) && !is_named(&ColumnRole::LATITUDE) => {
            (Coordinates::Local, local)
        }
        _ => (Coordinates::Geographic, geographic),
    };
    let length =
        options.unit.as_deref().map(|name| Unit::from_key(name, Dimension::Length)).transpose()?;
    let field = |key, column: &'t Column, optional: bool| {
        let unit = match frame {
            Coordinates::Geographic if !optional => {
                column.unit(Dimension::Angle).unwrap_or(unit::DEGREE)
            }
            _ => length.or(column.unit(Dimension::Length)).unwrap_or(unit::METRE),
        };
        Field { key, column, unit, optional }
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
            return Err(InputError::needs_key("depth", &how, cause));
        }
        fields.push(field(ColumnRole::DEPTH.key, column, true));
    }
    Ok((frame, fields))
}

/// Fails if a column of names or identifiers shows the rows to be those of several vehicles.
fn reject_interleaving(table: &Table<'_>) -> Result<(), InputError> {
    /// Identifiers beyond this many are not told apart.
    const MOST_VEHICLES: usize = 100_000;
    /// Each such column costs a pass over the file.
    const MOST_COLUMNS: usize = 4;
    for column in table
        .columns()
        .iter()
        .filter(|column| column.has_role(&ColumnRole::VEHICLE))
        .take(MOST_COLUMNS)
    {
        let mut rows: BTreeMap<String, usize> = BTreeMap::new();
        table.each_row(|_, cells| {
            let name =
                cells.get(column.index).filter(|name| !name.is_empty() && **name != column.name);
            if let Some(name) = name.filter(|_| rows.len() < MOST_VEHICLES) {
                *rows.entry(name.to_lowercase()).or_default() += 1;
            }
            Ok(())
        })?;
        // Where nothing recurs, the column numbers or labels the rows.
        let recurring = rows.values().filter(|&&count| count > 1).count();
        if let Some((busiest, _)) =
            rows.iter().max_by_key(|(_, count)| **count).filter(|_| recurring > 1)
        {
            let cause =
                format!("the rows are those of {} platforms, told apart by {column}", rows.len());
            let how = format!("to pick one, such as {{ {column} = {} }}", quoted(busiest));
            return Err(InputError::needs_key("filter", &how, cause));
        }
    }
    Ok(())
}
