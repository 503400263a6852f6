//! Works out what one event does to the settings in force.

use std::collections::BTreeSet;

use chaoslink_channel::{Impairment, MultipathChange, PathChange};
use chaoslink_model::{Change, NodeId, Parameter, Tick};
use chaoslink_node::Gain;
use toml::Table;

use crate::{
    Clock, ScenarioError, channel,
    context::Context,
    coping::Hazards,
    error::{Checked, Problem},
    event::Event,
    fields::Fields,
    files::Files,
    findings::{Findings, Note},
    keys::{self, DIRECTIONS, NODES, SPEED},
    node, rate, recorded, settings,
    tree::Tree,
};

/// The most ramps and temporary changes under way at once. Each costs time at every tick.
const MAX_OVERLAPPING: usize = 64;

/// The parameter that a change belongs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A node's gain.
    Gain(NodeId, Gain),
    /// An impairment of the direction towards a node.
    Path(NodeId, Impairment),
    /// The pace.
    Speed,
}

/// An event that has been worked out.
#[derive(Clone, Debug)]
pub struct Applied {
    /// The first tick that it touches.
    pub tick: Tick,
    /// What to hand to the participants.
    pub changes: Vec<(Target, Change)>,
    /// The new paths of the direction towards a node.
    pub multipath: Vec<(NodeId, MultipathChange)>,
    /// The values now in force, by full dotted key.
    pub values: Table,
    /// One line that says what changed.
    pub description: String,
    /// The event as a record spells it.
    pub toml: String,
    /// What it read from data files, like [`Scenario::notes`](crate::Scenario::notes).
    pub notes: Vec<Note>,
}

impl Applied {
    /// Those that it brings to the medium.
    pub(crate) fn hazards(&self) -> Hazards {
        let towards = |to| {
            Hazards::of(
                self.multipath.iter().map(|(_, change)| change),
                |impairment| {
                    let target = Target::Path(to, impairment);
                    self.changes
                        .iter()
                        .find(|it| it.0 == target)
                        .map(|(_, change)| &change.profile)
                },
            )
        };
        towards(NodeId::One).and(towards(NodeId::Two))
    }
}

/// What the keys of an event come to, gathered as they are read.
struct Changes {
    when: Change<()>,
    parameters: Vec<(Target, Change)>,
    multipath: Vec<(NodeId, MultipathChange)>,
}

/// The settings after the events so far.
#[derive(Clone, Debug)]
pub(super) struct State {
    pub(super) tree: Tree,
    pub(super) files: Files,
    pub(super) clock: Clock,
    pub(super) seed: u64,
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
            return Err(ScenarioError::new(&event.location, "", cause));
        }

        let mut tree = self.tree.clone();
        let touched: BTreeSet<_> = tree
            .apply(&event.assignments)
            .iter()
            .map(|key| live_key(key))
            .collect();
        let when = Change {
            profile: (),
            start: event.tick,
            ramp: event.ramp,
            end,
        };
        let mut changes = Changes {
            when,
            parameters: Vec::new(),
            multipath: Vec::new(),
        };
        let mut values = Table::new();
        let context = &mut Context {
            clock: self.clock,
            seed: self.seed,
            start: self.clock.time(event.tick),
            max_delay_steps: self.max_delay_steps,
            files: &mut self.files,
            findings: Findings::default(),
        };
        for key in touched {
            let same_as_before = tree.get(&key) == self.tree.get(&key);
            let is_step = rate::cannot_ramp(&key, [&self.tree, &tree].map(|it| it.get(&key)));
            if is_step && event.ramp > 0 {
                context
                    .findings
                    .notes
                    .push(Note::Warning(rate::NO_RAMP.to_owned()));
            }
            changes.when.ramp = if is_step { 0 } else { event.ramp };
            read_key(&mut tree, &key, same_as_before, context, &mut changes)
                .map_err(|problem| tree.locate(problem))?;
            values.extend(tree.get(&key).map(|value| (key.join("."), value.clone())));
        }
        // Later events build on the lasting settings only.
        if end.is_none() {
            self.tree = tree;
        }
        Ok(Applied {
            tick: event.tick,
            changes: changes.parameters,
            multipath: changes.multipath,
            values,
            notes: std::mem::take(&mut context.findings).into_notes(),
            description: recorded::description(event, self.clock, &self.files),
            toml: recorded::event(event, self.clock, &self.files),
        })
    }
}

/// Reads what is under one key of `tree`, which an event has just set.
fn read_key(
    tree: &mut Tree,
    key: &[String],
    same_as_before: bool,
    context: &mut Context,
    Changes {
        when,
        parameters,
        multipath,
    }: &mut Changes,
) -> Checked<()> {
    let top = &mut Fields::root(&mut tree.root, Some(context.clock.unit_seconds));
    let node_in = |names: [&str; 2], name| {
        NodeId::BOTH
            .into_iter()
            .find(|id| names[id.index()] == name)
    };
    let cause = "it cannot change during a run; what can is anything under `channel`, \
                 a node's coupling and estimator gains, and speed";
    let fixed = || Problem::new(key.join("."), cause);

    let parts: Vec<_> = key.iter().map(String::as_str).collect();
    if parts == [SPEED.key] {
        parameters.push((Target::Speed, when.to(settings::speed(top, context)?)));
    } else if let ["channel", direction, name] = parts[..]
        && let Some(to) = node_in(DIRECTIONS, direction)
    {
        let mut directions = top.section("channel")?;
        for change in
            channel::read(&mut directions.section(direction)?, name, context)?.changes(when)
        {
            match change {
                PathChange::Impairment(it, change) => {
                    parameters.push((Target::Path(to, it), change))
                }
                PathChange::Multipath(change) => multipath.push((to, change)),
            }
        }
    } else if let [section, ref rest @ ..] = parts[..]
        && let Some(id) = node_in(NODES, section)
    {
        let fields = &mut top.section(section)?;
        fields.allow(&keys::within("", node::settings()))?;
        let wanted = Gain::declared()
            .find(|(_, it)| it.key == rest.join("."))
            .map(|it| it.0);
        match *rest {
            ["estimator", "kind"] if !same_as_before => return Err(fixed()),
            // Reading the gains refuses an unknown one, and suggests another.
            ["estimator", _] => {}
            _ if wanted.is_none() => return Err(fixed()),
            _ => {}
        }
        let gains = node::gains(fields, context)?.1.into_iter();
        let gains = gains.filter(|(gain, _)| Some(*gain) == wanted);
        parameters.extend(gains.map(|(gain, it)| (Target::Gain(id, gain), when.to(it))));
    } else {
        return Err(top.allow(&keys::top_level()).err().unwrap_or_else(fixed));
    }
    Ok(())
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
