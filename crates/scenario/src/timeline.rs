//! Turns events, scheduled or live, into changes on the participants' parameters.

mod applied;
mod clocks;
mod extent;
mod outages;
mod responses;
mod state;

use std::{collections::VecDeque, iter};

use chaoslink_channel::MAX_DELAY_STEPS;
use chaoslink_model::{Seconds, Tick};
use chaoslink_packets::LinkEvent;
use toml::Table;

pub use self::{
    applied::{Applied, Target},
    outages::OneWayEffect,
};
use self::{
    clocks::ClockExtent,
    extent::ChannelExtent,
    outages::Outages,
    responses::{ResponseLoad, ResponsePeak},
    state::SettingsInForce,
};
use crate::{
    DataFile, Mode, Note, Request, ScenarioError,
    data::files::Files,
    error::Location,
    language::{
        assignment::Assignment,
        entry::ArrayEntry,
        event::{Event, PendingEvent},
        recorded,
        settings::Settings,
        snr::Senders,
        tree::Tree,
    },
};

/// The longest delay that a run is set up for, unless its scenario has or asks for a longer one.
const DEFAULT_DELAY_STEPS: u64 = 32_000;

/// With traffic, a delay of this length can always be set, where the ticks allow it.
const TRAFFIC_DELAY: Seconds = Seconds(10.0);

/// The most events in one run, live ones included.
const MAX_EVENTS: usize = 200_000;

/// How many bytes of changes a run's record takes.
#[derive(Clone, Copy, Debug)]
pub struct RecordRoom {
    /// The limit, with all that it holds already.
    pub whole: u64,
    /// What remains of that.
    pub left: u64,
}

/// The changes that a run has yet to make, and the settings that they will change.
#[derive(Clone, Debug)]
pub struct Timeline {
    state: SettingsInForce,
    files: Files,
    pending: VecDeque<PendingEvent>,
    /// How many events the run has, past and to come.
    count: usize,
    senders: Senders,
    pub(crate) extent: ChannelExtent,
    pub(crate) clocks: ClockExtent,
    /// The impulse responses of the events so far.
    responses: ResponseLoad,
    /// The most memory that they will ever take, through the events to come.
    response_peak: ResponsePeak,
    /// If the run has a record, a live change must fit into it.
    pub record_room: Option<RecordRoom>,
}

impl Timeline {
    /// A timeline without events, for the `settings` that were read from `tree`.
    pub(crate) fn new(tree: Tree, mode: Mode, settings: &Settings) -> Result<Self, ScenarioError> {
        let max_delay_steps = settings.directions[0].max_delay_steps;
        let outages = Outages::of(&settings.directions, &settings.nodes, mode);
        let extent = ChannelExtent::of(&settings.directions, outages.deaf_node());
        extent
            .check(settings.clock, max_delay_steps)
            .map_err(|problem| tree.locate(problem))?;
        let responses = ResponseLoad::of(&settings.directions);
        let clocks = ClockExtent::of(&settings.nodes);
        // A time unit of one second is the default, so it is physical only where something real is timed.
        let is_physical = settings.clock.physical_unit().is_some()
            || mode == Mode::Traffic
            || clocks.may_differ
            || !settings.findings.measured_delays.is_empty();
        Ok(Self {
            state: SettingsInForce {
                tree,
                mode,
                clock: settings.clock,
                seed: settings.run.seed,
                max_delay_steps,
                allows_short_delays: settings.allows_short_delays,
                under_way: Vec::new(),
                outages,
                shown_unit: is_physical.then_some(settings.clock.unit),
            },
            files: Files::default(),
            pending: VecDeque::new(),
            count: 0,
            senders: Senders::new(&settings.nodes),
            extent,
            clocks,
            response_peak: responses.peak,
            responses,
            record_room: None,
        })
    }

    /// Takes the scenario's events, and returns the notes on what they read from data files.
    ///
    /// It tries every event, so that a bad one is found before the run starts.
    pub(crate) fn schedule(
        &mut self,
        entries: &[ArrayEntry],
        files: &mut Files,
    ) -> Result<Vec<Note>, ScenarioError> {
        if let Some(excess) = entries.get(MAX_EVENTS) {
            return Err(too_many(&excess.location));
        }
        let mut events = Vec::new();
        for entry in entries {
            let event = Event::scheduled(entry, self.state.clock)?;
            events.push(PendingEvent::new(self.senders.resolve_event(event)?));
        }
        events.sort_by_key(|event| event.tick);

        let mut dry_run = self.state.clone();
        let mut notes = Vec::new();
        let mut responses = self.responses.clone();
        for event in events.iter().map(PendingEvent::unpack) {
            let applied = dry_run.apply(&event, files)?;
            responses.add(&applied);
            self.extent = self.extent_after(&event, &applied)?;
            self.clocks = self.clocks.widened_by(&applied);
            notes.extend(applied.notes);
        }
        self.response_peak = responses.peak;
        self.files = files.clone();
        self.files.refuses_pipes = true;
        self.count = events.len();
        self.pending = events.into();
        Ok(notes)
    }

    /// Whether the events and the pages give times in seconds and their parts.
    pub fn is_physical(&self) -> bool {
        self.state.shown_unit.is_some()
    }

    /// The tick of the next scheduled event.
    pub fn next_tick(&self) -> Option<Tick> {
        self.pending.front().map(|event| event.tick)
    }

    /// Applies the next scheduled event, if it starts by `tick`.
    pub fn take_through(&mut self, tick: Tick) -> Option<Applied> {
        let event = self.pending.pop_front_if(|event| event.tick <= tick)?;
        let applied = self.state.apply(&event.unpack(), &mut self.files);
        let applied = applied.expect("every pending event has passed a dry run");
        self.responses.add(&applied);
        Some(applied)
    }

    /// What each of the scheduled events will do, unless a live change comes before it.
    pub fn preview(&self) -> impl Iterator<Item = Applied> + use<> {
        let mut timeline = self.clone();
        iter::from_fn(move || timeline.take_through(Tick::MAX))
    }

    /// The same, for the packets' link.
    pub fn link_events(&self) -> Vec<LinkEvent> {
        self.preview().map(|applied| applied.link_event()).collect()
    }

    /// Applies a live change at `tick`, whole or not at all.
    ///
    /// The scheduled events through `tick` must have been taken, as they come first in a replay.
    pub fn apply_live(&mut self, tick: Tick, request: Request) -> Result<Applied, ScenarioError> {
        let mut event =
            self.senders
                .resolve_event(Event::live(tick, request, self.state.clock)?)?;
        if self.count == MAX_EVENTS {
            return Err(too_many(&event.location));
        }
        let mut state = self.state.clone();
        let mut files = self.files.clone();
        let notes = read_files_anew(&mut event, &mut files)?;
        let mut applied = state.apply(&event, &mut files)?;
        applied.notes.extend(notes);
        if let Some(room) = self
            .record_room
            .filter(|room| applied.toml.len() as u64 > room.left)
        {
            let cause = format!(
                "a run's record holds at most {} MiB of settings and changes, and has no room for \
                 this one; use a profile for dense changes",
                room.whole >> 20
            );
            return Err(ScenarioError::new(&event.location, "", cause));
        }

        let mut dry_run = state.clone();
        let mut responses = self.responses.clone();
        responses.add(&applied);
        let mut responses_to_come = responses.clone();
        for later in &self.pending {
            let later = dry_run
                .apply(&later.unpack(), &mut files)
                .map_err(|error| {
                    let cause = format!("it would break a later event: {error}");
                    ScenarioError::new(&event.location, "", cause)
                })?;
            responses_to_come.add(&later);
        }
        self.extent = self.extent_after(&event, &applied)?;
        self.clocks = self.clocks.widened_by(&applied);
        self.state = state;
        self.files = files;
        self.count += 1;
        self.responses = responses;
        if responses_to_come.peak > self.response_peak {
            self.response_peak = responses_to_come.peak;
            applied.notes.extend(self.memory_warning());
        }
        Ok(applied)
    }

    /// The warning, if the run starts in a one-way outage.
    pub(crate) fn note_on_start(&self) -> Option<Note> {
        self.state.outages.note()
    }

    /// The warning, if the impulse responses will take much memory at some time.
    pub(crate) fn memory_warning(&self) -> Option<Note> {
        self.response_peak.warning(self.state.max_delay_steps)
    }

    /// The data files that the run has read, and the values that it read from them.
    pub fn files(&self) -> impl Iterator<Item = DataFile<'_>> {
        self.files.for_record().into_iter()
    }

    /// Limits the delay to what the scenario needs, or else the default, and returns it in steps.
    pub(crate) fn fit_max_delay(&mut self) -> u64 {
        let clock = self.state.clock;
        let mut longest = self.extent.longest_path();
        if self.state.mode == Mode::Traffic {
            longest = longest.max(clock.units(TRAFFIC_DELAY));
        }
        let needed = (longest / clock.step).ceil() as u64;
        self.state.max_delay_steps = needed.clamp(DEFAULT_DELAY_STEPS, MAX_DELAY_STEPS);
        self.state.max_delay_steps
    }

    /// The `resolved` settings and the events to come, as a record spells them.
    pub(crate) fn recorded(&self, resolved: &Table) -> String {
        let mut text = self.recorded_settings(resolved);
        for event in &self.pending {
            text += &recorded::event(&event.unpack(), self.state.clock, &self.files);
        }
        text
    }

    pub(crate) fn recorded_settings(&self, resolved: &Table) -> String {
        recorded::settings(resolved, &self.files)
    }

    /// The extent with one more event, if the channel can carry that.
    fn extent_after(
        &self,
        event: &Event,
        applied: &Applied,
    ) -> Result<ChannelExtent, ScenarioError> {
        let extent = self.extent.widened_by(applied);
        let checked = extent.check(self.state.clock, self.state.max_delay_steps);
        checked.map_err(|problem| problem.at(&event.location, ""))?;
        Ok(extent)
    }
}

/// Has a live change name its data files as they are now. Returns a warning for each that is gone.
fn read_files_anew(event: &mut Event, files: &mut Files) -> Result<Vec<Note>, ScenarioError> {
    let mut notes = Vec::new();
    for path in event.assignments.iter_mut().flat_map(Assignment::paths) {
        let note = files.read_anew(path).map_err(|error| {
            let cause = format!("{path}: {error}");
            ScenarioError::new(&event.location, "", cause)
        })?;
        notes.extend(note);
    }
    Ok(notes)
}

fn too_many(location: &Location) -> ScenarioError {
    let cause = format!("a run holds at most {MAX_EVENTS} events; use a profile for dense changes");
    ScenarioError::new(location, "", cause)
}
