//! A change to the settings at one tick: an `[[event]]`, or a live `set`.

use chaoslink_model::{Form, Setting, Tick};
use toml::{Table, Value};

use crate::{
    Clock, ScenarioError,
    assignment::{self, Assignment, Entry},
    error::{Checked, Location},
    fields::Fields,
};

/// A live change, as a client asks for it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    /// Dotted keys and their values. `over` and `for` may be among them.
    pub values: Table,
}

impl Request {
    /// Reads `KEY=VALUE` words. Paths become absolute, since the run has its own directory.
    pub fn parse<'a>(words: impl IntoIterator<Item = &'a str>) -> Result<Self, ScenarioError> {
        let (location, mut leaves) = (Location::default(), Vec::new());
        for word in words {
            let (key, value) = assignment::split(word, &location)?;
            for leaf in assignment::flatten(&key, value, &location)? {
                // JSON cannot carry these, and no key takes them.
                if let Some(number) = leaf.value.as_float().filter(|it| !it.is_finite()) {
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

impl Event {
    pub(crate) fn live(tick: Tick, request: Request, clock: Clock) -> Result<Self, ScenarioError> {
        let (location, mut assignments) = (Location::default(), Vec::<Assignment>::new());
        for (key, value) in request.values {
            assignments.extend(assignment::flatten(&key, value, &location)?);
        }
        assignments.sort_by(|a, b| a.key.cmp(&b.key));
        assignment::refuse_repeats(&assignments)?;
        if let Some(at) = assignments.iter().find(|it| it.key[0] == "at") {
            return Err(at.error("a live change takes hold at once; leave this out"));
        }
        Self::read(
            &Entry {
                assignments,
                location,
            },
            Some(tick),
            clock,
        )
    }

    pub(crate) fn read(
        entry: &Entry,
        at: Option<Tick>,
        clock: Clock,
    ) -> Result<Self, ScenarioError> {
        let (timing, assignments): (Vec<_>, Vec<_>) = (entry.assignments.iter().cloned())
            .partition(
                |it| matches!(&it.key[..], [key] if ["at", "over", "for"].contains(&&**key)),
            );
        let location = entry.location.clone();
        let event = Entry {
            assignments: timing,
            location: location.clone(),
        }
        .read(|timing| {
            timing.unit_seconds = Some(clock.unit_seconds);
            let time = |key| Setting::new(key, Form::Time).not_negative();
            let ticks = |setting| Checked::Ok(timing.optional(&setting)?.map(|it| clock.tick(it)));
            let no_time = || timing.problem("at", "an event needs a time, like at = 100");
            Ok(Self {
                tick: at.or(ticks(time("at"))?).ok_or_else(no_time)?,
                ramp: ticks(time("over"))?.unwrap_or(0),
                length: ticks(time("for").positive())?.map(|ticks| ticks.max(1)),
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
    pub(crate) fn timing(&self, clock: Clock) -> impl Iterator<Item = (&'static str, f64)> {
        let spans = [
            ("over", Some(self.ramp).filter(|&ramp| ramp > 0)),
            ("for", self.length),
        ];
        spans
            .into_iter()
            .filter_map(move |(key, ticks)| Some((key, clock.time(ticks?))))
    }
}

impl Entry {
    /// Reads the entry as a flat table, and places any problem on its line.
    pub(crate) fn read<T>(
        &self,
        read: impl FnOnce(&mut Fields) -> Checked<T>,
    ) -> Result<T, ScenarioError> {
        let pair = |it: &Assignment| -> (String, Value) { (it.dotted(), it.value.clone()) };
        let mut table: Table = self.assignments.iter().map(pair).collect();
        read(&mut Fields::root(&mut table, None)).map_err(|problem| {
            let written = self
                .assignments
                .iter()
                .find(|it| it.dotted() == problem.key);
            let location = written.map_or(&self.location, |it| &it.location);
            ScenarioError::new(location, &problem.key, problem.cause)
        })
    }
}
