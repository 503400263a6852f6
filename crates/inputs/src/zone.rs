//! Time zones, and the conversion of local times to UTC.

mod summer_time;

use std::str::FromStr;

use jiff::tz::{AmbiguousOffset, Offset, TimeZone, TimeZoneDatabase};

pub(crate) use self::summer_time::undo_clock_changes;
use crate::InputError;
use crate::date::Timestamp;
use crate::error::{Result, quoted};
use crate::series::median_step;

/// A row may be this many seconds out of order without its clock having changed.
const MAX_DISORDER_SECONDS: f64 = 60.0;

/// The zone of the times that name none.
#[derive(Debug, Clone, PartialEq)]
pub struct Timezone(pub(crate) TimeZone);

impl FromStr for Timezone {
    type Err = InputError;

    fn from_str(name: &str) -> Result<Self> {
        fixed_zone(name)
            .or_else(|| named_zone(name))
            .map(Self)
            .ok_or_else(|| {
                let how =
                    "to a name like \"Europe/Berlin\", to \"UTC\" or to an offset like \"+02:00\"";
                InputError::needs_key("timezone", how, format!("{} is no time zone", quoted(name)))
            })
    }
}

/// The zone of an offset such as "+02:00" or "UTC+2".
fn fixed_zone(name: &str) -> Option<TimeZone> {
    // As a zone's name, "CET" has summer time, and after a time of day it has none.
    let is_offset = !name.starts_with(char::is_alphabetic)
        || ["z", "utc", "gmt"]
            .iter()
            .any(|prefix| name.to_lowercase().starts_with(prefix));
    let midnight = Timestamp::parse(&format!("00:00 {name}"))?;
    if !is_offset || !midnight.zoned {
        return None;
    }
    let seconds_east = -midnight.time_of_day?;
    Offset::from_seconds(seconds_east as i32)
        .ok()
        .map(TimeZone::fixed)
}

/// The zone of a name such as "Europe/Berlin".
fn named_zone(name: &str) -> Option<TimeZone> {
    TimeZoneDatabase::bundled()
        .get(name)
        .ok()
        .filter(|zone| !zone.is_unknown())
}

/// What is kept of a stamp beside its time.
#[derive(Clone, Copy)]
pub(crate) struct StampOrigin {
    /// The line of the file on which it stands.
    pub(crate) line: usize,
    /// Whether it names its own zone.
    pub(crate) zoned: bool,
}

impl Timezone {
    /// Whether the zone's clocks never change.
    pub(crate) fn is_fixed(&self) -> bool {
        self.0.to_fixed_offset().is_ok()
    }

    /// Turns local dates into UTC. In an hour that occurs twice, the order of the rows decides.
    pub(crate) fn to_utc(&self, seconds: &mut [f64], origins: &[StampOrigin]) -> Result<()> {
        let usual_step = median_step(seconds);
        // Each row's earlier moment goes into `seconds`, and this is how much later the other is.
        let mut later_by = vec![0.0; seconds.len()];
        for (row, origin) in origins
            .iter()
            .enumerate()
            .filter(|(_, origin)| !origin.zoned)
        {
            let Some([first, last]) = self.offsets(seconds[row]) else {
                let how = "to the zone of the clock that wrote the file";
                let cause = "this time does not exist in that zone";
                return Err(InputError::needs_key("timezone", how, cause).at(origin.line));
            };
            seconds[row] -= first;
            later_by[row] = first - last;
        }

        // Work outwards from the first row that has only one meaning.
        let anchor = later_by.iter().position(|&gap| gap == 0.0).unwrap_or(0);
        if usual_step < 0.0 {
            seconds[anchor] += later_by[anchor];
        }
        let mut follow = |row: usize, neighbour: usize, expected_step: f64| {
            // Keeping the rows in order counts first, and then keeping their usual step.
            let cost = |step: f64| {
                let breaks_order = step * expected_step.signum() < -MAX_DISORDER_SECONDS;
                (breaks_order, (step - expected_step).abs())
            };
            let step = seconds[row] - seconds[neighbour];
            if cost(step + later_by[row]) < cost(step) {
                seconds[row] += later_by[row];
            }
        };
        for row in anchor + 1..origins.len() {
            follow(row, row - 1, usual_step);
        }
        for row in (0..anchor).rev() {
            follow(row, row + 1, -usual_step);
        }
        Ok(())
    }

    /// The seconds east of UTC when the clocks first and last show the `local` time, if they do.
    fn offsets(&self, local: f64) -> Option<[f64; 2]> {
        let as_if_utc = jiff::Timestamp::from_second(local.floor() as i64).ok()?;
        let shown = Offset::UTC.to_datetime(as_if_utc);
        let offsets = match self.0.to_ambiguous_timestamp(shown).offset() {
            AmbiguousOffset::Unambiguous { offset } => [offset; 2],
            AmbiguousOffset::Fold { before, after } => [before, after],
            AmbiguousOffset::Gap { .. } => return None,
        };
        Some(offsets.map(|offset| offset.seconds().into()))
    }
}
