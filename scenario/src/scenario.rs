//! A checked scenario.

use chaoslink_channel::PathSettings;
use chaoslink_model::{NodeId, Profile, Tick};
use chaoslink_node::NodeSettings;
use toml::Table;

use crate::{
    Clock, Draft, Fault, Network, Note, Ranging, ScenarioError, Timeline,
    fields::Fields,
    keys::{FORMAT, MAX_DELAY},
    settings::Settings,
};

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
        let (settings, findings) = read.map_err(|problem| tree.locate(problem))?;
        let Settings { clock, duration, speed, network, nodes, mut paths } = settings;
        let NodeSettings { record_every, tolerance, .. } = nodes[0];
        let mut resolved = tree.root.clone();
        let (mut timeline, later_notes) =
            Timeline::new(tree, files, clock, &nodes, &paths, &events)?;

        if !resolved.contains_key(MAX_DELAY.key) {
            let steps = timeline.fit_max_delay();
            paths.iter_mut().for_each(|path| path.max_delay_steps = steps);
            resolved.insert(MAX_DELAY.key.into(), clock.time(steps).into());
        }

        let (notes, ranging) = findings.finish(later_notes, tolerance);
        Ok(Scenario {
            name,
            clock,
            duration,
            record_every,
            tolerance,
            speed,
            network,
            nodes,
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

    /// The format that the scenario is read by, and that its record has.
    pub fn format(&self) -> u32 {
        let format = self.resolved.get(FORMAT.key).and_then(toml::Value::as_integer);
        format.map_or(crate::FORMAT, |format| format as u32)
    }

    /// The shortest and longest delay towards a node, over the whole scenario, before jitter.
    pub fn delay_range(&self, to: NodeId) -> [f64; 2] {
        self.timeline.delays[to.index()]
    }

    /// Whether the nodes can know only the mean of two delays that differ at some time.
    pub fn resolves_only_mean_delay(&self) -> bool {
        let forced = |node: &NodeSettings| node.oscillator.shape().is_ok_and(|shape| shape.forced);
        self.timeline.unequal_delays && !self.nodes.iter().all(forced)
    }
}
