//! What a run that carries real traffic picks for a user who knows nothing of oscillators.

use std::path::Path;

use chaoslink_channel::MIN_DELAY_STEPS;
use toml::Value;

use crate::{
    Clock, Draft, Note, ScenarioError, format_time,
    keys::{DIRECTIONS, ESTIMATOR, NODES, RECORD_EVERY, STEP, TIME_UNIT, TOLERANCE},
};

/// Where a picked key is said to come from.
const FLAG: &str = "--udp or --tcp";

/// The seconds in a tick that is picked. The longest allows a delay of 0.3 ms, and the channel's
/// history holds [`LONGEST_DELAY`] of the shortest.
pub(crate) const TICKS: [f64; 2] = [1e-5, 1e-4];

/// The seconds of delay that can always be set, where the ticks allow it.
pub(crate) const LONGEST_DELAY: f64 = 10.0;

/// The proxy follows the conditions tick by tick, and could not keep up with shorter ones.
pub(crate) const SHORTEST_TICK: f64 = 1e-6;

/// With this unit a bare number is milliseconds. The step is the longest tick, which costs least.
const CLOCK: (&str, f64) = ("1ms", 0.1);

/// A delay that is not set. The shortest would keep the nodes busy, as each delay is one exchange.
const DELAY: &str = "10ms";

impl Draft {
    /// Like [`Draft::from_arguments`], for a run that carries traffic: its speed is 1, and without
    /// a scenario it has no events and no end but that of its trace.
    pub fn for_traffic(
        scenario: Option<&Path>,
        trace: Option<&Path>,
        overrides: &[String],
    ) -> Result<Self, ScenarioError> {
        let mut draft = match (scenario, trace) {
            (None, None) => Self::parse("", "traffic", Path::new("."))?,
            _ => Self::from_arguments(scenario, trace, &[])?,
        };
        draft.files.carries_traffic = true;
        let has = |draft: &Self, key| draft.tree.root.contains_key(key);
        let is_physical = !draft.has_bare_times() && !has(&draft, STEP.key);
        draft.fix_speed(FLAG, "1")?;
        for assignment in overrides {
            draft.set("--set", assignment)?;
        }

        let picks_clock = is_physical && !has(&draft, TIME_UNIT.key);
        if picks_clock {
            draft
                .fill(&[TIME_UNIT.key], CLOCK.0)?
                .fill(&[STEP.key], CLOCK.1)?;
            draft
                .fill(&[TOLERANCE.key], "100us")?
                .fill(&[RECORD_EVERY.key], "100ms")?;
            for direction in DIRECTIONS {
                draft.fill(&["channel", direction, "delay"], DELAY)?;
            }
        }
        if trace.is_some() {
            draft.fill(&[RECORD_EVERY.key], "10ms")?;
        }
        if picks_clock || scenario.is_none() || draft.leaves_estimator_to_trace() {
            for node in NODES {
                draft.fill(&[node, ESTIMATOR.key], "transponder")?;
            }
        }
        Ok(draft)
    }

    /// Gives a key a value unless it has one.
    fn fill(&mut self, key: &[&str], value: impl Into<Value>) -> Result<&mut Self, ScenarioError> {
        let parts: Vec<_> = key.iter().map(|&part| part.to_owned()).collect();
        match self.tree.get(&parts) {
            Some(_) => Ok(self),
            None => self.set_value(FLAG, &key.join("."), value),
        }
    }

    /// Whether a time is written without a unit, so that another time unit would change it.
    fn has_bare_times(&self) -> bool {
        let mut events = self.events.iter().flat_map(|event| &event.assignments);
        self.tree
            .root
            .iter()
            .any(|(key, value)| is_bare_time(&[key], value))
            || events.any(|it| is_bare_time(&it.key.iter().collect::<Vec<_>>(), &it.value))
    }
}

fn is_bare_time(key: &[&String], value: &Value) -> bool {
    /// The keys that are times or per time, and those whose profiles have times for values.
    const TIMES: [&str; 20] = [
        "at",
        "over",
        "for",
        "duration",
        "record_every",
        "tolerance",
        "max_delay",
        "initial_delay",
        "clock_offset",
        "delay",
        "jitter",
        "length",
        "omega",
        "period",
        "frequency",
        "doppler",
        "interval",
        "smooth",
        "offset",
        "waypoints",
    ];
    let is_time = key.iter().any(|part| TIMES.contains(&part.as_str()));
    let is_number = |value: &Value| {
        value
            .as_float()
            .or(value.as_integer().map(|it| it as f64))
            .is_some_and(|it| it != 0.0)
    };
    match value {
        Value::Table(table) => table
            .iter()
            .any(|(name, it)| is_bare_time(&[key, &[name]].concat(), it)),
        Value::Array(pair)
            if key.last().is_some_and(|it| *it == "points")
                && pair.first().is_some_and(is_number) =>
        {
            true
        }
        Value::Array(items) => items.iter().any(|item| is_bare_time(key, item)),
        _ => is_time && is_number(value),
    }
}

/// Says which delays a run can be given.
pub(crate) fn note(clock: Clock, max_delay_steps: u64, estimator: &str) -> Note {
    let [tick, shortest, longest] = [1, MIN_DELAY_STEPS, max_delay_steps]
        .map(|steps| format_time(steps as f64 * clock.tick_seconds(), 3));
    Note::Fact(format!(
        "for traffic, the speed is 1, the estimator is the {estimator} and a tick is {tick}, so any \
         delay from {shortest} to {longest} can be set; a time without a unit counts in {}",
        format_time(clock.unit_seconds, 3)
    ))
}
