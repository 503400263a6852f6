//! What the two nodes' clocks really did.

use chaoslink_model::{NodeId, PPM, Tick};
use chaoslink_node::LocalClock;
use chaoslink_record::ClockTruth;
use chaoslink_scenario::Scenario;

use crate::Grant;

/// A copy of each node's clock, which only moves forward.
#[derive(Clone)]
pub(crate) struct TrueClocks {
    pub(crate) clocks: [LocalClock; 2],
    /// Whether there is anything to show: the scenario is about clocks, or one was changed live.
    is_shown: bool,
}

impl TrueClocks {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        Self {
            clocks: scenario.nodes.each_ref().map(|node| node.clock.clone()),
            is_shown: scenario.has_clocks(),
        }
    }

    /// Takes the changes that begin within a frame.
    pub(crate) fn change(&mut self, grant: &Grant) {
        for node in NodeId::BOTH {
            for (parameter, change) in grant.for_clock(node) {
                self.clocks[node.index()].change(parameter, change);
                self.is_shown = true;
            }
        }
    }

    /// Moves forward to `tick`, and sets node 2's clock against node 1's there.
    pub(crate) fn advance(&mut self, tick: Tick) -> ClockTruth {
        for clock in &mut self.clocks {
            clock.advance_to(tick);
        }
        if !self.is_shown {
            return ClockTruth::default();
        }
        let [one, two] = &self.clocks;
        // Nobody has the true time, so the skew is per unit of node 1's.
        let skew_ppm = (two.skew_ppm() - one.skew_ppm()) / (1.0 + one.skew_ppm() * PPM);
        ClockTruth {
            offset: Some(two.error() - one.error()),
            skew_ppm: Some(skew_ppm),
        }
    }
}
