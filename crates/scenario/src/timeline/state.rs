//! Works out what one event does to the settings in force.

use std::collections::BTreeSet;

use chaoslink_channel::MultipathChange;
use chaoslink_model::{Change, Clock, NodeId, Parameter, Profile, Seconds, Tick};
use chaoslink_node::{Gain, NodeParameter};
use chaoslink_packets::QueueSettings;
use toml::Table;

use crate::{
    Applied, Mode, ScenarioError, Target,
    data::{files::Files, findings::Findings},
    error::Checked,
    language::{
        channel, context::Context, description, event::Event, fields::Fields, keys, local_clock,
        node, packets, recorded, settings, tree::Tree,
    },
    note::without_repeats,
    plan::Plan,
    timeline::outages::Outages,
    timeline::state::{
        channel::DirectionValues,
        keys::{DIRECTIONS, NODES, SPEED},
    },
};

/// The most ramps and temporary changes under way at once. Each costs time at every tick.
const MAX_OVERLAPPING: usize = 64;

/// Why any other key is refused.
const FIXED: &str = "it cannot change during a run; what can is anything under `channel`, a node's \
                     clock, coupling and estimator gains, and speed";

/// The settings after the events so far.
#[derive(Clone, Debug)]
pub(super) struct SettingsInForce {
    pub(super) tree: Tree,
    pub(super) mode: Mode,
    pub(super) clock: Clock,
    pub(super) seed: u64,
    pub(super) max_delay_steps: u64,
    pub(super) allows_short_delays: bool,
    /// When each ramp or temporary change that is under way will be over.
    pub(super) under_way: Vec<Tick>,
    pub(super) outages: Outages,
    /// The length of a time unit, if times are shown in seconds.
    pub(super) shown_unit: Option<Seconds>,
}

/// What the keys of an event come to, gathered as they are read.
struct Changes {
    /// The start, ramp and end of the key that is being read.
    timing: Change<()>,
    parameters: Vec<(Target, Change)>,
    multipath: Vec<(NodeId, MultipathChange)>,
    queues: Vec<(NodeId, Change<QueueSettings>)>,
}

impl SettingsInForce {
    pub(super) fn apply(
        &mut self,
        event: &Event,
        files: &mut Files,
    ) -> Result<Applied, ScenarioError> {
        let end = event.length.map(|length| event.tick + length);
        self.under_way.push(end.unwrap_or(event.tick) + event.ramp);
        self.under_way.retain(|&over| over > event.tick);
        if self.under_way.len() > MAX_OVERLAPPING {
            let cause =
                format!("at most {MAX_OVERLAPPING} ramps and temporary changes may overlap");
            return Err(ScenarioError::new(&event.location, "", cause));
        }

        let mut tree = self.tree.clone();
        let touched: BTreeSet<_> = tree
            .apply(&event.assignments)
            .iter()
            .map(|key| live_key(key))
            .collect();
        let timing = Change {
            profile: (),
            start: event.tick,
            ramp: event.ramp,
            end,
        };
        let mut changes = Changes {
            timing,
            parameters: Vec::new(),
            multipath: Vec::new(),
            queues: Vec::new(),
        };
        let mut values = Table::new();
        let mut context = Context {
            mode: self.mode,
            plan: &Plan::default(),
            clock: self.clock,
            seed: self.seed,
            start: self.clock.time(event.tick),
            max_delay_steps: self.max_delay_steps,
            allows_short_delays: self.allows_short_delays,
            files,
            findings: Findings::default(),
        };
        for key in touched {
            let before = self.tree.get(&key);
            let after = tree.get(&key);
            let is_unchanged = before == after;
            changes.timing.ramp = event.ramp;
            if event.ramp > 0
                && let Some(note) = packets::ramp_obstacle(&key, before, after)
            {
                context.findings.notes.push(note);
                changes.timing.ramp = 0;
            }
            let top = &mut Fields::root(&mut tree.root, Some(self.clock.unit));
            let read = changes.read(top, &key, is_unchanged, &mut context);
            read.map_err(|problem| tree.locate(problem))?;
            values.extend(tree.get(&key).map(|value| (key.join("."), value.clone())));
        }
        let mut applied = Applied {
            tick: event.tick,
            changes: changes.parameters,
            multipath: changes.multipath,
            queues: changes.queues,
            values,
            notes: without_repeats(context.findings.notes),
            description: description::of(event, &tree, self.clock, self.shown_unit, files),
            toml: recorded::event(event, self.clock, files),
            deaf_node: None,
        };
        let outages = self.outages.after(&applied);
        if outages.deaf_node() != self.outages.deaf_node() {
            applied.deaf_node = outages.deaf_node();
            applied.notes.extend(outages.note());
        }
        // Later events build on the lasting settings only.
        if end.is_none() {
            self.tree = tree;
            self.outages = outages;
        }
        Ok(applied)
    }
}

impl Changes {
    /// Reads what is under one key, which an event has just set.
    fn read(
        &mut self,
        top: &mut Fields,
        key: &[String],
        is_unchanged: bool,
        context: &mut Context,
    ) -> Checked<()> {
        let node_in = |names: [&str; 2], name| {
            NodeId::BOTH
                .into_iter()
                .find(|id| names[id.index()] == name)
        };
        let parts: Vec<_> = key.iter().map(String::as_str).collect();

        if parts == [SPEED.key] {
            self.add(Target::Speed, settings::speed(top, context)?);
            Ok(())
        } else if let ["channel", direction, name] = parts[..]
            && let Some(to) = node_in(DIRECTIONS, direction)
        {
            self.read_direction(
                &mut top.section("channel")?.section(direction)?,
                to,
                name,
                context,
            )
        } else if let [section, ref rest @ ..] = parts[..]
            && let Some(id) = node_in(NODES, section)
        {
            self.read_node(
                &mut top.section(section)?,
                id,
                &rest.join("."),
                is_unchanged,
                context,
            )
        } else {
            top.allow(&keys::top_level())?;
            Err(top.problem(&key.join("."), FIXED))
        }
    }

    fn read_direction(
        &mut self,
        fields: &mut Fields,
        to: NodeId,
        key: &str,
        context: &mut Context,
    ) -> Checked<()> {
        let mut values = DirectionValues::default();
        channel::read(fields, key, context, &mut values)?;
        for (impairment, profile) in values.impairments {
            self.add(Target::Direction(to, impairment), profile);
        }
        for (impairment, profile) in values.packets.impairments {
            self.add(Target::Packets(to, impairment), profile);
        }
        if let Some(queue) = values.packets.queue {
            self.queues.push((to, self.timing.to(queue)));
        }
        for (key, paths) in values.multipath {
            self.multipath.push((to, (key, self.timing.to(paths))));
        }
        Ok(())
    }

    fn read_node(
        &mut self,
        fields: &mut Fields,
        id: NodeId,
        key: &str,
        is_unchanged: bool,
        context: &mut Context,
    ) -> Checked<()> {
        fields.allow(&keys::outer(node::settings()))?;
        let clock_profiles = local_clock::read(fields, Some(key), context)?;
        if !clock_profiles.is_empty() {
            for (parameter, profile) in clock_profiles {
                self.add(Target::Node(id, NodeParameter::Clock(parameter)), profile);
            }
            return Ok(());
        }
        let changed_gain = Gain::declared()
            .find(|(_, setting)| setting.key == key)
            .map(|(gain, _)| gain);
        let may_be_set = match key.strip_prefix("estimator.") {
            Some("kind" | "trust") => is_unchanged,
            // Reading the gains refuses an unknown one, and suggests another.
            Some(_) => true,
            None => changed_gain.is_some(),
        };
        if !may_be_set {
            return Err(fields.problem(key, FIXED));
        }
        let estimator = node::estimator(fields, context.plan)?;
        for (gain, profile) in node::gains(fields, estimator, context)? {
            if Some(gain) == changed_gain {
                self.add(Target::Node(id, NodeParameter::Gain(gain)), profile);
            }
        }
        Ok(())
    }

    fn add(&mut self, target: Target, profile: Profile) {
        self.parameters.push((target, self.timing.to(profile)));
    }
}

/// The start of a full key that names one live setting, such as `channel.to_node1.delay`.
fn live_key(key: &[String]) -> Vec<String> {
    let parts = match key {
        [first, ..] if first == "channel" => 3,
        [_, second, ..] if second == "estimator" => 3,
        [first, ..] if NODES.contains(&first.as_str()) => 2,
        _ => 1,
    };
    key.iter().take(parts).cloned().collect()
}
