//! Whether a measured delay moves faster than an estimator can follow.

use chaoslink_model::{Profile, TimeUnits};

use crate::{Note, Scenario, data::findings::MeasuredDelay, note::without_repeats};

/// About the time units that an estimator needs to notice a change: one cycle of the Rössler system.
const REACTION_TIME: f64 = 6.0;

/// The time units that the transponder needs between two corners of a trace: a third of that.
const MIN_CORNER_SPACING: f64 = 2.0;

/// The bend is judged from about this many corners, which is enough for a median.
const JUDGED_CORNERS: usize = 1000;

/// How a table of delays usually moves: the medians over its legs, in time units.
struct Movement {
    slope: f64,
    /// The change of slope from one leg to the next.
    bend: f64,
    /// The length of a leg.
    interval: f64,
}

impl Movement {
    fn of(profile: &Profile) -> Option<Self> {
        let Profile::Table(table) = profile else {
            return None;
        };
        let slope = |[from, low]: [f64; 2], [to, high]: [f64; 2]| (high - low) / (to - from);
        let legs = || table.points.array_windows();
        let corners = table
            .points
            .array_windows()
            .step_by(table.points.len() / JUDGED_CORNERS + 1);
        let bends =
            corners.map(|&[before, at, after]| (slope(at, after) - slope(before, at)).abs());
        Some(Self {
            slope: median(legs().map(|&[from, to]| slope(from, to).abs()).collect())?,
            bend: median(bends.collect()).unwrap_or(0.0),
            interval: median(legs().map(|[[from, _], [to, _]]| to - from).collect())?,
        })
    }

    fn is_too_fast(&self, tolerance: TimeUnits, relays: bool) -> bool {
        let is_tolerated = |rate: f64| rate * REACTION_TIME <= tolerance.0;
        // The transponder follows any steady slope, however finely that is sampled.
        let is_steady = self.interval >= MIN_CORNER_SPACING || is_tolerated(self.bend);
        !(is_tolerated(self.slope) || relays && is_steady)
    }
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    let (_, median, _) = values.select_nth_unstable_by(middle, f64::total_cmp);
    Some(*median)
}

/// A warning for each measured delay that the scenario's estimator cannot follow.
pub(super) fn warnings(scenario: &Scenario, is_unit_auto: bool) -> Vec<Note> {
    let tolerance = scenario.tolerance;
    let relays = scenario.nodes[0].estimator.info().relays;
    let first_remedy = match (relays, is_unit_auto) {
        (true, true) => "",
        (true, false) => "write time_unit = \"auto\" and step = \"auto\", or ",
        (false, true) => "use node.estimator = \"transponder\", or ",
        (false, false) => "use node.estimator = \"transponder\" with time_unit = \"auto\", or ",
    };
    let warning = |delay: &MeasuredDelay| {
        let movement = Movement::of(&delay.profile)?;
        let last_remedy = if delay.is_trace {
            ", or `smooth` the trace"
        } else {
            ""
        };
        movement
            .is_too_fast(tolerance, relays)
            .then(|| Note::TooFast {
                source: delay.source.clone(),
                slope: movement.slope,
                tolerance,
                remedy: format!("{first_remedy}raise that{last_remedy}"),
            })
    };
    without_repeats(
        scenario
            .measured_delays
            .iter()
            .filter_map(warning)
            .collect(),
    )
}
