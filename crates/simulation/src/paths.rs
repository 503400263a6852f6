//! The true paths of a recorded run.

use chaoslink_model::{EchoPath, NodeId, Tick};
use chaoslink_scenario::Scenario;

use crate::{EventSchedule, truth::Truth};

/// The true paths of a recorded run, worked out again from its scenario.
pub struct TruePaths {
    schedule: EventSchedule,
    truth: Truth,
}

impl TruePaths {
    /// At tick 0.
    pub fn new(scenario: Scenario) -> Self {
        Self {
            truth: Truth::new(&scenario.directions, true),
            schedule: EventSchedule::new(scenario),
        }
    }

    /// A node's paths at `tick`, which is not before the last that was asked for.
    pub fn at(&mut self, tick: Tick, node: NodeId) -> Vec<EchoPath> {
        while let Some(limit) = self
            .schedule
            .limit()
            .filter(|_| self.schedule.horizon() < tick)
        {
            let grant = self.schedule.grant(limit.min(tick));
            for (to, change) in grant.for_channel(None).changes {
                self.truth.change(to, change);
            }
            self.truth.advance(grant.until);
        }
        self.truth.echoes(node)
    }
}
