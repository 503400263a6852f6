//! A track from a table of latitude and longitude, or of x, y and z.

mod columns;
mod doubts;
mod fix;
mod hemisphere;

use self::columns::choose_fields;
use self::doubts::{other_unit, unused_height, unused_minutes};
use self::fix::fix_columns;
use self::hemisphere::Hemispheres;
use super::datum::Datum;
use super::{Coordinates, Track, TrackOptions};
use crate::error::{Result, refuse};
use crate::evidence::Evidence;
use crate::number::unpack_degrees;
use crate::table::rows::{NumberColumn, TableValues, Verdict};
use crate::table::{Column, ColumnRole, DataTable};
use crate::unit;

/// What AIS sends for a position that it does not have.
const AIS_NOT_AVAILABLE: [f64; 2] = [91.0, 181.0];

pub(crate) fn read(table: &DataTable<'_>, options: &TrackOptions) -> Result<(Track, Evidence)> {
    let (frame, mut fields) = choose_fields(table, options)?;
    let is_geographic = frame == Coordinates::Geographic;
    let mut doubts = Vec::from_iter(unused_height(table, &fields));
    if options.unit.is_none() {
        doubts.extend(fields.iter().find_map(|field| other_unit(table, field)));
    }
    if is_geographic {
        doubts.extend(Hemispheres::OF_LATITUDE.attach(table, &mut fields[0]));
        doubts.extend(Hemispheres::OF_LONGITUDE.attach(table, &mut fields[1]));
    }
    let taken: Vec<&Column> = fields.iter().map(|field| field.column).collect();
    let timing = table.timing(&taken)?;
    let fix_columns = fix_columns(table, &mut doubts);
    let judge = |cells: &[&str]| {
        let is_denied = fix_columns.iter().any(|column| column.denies_row(cells));
        is_denied.then_some(Verdict::Skip("marked as having no fix"))
    };
    let TableValues {
        times,
        fields: mut axes,
        lines,
        mut summary,
        mut evidence,
    } = table.read(timing, &fields, Some(&ColumnRole::VEHICLE), true, judge)?;
    for (field, values) in fields.iter().zip(&mut axes) {
        doubts.extend(undo_double_sign(field, values));
    }
    if fields[0].hemisphere.is_some() && unpack_minutes(&mut axes[..2]) {
        summary.note("positions in degrees and minutes, as ddmm.mmm");
    }
    if is_geographic {
        doubts.extend(unused_minutes(table, &fields[0], &axes[0]));
    }
    summary.warnings.extend(doubts);
    let heights = axes.get(2);
    if heights.is_some_and(|heights| heights.iter().all(|height| height.is_nan())) {
        summary.columns.pop();
    }

    let has_depth = fields.iter().any(|field| field.key == "depth");
    let upward = if has_depth { -1.0 } else { 1.0 };
    let places = || std::iter::zip(&axes[0], &axes[1]).map(|(&first, &second)| [first, second]);
    // A receiver without a fix writes zeros. A track that is really there has fixes within 10 km.
    let mut others = places().filter(|place| *place != [0.0; 2]).peekable();
    let is_far_from_zero =
        others.peek().is_some() && others.all(|[lat, lon]| lat.abs().max(lon.abs()) > 0.1);
    let mut fixes = Vec::with_capacity(lines.len());
    for (row, [first, second]) in places().enumerate() {
        let time = times.seconds[row];
        let line = lines[row];
        let height = heights.map_or(f64::NAN, |heights| upward * heights[row]);
        let position = [first, second, height];
        let is_mark =
            position[..2] == AIS_NOT_AVAILABLE || (position[..2] == [0.0; 2] && is_far_from_zero);
        if is_geographic && is_mark {
            summary.skip("marked as having no position", Some(line));
            for labels in &mut evidence.labels {
                labels.forget(row);
            }
        } else {
            frame.check(position).map_err(|error| error.at(line))?;
            fixes.push((time, position));
        }
        if evidence.labels.iter().any(|labels| labels.names.len() > 1) {
            evidence
                .points
                .push((time, frame.in_space([first, second, 0.0])));
        }
    }
    if fixes.is_empty() {
        return refuse("no row has a position", "give another file or filter");
    }
    let is_utc = table.converted.is_some_and(|rows| rows.is_utc);
    let mut track = Track::new(frame, fixes, times.unzoned && !is_utc, summary)?;
    let height = fields.get(2).filter(|_| is_geographic && track.has_height);
    let of_form = table.converted.and_then(|rows| rows.datum);
    track.datum = height.and_then(|field| of_form.or(Datum::named_in(&field.column.name)));
    if track.datum == Some(Datum::Ground) {
        let cause = "the heights count from the ground, whose own height is not known";
        track
            .summary
            .warn(format!("{cause}; export them above the sea"));
    }
    Ok((track, evidence))
}

/// Minus signs under "longitude (W)" say the same twice, and so must not cancel the header's sign.
fn undo_double_sign(field: &NumberColumn<'_>, values: &mut [f64]) -> Option<String> {
    let examples = &field.column.examples;
    let is_signed_twice = field.unit == unit::SOUTH_OR_WEST
        && values.iter().all(|&value| value >= 0.0)
        && examples.iter().any(|cell| cell.starts_with('-'));
    if !is_signed_twice {
        return None;
    }
    for value in values {
        *value = -*value;
    }
    let cause = "is negative throughout, which was taken to mean south or west";
    Some(format!("{} {cause}", field.column))
}

/// Converts latitudes and longitudes from NMEA's ddmm.mmm, if they are so. Returns whether it did.
fn unpack_minutes(angles: &mut [Vec<f64>]) -> bool {
    // Loggers copy NMEA's fields, and only such numbers can be so far off the globe.
    let latitudes = &angles[0];
    let is_packed = latitudes
        .iter()
        .all(|&latitude| latitude.abs() >= 100.0 || latitude == 0.0)
        && angles
            .iter()
            .flatten()
            .all(|&angle| unpack_degrees(angle).is_some());
    if is_packed {
        for angle in angles.iter_mut().flatten() {
            *angle = unpack_degrees(*angle).unwrap_or(*angle);
        }
    }
    is_packed
}
