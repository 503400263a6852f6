//! Turns events, scheduled or live, into changes on the participants' parameters.

mod state;

use std::collections::VecDeque;

use chaoslink_channel::{Impairment, MAX_DELAY_STEPS, MultipathChange, PathSettings};
use chaoslink_inputs::rounded;
use chaoslink_model::{Change, NodeId, Tick};
use chaoslink_node::NodeSettings;
use toml::Table;

use self::state::State;
pub use self::state::{Applied, Target};
use crate::{
    Clock, DataFile, Note, Request, ScenarioError,
    assignment::Entry,
    coping::Hazards,
    error::{Checked, Location, Problem},
    event::Event,
    files::Files,
    recorded,
    snr::Senders,
    traffic,
    tree::Tree,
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
    /// How much later than the first path the last reflection towards each node arrives.
    spreads: [f64; 2],
    /// Those of the medium, at any time.
    pub(crate) hazards: Hazards,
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
        let events = entries
            .iter()
            .map(|it| senders.resolve_event(Event::read(it, None, clock)?));
        let mut events = events.collect::<Result<Vec<_>, _>>()?;
        events.sort_by_key(|event| event.tick);

        let PathSettings {
            max_delay_steps,
            seed,
            ..
        } = paths[0];
        let state = State {
            tree,
            files,
            clock,
            seed,
            max_delay_steps,
            under_way: Vec::new(),
        };
        let base = |parameter| {
            paths
                .each_ref()
                .map(|path| path.impairments.base(parameter))
        };
        let ([one, two], echoes) = (base(Impairment::Delay), base(Impairment::EchoDelay));
        let mut timeline = Self {
            state: state.clone(),
            pending: VecDeque::new(),
            count: events.len(),
            senders,
            delays: [one.range(), two.range()],
            longest_echo: echoes[0].range()[1].max(echoes[1].range()[1]),
            spreads: paths.each_ref().map(|path| spread(&path.multipath)),
            hazards: paths
                .iter()
                .map(|path| Hazards::of(&path.multipath, |it| Some(path.impairments.base(it))))
                .fold(Hazards::default(), Hazards::and),
            unequal_delays: one != two,
        };
        timeline.check_reach().map_err(|it| state.tree.locate(it))?;
        // Try every event, so that a bad one is found before the run starts.
        let (mut dry_run, mut notes) = (state, Vec::new());
        for event in &events {
            let applied = dry_run.apply(event)?;
            timeline.widen_bounds(&applied);
            timeline
                .check_reach()
                .map_err(|it| ScenarioError::new(&event.location, "", it.cause))?;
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
        Some(
            self.state
                .apply(&event)
                .expect("every pending event has passed a dry run"),
        )
    }

    /// Applies a live change at `tick`, whole or not at all.
    ///
    /// The scheduled events through `tick` must have been taken, as they come first in a replay.
    pub fn apply_live(&mut self, tick: Tick, request: Request) -> Result<Applied, ScenarioError> {
        let event = self
            .senders
            .resolve_event(Event::live(tick, request, self.state.clock)?)?;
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
        let before = (
            self.delays,
            self.spreads,
            self.longest_echo,
            self.unequal_delays,
        );
        self.widen_bounds(&applied);
        if let Err(problem) = self.check_reach() {
            (
                self.delays,
                self.spreads,
                self.longest_echo,
                self.unequal_delays,
            ) = before;
            return Err(ScenarioError::new(&event.location, "", problem.cause));
        }
        self.state = State {
            files: dry_run.files,
            ..state
        };
        self.count += 1;
        Ok(applied)
    }

    /// The data files that the run has read, and the values that it read from them.
    pub fn files(&self) -> impl Iterator<Item = DataFile<'_>> {
        self.state.files.iter()
    }

    pub(crate) fn carries_traffic(&self) -> bool {
        self.state.files.carries_traffic
    }

    /// For resolving the same draft again.
    pub(crate) fn files_read(&self) -> Files {
        let mut files = self.state.files.clone();
        files.is_live = false;
        files
    }

    /// Limits the delay to what the scenario needs, or else the default, and returns it in steps.
    pub(crate) fn fit_max_delay(&mut self) -> u64 {
        let reach = self.delays[0][1].max(self.delays[1][1])
            + self.longest_echo.max(self.spreads[0]).max(self.spreads[1]);
        let reach = match self.carries_traffic() {
            true => reach.max(traffic::LONGEST_DELAY / self.state.clock.unit_seconds),
            false => reach,
        };
        let needed = (reach / self.state.clock.step).ceil() as u64;
        self.state.max_delay_steps = needed.clamp(DEFAULT_DELAY_STEPS, MAX_DELAY_STEPS);
        self.state.max_delay_steps
    }

    pub(crate) fn recorded(&self, resolved: &Table) -> String {
        let State { files, clock, .. } = &self.state;
        let events = self
            .pending
            .iter()
            .map(|event| recorded::event(event, *clock, files));
        self.recorded_settings(resolved) + &events.collect::<String>()
    }

    pub(crate) fn recorded_settings(&self, resolved: &Table) -> String {
        recorded::settings(resolved, &self.state.files)
    }

    /// Refuses reflections that could arrive later than the channel remembers.
    fn check_reach(&self) -> Checked<()> {
        let State {
            clock,
            max_delay_steps,
            ..
        } = self.state;
        for to in NodeId::BOTH.map(NodeId::index) {
            let reach = self.delays[to][1] + self.spreads[to];
            if self.spreads[to] > 0.0 && reach / clock.step > max_delay_steps as f64 + 1e-6 {
                let cause = format!(
                    "a reflection may take {} in all, which is beyond the history's limit of {}; \
                     use an earlier one, or run with a larger {}",
                    rounded(reach),
                    rounded(clock.time(max_delay_steps)),
                    if max_delay_steps < MAX_DELAY_STEPS {
                        "max_delay"
                    } else {
                        "step"
                    },
                );
                return Err(Problem::new("channel".into(), cause));
            }
        }
        Ok(())
    }

    fn widen_bounds(&mut self, applied: &Applied) {
        self.hazards = self.hazards.and(applied.hazards());
        for (to, change) in &applied.multipath {
            let seen = &mut self.spreads[to.index()];
            *seen = seen.max(spread(std::slice::from_ref(change)));
        }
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

/// The longest delay of a reflection after the first path.
fn spread(changes: &[MultipathChange]) -> f64 {
    let reflections = changes
        .iter()
        .flat_map(|(_, change)| change.profile.reflections());
    reflections
        .map(|it| it.delay.range()[1])
        .fold(0.0, f64::max)
}

fn too_many(location: &Location) -> ScenarioError {
    let cause = format!("a run holds at most {MAX_EVENTS} events; use a profile for dense changes");
    ScenarioError::new(location, "", cause)
}
