//! The whole link in one loop, unpaced.

use std::time::Instant;

use chaoslink_channel::Medium;
use chaoslink_model::NodeId;
use chaoslink_node::{External, Node, OscillatorError};
use chaoslink_proto::MAX_FRAME_TICKS;
use chaoslink_record::{Ending, SecondHalf, Summary};
use chaoslink_scenario::Scenario;

use crate::{FrameResult, ledger::Ledger, schedule::EventSchedule};

/// The ticks in a frame with a user's node. The record loses the frame in which one fails.
const EXTERNAL_FRAME_TICKS: u64 = 256;

/// Why a scenario cannot be simulated.
#[derive(Debug, thiserror::Error)]
pub enum SimulationError {
    /// A node has nowhere to start.
    #[error("{0}.oscillator: {1}")]
    Oscillator(NodeId, OscillatorError),
    /// A seat is for a user's node, and none was given.
    #[error("{0}.external: this needs a user's node, from Python or Rust")]
    Vacant(NodeId),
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
}

impl Simulation {
    /// The link at tick 0.
    pub fn new(scenario: Scenario) -> Result<Self, SimulationError> {
        Self::with_external(scenario, [None, None])
    }

    /// The same, with a user's node for each seat that the scenario marks.
    pub fn with_external(
        scenario: Scenario,
        mut external: [Option<External>; 2],
    ) -> Result<Self, SimulationError> {
        let mut media = scenario.directions.each_ref().map(Medium::new);
        let mut start = |id: NodeId| {
            let settings = &scenario.nodes[id.index()];
            let external = external[id.index()].take();
            if settings.external && external.is_none() {
                return Err(SimulationError::Vacant(id));
            }
            let started = Node::new(settings, external);
            let (node, first) = started.map_err(|error| SimulationError::Oscillator(id, error))?;
            media[id.peer().index()].send(first);
            Ok(node)
        };
        let nodes = [start(NodeId::One)?, start(NodeId::Two)?];
        let ledger = Ledger::new(&scenario);
        let schedule = EventSchedule::new(scenario);
        Ok(Self {
            schedule,
            ledger,
            nodes,
            media,
        })
    }

    /// The scenario. Its timeline holds only the events to come.
    pub fn scenario(&self) -> &Scenario {
        &self.schedule.scenario
    }

    /// Computes the next frame, unless the run is over or has [failed](Self::failure).
    pub fn advance(&mut self) -> Option<&FrameResult> {
        let can_fail = self.scenario().has_external_node();
        let longest = if can_fail {
            EXTERNAL_FRAME_TICKS
        } else {
            MAX_FRAME_TICKS
        };
        let grant = self.schedule.grant(
            self.schedule
                .limit()?
                .min(self.schedule.horizon() + longest),
        );
        for (to, change) in grant.for_channel(None).changes {
            self.media[to.index()].change(change);
        }
        for (id, node) in NodeId::BOTH.into_iter().zip(&mut self.nodes) {
            let order = grant.for_node(id, None);
            node.change(order.frame.changes);
            node.replay(order.faults);
        }

        let [one, two] = &mut self.nodes;
        let [to_one, to_two] = &mut self.media;
        for _ in one.tick()..grant.until {
            if can_fail && one.failure().or(two.failure()).is_some() {
                break;
            }
            let (first, second) = to_one
                .hear()
                .zip(to_two.hear())
                .expect("a delay spans several ticks");
            to_two.send(one.step(first));
            to_one.send(two.step(second));
        }

        if self.failure().is_some() {
            return None;
        }
        self.ledger.open(grant);
        for (id, node) in NodeId::BOTH.into_iter().zip(&mut self.nodes) {
            let fits = self.ledger.enter(id, node.finish_frame());
            assert!(fits, "the node computed exactly the frame");
        }
        self.ledger.close()
    }

    /// Why a user's node cannot go on.
    pub fn failure(&self) -> Option<&str> {
        self.nodes.iter().find_map(Node::failure)
    }

    /// Runs from the start to the end, showing each frame to `observe`, and keeps no record.
    pub fn run(
        mut self,
        mut observe: impl FnMut(&FrameResult),
    ) -> Result<Summary, SimulationError> {
        let mut scorer = SecondHalf::of(self.scenario()).ok_or(SimulationError::Endless)?;
        let started = Instant::now();
        while let Some(frame) = self.advance() {
            scorer.add(&frame.rows);
            observe(frame);
        }
        let ending = self.failure().map_or(Ok(Ending::Completed), Err);
        let outcome = self.ledger.latest().outcome(ending, started.elapsed());
        Ok(Summary::new(self.scenario(), outcome, scorer.scores()))
    }
}
