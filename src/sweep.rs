//! A scenario over a grid of settings, with users' nodes if they are wanted.

use std::{any::type_name, path::PathBuf, sync::atomic::AtomicBool};

use chaoslink_lab::{CheckedSweep, Shard, SweepRunFailure, Variation, Workers};
use chaoslink_record::Summary;
use chaoslink_scenario::{Draft, Scenario};

use crate::{
    Error, Node,
    player::{Player, Sink},
    worker,
};

/// Makes a node for each run, and has a name by which a folder knows it.
struct Factory {
    name: &'static str,
    make: Box<dyn Fn() -> Box<dyn Node> + Sync>,
}

/// A sweep that is being set up. [`Scenario::sweep`](crate::Scenario::sweep) begins one.
///
/// ```
/// let scenario = chaoslink::Scenario::parse("duration = 300")?;
/// let runs = scenario.sweep().vary("channel.noise=0,0.1").seeds(2).run()?;
/// assert_eq!(runs[3].settings, [("channel.noise".into(), "0.1".into()), ("seed".into(), "2".into())]);
/// assert!(runs[3].result.clone()?.nodes[0].delay_error < 0.01);
/// # Ok::<(), chaoslink::Error>(())
/// ```
#[must_use]
pub struct Sweep {
    draft: Draft,
    vary: Vec<String>,
    seeds: usize,
    factories: [Option<Factory>; 2],
    out: Option<PathBuf>,
    jobs: Option<usize>,
}

/// One run of a [`Sweep`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SweepRun {
    /// Each varied key with its value, and then the seed.
    pub settings: Vec<(String, String)>,
    /// Its summary, or why its settings were refused or its node failed.
    pub result: Result<Summary, Error>,
}

impl Sweep {
    pub(crate) fn new(draft: Draft) -> Self {
        Self {
            draft,
            vary: Vec::new(),
            seeds: 1,
            factories: [None, None],
            out: None,
            jobs: None,
        }
    }

    /// Adds a side of the grid, written `KEY=A,B,C` or `KEY=LO..HI:N` as for `--vary`.
    pub fn vary(mut self, variation: impl Into<String>) -> Self {
        self.vary.push(variation.into());
        self
    }

    /// Makes so many runs at each point, with seeds from the scenario's upwards.
    pub fn seeds(self, seeds: usize) -> Self {
        Self { seeds, ..self }
    }

    /// Seats your own node as node 1. `make` is called anew for each run.
    pub fn node1<N: Node + 'static>(self, make: impl Fn() -> N + Sync + 'static) -> Self {
        self.seat(0, make)
    }

    /// Seats your own node as node 2. `make` is called anew for each run.
    pub fn node2<N: Node + 'static>(self, make: impl Fn() -> N + Sync + 'static) -> Self {
        self.seat(1, make)
    }

    fn seat<N: Node + 'static>(
        mut self,
        seat: usize,
        make: impl Fn() -> N + Sync + 'static,
    ) -> Self {
        let factory = Factory {
            name: type_name::<N>(),
            make: Box::new(move || Box::new(make())),
        };
        self.factories[seat] = Some(factory);
        self
    }

    /// Keeps the runs, the table and the plot in `folder`. The same sweep resumes there.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            out: Some(folder.into()),
            ..self
        }
    }

    /// Uses so many threads, instead of one for each core.
    pub fn jobs(self, threads: usize) -> Self {
        Self {
            jobs: Some(threads),
            ..self
        }
    }

    /// Makes the runs. The last key changes fastest among them, and seeds faster still.
    pub fn run(self) -> Result<Vec<SweepRun>, Error> {
        let Self {
            draft,
            vary,
            seeds,
            factories,
            out,
            jobs,
        } = self;
        let parse = |text: &String| {
            text.parse::<Variation>()
                .map_err(|error| Error::new(format!("vary: {error}")))
        };
        let variations = vary.iter().map(parse).collect::<Result<_, _>>()?;
        let is_external = factories.each_ref().map(Option::is_some);
        let draft = draft.with_external(is_external).map_err(Error::new)?;
        let names: Vec<_> = factories
            .iter()
            .flatten()
            .map(|factory| factory.name.to_owned())
            .collect();

        let workers = Workers::new(jobs).map_err(Error::new)?;
        let sweep = CheckedSweep::new(draft, variations, seeds, &workers).map_err(Error::new)?;
        let sweep = sweep.with_nodes(&names);
        let runner = |scenario| simulate(scenario, &factories);
        let results = match &out {
            None => sweep.results(&workers, &runner).map_err(Error::new)?,
            Some(folder) => {
                sweep
                    .run(folder, Shard::WHOLE, &workers, &runner)
                    .map_err(Error::new)?;
                chaoslink_lab::summaries(folder).map_err(Error::new)?
            }
        };

        let mut runs = Vec::new();
        for (run, result) in results.into_iter().enumerate() {
            runs.push(SweepRun {
                settings: sweep.settings(run),
                result: result.map_err(Error::new),
            });
        }
        Ok(runs)
    }
}

/// Makes one run, with a new node from each factory.
fn simulate(
    scenario: Scenario,
    factories: &[Option<Factory>; 2],
) -> Result<Summary, SweepRunFailure> {
    let sink = Sink::scores(&scenario).map_err(SweepRunFailure::new)?;
    let seats = factories
        .each_ref()
        .map(|seat| seat.as_ref().map(|factory| (factory.make)()));
    let player = Player::new(scenario, seats, worker::PLAIN_HOST).map_err(SweepRunFailure::new)?;
    let summary = player.play(sink, &AtomicBool::new(false), |_| ());
    match &summary.cause {
        Some(cause) => Err(SweepRunFailure::new(cause)),
        None => Ok(summary),
    }
}
