//! A checked scenario.

use chaoslink_channel::{MAX_DELAY_STEPS, PathSettings};
use chaoslink_model::{NodeId, Profile, Tick};
use chaoslink_node::NodeSettings;
use toml::Table;

use crate::{
    Clock, Draft, Fault, Network, Note, Ranging, ScenarioError, Timeline, fields::Fields,
    keys::MAX_DELAY, settings::Settings,
};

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
    /// Simulated seconds per wall second, at most [`UNPACED`](crate::UNPACED).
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
    /// What was read from data files, a line each.
    pub notes: Vec<Note>,
    /// The settings at tick 0, with their defaults.
    resolved: Table,
}

impl Draft {
    /// Checks everything, reads the data files, and fills in the defaults.
    pub fn resolve(self) -> Result<Scenario, ScenarioError> {
        let Draft { name, mut tree, events, faults, mut files } = self;
        let read = Settings::read(&mut Fields::root(&mut tree.root, None), &mut files);
        let settings = read.map_err(|problem| tree.locate(problem))?;
        let Settings { clock, mut paths, findings, max_delay_steps, .. } = settings;
        let mut resolved = tree.root.clone();
        let mut timeline = Timeline::new(tree, files, clock, &paths, &events)?;

        let needed = (timeline.delay_reach() / clock.step).ceil() as u64;
        let steps = max_delay_steps.unwrap_or(needed.clamp(DEFAULT_DELAY_STEPS, MAX_DELAY_STEPS));
        paths.iter_mut().for_each(|path| path.max_delay_steps = steps);
        timeline.limit_delay(steps);
        resolved.entry(MAX_DELAY.key).or_insert(clock.time(steps).into());

        let (notes, ranging) = findings.finish(timeline.take_notes(), settings.nodes[0].tolerance);
        Ok(Scenario {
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
}

impl Scenario {
    /// The scenario with every default filled in, and with data files named by their copies.
    ///
    /// Events and faults can be appended to it.
    pub fn to_toml(&self) -> String {
        let faults: String = self.faults.iter().map(ToString::to_string).collect();
        self.timeline.recorded(&self.resolved) + &faults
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
