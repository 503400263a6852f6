//! Turns events, scheduled or live, into changes on the participants' parameters.

mod state;

use std::collections::VecDeque;

use chaoslink_channel::{Impairment, MAX_DELAY_STEPS, PathSettings};
use chaoslink_model::{Change, Tick};
use chaoslink_node::NodeSettings;
use toml::Table;

use self::state::State;
pub use self::state::{Applied, Target};
use crate::{
    Clock, DataFile, Note, Request, ScenarioError, assignment::Entry, error::Location,
    event::Event, files::Files, recorded, snr::Senders, tree::Tree,
};

/// The longest delay that a run is set up for, unless its scenario has or asks for a longer one.
const DEFAULT_DELAY_STEPS: u64 = 32_000;

/// The most events in one run, live ones included.
const MAX_EVENTS: usize = 200_000;

/// The changes that a run has yet to make, and the settings that they will change.
#[derive(Clone, Debug)]
pub struct Timeline {
    state: State,
    pending: VecDeque<Event>,
    count: usize,
    senders: Senders,
    /// The shortest and longest delay towards each node.
    pub(crate) delays: [[f64; 2]; 2],
    longest_echo: f64,
    /// Whether the two directions' delays are set to differ at any time.
    pub(crate) unequal_delays: bool,
}

impl Timeline {
    /// The timeline, and what its events read from data files.
    pub(crate) fn new(
        tree: Tree,
        files: Files,
        clock: Clock,
        nodes: &[NodeSettings; 2],
        paths: &[PathSettings; 2],
        entries: &[Entry],
    ) -> Result<(Self, Vec<Note>), ScenarioError> {
        if let Some(excess) = entries.get(MAX_EVENTS) {
            return Err(too_many(&excess.location));
        }
        let senders = Senders::new(nodes);
        let events = entries.iter().map(|it| senders.resolve_event(Event::read(it, None, clock)?));
        let mut events = events.collect::<Result<Vec<_>, _>>()?;
        events.sort_by_key(|event| event.tick);

        let max_delay_steps = paths[0].max_delay_steps;
        let state = State { tree, files, clock, max_delay_steps, under_way: Vec::new() };
        let base = |parameter| paths.each_ref().map(|path| path.impairments.base(parameter));
        let ([one, two], echoes) = (base(Impairment::Delay), base(Impairment::EchoDelay));
        let mut timeline = Self {
            state: state.clone(),
            pending: VecDeque::new(),
            count: events.len(),
            senders,
            delays: [one.range(), two.range()],
            longest_echo: echoes[0].range()[1].max(echoes[1].range()[1]),
            unequal_delays: one != two,
        };
        // Try every event, so that a bad one is found before the run starts.
        let (mut dry_run, mut notes) = (state, Vec::new());
        for event in &events {
            let applied = dry_run.apply(event)?;
            timeline.widen_bounds(&applied);
            notes.extend(applied.notes);
        }
        timeline.state.files = dry_run.files;
        timeline.state.files.is_live = true;
        timeline.pending = events.into();
        Ok((timeline, notes))
    }

    /// The tick of the next scheduled event.
    pub fn next_tick(&self) -> Option<Tick> {
        self.pending.front().map(|event| event.tick)
    }

    /// Applies the next scheduled event, if it starts by `tick`.
    pub fn take_through(&mut self, tick: Tick) -> Option<Applied> {
        let event = self.pending.pop_front_if(|event| event.tick <= tick)?;
        Some(self.state.apply(&event).expect("every pending event has passed a dry run"))
    }

    /// Applies a live change at `tick`, whole or not at all.
    ///
    /// The scheduled events through `tick` must have been taken, as they come first in a replay.
    pub fn apply_live(&mut self, tick: Tick, request: Request) -> Result<Applied, ScenarioError> {
        let event = self.senders.resolve_event(Event::live(tick, request, self.state.clock)?)?;
        if self.count == MAX_EVENTS {
            return Err(too_many(&event.location));
        }
        let mut state = self.state.clone();
        let applied = state.apply(&event)?;
        let mut dry_run = state.clone();
        for later in &self.pending {
            dry_run.apply(later).map_err(|error| {
                let cause = format!("it would break a later event: {error}");
                ScenarioError::new(&event.location, "", cause)
            })?;
        }
        self.state = State { files: dry_run.files, ..state };
        self.count += 1;
        self.widen_bounds(&applied);
        Ok(applied)
    }

    /// The data files that the run has read.
    pub fn files(&self) -> impl Iterator<Item = &DataFile> {
        self.state.files.iter()
    }

    pub(crate) fn into_files(self) -> Files {
        let mut files = self.state.files;
        files.is_live = false;
        files
    }

    /// Limits the delay to what the scenario needs, or else the default, and returns it in steps.
    pub(crate) fn fit_max_delay(&mut self) -> u64 {
        let reach = self.delays[0][1].max(self.delays[1][1]) + self.longest_echo;
        let needed = (reach / self.state.clock.step).ceil() as u64;
        self.state.max_delay_steps = needed.clamp(DEFAULT_DELAY_STEPS, MAX_DELAY_STEPS);
        self.state.max_delay_steps
    }

    pub(crate) fn recorded(&self, resolved: &Table) -> String {
        let State { files, clock, .. } = &self.state;
        let events = self.pending.iter().map(|event| recorded::event(event, *clock, files));
        self.recorded_settings(resolved) + &events.collect::<String>()
    }

    pub(crate) fn recorded_settings(&self, resolved: &Table) -> String {
        recorded::settings(resolved, &self.state.files)
    }

    fn widen_bounds(&mut self, applied: &Applied) {
        let mut delays = [None; 2];
        for (target, Change { profile, .. }) in &applied.changes {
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

fn too_many(location: &Location) -> ScenarioError {
    let cause = format!("a run holds at most {MAX_EVENTS} events; use a profile for dense changes");
    ScenarioError::new(location, "", cause)
}
