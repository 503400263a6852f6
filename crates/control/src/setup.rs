//! What a page must know of the scenario to label its plots.

use chaoslink_record::Summary;
use chaoslink_scenario::{Ranging, Scenario, UNEQUAL_DELAYS};
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Setup {
    name: String,
    time_unit_seconds: f64,
    tolerance: f64,
    only_mean_delay: bool,
    has_round_trips: bool,
    /// Why time transfer is wrong here, if it is.
    broken_assumption: Option<&'static str>,
    /// The longest delay before any event, which picks the units.
    longest_delay: f64,
    ranging: Option<Ranging>,
}

impl Setup {
    pub(crate) fn of(scenario: &Scenario) -> Self {
        let delays = scenario
            .directions
            .iter()
            .map(|direction| direction.longest_delay());
        Self {
            name: scenario.name.clone(),
            time_unit_seconds: scenario.clock.unit.0,
            tolerance: scenario.tolerance.0,
            only_mean_delay: scenario.resolves_only_mean_delay(),
            has_round_trips: scenario.has_round_trips(),
            broken_assumption: scenario.broken_assumption(),
            longest_delay: delays.fold(0.0, f64::max),
            ranging: scenario.ranging.clone(),
        }
    }

    /// A live change may have made the delays unequal, and a scenario that is read back from a
    /// folder is named after the folder.
    pub(crate) fn ending_in(self, summary: &Summary) -> Self {
        let only_mean_delay = summary.nodes[0].mean_delay_error.is_some();
        let unequal_delays = summary.nodes[1].clock_offset_bias.map(|_| UNEQUAL_DELAYS);
        Self {
            broken_assumption: unequal_delays.or(self.broken_assumption),
            name: summary.scenario.clone(),
            only_mean_delay,
            ..self
        }
    }
}
