//! Works out what one event does to the settings in force.

use std::collections::BTreeSet;

use chaoslink_model::{Change, NodeId, Profile, Tick};
use chaoslink_node::Gain;
use toml::Table;

use super::{Applied, Target};
use crate::{
    Clock, ScenarioError, channel,
    error::{Checked, Problem},
    event::Event,
    fields::Fields,
    files::Files,
    measured::Findings,
    node,
    profile::Context,
    recorded, settings,
    tree::{DIRECTIONS, NODES, Tree},
};

/// The most ramps and temporary changes under way at once. Each costs time at every tick.
const MAX_OVERLAPPING: usize = 64;

/// The settings after the events so far.
#[derive(Clone, Debug)]
pub(super) struct State {
    pub(super) tree: Tree,
    pub(super) files: Files,
    pub(super) clock: Clock,
    pub(super) max_delay_steps: u64,
    /// When each ramp or temporary change that is under way will be over.
    pub(super) under_way: Vec<Tick>,
}

impl State {
    pub(super) fn apply(&mut self, event: &Event) -> Result<Applied, ScenarioError> {
        let end = event.length.map(|length| event.tick + length);
        self.under_way.retain(|&over| over > event.tick);
        self.under_way
            .extend(Some(end.unwrap_or(event.tick) + event.ramp).filter(|&it| it > event.tick));
        if self.under_way.len() > MAX_OVERLAPPING {
            let cause =
                format!("at most {MAX_OVERLAPPING} ramps and temporary changes may overlap");
            return Err(ScenarioError::new(&event.place, "", cause));
        }

        let mut tree = self.tree.clone();
        let touched: BTreeSet<_> =
            tree.apply(&event.assignments).iter().map(|key| live_key(key)).collect();
        let (mut changes, mut values) = (Vec::new(), Table::new());
        let context = &mut Context {
            clock: self.clock,
            start: self.clock.time(event.tick),
            max_delay_steps: self.max_delay_steps,
            files: &mut self.files,
            findings: Findings::default(),
        };
        for key in touched {
            let same_as_before = tree.get(&key) == self.tree.get(&key);
            let profiles = read_parameters(&mut tree, &key, same_as_before, context)
                .map_err(|problem| tree.locate(problem))?;
            let change = |profile| Change { profile, start: event.tick, ramp: event.ramp, end };
            changes.extend(profiles.into_iter().map(|(target, profile)| (target, change(profile))));
            values.extend(tree.get(&key).map(|value| (key.join("."), value.clone())));
        }
        // Later events build on the lasting settings only.
        if end.is_none() {
            self.tree = tree;
        }
        Ok(Applied {
            tick: event.tick,
            changes,
            values,
            notes: std::mem::take(&mut context.findings).into_notes(),
            description: recorded::description(event, self.clock, &self.files),
            toml: recorded::event(event, self.clock, &self.files),
        })
    }
}

/// Reads the parameters under one key of `tree`, which an event has just set.
fn read_parameters(
    tree: &mut Tree,
    key: &[String],
    same_as_before: bool,
    context: &mut Context,
) -> Checked<Vec<(Target, Profile)>> {
    let top = &mut Fields::root(&mut tree.root);
    let node_in =
        |names: [&str; 2], name| NodeId::BOTH.into_iter().find(|id| names[id.index()] == name);
    let fixed = || Problem {
        key: key.join("."),
        cause: "it cannot change during a run; what can is anything under `channel`, \
                a node's coupling and estimator gains, and speed"
            .into(),
    };

    match key.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["speed"] => Ok(vec![(Target::Speed, settings::speed(top, context)?)]),
        ["channel", direction, name] if let Some(to) = node_in(DIRECTIONS, direction) => {
            let mut directions = top.section("channel")?;
            let parameters = channel::read(&mut directions.section(direction)?, name, context)?;
            Ok(parameters
                .into_iter()
                .map(|(parameter, it)| (Target::Path(to, parameter), it))
                .collect())
        }
        [section, ref rest @ ..] if let Some(id) = node_in(NODES, section) => {
            let fields = &mut top.section(section)?;
            fields.allow(&node::KEYS)?;
            let wanted = match *rest {
                ["coupling"] => Some(Gain::Coupling),
                ["estimator", "kind"] if same_as_before => None,
                ["estimator", name] if name != "kind" => {
                    node::GRADIENT_GAINS.iter().find(|it| it.0 == name).map(|it| it.1)
                }
                _ => return Err(fixed()),
            };
            let gains = node::gains(fields, context)?.1.into_iter();
            let gains = gains.filter(|(gain, _)| Some(*gain) == wanted);
            Ok(gains.map(|(gain, it)| (Target::Gain(id, gain), it)).collect())
        }
        _ => Err(top.allow(&settings::KEYS).err().unwrap_or_else(fixed)),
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
