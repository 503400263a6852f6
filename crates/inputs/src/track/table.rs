//! A track from a table of latitude and longitude, or of x, y and z.

use super::{Coordinates, Track, TrackOptions};
use crate::InputError;
use crate::evidence::{Doubt, Evidence};
use crate::number::unpack_degrees;
use crate::table::rows::{Field, Rows, Verdict};
use crate::table::{Column, ColumnRole, Kind, Table, letters};
use crate::unit::{self, Dimension, Unit};

/// What AIS sends for a position that it does not have.
const NOT_AVAILABLE: [f64; 2] = [91.0, 181.0];

pub(crate) fn read(
    table: &Table<'_>,
    options: &TrackOptions,
) -> Result<(Track, Evidence), InputError> {
    let (frame, mut fields) = choose_fields(table, options)?;
    let is_geographic = frame == Coordinates::Geographic;
    let mut doubts = Vec::from_iter(assumed_metres(table, &fields, options));
    doubts.extend(unused_height(table, &fields));
    let factor = fields
        .iter()
        .find_map(|it| it.column.unapplied_factor(it.unit));
    doubts.extend(factor.filter(|_| options.unit.is_none()).map(Doubt::new));
    if is_geographic {
        doubts.extend(find_hemisphere(table, &mut fields[0], ["north", "south"]));
        doubts.extend(find_hemisphere(table, &mut fields[1], ["east", "west"]));
    }
    let taken: Vec<&Column> = fields.iter().map(|field| field.column).collect();
    let timing = table.timing(&taken)?;
    let qualities = fix_qualities(table, &mut doubts);
    let judge = |cells: &[&str]| match qualities.iter().any(|it| it.denies(it.column.cell(cells))) {
        true => Verdict::Skip("marked as having no fix"),
        false => Verdict::Use,
    };
    let Rows {
        times,
        fields: mut read,
        lines,
        mut summary,
        mut evidence,
    } = table.read(timing, &fields, Some(&ColumnRole::VEHICLE), true, judge)?;
    for (field, values) in fields.iter().zip(&mut read) {
        // Minus signs under "longitude (W)" say the same twice.
        let is_signed = |cell: &String| cell.starts_with('-');
        let is_twice = field.unit == unit::SOUTH_OR_WEST && values.iter().all(|&it| it >= 0.0);
        if is_twice && field.column.examples.iter().any(is_signed) {
            values.iter_mut().for_each(|it| *it = -*it);
            let cause = "is negative throughout, which was taken to mean south or west";
            doubts.push(Doubt::new(format!("{} {cause}", field.column)));
        }
    }
    // Loggers copy NMEA's fields, and only such numbers can be so far off the globe.
    let is_packed = fields[0].hemisphere.is_some()
        && read[0].iter().all(|it| it.abs() >= 100.0 || *it == 0.0)
        && read[..2]
            .iter()
            .flatten()
            .all(|&it| unpack_degrees(it).is_some());
    if is_packed {
        read[..2]
            .iter_mut()
            .flatten()
            .for_each(|it| *it = unpack_degrees(*it).unwrap_or(*it));
        summary
            .facts
            .push("positions in degrees and minutes, as ddmm.mmm".to_owned());
    }
    doubts.extend(
        is_geographic
            .then(|| unused_minutes(table, &fields[0], &read[0]))
            .flatten(),
    );
    evidence.doubts.extend(doubts);
    if read
        .get(2)
        .is_some_and(|heights| heights.iter().all(|it| it.is_nan()))
    {
        summary.columns.pop();
    }

    let upward = if fields.iter().any(|it| it.key == ColumnRole::DEPTH.key) {
        -1.0
    } else {
        1.0
    };
    let places = || {
        read[0]
            .iter()
            .zip(&read[1])
            .map(|(&first, &second)| [first, second])
    };
    // A receiver without a fix writes zeros. A track that is really there has fixes within 10 km.
    let mut others = places().filter(|place| *place != [0.0; 2]).peekable();
    let is_far = others.peek().is_some() && others.all(|[lat, lon]| lat.abs().max(lon.abs()) > 0.1);
    let mut fixes = Vec::with_capacity(lines.len());
    for (row, [first, second]) in places().enumerate() {
        let (time, line) = (times.seconds[row], lines[row]);
        let position = [
            first,
            second,
            read.get(2).map_or(f64::NAN, |field| upward * field[row]),
        ];
        let is_mark = position[..2] == NOT_AVAILABLE || position[..2] == [0.0; 2] && is_far;
        if is_geographic && is_mark {
            summary.skip("marked as having no position", Some(line));
            evidence
                .labels
                .iter_mut()
                .for_each(|labels| labels.forget(row));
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
        return Err(InputError::new(
            "no row has a position",
            "give another file or filter",
        ));
    }
    Ok((
        Track::new(frame, fixes, times.unzoned && !table.is_utc(), summary)?,
        evidence,
    ))
}

/// Finds the column that holds only these two `sides`, and that its place or name ties to `field`.
fn find_hemisphere<'t>(
    table: &'t Table<'_>,
    field: &mut Field<'t>,
    sides: [&str; 2],
) -> Option<Doubt> {
    let is = |cell: &str, side: &str| {
        [side, &side[..1]]
            .iter()
            .any(|it| it.eq_ignore_ascii_case(cell))
    };
    let has_sides = |column: &&Column| {
        let is_side = |cell: &String| sides.iter().any(|side| is(cell, side));
        !column.examples.is_empty() && column.examples.iter().all(is_side)
    };
    let is_tied = |column: &&Column| {
        let name = letters(&column.name);
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        let initials = sides.map(|side| &side[..1]).concat();
        (column.index.abs_diff(field.column.index) == 1
            || name == initials
            || has(&["hem", field.key, sides[0]]))
            && !has(&["head", "course", "wind", "bear"])
    };
    let found = || table.columns().iter().filter(has_sides);
    let tied = found().find(is_tied);
    field.hemisphere = tied;
    let column = field.column;
    // Other languages have other initials, and O is east in some and west in others.
    let is_initial =
        |cell: &String| cell.chars().count() == 1 && cell.chars().all(char::is_alphabetic);
    let has_initials = |it: &&Column| !it.examples.is_empty() && it.examples.iter().all(is_initial);
    let follows =
        |it: &&Column| it.index == column.index + 1 || letters(&it.name).contains(field.key);
    let far_side = found().find(|it| it.examples.iter().any(|it| is(it, sides[1])));
    let unknown = || {
        table
            .columns()
            .iter()
            .filter(has_initials)
            .filter(follows)
            .find(|it| !has_sides(it))
    };
    let has_both = |it: &&Column| {
        letters(&it.name).contains("hemi") && it.examples.iter().any(|it| it.len() == 2)
    };
    let quadrant = || table.columns().iter().find(has_both);
    let other = far_side
        .or_else(unknown)
        .or_else(quadrant)
        .filter(|_| tied.is_none())?;
    let says = if far_side.is_some() {
        sides[1].into()
    } else {
        other.examples.join(" and ")
    };
    let how = format!("write {} or {} in the column beside it", sides[0], sides[1]);
    Some(Doubt::new(format!(
        "{other} says {says}, but was not taken for the sign of {column}; {how}"
    )))
}

/// A column in which a receiver says whether it had a fix.
struct Quality<'t> {
    column: &'t Column,
    /// The numbers that mean none.
    none: &'static [&'static str],
}

impl Quality<'_> {
    fn denies(&self, cell: &str) -> bool {
        const WORDS: [&str; 8] = [
            "v", "void", "invalid", "false", "no", "none", "no fix", "no_fix",
        ];
        WORDS
            .iter()
            .chain(self.none)
            .any(|word| word.eq_ignore_ascii_case(cell))
    }
}

fn fix_qualities<'t>(table: &'t Table<'_>, doubts: &mut Vec<Doubt>) -> Vec<Quality<'t>> {
    let quality = |column: &'t Column| {
        let name = letters(column.name.rsplit('.').next()?);
        let none: &[&str] = match name.trim_start_matches("gps").trim_start_matches("gnss") {
            "fix" | "fixquality" | "quality" | "qual" | "valid" | "fixvalid" | "hasfix" => &["0"],
            "fixtype" | "fixmode" => &["0", "1"],
            // For ROS, 0 is a plain fix.
            "status" | "fixstatus" => &["-1"],
            _ => return None,
        };
        Some(Quality { column, none })
    };
    let mut found: Vec<_> = table.columns().iter().filter_map(quality).collect();
    // A column that never changes may just not have been filled in.
    let is_idle = |it: &mut Quality| matches!(&it.column.examples[..], [only] if it.denies(only));
    doubts.extend(found.extract_if(.., is_idle).map(|Quality { column, .. }| {
        Doubt::new(format!(
            "{column} says that there is no fix, but the positions were used"
        ))
    }));
    found
}

/// A length was taken to be in metres, though the file may name another unit.
fn assumed_metres(
    table: &Table<'_>,
    fields: &[Field<'_>],
    options: &TrackOptions,
) -> Option<Doubt> {
    let is_assumed =
        |it: &&Field| it.unit == unit::METRE && it.column.unit(Dimension::Length).is_none();
    let assumed = || fields.iter().filter(is_assumed).map(|field| field.column);
    let labelled = assumed().find(|column| column.bracketed().is_some());
    let column = labelled
        .or(assumed().next())
        .filter(|_| options.unit.is_none())?;
    let above = table
        .unit_above(Dimension::Length)
        .map(|(line, it)| (format!("line {line}"), it));
    let beside = table
        .columns()
        .iter()
        .filter(|it| letters(&it.name).contains("unit"));
    let beside = beside.filter_map(|it| {
        Some((
            it.to_string(),
            Unit::named(it.examples.first()?, Dimension::Length)?,
        ))
    });
    let (why, how) = match above
        .into_iter()
        .chain(beside)
        .find(|it| it.1 != unit::METRE)
    {
        Some((place, unit)) => (
            format!("{place} speaks of {unit}"),
            format!("to \"{unit}\" or \"m\""),
        ),
        None => {
            const DATUMS: [&str; 8] = ["msl", "agl", "hae", "wgs", "ell", "utm", "enu", "ned"];
            let label = column
                .bracketed()
                .filter(|it| !DATUMS.iter().any(|d| it.contains(d)))?;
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
fn unused_minutes(table: &Table<'_>, field: &Field<'_>, latitudes: &[f64]) -> Option<Doubt> {
    let Field { column, .. } = field;
    let is_rest = |it: &&Column| {
        it.index != column.index && it.kind == Kind::Number && it.has_role(&ColumnRole::LATITUDE)
    };
    let rest = table.columns().iter().find(is_rest)?;
    latitudes.iter().all(|it| it.fract() == 0.0).then(|| {
        let how = "write each angle in one column";
        Doubt::new(format!(
            "{column} has only whole degrees, and {rest} was passed over; {how}"
        ))
    })
}

/// The track is flat, though a column such as "AltMSL" or "down" may give its third coordinate.
fn unused_height(table: &Table<'_>, fields: &[Field<'_>]) -> Option<Doubt> {
    let [first, _] = fields else { return None };
    table
        .columns()
        .iter()
        .filter(|it| it.kind == Kind::Number)
        .find_map(|column| {
            let name = letters(&column.name);
            let key = match () {
                () if column.has_role(&ColumnRole::NO_PLACE) => return None,
                () if name.starts_with("down") && !name.starts_with("downl") => "depth",
                () if !name.starts_with("alt") && !name.ends_with("alt") => return None,
                () if first.key == "lat" => "height",
                () => "z",
            };
            let cause = format!("the track was read without heights, and {column} was passed over");
            Some(Doubt::settled_by(
                key,
                "to that column if it is the platform's",
                cause,
            ))
        })
}

fn choose_fields<'t>(
    table: &'t Table<'_>,
    options: &TrackOptions,
) -> Result<(Coordinates, Vec<Field<'t>>), InputError> {
    let geographic = [
        ColumnRole::LATITUDE,
        ColumnRole::LONGITUDE,
        ColumnRole::HEIGHT,
    ];
    let named = |role: &ColumnRole| -> Vec<&Column> {
        let fits = |it: &&Column| it.has_role(role) && !it.has_role(&ColumnRole::NO_PLACE);
        table
            .columns()
            .iter()
            .filter(fits)
            .filter(|it| it.kind <= Kind::Number)
            .collect()
    };
    let is_named = |role: &ColumnRole| !named(role).is_empty();
    let is_pose = !is_named(&ColumnRole::X) && ColumnRole::TRANSLATION[..2].iter().all(is_named);
    let local = if is_pose {
        ColumnRole::TRANSLATION
    } else {
        [ColumnRole::X, ColumnRole::Y, ColumnRole::Z]
    };
    let wanted = |role: &ColumnRole| options.columns.get(role.key).map(String::as_str);
    let find = |role: &ColumnRole| match wanted(role) {
        Some(name) => table.named(role.key, name).map(Some),
        None => table.best(role.key, named(role)),
    };
    let is_asked = |axes: &[ColumnRole]| axes.iter().any(|axis| wanted(axis).is_some());
    let (frame, [first, second, third]) = match (is_asked(&geographic), is_asked(&local)) {
        (true, true) => {
            let cause = "both kinds of position are named";
            return Err(InputError::new(
                cause,
                "set `lat`, `lon` and `height`, or `x`, `y` and `z`",
            ));
        }
        (false, asked) if asked || is_named(&local[0]) && !is_named(&ColumnRole::LATITUDE) => {
            (Coordinates::Local, local)
        }
        _ => (Coordinates::Geographic, geographic),
    };
    let length = options
        .unit
        .as_deref()
        .map(|name| Unit::from_key(name, Dimension::Length))
        .transpose()?;
    let field = |key, column: &'t Column, optional: bool| {
        let unit = match frame {
            Coordinates::Geographic if !optional => {
                column.unit(Dimension::Angle).unwrap_or(unit::DEGREE)
            }
            _ => length
                .or(column.unit(Dimension::Length))
                .unwrap_or(unit::METRE),
        };
        Field {
            optional,
            ..Field::new(key, column, unit)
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
            return Err(InputError::needs_key("depth", &how, cause));
        }
        fields.push(field(ColumnRole::DEPTH.key, column, true));
    }
    Ok((frame, fields))
}
