//! One simulated run of the tracker, judged against the truth. The tests and the benchmark share it.

// Each user needs only some of it, and a scenario that cannot run is a mistake in the caller.
#![allow(dead_code, clippy::unwrap_used)]

use std::path::Path;

use chaoslink_model::{Lock, NodeEvent, NodeId};
use chaoslink_record::{NodeRow, Row, Summary};
use chaoslink_scenario::Draft;
use chaoslink_simulation::{RunEvent, Simulation};

pub(crate) struct Trial {
    pub(crate) summary: Summary,
    pub(crate) rows: Vec<Row>,
    /// Each of node 1's lock states in turn, and when it began.
    pub(crate) locks: Vec<(f64, Lock)>,
    tolerance: f64,
}

impl Trial {
    /// Runs a built-in with the tracker, after `settings`: assignments parted by semicolons.
    pub(crate) fn run(built_in: &str, settings: &str, seed: u64) -> Self {
        let mut draft = Draft::open(Path::new(built_in)).unwrap();
        let all = format!("seed={seed}; node.estimator={{kind='tracker'}}; {settings}");
        for assignment in all.split(';').map(str::trim).filter(|it| !it.is_empty()) {
            draft.set("the trial", assignment).unwrap();
        }
        let scenario = draft.resolve().unwrap();
        let (clock, tolerance) = (scenario.clock, scenario.tolerance);
        let (mut rows, mut locks) = (Vec::new(), Vec::new());
        let summary = Simulation::new(scenario).unwrap().run(|frame| {
            rows.extend(&frame.rows);
            for (tick, event) in &frame.events {
                if let RunEvent::NodeEvent(NodeId::One, NodeEvent::Lock(lock)) = *event {
                    locks.push((clock.time(*tick), lock));
                }
            }
        });
        Self { summary: summary.unwrap(), rows, locks, tolerance }
    }

    /// The same run with each of five seeds. A failing test's output ends with the seed at fault.
    pub(crate) fn over_seeds(built_in: &str, settings: &str) -> impl Iterator<Item = Self> {
        (1..=5)
            .inspect(|seed| println!("seed {seed}"))
            .map(|seed| Self::run(built_in, settings, seed))
    }

    /// The mean delay error over the second half, of the worse node.
    pub(crate) fn error(&self) -> f64 {
        self.summary.nodes.iter().map(|node| node.delay_error).fold(0.0, f64::max)
    }

    /// How long after `start` both nodes came within the tolerance to stay.
    pub(crate) fn settled_after(&self, start: f64) -> f64 {
        let times = self.summary.nodes.iter().map(|node| node.settle_time.unwrap_or(f64::INFINITY));
        times.fold(start, f64::max) - start
    }

    /// The share of the second half in which the worse node was locked.
    pub(crate) fn locked_share(&self) -> f64 {
        self.summary.nodes.iter().map(|node| node.locked_share).fold(1.0, f64::min)
    }

    pub(crate) fn divergences(&self) -> u64 {
        self.summary.nodes.iter().map(|node| node.divergences).sum()
    }

    pub(crate) fn lock_states(&self) -> Vec<Lock> {
        self.locks.iter().map(|&(_, lock)| lock).collect()
    }

    /// The share of locked time with an error above the tolerance.
    pub(crate) fn wrongly_locked(&self) -> f64 {
        self.share_of_locked(|node| node.delay_error() > self.tolerance)
    }

    /// The share of locked time in which two standard errors cover the truth.
    pub(crate) fn coverage(&self) -> f64 {
        self.share_of_locked(|node| {
            node.reading.delay_standard_error.is_some_and(|it| node.delay_error() <= 2.0 * it)
        })
    }

    pub(crate) fn locked_rows(&self) -> impl Iterator<Item = &NodeRow> {
        self.rows.iter().flat_map(|row| &row.nodes).filter(|it| it.reading.lock == Lock::Locked)
    }

    fn share_of_locked(&self, test: impl Fn(&NodeRow) -> bool) -> f64 {
        let passing = self.locked_rows().filter(|node| test(node)).count();
        passing as f64 / self.locked_rows().count().max(1) as f64
    }
}

/// A setting that is `before` until `at`, and then `after`.
pub(crate) fn step(key: &str, at: f64, [before, after]: [f64; 2]) -> String {
    format!("{key}={{kind='piecewise', points=[[{at}, {before}], [{at}, {after}]]}}")
}

/// An outage from one time to another.
pub(crate) fn outage(from: f64, to: f64) -> String {
    format!(
        "channel.outage={{kind='piecewise', hold=true, points=[[0, 0], [{from}, 1], [{to}, 0]]}}"
    )
}
