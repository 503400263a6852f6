//! What a page must know of the scenario to label its plots.

use chaoslink_record::Summary;
use chaoslink_scenario::{Ranging, Scenario};
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Setup {
    name: String,
    time_unit_seconds: f64,
    /// Whether times are shown in seconds and their parts.
    is_physical: bool,
    tolerance: f64,
    has_round_trips: bool,
    has_traffic: bool,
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
            is_physical: scenario.timeline.is_physical(),
            tolerance: scenario.tolerance.0,
            has_round_trips: scenario.has_round_trips(),
            has_traffic: scenario.carries_traffic(),
            longest_delay: delays.fold(0.0, f64::max),
            ranging: scenario.ranging.clone(),
        }
    }

    /// A scenario that is read back from a folder is named after the folder.
    pub(crate) fn named_as_in(self, summary: &Summary) -> Self {
        Self {
            name: summary.scenario.clone(),
            ..self
        }
    }
}
