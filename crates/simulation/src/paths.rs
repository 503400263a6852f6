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
            truth: Truth::new(&scenario.paths, true),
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
            grant
                .for_channel(None)
                .changes
                .into_iter()
                .for_each(|(to, it)| self.truth.change(to, it));
            self.truth.advance(grant.until);
        }
        self.truth.echoes(node)
    }
}
