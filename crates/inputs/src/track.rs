//! Where a platform is over time, and the path of a signal between platforms.

pub(crate) mod datum;
pub(crate) mod geodesy;
pub(crate) mod line_of_sight;
pub(crate) mod table;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::clock::EARLIEST_UNIX_TIME;
use crate::error::{Result, ask_for, refuse};
use crate::series::{Timed, extent, interpolate, sort_and_merge, times_increase};
use crate::summary::rounded;
use crate::{ReadSummary, TableOptions, date};

/// What a position's three numbers are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Coordinates {
    /// Latitude and longitude in degrees, and height in metres, on WGS 84.
    Geographic,
    /// x, y and z in metres.
    Local,
}

/// How to read a track from a table. Columns go by name or by number from 1.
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
pub(crate) type PositionFix = Timed<3>;

/// The way from one fix to the next.
#[derive(Clone, Copy)]
pub(crate) struct TrackLeg {
    pub(crate) seconds: f64,
    pub(crate) metres: f64,
}

impl TrackLeg {
    pub(crate) fn speed(self) -> f64 {
        self.metres / self.seconds
    }
}

/// The legs between `places`, which are in Cartesian metres.
pub(crate) fn legs(places: &[PositionFix]) -> impl Iterator<Item = TrackLeg> {
    places.windows(2).map(|ends| {
        let (start, from) = ends[0];
        let (end, to) = ends[1];
        TrackLeg {
            seconds: end - start,
            metres: geodesy::distance(from, to),
        }
    })
}

/// One platform's positions. With a single fix it stands still for all time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Track {
    pub(crate) frame: Coordinates,
    /// At least one fix, in strict order of time and with every coordinate known.
    pub(crate) fixes: Vec<PositionFix>,
    /// Whether any height was given.
    pub(crate) has_height: bool,
    /// What the heights count from, if the file says.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) datum: Option<datum::Datum>,
    /// The times are dates that name no zone.
    pub(crate) unzoned: bool,
    /// What was read.
    pub summary: ReadSummary,
}

impl Coordinates {
    fn in_space(self, position: [f64; 3]) -> [f64; 3] {
        if self == Self::Geographic {
            geodesy::earth_centred(position)
        } else {
            position
        }
    }

    /// Fails for a position that cannot be one.
    fn check(self, [first, second, third]: [f64; 3]) -> Result<()> {
        /// Far beyond the planets, and far from overflow when squared.
        const MAX_METRES: f64 = 1e15;
        match self {
            Self::Geographic if first.abs() > 90.0 || second.abs() > 360.0 => {
                let cause = format!("latitude {first} and longitude {second} are not on the globe");
                refuse(
                    cause,
                    "check that `lat` and `lon` are not swapped, or name their unit in the header, \
                     such as (degE7) or (semicircles)",
                )
            }
            _ if first.abs() < MAX_METRES
                && second.abs() < MAX_METRES
                && (third.is_nan() || third.abs() < MAX_METRES) =>
            {
                Ok(())
            }
            _ => refuse("a coordinate is out of range", "mend the position"),
        }
    }
}

impl Track {
    /// A track through positions at times in seconds, which must increase. One alone is a fixed
    /// point. A height that is NaN is not known.
    pub fn waypoints(frame: Coordinates, points: Vec<(f64, [f64; 3])>) -> Result<Self> {
        if points.is_empty() || !times_increase(&points) {
            let cause = "the waypoints are missing or out of order";
            let how = "to points at increasing times";
            return ask_for("waypoints", how, cause);
        }
        for &(_, position) in &points {
            frame.check(position)?;
        }
        let format = if points.len() == 1 {
            "fixed point"
        } else {
            "waypoints"
        };
        Self::new(frame, points, false, ReadSummary::of(format))
    }

    /// Whether it keeps what its type promises, as one from a record may not.
    pub fn is_sound(&self) -> bool {
        self.moves()
            && times_increase(&self.fixes)
            && self
                .fixes
                .iter()
                .all(|&(_, position)| Coordinates::Local.check(position).is_ok())
    }

    /// Its times and positions, in order.
    pub fn fixes(&self) -> &[(f64, [f64; 3])] {
        &self.fixes
    }

    /// The same track, `seconds` later.
    pub fn shifted(mut self, seconds: f64) -> Self {
        for (time, _) in &mut self.fixes {
            *time += seconds;
        }
        self.fixes.dedup_by_key(|&mut (time, _)| time);
        self.unzoned = false;
        self
    }

    /// The same track, with each height replaced by `height` of it.
    pub fn with_heights(&self, height: impl Fn(f64) -> f64) -> Self {
        let mut track = self.clone();
        for (_, [.., z]) in &mut track.fixes {
            *z = height(*z);
        }
        track
    }

    /// The least and the greatest height.
    pub fn heights(&self) -> [f64; 2] {
        extent(self.fixes.iter().map(|(_, [.., z])| z))
    }

    /// `fixes` is not empty, and each has passed [`Coordinates::check`].
    fn new(
        frame: Coordinates,
        mut fixes: Vec<PositionFix>,
        unzoned: bool,
        mut summary: ReadSummary,
    ) -> Result<Self> {
        let [start, end] = extent(fixes.iter().map(|(time, _)| time));
        if !(end - start).is_finite() {
            let cause = "the times are too large";
            return ask_for("time", "to another column", cause);
        }
        let has_height = fill_heights(&mut fixes);
        if frame == Coordinates::Geographic {
            unwrap_longitudes(&mut fixes);
        }
        summary.rows_used = fixes.len();
        summary.span = end - start;
        sort_and_merge(&mut fixes, &mut summary);
        let mut track = Self {
            frame,
            fixes,
            has_height,
            datum: None,
            unzoned,
            summary,
        };
        track.describe();
        Ok(track)
    }

    /// Adds the track's dates, longest leg and highest speed to its summary.
    pub(crate) fn describe(&mut self) {
        if self.is_dated() {
            let [start, end] = [self.start(), self.end()].map(date::display);
            self.summary.note(format!("from {start} to {end}"));
        }
        // A stray fix shows as an absurd speed, and an outage as a long leg.
        let places = self.in_space(false);
        let longest = legs(&places).map(|leg| leg.seconds).fold(0.0, f64::max);
        let fastest = legs(&places).map(TrackLeg::speed).fold(0.0, f64::max);
        if self.moves() {
            self.summary.note(format!(
                "at most {} s between fixes, and at most {fastest:.1} m/s",
                rounded(longest)
            ));
        }
    }

    fn start(&self) -> f64 {
        let (time, _) = self.fixes[0];
        time
    }

    fn end(&self) -> f64 {
        let (time, _) = self.fixes[self.fixes.len() - 1];
        time
    }

    pub(crate) fn moves(&self) -> bool {
        self.fixes.len() > 1
    }

    fn is_dated(&self) -> bool {
        self.moves() && self.start() >= EARLIEST_UNIX_TIME
    }

    /// The fixes in Cartesian metres; if `level`, at height 0.
    pub(crate) fn in_space(&self, level: bool) -> Vec<PositionFix> {
        let place = |&(time, [first, second, third]): &PositionFix| {
            let height = if level { 0.0 } else { third };
            (time, self.frame.in_space([first, second, height]))
        };
        self.fixes.iter().map(place).collect()
    }
}

/// Interpolates the heights that are missing, and tells whether any was known.
fn fill_heights(fixes: &mut [PositionFix]) -> bool {
    let mut known: Vec<Timed<1>> = Vec::new();
    for &(time, [.., height]) in fixes.iter() {
        if !height.is_nan() {
            known.push((time, [height]));
        }
    }
    known.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    for (time, [.., height]) in fixes.iter_mut().filter(|(_, [.., height])| height.is_nan()) {
        *height = if known.is_empty() {
            0.0
        } else {
            interpolate(&known, *time)[0]
        };
    }
    !known.is_empty()
}

/// Keeps longitudes near the first, so that the mean of 179° and −179° is not 0°.
fn unwrap_longitudes(fixes: &mut [PositionFix]) {
    let (_, [_, first, _]) = fixes[0];
    for (_, [_, longitude, _]) in fixes {
        *longitude -= 360.0 * ((*longitude - first) / 360.0).round();
    }
}
