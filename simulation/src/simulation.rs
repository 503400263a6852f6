//! The whole link in one loop, unpaced.

use std::time::Instant;

use chaoslink_channel::Medium;
use chaoslink_model::NodeId;
use chaoslink_node::{Node, OscillatorError};
use chaoslink_record::{Ending, Outcome, Scorer, Summary};
use chaoslink_scenario::Scenario;

use crate::{FrameResult, ledger::Ledger, schedule::EventSchedule};

/// Why a scenario cannot be simulated.
#[derive(Debug, thiserror::Error)]
pub enum SimulationError {
    /// A node has nowhere to start.
    #[error("{0}.oscillator: {1}")]
    Oscillator(NodeId, OscillatorError),
    /// The scenario has no end to run to.
    #[error("duration: this needs a run that ends; give a duration instead of \"forever\"")]
    Endless,
}

/// Two nodes and the medium between them, without any transport.
pub struct Simulation {
    schedule: EventSchedule,
    ledger: Ledger,
    nodes: [Node; 2],
    /// By receiving node.
    media: [Medium; 2],
    started: Instant,
}

impl Simulation {
    /// The link at tick 0.
    pub fn new(scenario: Scenario) -> Result<Self, SimulationError> {
        let mut media = scenario.paths.each_ref().map(Medium::new);
        let mut start = |id: NodeId| {
            let started = Node::new(&scenario.nodes[id.index()]);
            let (node, first) = started.map_err(|error| SimulationError::Oscillator(id, error))?;
            media[id.peer().index()].send(first);
            Ok(node)
        };
        let nodes = [start(NodeId::One)?, start(NodeId::Two)?];
        let ledger = Ledger::new(&scenario);
        let schedule = EventSchedule::new(scenario);
        Ok(Self { schedule, ledger, nodes, media, started: Instant::now() })
    }

    /// The scenario. Its timeline holds only the events to come.
    pub fn scenario(&self) -> &Scenario {
        &self.schedule.scenario
    }

    /// Computes the next frame, unless the run is over.
    pub fn advance(&mut self) -> Option<&FrameResult> {
        let grant = self.schedule.grant(self.schedule.limit()?);
        for ((to, impairment), change) in grant.for_channel(None).changes {
            self.media[to.index()].change(impairment, change);
        }
        for (id, node) in NodeId::BOTH.into_iter().zip(&mut self.nodes) {
            let order = grant.for_node(id, None);
            node.change(order.frame.changes);
            node.replay(order.faults);
        }

        let ([one, two], [to_one, to_two]) = (&mut self.nodes, &mut self.media);
        for _ in one.tick()..grant.until {
            let hear = |medium: &mut Medium| medium.hear().expect("a delay spans several ticks");
            let (first, second) = (hear(to_one), hear(to_two));
            to_two.send(one.step(first));
            to_one.send(two.step(second));
        }

        self.ledger.open(grant);
        for (id, node) in NodeId::BOTH.into_iter().zip(&mut self.nodes) {
            let fits = self.ledger.enter(id, node.finish_frame());
            assert!(fits, "the node computed exactly the frame");
        }
        self.ledger.close()
    }

    /// How far the run has got, if it ends now.
    pub fn outcome(&self, ending: Result<Ending, String>) -> Outcome {
        self.ledger.latest().outcome(ending, self.started.elapsed())
    }

    /// Runs from the start to the end, showing each frame to `observe`, and keeps no record.
    pub fn run(
        mut self,
        mut observe: impl FnMut(&FrameResult),
    ) -> Result<Summary, SimulationError> {
        let Scenario { duration, record_every, tolerance, .. } = *self.scenario();
        let rows = duration.ok_or(SimulationError::Endless)? / record_every + 1;
        let mut scorer = Scorer::new(tolerance);
        let mut halfway = scorer;
        while let Some(frame) = self.advance() {
            for row in &frame.rows {
                if scorer.rows() == rows / 2 {
                    halfway = scorer;
                }
                scorer.add(row);
            }
            observe(frame);
        }
        let outcome = self.outcome(Ok(Ending::Completed));
        Ok(Summary::new(self.scenario(), outcome, scorer.since(&halfway)))
    }
}
