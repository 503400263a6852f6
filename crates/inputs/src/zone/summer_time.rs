//! Finds changes of summer time in local times whose zone is not known.

use super::StampOrigin;
use crate::series::median_step;

/// An hour, in seconds.
const HOUR: f64 = 3600.0;

/// No zone puts its clocks back twice within so many seconds.
const MIN_SECONDS_BETWEEN_FOLDS: f64 = 100.0 * 24.0 * HOUR;

/// A file counts as ordered if fewer than one step in so many goes the wrong way.
const ROWS_PER_WRONG_STEP: usize = 10;

/// The rows at which the clock seems to have been changed.
#[derive(Default)]
struct ClockChanges {
    /// The rows at which it goes back an hour.
    folds: Vec<usize>,
    /// The rows at which it skips an hour.
    skips: Vec<usize>,
    /// The number of other steps that go the wrong way.
    wrong_steps: usize,
}

/// Undoes the end of summer time where the rows show it, and returns warnings.
///
/// An hour without rows may be a real outage, so the start of summer time is only pointed out.
pub(crate) fn undo_clock_changes(seconds: &mut [f64], origins: &[StampOrigin]) -> Vec<String> {
    let usual_step = median_step(seconds);
    let ClockChanges {
        folds,
        skips,
        wrong_steps,
    } = find_changes(seconds, origins, usual_step);
    let are_seasonal = folds
        .windows(2)
        .all(|rows| (seconds[rows[1]] - seconds[rows[0]]).abs() > MIN_SECONDS_BETWEEN_FOLDS);
    if wrong_steps * ROWS_PER_WRONG_STEP >= seconds.len() || !are_seasonal {
        return Vec::new();
    }

    let mut shift = 0.0;
    for (row, time) in seconds.iter_mut().enumerate() {
        if folds.binary_search(&row).is_ok() {
            shift += usual_step.signum() * HOUR;
        }
        *time += shift;
    }

    let remedy = "set `timezone` to the clock's zone, like \"Europe/Berlin\", or to \"UTC\" if";
    let mut warnings = Vec::new();
    if let Some(&row) = folds.first() {
        warnings.push(format!(
            "the clock goes back an hour at line {}, which was taken for the end of summer time; \
             {remedy} the rows are only out of order",
            origins[row].line
        ));
    }
    if let Some(&row) = skips.first() {
        warnings.push(format!(
            "the clock skips an hour at line {}, as when summer time begins; {remedy} that hour \
             has no rows",
            origins[row].line
        ));
    }
    warnings
}

fn find_changes(seconds: &[f64], origins: &[StampOrigin], usual_step: f64) -> ClockChanges {
    let direction = usual_step.signum();
    let usual = usual_step.abs();
    let hour = |time: f64| (time / HOUR).floor();
    // Every zone changes its clocks between 23:00 and 04:00.
    let is_at_night = |time: f64| (hour(time) + 1.0).rem_euclid(24.0) < 5.0;
    let mut changes = ClockChanges::default();
    for row in 1..seconds.len() {
        let before = seconds[row - 1];
        let after = seconds[row];
        let step = (after - before) * direction;
        let may_change = !origins[row].zoned && is_at_night(before.min(after)) && usual <= HOUR;
        // An hour more would bring the step nearer to the usual one.
        let is_an_hour_short = step <= 0.0 && step < usual - HOUR / 2.0;
        let is_an_hour_long = usual < HOUR / 2.0 && (step - HOUR - usual).abs() <= usual;
        if may_change && is_an_hour_short && hour(before) == hour(after) {
            changes.folds.push(row);
        } else if may_change && is_an_hour_long {
            if (hour(after) - hour(before)).abs() == 2.0 {
                changes.skips.push(row);
            }
        } else if step < 0.0 {
            changes.wrong_steps += 1;
        }
    }
    changes
}
