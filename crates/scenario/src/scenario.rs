//! A checked scenario.

use std::path::PathBuf;

use chaoslink_channel::{DirectionSettings, Impairment::Quantization};
use chaoslink_model::{Bounds, Clock, NodeId, Profile, Tick, TimeUnits};
use chaoslink_node::{NodeSettings, Trust};
use chaoslink_packets::{LinkSettings, PacketSettings};
use toml::Table;

use crate::{
    Draft, HostFault, Mode, Network, Note, Ranging, ScenarioError, Timeline,
    data::{files::Files, findings::MeasuredDelay},
    language::{
        fields::Fields,
        keys::{DIRECTIONS, EXTERNAL, FORMAT, MAX_DELAY, NEWEST_FORMAT, NODES, SPEED},
        settings::{Settings, TrafficSettings},
    },
    note::without_repeats,
    plan::Plan,
    text::round_to,
};

/// Why nodes are also scored against the mean of the two delays.
pub const ONLY_MEAN_DELAY: &str =
    "The two delays differ, and these nodes can know only their mean.";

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
    pub tolerance: TimeUnits,
    /// Simulated seconds per wall second, at most [`UNPACED`](crate::UNPACED).
    pub speed: Profile,
    /// How to treat the host's network.
    pub network: Network,
    /// The two nodes.
    pub nodes: [NodeSettings; 2],
    /// The direction towards each node.
    pub directions: [DirectionSettings; 2],
    /// What each direction does to packets alone.
    pub packets: [PacketSettings; 2],
    /// What else real traffic needs.
    pub traffic: TrafficSettings,
    /// The changes to come.
    pub timeline: Timeline,
    /// What the host did to a recorded run, in order, for a replay to do again.
    pub faults: Vec<HostFault>,
    /// With platforms: how delays become ranges.
    pub ranging: Option<Ranging>,
    /// What was read from data files, what was picked, and what needs a look.
    pub notes: Vec<Note>,
    /// What the link carries.
    pub(crate) mode: Mode,
    /// The delays that came from files or platforms.
    pub(crate) measured_delays: Vec<MeasuredDelay>,
    /// The settings at tick 0, with their defaults and picks, as the record spells them.
    resolved: Table,
}

impl Draft {
    /// Checks the draft, with the values of `plan` for what it leaves open.
    ///
    /// What it reads stays in `files`, even if it fails, as a pipe cannot be read again.
    pub(crate) fn check(&self, plan: &Plan, files: &mut Files) -> Result<Scenario, ScenarioError> {
        let mut tree = self.tree.clone();
        let settings = Settings::read(
            &mut Fields::root(&mut tree.root, None),
            self.mode,
            plan,
            files,
        );
        let settings = settings.map_err(|problem| tree.locate(problem))?;
        let mut resolved = tree.root.clone();
        let mut timeline = Timeline::new(tree, self.mode, &settings)?;
        let notes_of_events = timeline.schedule(&self.events, files)?;

        let Settings {
            clock,
            run,
            duration,
            speed,
            network,
            nodes,
            mut directions,
            packets,
            traffic,
            mut findings,
            ..
        } = settings;
        if !resolved.contains_key(MAX_DELAY.key) {
            let steps = timeline.fit_max_delay();
            for direction in &mut directions {
                direction.max_delay_steps = steps;
            }
            resolved.insert(MAX_DELAY.key.into(), clock.time(steps).0.into());
        }
        if self.mode == Mode::Traffic {
            let estimator = nodes[0].estimator.info().name;
            let max_delay_steps = directions[0].max_delay_steps;
            findings.notes.push(Note::TrafficLimits {
                estimator,
                clock,
                max_delay_steps,
            });
            let is_set = |key| {
                DIRECTIONS
                    .iter()
                    .any(|to| resolved["channel"][to].get(key).is_some())
            };
            // An event may yet set the rate.
            if is_set("queue") && !is_set("rate") && self.events.is_empty() {
                findings.notes.push(Note::QueueWithoutRate);
            }
        }
        let ranging = findings.ranging();
        findings.notes.extend(timeline.note_on_start());
        findings.notes.extend(notes_of_events);
        findings.notes.extend(timeline.memory_warning());
        findings.notes.extend(self.record_end_note());

        Ok(Scenario {
            name: self.name.clone(),
            folder: self.folder.clone(),
            clock,
            duration,
            record_every: run.record_every,
            tolerance: run.tolerance,
            speed,
            network,
            nodes,
            directions,
            packets,
            traffic,
            timeline,
            faults: HostFault::read_all(&self.faults)?,
            ranging,
            notes: without_repeats(findings.notes),
            mode: self.mode,
            measured_delays: findings.measured_delays,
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
        /// The wall seconds that such a run lasts.
        const WATCHED_SECONDS: Bounds = Bounds::new(20.0, 120.0);
        let Some(ticks) = self.duration else { return };
        let length = self.clock.tick_length() * ticks as f64;
        let speed = round_to(length.0 / WATCHED_SECONDS.clamp(length.0), 2);
        self.speed = Profile::Constant(speed);
        self.resolved.insert(SPEED.key.into(), speed.into());
        let reason = Some("to watch; --speed max hurries".to_owned());
        self.notes.push(Note::Picked {
            key: SPEED.key,
            value: speed.to_string(),
            reason,
        });
    }

    /// The shortest and longest delay towards a node, in time units, with events but no jitter.
    pub fn delay_range(&self, to: NodeId) -> Bounds {
        self.timeline.extent.delays[to.index()]
    }

    /// Whether the link carries real traffic.
    pub fn carries_traffic(&self) -> bool {
        self.mode == Mode::Traffic
    }

    /// All that the packets' link needs of it.
    pub fn link_settings(&self) -> LinkSettings {
        LinkSettings {
            clock: self.clock,
            channel: self.directions.clone(),
            packets: self.packets.clone(),
            events: self.timeline.link_events(),
        }
    }

    /// The metres that the wave travels in a time unit, if the delay comes from platforms.
    pub fn metres_per_unit(&self) -> Option<f64> {
        self.ranging.as_ref().map(|ranging| ranging.metres_per_unit)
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

    /// What the nodes trust, if they transfer time.
    pub fn trust(&self) -> Option<Trust> {
        let mut built_in = self.nodes.iter().filter(|node| !node.external);
        built_in.find_map(|node| node.estimator.trust())
    }

    /// Whether the record has the clocks: if one is imperfect, or a node may estimate the offset.
    pub fn has_clocks(&self) -> bool {
        self.timeline.clocks.is_imperfect || self.trust().is_some() || self.nodes[1].external
    }

    /// Whether the nodes time the round trip.
    pub fn has_round_trips(&self) -> bool {
        self.nodes.iter().any(|node| node.estimator.times_echo())
    }

    /// Whether either node lists the paths that it finds.
    pub fn lists_paths(&self) -> bool {
        self.nodes
            .iter()
            .any(|node| node.estimator.info().resolves_paths)
    }

    /// Whether the two directions' delays differ at some time.
    pub fn has_unequal_delays(&self) -> bool {
        self.timeline.extent.has_unequal_delays
    }

    /// Whether the two clocks differ at some time.
    pub fn has_unlike_clocks(&self) -> bool {
        self.timeline.clocks.may_differ
    }

    /// Whether a delay comes from a file or from platforms.
    pub fn has_measured_delay(&self) -> bool {
        !self.measured_delays.is_empty()
    }

    /// What the medium has at some time that only the rake copes with, as a user would call it.
    pub fn hazard(&self) -> Option<&'static str> {
        self.timeline.extent.hazards.name
    }

    /// Whether the samples are rounded from the start.
    pub fn is_quantized(&self) -> bool {
        let mut steps = self
            .directions
            .iter()
            .map(|to| to.impairments.base(Quantization));
        steps.any(|step| step.range().high > 0.0)
    }

    /// Whether the medium has such a hazard that moves, fades or interferes.
    pub fn has_moving_medium(&self) -> bool {
        self.timeline.extent.hazards.is_moving
    }

    /// The node that was last left to hear nothing while its peer still heard it.
    pub fn deaf_node(&self) -> Option<NodeId> {
        self.timeline.extent.deaf_node
    }

    /// Whether the nodes can know only the mean of two delays that differ at some time.
    pub fn resolves_only_mean_delay(&self) -> bool {
        self.has_unequal_delays()
            && self.trust() != Some(Trust::Clocks)
            && (self.has_round_trips() || !self.nodes.iter().all(NodeSettings::is_forced))
    }
}
