//! A checked scenario.

use std::path::PathBuf;

use chaoslink_channel::PathSettings;
use chaoslink_model::{NodeId, Profile, Tick};
use chaoslink_node::NodeSettings;
use toml::Table;

use crate::{
    Clock, Draft, Fault, Network, Note, Ranging, ScenarioError, Timeline,
    fields::Fields,
    keys::{EXTERNAL, FORMAT, MAX_DELAY, NEWEST_FORMAT, NODES, SPEED, TIME_UNIT},
    settings::Settings,
    traffic,
};

/// Everything that a run needs, checked.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// The built-in's name, or the file's without its extension.
    pub name: String,
    /// Where its file lies. For a recorded run, that is the record.
    pub folder: PathBuf,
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
    /// Whether a measured delay moves faster than the estimator can follow.
    pub(crate) is_too_fast: bool,
    /// The settings at tick 0, with their defaults.
    resolved: Table,
}

impl Draft {
    /// An automatic clock for the transponder runs `haste` times faster than the delay calls for.
    pub(crate) fn resolve_as_written(self, haste: f64) -> Result<Scenario, ScenarioError> {
        let Draft {
            name,
            folder,
            mut tree,
            events,
            faults,
            mut files,
        } = self;
        let is_auto = Fields::root(&mut tree.root, None).is_word(&TIME_UNIT);
        let read = Settings::read(&mut Fields::root(&mut tree.root, None), &mut files, haste);
        let (settings, mut findings) = read.map_err(|problem| tree.locate(problem))?;
        let Settings {
            clock,
            duration,
            speed,
            network,
            nodes,
            mut paths,
        } = settings;
        let NodeSettings {
            record_every,
            tolerance,
            ..
        } = nodes[0];
        let mut resolved = tree.root.clone();
        let (mut timeline, later_notes) =
            Timeline::new(tree, files, clock, &nodes, &paths, &events)?;

        if !resolved.contains_key(MAX_DELAY.key) {
            let steps = timeline.fit_max_delay();
            paths
                .iter_mut()
                .for_each(|path| path.max_delay_steps = steps);
            resolved.insert(MAX_DELAY.key.into(), clock.time(steps).into());
        }

        if timeline.carries_traffic() {
            let estimator = nodes[0].estimator.info().name;
            findings
                .notes
                .push(traffic::note(clock, paths[0].max_delay_steps, estimator));
        }

        let is_too_fast =
            findings.warn_if_too_fast(tolerance, nodes[0].estimator.info().relays, is_auto);
        let (notes, ranging) = findings.finish(later_notes);
        Ok(Scenario {
            name,
            folder,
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
            is_too_fast,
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
        let format = self
            .resolved
            .get(FORMAT.key)
            .and_then(toml::Value::as_integer);
        format.map_or(NEWEST_FORMAT, |format| format as u32)
    }

    /// Sets a speed at which a person can watch: real time, unless that is too brief or too long.
    pub fn pace_for_watching(&mut self) {
        /// The wall seconds that such a run lasts, at least and at most.
        const LENGTHS: [f64; 2] = [20.0, 120.0];
        let Some(ticks) = self.duration else { return };
        let seconds = ticks as f64 * self.clock.tick_seconds();
        let speed = crate::format_number(seconds / seconds.clamp(LENGTHS[0], LENGTHS[1]), 2);
        let speed: f64 = speed.parse().expect("it is a number");
        self.speed = Profile::Constant(speed);
        self.resolved.insert(SPEED.key.into(), speed.into());
        self.notes.push(Note::Fact(format!(
            "picked speed = {speed}, to watch; --speed max hurries"
        )));
    }

    /// The shortest and longest delay towards a node, over the whole scenario, before jitter.
    pub fn delay_range(&self, to: NodeId) -> [f64; 2] {
        self.timeline.delays[to.index()]
    }

    /// Whether it was [drafted for traffic](Draft::for_traffic).
    pub fn carries_traffic(&self) -> bool {
        self.timeline.carries_traffic()
    }

    /// Whether a user's node has either seat.
    pub fn has_external_node(&self) -> bool {
        self.nodes.iter().any(|node| node.external)
    }

    /// Gives a seat to a user's node that has joined.
    pub fn seat_external(&mut self, node: NodeId) {
        self.nodes[node.index()].external = true;
        if let Some(section) = self.resolved[NODES[node.index()]].as_table_mut() {
            section.insert(EXTERNAL.key.into(), true.into());
        }
    }

    /// The start of [`to_toml`](Self::to_toml), without the events and faults.
    pub fn settings_to_toml(&self) -> String {
        self.timeline.recorded_settings(&self.resolved)
    }

    /// Whether the nodes relay what they hear, and time the round trip.
    pub fn has_round_trips(&self) -> bool {
        self.nodes.iter().any(|node| node.estimator.info().relays)
    }

    /// Whether either node lists the paths that it finds.
    pub fn lists_paths(&self) -> bool {
        self.nodes
            .iter()
            .any(|node| node.estimator.info().resolves_paths)
    }

    /// Whether the nodes can know only the mean of two delays that differ at some time.
    pub fn resolves_only_mean_delay(&self) -> bool {
        let forced = |node: &NodeSettings| node.oscillator.shape().is_ok_and(|shape| shape.forced);
        self.timeline.unequal_delays && (self.has_round_trips() || !self.nodes.iter().all(forced))
    }
}
