//! Local times: their zone, and the nights on which a clock is put back or forward.

use std::str::FromStr;

use jiff::tz::{AmbiguousOffset, Offset, TimeZone, TimeZoneDatabase};

use crate::InputError;
use crate::date::Timestamp;
use crate::error::quoted;
use crate::series::median;

const HOUR: f64 = 3600.0;

/// A row may be this many seconds out of order without its clock having changed.
const DISORDER: f64 = 60.0;

/// The zone of the times that name none.
#[derive(Debug, Clone, PartialEq)]
pub struct Timezone(pub(crate) TimeZone);

impl FromStr for Timezone {
    type Err = InputError;

    fn from_str(name: &str) -> Result<Self, InputError> {
        let fixed = || {
            // As a zone's name, "CET" has summer time, and after a time of day it has none.
            let is_offset = !name.starts_with(char::is_alphabetic)
                || ["z", "utc", "gmt"]
                    .iter()
                    .any(|it| name.to_lowercase().starts_with(it));
            let midnight = Timestamp::parse(&format!("00:00 {name}"));
            let midnight = midnight.filter(|it| it.zoned && is_offset)?;
            Offset::from_seconds(-midnight.time_of_day? as i32)
                .ok()
                .map(TimeZone::fixed)
        };
        let named = || {
            TimeZoneDatabase::bundled()
                .get(name)
                .ok()
                .filter(|it| !it.is_unknown())
        };
        fixed().or_else(named).map(Self).ok_or_else(|| {
            let how =
                "to a name like \"Europe/Berlin\", to \"UTC\" or to an offset like \"+02:00\"";
            InputError::needs_key("timezone", how, format!("{} is no time zone", quoted(name)))
        })
    }
}

/// Where a time stands in its file, and whether it names its own zone.
#[derive(Clone, Copy)]
pub(crate) struct Source {
    pub(crate) line: usize,
    pub(crate) zoned: bool,
}

impl Timezone {
    pub(crate) fn is_fixed(&self) -> bool {
        self.0.to_fixed_offset().is_ok()
    }

    /// Turns local dates into UTC. In an hour that occurs twice, the order of the rows decides.
    pub(crate) fn to_utc(&self, seconds: &mut [f64], sources: &[Source]) -> Result<(), InputError> {
        let usual = usual_step(seconds);
        // Each row's earlier moment goes into `seconds`, and this is how much later the other is.
        let mut later = vec![0.0; seconds.len()];
        for (row, source) in sources
            .iter()
            .enumerate()
            .filter(|(_, source)| !source.zoned)
        {
            let [first, second] = self.offsets(seconds[row]).ok_or_else(|| {
                let how = "to the zone of the clock that wrote the file";
                InputError::needs_key("timezone", how, "this time does not exist in that zone")
                    .at(source.line)
            })?;
            seconds[row] -= first;
            later[row] = first - second;
        }
        let anchor = later.iter().position(|&it| it == 0.0).unwrap_or(0);
        if usual < 0.0 {
            seconds[anchor] += later[anchor];
        }
        let mut follow = |row: usize, neighbour: usize, usual: f64| {
            let cost = |step: f64| (step * usual.signum() < -DISORDER, (step - usual).abs());
            let step = seconds[row] - seconds[neighbour];
            if cost(step + later[row]) < cost(step) {
                seconds[row] += later[row];
            }
        };
        (anchor + 1..sources.len()).for_each(|row| follow(row, row - 1, usual));
        (0..anchor)
            .rev()
            .for_each(|row| follow(row, row + 1, -usual));
        Ok(())
    }

    /// The offsets from UTC at which the clock shows `local` for the first and the last time.
    fn offsets(&self, local: f64) -> Option<[f64; 2]> {
        let shown = jiff::Timestamp::from_second(local.floor() as i64).ok()?;
        let offsets = match self
            .0
            .to_ambiguous_timestamp(Offset::UTC.to_datetime(shown))
            .offset()
        {
            AmbiguousOffset::Unambiguous { offset } => [offset; 2],
            AmbiguousOffset::Fold { before, after } => [before, after],
            AmbiguousOffset::Gap { .. } => return None,
        };
        Some(offsets.map(|offset| offset.seconds().into()))
    }
}

/// The median time from one row to the next: negative in a file that has its newest row first.
fn usual_step(seconds: &[f64]) -> f64 {
    median(seconds.windows(2).map(|pair| pair[1] - pair[0]).collect()).unwrap_or(0.0)
}

/// Without a zone: undoes the end of summer time where the rows show it, and returns warnings.
///
/// An hour without rows may be a real outage, so the start of summer time is only pointed out.
pub(crate) fn undo_clock_changes(seconds: &mut [f64], sources: &[Source]) -> Vec<String> {
    /// No zone puts its clocks back twice within so many seconds.
    const SEASON: f64 = 100.0 * 24.0 * HOUR;
    /// The file counts as ordered if at most one step in so many goes the wrong way.
    const RARELY: usize = 10;
    let usual = usual_step(seconds);
    let (forward, usual) = (usual.signum(), usual.abs());
    let hour = |time: f64| (time / HOUR).floor();
    // Every zone changes its clocks between 23:00 and 04:00.
    let at_night = |time: f64| (hour(time) + 1.0).rem_euclid(24.0) < 5.0;
    let (mut folds, mut skips, mut disordered) = (Vec::new(), Vec::new(), 0);
    for row in 1..seconds.len() {
        let (before, after) = (seconds[row - 1], seconds[row]);
        let step = (after - before) * forward;
        let may_change = !sources[row].zoned && at_night(before.min(after)) && usual <= HOUR;
        // An hour more brings the step nearer to the usual one.
        let falls_short = step <= 0.0 && step < usual - HOUR / 2.0;
        if may_change && falls_short && hour(before) == hour(after) {
            folds.push(row);
        } else if may_change && usual < HOUR / 2.0 && (step - HOUR - usual).abs() <= usual {
            skips.extend(((hour(after) - hour(before)).abs() == 2.0).then_some(row));
        } else {
            disordered += usize::from(step < 0.0);
        }
    }
    let are_seasonal = folds
        .windows(2)
        .all(|it| (seconds[it[1]] - seconds[it[0]]).abs() > SEASON);
    if disordered * RARELY >= seconds.len() || !are_seasonal {
        return Vec::new();
    }
    let mut shift = 0.0;
    for (row, time) in seconds.iter_mut().enumerate() {
        shift += if folds.binary_search(&row).is_ok() {
            forward * HOUR
        } else {
            0.0
        };
        *time += shift;
    }
    let remedy = "set `timezone` to the clock's zone, like \"Europe/Berlin\", or to \"UTC\" if";
    let back = folds.first().map(|&row| {
        format!(
            "the clock goes back an hour at line {}, which was taken for the end of summer time; \
             {remedy} the rows are only out of order",
            sources[row].line
        )
    });
    let ahead = skips.first().map(|&row| {
        format!(
            "the clock skips an hour at line {}, as when summer time begins; {remedy} that hour \
             has no rows",
            sources[row].line
        )
    });
    back.into_iter().chain(ahead).collect()
}
