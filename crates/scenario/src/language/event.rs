//! A change to the settings at one tick: an `[[event]]`, or a live `set`.

use chaoslink_model::{Clock, Quantity, Setting, Tick, TimeUnits};
use toml::Table;

use crate::{
    ScenarioError,
    error::{Checked, Location},
    language::{
        assignment::{self, Assignment},
        entry::{ArrayEntry, read_flat},
    },
};

const AT: Setting = Setting::of("at", Quantity::Time).not_negative();
const OVER: Setting = Setting::of("over", Quantity::Time).not_negative();
const FOR: Setting = Setting::of("for", Quantity::Time).positive();

/// A live change, as a client asks for it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    /// Dotted keys and their values. `over` and `for` may be among them.
    pub values: Table,
}

impl Request {
    /// Reads `KEY=VALUE` words. Paths become absolute, since the run has its own directory.
    pub fn parse<'a>(words: impl IntoIterator<Item = &'a str>) -> Result<Self, ScenarioError> {
        let location = Location::default();
        let mut leaves = Vec::new();
        for word in words {
            let (key, value) = assignment::split(word, &location)?;
            for leaf in assignment::flatten(&key, value, &location)? {
                // JSON cannot carry these, and no key takes them.
                if let Some(number) = leaf.value.as_float().filter(|number| !number.is_finite()) {
                    return Err(
                        leaf.error(format!("{number} is out of range: give a finite number"))
                    );
                }
                leaves.push(leaf);
            }
        }
        assignment::refuse_repeats(&leaves)?;
        Ok(Self {
            values: leaves
                .into_iter()
                .map(|leaf| (leaf.dotted(), leaf.value))
                .collect(),
        })
    }
}

/// Assignments, and when they take hold.
#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub(crate) tick: Tick,
    /// `over`, in ticks.
    pub(crate) ramp: u64,
    /// `for`, in ticks.
    pub(crate) length: Option<u64>,
    pub(crate) assignments: Vec<Assignment>,
    pub(crate) location: Location,
}

/// An event that is yet to come, in the little memory of an entry.
#[derive(Clone, Debug)]
pub(crate) struct PendingEvent {
    pub(crate) tick: Tick,
    ramp: u64,
    length: Option<u64>,
    entry: ArrayEntry,
}

impl PendingEvent {
    pub(crate) fn new(event: Event) -> Self {
        Self {
            tick: event.tick,
            ramp: event.ramp,
            length: event.length,
            entry: ArrayEntry::new(&event.assignments, event.location),
        }
    }

    pub(crate) fn unpack(&self) -> Event {
        Event {
            tick: self.tick,
            ramp: self.ramp,
            length: self.length,
            assignments: self.entry.assignments(),
            location: self.entry.location.clone(),
        }
    }
}

impl Event {
    pub(crate) fn live(tick: Tick, request: Request, clock: Clock) -> Result<Self, ScenarioError> {
        let location = Location::default();
        let mut assignments = Vec::<Assignment>::new();
        for (key, value) in request.values {
            assignments.extend(assignment::flatten(&key, value, &location)?);
        }
        assignments.sort_by(|a, b| a.key.cmp(&b.key));
        assignment::refuse_repeats(&assignments)?;
        if let Some(at) = assignments
            .iter()
            .find(|assignment| assignment.key[0] == AT.key)
        {
            return Err(at.error("a live change takes hold at once; leave this out"));
        }
        Self::read(assignments, location, Some(tick), clock)
    }

    pub(crate) fn scheduled(entry: &ArrayEntry, clock: Clock) -> Result<Self, ScenarioError> {
        Self::read(entry.assignments(), entry.location.clone(), None, clock)
    }

    /// A live change has no `at`, and happens at `tick`.
    fn read(
        written: Vec<Assignment>,
        location: Location,
        tick: Option<Tick>,
        clock: Clock,
    ) -> Result<Self, ScenarioError> {
        let (timing, assignments): (Vec<_>, _) = written.into_iter().partition(is_timing);
        let event = read_flat(&timing, &location.clone(), |timing| {
            timing.unit = Some(clock.unit);
            let ticks = |setting| {
                let time = timing.optional(setting)?;
                Checked::Ok(time.map(|time| clock.tick(TimeUnits(time))))
            };
            let no_time = || timing.problem(AT.key, "an event needs a time, like at = 100");
            Ok(Self {
                tick: tick.or(ticks(&AT)?).ok_or_else(no_time)?,
                ramp: ticks(&OVER)?.unwrap_or(0),
                length: ticks(&FOR)?.map(|ticks| ticks.max(1)),
                assignments,
                location,
            })
        })?;
        if event.assignments.is_empty() {
            let cause = "nothing is changed; add a key, like channel.noise = 0.1";
            return Err(ScenarioError::new(&event.location, "", cause));
        }
        Ok(event)
    }

    /// The event's `over` and `for`, where it has them.
    pub(crate) fn spans(&self, clock: Clock) -> Vec<(&'static str, TimeUnits)> {
        let mut spans = Vec::new();
        if self.ramp > 0 {
            spans.push((OVER.key, clock.time(self.ramp)));
        }
        if let Some(length) = self.length {
            spans.push((FOR.key, clock.time(length)));
        }
        spans
    }
}

/// Whether an event's assignment says when it happens, and not what it changes.
pub(crate) fn is_timing(assignment: &Assignment) -> bool {
    matches!(&assignment.key[..], [key] if [AT.key, OVER.key, FOR.key].contains(&key.as_str()))
}
