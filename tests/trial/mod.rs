//! One simulated run, judged against the truth. The tests and the benchmark share it.

// Each user needs only some of it, and a scenario that cannot run is a mistake in the caller.
#![allow(dead_code, clippy::unwrap_used)]

pub(crate) mod clocks;

use std::path::Path;

use chaoslink_channel::Impairment;
use chaoslink_model::{Lock, NodeEvent, NodeId, Profile, RandomStream, StreamId, TimeUnits};
use chaoslink_record::{NodeRow, Row, Summary};
use chaoslink_scenario::Draft;
use chaoslink_simulation::{PathList, RunEvent, Simulation};

pub(crate) struct Trial {
    pub(crate) summary: Summary,
    pub(crate) rows: Vec<Row>,
    /// Each of node 1's lock states in turn, and when it began.
    pub(crate) locks: Vec<(f64, Lock)>,
    pub(crate) paths: Vec<PathList>,
    tolerance: TimeUnits,
    /// 1 where a trace has lost its probes.
    gaps: Profile,
}

impl Trial {
    /// Runs a built-in with the tracker, after `settings`: assignments parted by semicolons.
    pub(crate) fn run(built_in: &str, settings: &str, seed: u64) -> Self {
        let all = format!("seed={seed}; node.estimator={{kind='tracker'}}; {settings}");
        Self::of(Draft::open(Path::new(built_in)).unwrap(), &all)
    }

    /// The same on the channel of `paper-agreement`, with noise and the transponder.
    pub(crate) fn transponder(settings: &str, seed: u64) -> Self {
        let all = format!("node.estimator={{kind='transponder'}}; channel.noise=0.066; {settings}");
        Self::run("paper-agreement", &all, seed)
    }

    /// The same with the rake, at a mean delay of 9.
    pub(crate) fn rake(settings: &str, seed: u64) -> Self {
        Self::transponder(
            &format!("node.estimator=rake; channel.delay.mean=9; {settings}"),
            seed,
        )
    }

    /// Runs a built-in with its own estimator.
    pub(crate) fn built_in(name: &str, settings: &str, seed: u64) -> Self {
        Self::of(
            Draft::open(Path::new(name)).unwrap(),
            &format!("seed={seed}; {settings}"),
        )
    }

    /// Runs a file as `--trace` does.
    pub(crate) fn trace(file: &Path, settings: &str, seed: u64) -> Self {
        Self::of(
            Draft::from_trace(file).unwrap(),
            &format!("seed={seed}; {settings}"),
        )
    }

    fn of(mut draft: Draft, settings: &str) -> Self {
        for assignment in settings
            .split(';')
            .map(str::trim)
            .filter(|part| !part.is_empty())
        {
            draft.set("the trial", assignment).unwrap();
        }
        let scenario = draft.resolve().unwrap();
        let clock = scenario.clock;
        let tolerance = scenario.tolerance;
        let mut rows = Vec::new();
        let mut locks = Vec::new();
        let mut paths = Vec::new();
        let gaps = scenario.directions[0]
            .impairments
            .base(Impairment::Gap)
            .clone();
        let summary = Simulation::new(scenario).unwrap().run(|frame| {
            rows.extend(&frame.rows);
            paths.extend(frame.paths.iter().cloned());
            for (tick, event) in &frame.events {
                if let RunEvent::NodeEvent(NodeId::One, NodeEvent::Lock(lock)) = *event {
                    locks.push((clock.time(*tick).0, lock));
                }
            }
        });
        Self {
            summary: summary.unwrap(),
            rows,
            locks,
            paths,
            tolerance,
            gaps,
        }
    }

    /// The same run with each of five seeds. A failing test's output ends with the seed at fault.
    pub(crate) fn over_seeds(built_in: &str, settings: &str) -> impl Iterator<Item = Self> {
        (1..=5)
            .inspect(|seed| println!("seed {seed}"))
            .map(|seed| Self::run(built_in, settings, seed))
    }

    /// The mean delay error over the second half, of the worse node.
    pub(crate) fn error(&self) -> f64 {
        self.summary
            .nodes
            .iter()
            .map(|node| node.delay_error)
            .fold(0.0, f64::max)
    }

    /// How long after `start` both nodes came within the tolerance to stay.
    pub(crate) fn settled_after(&self, start: f64) -> f64 {
        let times = self
            .summary
            .nodes
            .iter()
            .map(|node| node.settle_time.unwrap_or(f64::INFINITY));
        times.fold(start, f64::max) - start
    }

    /// The share of the second half in which the worse node was locked.
    pub(crate) fn locked_share(&self) -> f64 {
        self.summary
            .nodes
            .iter()
            .map(|node| node.locked_share)
            .fold(1.0, f64::min)
    }

    /// The mean round-trip error over the second half, of the worse node.
    pub(crate) fn round_trip_error(&self) -> f64 {
        self.summary
            .nodes
            .iter()
            .map(|node| node.round_trip_error.unwrap())
            .fold(0.0, f64::max)
    }

    /// The mean relative error of the amplitude over the second half, of the worse node.
    pub(crate) fn amplitude_error(&self) -> f64 {
        let half = &self.rows[self.rows.len() / 2..];
        let of = |node: usize| {
            half.iter()
                .map(|row| row.nodes[node].amplitude_error() / row.nodes[node].amplitude)
                .sum::<f64>()
        };
        of(0).max(of(1)) / half.len() as f64
    }

    /// How long after `start` both nodes were locked, to stay so for `stay`.
    pub(crate) fn locked_after(&self, start: f64, stay: f64) -> f64 {
        let is_locked = |row: &Row| {
            row.nodes
                .iter()
                .all(|node| node.reading.lock == Lock::Locked)
        };
        let later = &self.rows[self
            .rows
            .partition_point(|row| row.time <= TimeUnits(start))..];
        let mut spells = later
            .split(|row| !is_locked(row))
            .filter(|spell| !spell.is_empty());
        let lasting =
            spells.find(|spell| spell[spell.len() - 1].time - spell[0].time >= TimeUnits(stay));
        lasting.map_or(f64::INFINITY, |spell| (spell[0].time - TimeUnits(start)).0)
    }

    /// Of the time in which node 1 hears something: the share with the round trip within 2%, and
    /// the share locked. Then the share of locked time that is more than 10% off.
    pub(crate) fn following(&self) -> [f64; 3] {
        let is_off =
            |node: &NodeRow, by| node.round_trip_error().unwrap() > node.round_trip.unwrap() * by;
        let heard = self
            .rows
            .iter()
            .filter(|row| self.gaps.at(row.time.0, &mut Default::default()) < 0.5);
        let heard: Vec<_> = heard.map(|row| row.nodes[0]).collect();
        let share = |test: &dyn Fn(&&NodeRow) -> bool| {
            heard.iter().filter(test).count() as f64 / heard.len() as f64
        };
        let within = share(&|node| !is_off(node, 0.02));
        let locked = share(&|node| node.reading.lock == Lock::Locked);
        [
            within,
            locked,
            self.share_of_locked(|node| is_off(node, 0.1)),
        ]
    }

    pub(crate) fn divergences(&self) -> u64 {
        self.summary.nodes.iter().map(|node| node.divergences).sum()
    }

    pub(crate) fn lock_states(&self) -> Vec<Lock> {
        self.locks.iter().map(|&(_, lock)| lock).collect()
    }

    /// The share of locked time with an error above the tolerance, or twice that in a round trip.
    pub(crate) fn wrongly_locked(&self) -> f64 {
        self.share_of_locked(|node| {
            node.round_trip_error()
                .map_or(node.delay_error(), |error| error / 2.0)
                > self.tolerance
        })
    }

    /// The share of locked time in which two standard errors cover the truth, which is the mean
    /// delay where the nodes can know no more.
    pub(crate) fn coverage(&self) -> f64 {
        let only_mean = self.summary.nodes[0].mean_delay_error.is_some();
        let nodes = self.rows.iter().flat_map(|row| {
            row.nodes.map(|node| NodeRow {
                delay: if only_mean {
                    row.mean_delay()
                } else {
                    node.delay
                },
                ..node
            })
        });
        let locked: Vec<_> = nodes
            .filter(|node| node.reading.lock == Lock::Locked)
            .collect();
        let covers = |node: &&NodeRow| {
            node.reading
                .delay_standard_error
                .is_some_and(|error| node.delay_error() <= error * 2.0)
        };
        locked.iter().filter(covers).count() as f64 / locked.len().max(1) as f64
    }

    pub(crate) fn locked_rows(&self) -> impl Iterator<Item = &NodeRow> {
        self.rows
            .iter()
            .flat_map(|row| &row.nodes)
            .filter(|node| node.reading.lock == Lock::Locked)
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

/// Reflections, from pairs of delay and gain.
pub(crate) fn reflections(paths: &[[f64; 2]]) -> String {
    let paths = paths
        .iter()
        .map(|[delay, gain]| format!("{{delay={delay}, gain={gain}}}"));
    format!(
        "channel.reflections=[{}]",
        paths.collect::<Vec<_>>().join(", ")
    )
}

/// The Rössler system, with an output whose mean is 100.
pub(crate) const SHIFTED: &str = "{kind='equations', equations=[\"x' = -y - z\", \"y' = x - 100 + 0.2*y\", \
    \"z' = 0.2 + z*(x - 107)\"]}; node.initial_state=[105, -3, 0.1]";

/// The reflections of a channel with five paths.
pub(crate) const FOUR_MORE: [[f64; 2]; 4] = [[1.3, -0.8], [3.1, 0.5], [7.4, -0.4], [12.0, 0.25]];

/// Sixty reflections from 0.3 to 45 later, with Gaussian gains and 0.8 of the first path's power.
pub(crate) fn scatter(seed: u64) -> String {
    let mut random = RandomStream::new(seed, StreamId::Fading, NodeId::Two);
    let mut paths = [(); 60].map(|()| [0.3 + 44.7 * random.uniform(), random.normal_pair()[0]]);
    let scale = (0.8 / paths.iter().map(|[_, gain]| gain * gain).sum::<f64>()).sqrt();
    paths.iter_mut().for_each(|[_, gain]| *gain *= scale);
    reflections(&paths)
}
