//! Where a platform is over time.

pub(crate) mod gpx;
pub(crate) mod table;

use std::collections::BTreeMap;

use crate::series::{extent, interpolate, sort_and_merge};
use crate::{InputError, ReadSummary, TableOptions};

/// What a position's three numbers are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Coordinates {
    /// Latitude and longitude in degrees, and height in metres, on WGS 84.
    Geographic,
    /// x, y and z in metres.
    Local,
}

/// How to read a track from a table. Columns go by name or by number from 1; GPX needs none of it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TrackOptions {
    /// The time column, the filter and the table's form.
    pub table: TableOptions,
    /// The columns that the user named, by key: `lat`, `lon`, `height`, `depth`, `x`, `y` or `z`.
    pub columns: BTreeMap<&'static str, String>,
    /// The unit of lengths, in place of those in the header.
    pub unit: Option<String>,
}

/// A time in seconds and a position. The third coordinate is NaN where it is not known.
type Fix = (f64, [f64; 3]);

/// One platform's positions. With a single fix it stands still for all time.
#[derive(Debug, Clone, PartialEq)]
pub struct Track {
    /// What the numbers are.
    pub frame: Coordinates,
    /// Not empty, in strict order of time, and with every coordinate known.
    pub fixes: Vec<Fix>,
    /// Whether the file gives any.
    pub has_height: bool,
    /// The times are dates that name no zone.
    pub unzoned: bool,
    /// What was read.
    pub summary: ReadSummary,
}

impl Coordinates {
    /// Fails for a position that cannot be one.
    fn check(self, [first, second, third]: [f64; 3]) -> Result<(), InputError> {
        /// Far beyond the planets, and far from overflow when squared.
        const FURTHEST: f64 = 1e15;
        match self {
            Self::Geographic if first.abs() > 90.0 || second.abs() > 360.0 => {
                let cause = format!("latitude {first} and longitude {second} are not on the globe");
                Err(InputError::new(
                    cause,
                    "give them in decimal degrees, and check that `lat` and `lon` are not swapped",
                ))
            }
            _ if first.abs() < FURTHEST
                && second.abs() < FURTHEST
                && (third.is_nan() || third.abs() < FURTHEST) =>
            {
                Ok(())
            }
            _ => Err(InputError::new("a coordinate is out of range", "mend the position")),
        }
    }
}

impl Track {
    /// `fixes` is not empty, and each has passed [`Coordinates::check`].
    fn new(
        frame: Coordinates,
        mut fixes: Vec<Fix>,
        unzoned: bool,
        mut summary: ReadSummary,
    ) -> Result<Self, InputError> {
        let [start, end] = extent(fixes.iter().map(|fix| &fix.0));
        if !(end - start).is_finite() {
            let cause = "the times are too large";
            return Err(InputError::needs_key("time", "to another column", cause));
        }
        let has_height = fill_heights(&mut fixes);
        if frame == Coordinates::Geographic {
            unwrap_longitudes(&mut fixes);
        }
        summary.rows_used = fixes.len();
        summary.span = end - start;
        sort_and_merge(&mut fixes, &mut summary);
        Ok(Self { frame, fixes, has_height, unzoned, summary })
    }
}

/// Interpolates the heights that are missing, and tells whether any was known.
fn fill_heights(fixes: &mut [Fix]) -> bool {
    let mut known: Vec<(f64, [f64; 1])> =
        fixes.iter().filter(|fix| !fix.1[2].is_nan()).map(|fix| (fix.0, [fix.1[2]])).collect();
    known.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (time, [.., height]) in fixes.iter_mut().filter(|fix| fix.1[2].is_nan()) {
        *height = if known.is_empty() { 0.0 } else { interpolate(&known, *time)[0] };
    }
    !known.is_empty()
}

/// Keeps longitudes near the first, so that the mean of 179° and −179° is not 0°.
fn unwrap_longitudes(fixes: &mut [Fix]) {
    let first = fixes[0].1[1];
    for (_, [_, longitude, _]) in fixes {
        *longitude -= 360.0 * ((*longitude - first) / 360.0).round();
    }
}
