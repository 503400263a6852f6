//! The scenario language, through its public interface.

mod clocks;
mod errors;
mod events;
mod file_units;
mod hazards;
mod keys;
mod levels;
mod loggers;
mod properties;
mod records;
mod schema;
mod spelling;
mod traces;
mod tracks;
mod traffic;
mod units;

use std::{fs, path::Path};

use chaoslink_channel::{Direction, Impairment};
use chaoslink_model::{NodeId, TimeUnits};
use chaoslink_scenario::{Draft, Scenario, ScenarioError, Target};
use tempfile::TempDir;

fn resolve(text: &str) -> Result<Scenario, ScenarioError> {
    Draft::parse(text, "s.toml", Path::new("."))?.resolve()
}

fn scenario(text: &str) -> Scenario {
    resolve(text).unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(text: &str) -> String {
    resolve(text).map(|_| ()).expect_err(text).to_string()
}

/// The notes, as `check` prints them.
fn notes(scenario: &Scenario) -> Vec<String> {
    scenario.notes.iter().map(ToString::to_string).collect()
}

/// A temporary folder of files.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().expect("there is a temporary folder"));
        files
            .iter()
            .for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        let parent = path.parent().expect("the file is in the folder");
        fs::create_dir_all(parent)
            .and_then(|()| fs::write(&path, bytes))
            .expect("it is writable");
    }

    fn resolve(&self, text: impl AsRef<[u8]>) -> Result<Scenario, ScenarioError> {
        self.write("s.toml", text);
        Draft::open(&self.0.path().join("s.toml"))?.resolve()
    }

    fn scenario(&self, text: impl AsRef<[u8]>) -> Scenario {
        self.resolve(text).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The message, with paths relative to the folder.
    fn refusal(&self, text: &str) -> String {
        let prefix = format!("{}{}", self.0.path().display(), std::path::MAIN_SEPARATOR);
        self.resolve(text)
            .map(|_| ())
            .expect_err(text)
            .to_string()
            .replace(&prefix, "")
    }
}

/// Something about the direction towards node 1 at each of `times`, events included.
fn observe(scenario: &Scenario, times: &[f64], read: impl Fn(&Direction) -> f64) -> Vec<f64> {
    let mut direction = Direction::new(&scenario.directions[0]);
    let mut timeline = scenario.timeline.clone();
    let at = |&time: &f64| {
        let tick = scenario.clock.tick(TimeUnits(time));
        while let Some(applied) = timeline.take_through(tick) {
            for (target, change) in applied.changes {
                if let Target::Direction(NodeId::One, parameter) = target {
                    direction.change(parameter, change);
                }
            }
        }
        direction.advance(tick);
        // Nine decimals hide the rounding of ticks and units.
        (read(&direction) * 1e9).round() / 1e9
    };
    times.iter().map(at).collect()
}

fn values(scenario: &Scenario, parameter: Impairment, times: &[f64]) -> Vec<f64> {
    observe(scenario, times, |direction| direction[parameter])
}

/// Everything about a scenario that bears on its result.
fn all_that_matters(scenario: &Scenario) -> String {
    let Scenario {
        clock,
        duration,
        speed,
        nodes,
        directions,
        faults,
        ranging,
        ..
    } = scenario;
    let events = scenario.timeline.preview();
    let changes: Vec<_> = events.map(|event| event.changes).collect();
    format!(
        "{:?}",
        (
            clock, duration, speed, nodes, directions, faults, ranging, changes
        )
    )
}

/// The scenario that a run's folder would replay, with `appended` live changes.
fn replay(scenario: &Scenario, after: &Scenario, appended: &str) -> Scenario {
    let folder = Folder::with(&[]);
    after
        .timeline
        .files()
        .for_each(|file| folder.write(&file.name, file.bytes()));
    folder.scenario(scenario.to_toml() + appended)
}

#[track_caller]
fn assert_replays(scenario: &Scenario) {
    let again = replay(scenario, scenario, "");
    assert_eq!(all_that_matters(&again), all_that_matters(scenario));
    assert_eq!(again.to_toml(), scenario.to_toml());
}

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(
            message.contains(part),
            "{part:?} is missing from: {message}"
        );
    }
}
