//! Turns events, scheduled or live, into layers on the participants' panels.

use std::collections::{BTreeSet, VecDeque};

use chaoslink_channel::{Impairment, PathSettings};
use chaoslink_node::Gain;
use chaoslink_proto::{Layer, NodeId, Profile, Tick};
use toml::Table;

use crate::{
    Clock, DataFile, Request, ScenarioError, channel,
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

/// The most events in one run, live ones included.
const MAX_EVENTS: usize = 200_000;

/// The most ramps and temporary changes under way at once. Each costs time at every tick.
const MAX_OVERLAPPING: usize = 64;

/// The knob that a layer belongs on.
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
    pub layers: Vec<(Target, Layer)>,
    /// The values now in force, by full dotted key.
    pub values: Table,
    /// One line that says what changed.
    pub description: String,
    /// The event as a record spells it.
    pub toml: String,
    /// What it read from data files, like [`Scenario::notes`](crate::Scenario::notes).
    pub notes: Vec<String>,
}

/// The changes that a run has yet to make, and the settings that they will change.
#[derive(Clone, Debug)]
pub struct Timeline {
    state: State,
    pending: VecDeque<Event>,
    count: usize,
    /// The shortest and longest delay towards each node.
    delays: [[f64; 2]; 2],
    longest_echo: f64,
    unequal_delays: bool,
    /// What the scheduled events read from data files.
    notes: Vec<String>,
}

/// The settings after the events so far.
#[derive(Clone, Debug)]
struct State {
    tree: Tree,
    files: Files,
    clock: Clock,
    max_delay_steps: u64,
    /// When each ramp or temporary change that is under way will be over.
    under_way: Vec<Tick>,
}

impl Timeline {
    pub(crate) fn new(
        tree: Tree,
        files: Files,
        clock: Clock,
        paths: &[PathSettings; 2],
        entries: &[crate::assignment::Entry],
    ) -> Result<Self, ScenarioError> {
        if let Some(excess) = entries.get(MAX_EVENTS) {
            return Err(too_many(&excess.place));
        }
        let events = entries.iter().map(|entry| Event::read(entry, None, clock));
        let mut events = events.collect::<Result<Vec<_>, _>>()?;
        events.sort_by_key(|event| event.tick);

        let max_delay_steps = paths[0].max_delay_steps;
        let state = State { tree, files, clock, max_delay_steps, under_way: Vec::new() };
        let base = |knob| paths.each_ref().map(|path| path.impairments.base(knob));
        let ([one, two], echoes) = (base(Impairment::Delay), base(Impairment::EchoDelay));
        let mut timeline = Self {
            state: state.clone(),
            pending: VecDeque::new(),
            count: events.len(),
            delays: [one.range(), two.range()],
            longest_echo: echoes[0].range()[1].max(echoes[1].range()[1]),
            unequal_delays: one != two,
            notes: Vec::new(),
        };
        // Rehearse every event, so that a bad one is found before the run starts.
        let mut rehearsal = state;
        for event in &events {
            let applied = rehearsal.apply(event)?;
            timeline.survey(&applied);
            timeline.notes.extend(applied.notes);
        }
        timeline.state.files = rehearsal.files;
        timeline.pending = events.into();
        Ok(timeline)
    }

    /// The tick of the next scheduled event.
    pub fn next_tick(&self) -> Option<Tick> {
        self.pending.front().map(|event| event.tick)
    }

    /// Applies the next scheduled event, if it starts by `tick`.
    pub fn take_through(&mut self, tick: Tick) -> Option<Applied> {
        let event = self.pending.pop_front_if(|event| event.tick <= tick)?;
        Some(self.state.apply(&event).expect("every pending event has been rehearsed"))
    }

    /// Applies a live change at `tick`, whole or not at all.
    ///
    /// The scheduled events through `tick` must have been taken, as they come first in a replay.
    pub fn apply_live(&mut self, tick: Tick, request: Request) -> Result<Applied, ScenarioError> {
        let event = Event::live(tick, request, self.state.clock)?;
        if self.count == MAX_EVENTS {
            return Err(too_many(&event.place));
        }
        let mut state = self.state.clone();
        let applied = state.apply(&event)?;
        let mut rehearsal = state.clone();
        for later in &self.pending {
            rehearsal.apply(later).map_err(|error| {
                ScenarioError::new(
                    &event.place,
                    "",
                    format!("it would break a later event: {error}"),
                )
            })?;
        }
        self.state = State { files: rehearsal.files, ..state };
        self.count += 1;
        self.survey(&applied);
        Ok(applied)
    }

    /// The data files that the run has read.
    pub fn files(&self) -> impl Iterator<Item = &DataFile> {
        self.state.files.iter()
    }

    /// Whether the two directions' delays are set to differ at any time.
    pub fn has_unequal_delays(&self) -> bool {
        self.unequal_delays
    }

    pub(crate) fn delay_range(&self, to: NodeId) -> [f64; 2] {
        self.delays[to.index()]
    }

    /// How far back the channel must remember.
    pub(crate) fn delay_reach(&self) -> f64 {
        self.delays[0][1].max(self.delays[1][1]) + self.longest_echo
    }

    pub(crate) fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }

    pub(crate) fn limit_delay(&mut self, steps: u64) {
        self.state.max_delay_steps = steps;
    }

    pub(crate) fn recorded(&self, resolved: &Table) -> String {
        let State { files, clock, .. } = &self.state;
        let events = self.pending.iter().map(|event| recorded::event(event, *clock, files));
        recorded::settings(resolved, files) + &events.collect::<String>()
    }

    fn survey(&mut self, applied: &Applied) {
        let mut delays = [None; 2];
        for (target, Layer { profile, .. }) in &applied.layers {
            match *target {
                Target::Path(to, Impairment::Delay) => {
                    let ([low, high], seen) = (profile.range(), &mut self.delays[to.index()]);
                    *seen = [seen[0].min(low), seen[1].max(high)];
                    delays[to.index()] = Some(profile);
                }
                Target::Path(_, Impairment::EchoDelay) => {
                    self.longest_echo = self.longest_echo.max(profile.range()[1]);
                }
                _ => {}
            }
        }
        self.unequal_delays |= delays[0] != delays[1];
    }
}

fn too_many(place: &crate::error::Place) -> ScenarioError {
    let cause = format!("a run holds at most {MAX_EVENTS} events; use a profile for dense changes");
    ScenarioError::new(place, "", cause)
}

impl State {
    fn apply(&mut self, event: &Event) -> Result<Applied, ScenarioError> {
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
        let (mut layers, mut values) = (Vec::new(), Table::new());
        let context = &mut Context {
            clock: self.clock,
            start: self.clock.time(event.tick),
            max_delay_steps: self.max_delay_steps,
            files: &mut self.files,
            findings: Findings::default(),
        };
        for key in touched {
            let same_as_before = tree.get(&key) == self.tree.get(&key);
            let profiles = read_knobs(&mut tree, &key, same_as_before, context)
                .map_err(|problem| tree.locate(problem))?;
            let layer = |profile| Layer { profile, start: event.tick, ramp: event.ramp, end };
            layers.extend(profiles.into_iter().map(|(target, profile)| (target, layer(profile))));
            values.extend(tree.get(&key).map(|value| (key.join("."), value.clone())));
        }
        // Later events build on the lasting settings only.
        if end.is_none() {
            self.tree = tree;
        }
        Ok(Applied {
            tick: event.tick,
            layers,
            values,
            notes: std::mem::take(&mut context.findings).into_notes(),
            description: recorded::description(event, self.clock, &self.files),
            toml: recorded::event(event, self.clock, &self.files),
        })
    }
}

/// Reads the knobs under one key of `tree`, which an event has just set.
fn read_knobs(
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
            let knobs = channel::read(&mut directions.section(direction)?, name, context)?;
            Ok(knobs.into_iter().map(|(knob, it)| (Target::Path(to, knob), it)).collect())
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
