//! A checked scenario.

use std::time::Duration;

use chaoslink_channel::{MAX_DELAY_STEPS, PathSettings};
use chaoslink_model::{NodeId, Profile, Tick};
use chaoslink_node::NodeSettings;
use toml::Table;

use crate::{
    Clock, Draft, Fault, Ranging, ScenarioError, Timeline, fields::Fields, settings::Settings,
};

/// The speed that `"max"` stands for. No host reaches it.
pub const UNPACED: f64 = 1e15;

/// The longest delay that a run is set up for, unless its scenario has or asks for a longer one.
const DEFAULT_DELAY_STEPS: u64 = 32_000;

/// Everything that a run needs, checked.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// The built-in's name, or the file's without its extension.
    pub name: String,
    /// The lengths of a tick and a time unit.
    pub clock: Clock,
    /// The last tick, unless the run goes on until it is stopped.
    pub duration: Option<Tick>,
    /// The ticks from one row of the record to the next.
    pub record_every: u64,
    /// The delay error within which a node counts as settled.
    pub tolerance: f64,
    /// Simulated seconds per wall second, at most [`UNPACED`].
    pub speed: Profile,
    /// How to treat the host's network.
    pub network: Network,
    /// The two nodes.
    pub nodes: [NodeSettings; 2],
    /// The direction towards each node.
    pub paths: [PathSettings; 2],
    /// The changes to come.
    pub timeline: Timeline,
    /// What the host did to a recorded run, in order, for a replay to do again.
    pub faults: Vec<Fault>,
    /// With platforms: how delays become ranges.
    pub ranging: Option<Ranging>,
    /// What was read from data files, a line each. Those that need a look begin with "warning: ".
    pub notes: Vec<String>,
    /// The settings at tick 0, with their defaults.
    pub(crate) resolved: Table,
}

/// How a run treats the host's network. All times are wall time.
#[derive(Clone, Copy, Debug)]
pub struct Network {
    /// With `on_late = "erase"`: how late a sample may be.
    pub deadline: Option<Duration>,
    /// How long a participant may be silent, or the run stalled, before the run fails.
    pub timeout: Duration,
}

impl Scenario {
    pub(crate) fn resolve(draft: Draft) -> Result<Self, ScenarioError> {
        let Draft { name, mut tree, events, faults, mut files } = draft;
        let read = Settings::read(&mut Fields::root(&mut tree.root), &mut files);
        let settings = read.map_err(|problem| tree.locate(problem))?;
        let Settings { clock, mut paths, findings, max_delay_steps, .. } = settings;
        let mut resolved = tree.root.clone();
        let mut timeline = Timeline::new(tree, files, clock, &paths, &events)?;

        let needed = (timeline.delay_reach() / clock.step).ceil() as u64;
        let steps = max_delay_steps.unwrap_or(needed.clamp(DEFAULT_DELAY_STEPS, MAX_DELAY_STEPS));
        paths.iter_mut().for_each(|path| path.max_delay_steps = steps);
        timeline.limit_delay(steps);
        resolved.entry("max_delay").or_insert(clock.time(steps).into());

        let (notes, ranging) =
            findings.conclude(timeline.take_notes(), settings.nodes[0].tolerance);
        Ok(Self {
            name,
            clock,
            duration: settings.duration,
            record_every: settings.nodes[0].record_every,
            tolerance: settings.nodes[0].tolerance,
            speed: settings.speed,
            network: settings.network,
            nodes: settings.nodes,
            paths,
            timeline,
            faults: Fault::read_all(&faults)?,
            ranging,
            notes,
            resolved,
        })
    }

    /// The shortest and longest delay towards a node, over the whole scenario, before jitter.
    pub fn delay_range(&self, to: NodeId) -> [f64; 2] {
        self.timeline.delay_range(to)
    }

    /// Whether the nodes can know only the mean of two delays that differ at some time.
    pub fn resolves_only_mean_delay(&self) -> bool {
        let forced = |node: &NodeSettings| node.oscillator.shape().is_ok_and(|shape| shape.forced);
        self.timeline.has_unequal_delays() && !self.nodes.iter().all(forced)
    }
}
