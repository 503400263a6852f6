//! A scenario run over a grid of settings.
//!
//! Runs only ever add lines to a journal. The table and the plot are made from the journals, so
//! they cannot depend on threads, shards or interruptions.

mod grid;
mod journal;
mod lock;
mod manifest;
mod plot;
mod session;
mod shard;
mod table;

use std::path::{Path, PathBuf};

use chaoslink_record::Summary;
use chaoslink_scenario::{Draft, Note, Scenario};
use chaoslink_simulation::{Simulation, SimulationError};

use self::{
    grid::Grid,
    journal::Entry,
    manifest::{Manifest, hash},
};
pub use self::{grid::Variation, session::Session, shard::Shard};
use crate::{Error, Workers, files};

/// How a sweep makes one run. It gives the summary, or why there is none.
pub type Runner<'a> = &'a (dyn Fn(Scenario) -> Result<Summary, String> + Sync);

/// A sweep that has been checked and can run.
pub struct Sweep {
    draft: Draft,
    manifest: Manifest,
    /// What was read from the data files at the first point.
    pub notes: Vec<Note>,
}

/// What a sweep's folder holds, after its table and plot have been written.
#[derive(Debug)]
pub struct Merged {
    /// The runs in the grid.
    pub runs: usize,
    /// Those that have a row.
    pub finished: usize,
    /// Those in which a node's state overflowed, or that have no bounded attractor.
    pub diverged: usize,
    /// Those whose combination of values was refused, or in which a user's node failed.
    pub refused: usize,
    /// The table and the plot.
    pub files: [PathBuf; 2],
}

impl Sweep {
    /// Checks the size of the grid, and each value together with the first of the other keys.
    pub fn new(
        draft: Draft,
        variations: Vec<Variation>,
        seeds: usize,
        workers: &Workers,
    ) -> Result<Self, Error> {
        Self::over(
            draft,
            Grid::new(variations, seeds).map_err(Error::Input)?,
            workers,
        )
    }

    fn over(draft: Draft, grid: Grid, workers: &Workers) -> Result<Self, Error> {
        let check = |&point: &usize| match grid.draft(&draft, point).and_then(Draft::resolve) {
            Ok(scenario) if scenario.duration.is_none() => Err(SimulationError::Endless.into()),
            Ok(scenario) => {
                let format = scenario.format();
                Ok(Ok((
                    fingerprint(&scenario),
                    scenario.nodes[0].seed,
                    format,
                    scenario.name,
                    scenario.notes,
                )))
            }
            Err(error) if error.unbounded => Ok(Err(error)),
            Err(error) => Err(error.into()),
        };
        let checked = workers.map("checking", &grid.cross(), check)?;
        let (_, first_seed, format, scenario, notes) = checked
            .iter()
            .find(|it| it.is_ok())
            .unwrap_or(&checked[0])
            .clone()?;
        let fingerprints = checked
            .iter()
            .flatten()
            .map(|(print, ..)| print.to_le_bytes());
        let manifest = Manifest::new(format, scenario, first_seed, hash(fingerprints), grid);
        Ok(Self {
            draft,
            manifest,
            notes,
        })
    }

    /// With users' nodes. `names` tell them from other nodes, whose runs must not share a folder.
    pub fn with_nodes(self, names: &[String]) -> Self {
        Self {
            manifest: self.manifest.with_nodes(names),
            ..self
        }
    }

    /// This sweep under the earlier format in which it was begun, if it was: in `folder` or,
    /// without one, in its own below `parent`.
    pub fn as_begun(self, folder: Option<&Path>, parent: &Path, workers: &Workers) -> Self {
        let places = match folder {
            Some(folder) => vec![folder.to_owned()],
            None if parent.join(self.name()).exists() => Vec::new(),
            None => manifest::folders(parent),
        };
        let Manifest { format, grid, .. } = &self.manifest;
        let begun = places.iter().flat_map(|place| Manifest::read(place));
        let mut earlier = begun.filter(|it| it.format < *format && it.grid == *grid);
        let resumed = earlier.find_map(|begun| {
            let mut draft = self.draft.clone();
            draft
                .set_value("the sweep's folder", "format", begun.format)
                .ok()?;
            let sweep = Self::over(draft, grid.clone(), workers).ok()?;
            sweep.manifest.difference(&begun).is_none().then_some(sweep)
        });
        resumed.unwrap_or(self)
    }

    /// A name for its folder, which is the same whenever the same sweep is made.
    pub fn name(&self) -> String {
        let scenario = self.manifest.scenario.replace(['/', '\\'], "-");
        format!("sweep-{scenario}-{:08x}", self.manifest.id() >> 32)
    }

    /// The number of its runs.
    pub fn runs(&self) -> usize {
        self.manifest.grid.runs()
    }

    /// The varied keys of a run with their values, and its seed.
    pub fn settings(&self, run: usize) -> Vec<(String, String)> {
        let Manifest { grid, .. } = &self.manifest;
        let varied = grid
            .settings(run / grid.seeds)
            .filter(|&(key, _)| key != "seed");
        let varied = varied.map(|(key, value)| (key.to_owned(), value.to_owned()));
        varied
            .chain([("seed".to_owned(), self.manifest.seed(run))])
            .collect()
    }

    /// Makes those runs of `shard` that `folder` lacks. Returns their number, and all it now holds.
    pub fn run(
        &self,
        folder: &Path,
        shard: Shard,
        workers: &Workers,
        runner: Runner,
    ) -> Result<(usize, Merged), Error> {
        let session = Session::open(self, folder, shard)?;
        workers.map("sweep", &session.pending, |&run| {
            session.append(&self.entry(run, runner))
        })?;
        Ok((session.pending.len(), session.close(self)?))
    }

    /// Makes every run, and keeps none.
    pub fn results(
        &self,
        workers: &Workers,
        runner: Runner,
    ) -> Result<Vec<Result<Summary, String>>, Error> {
        let runs: Vec<_> = (0..self.runs()).collect();
        workers.map("sweep", &runs, |&run| Ok(self.entry(run, runner).result))
    }

    fn entry(&self, run: usize, runner: Runner) -> Entry {
        let Manifest { grid, .. } = &self.manifest;
        let scenario = grid
            .draft(&self.draft, run / grid.seeds)
            .and_then(|mut draft| {
                draft.set("--seeds", &format!("seed={}", self.manifest.seed(run)))?;
                draft.resolve()
            });
        let unbounded = Some(scenario.as_ref().is_err_and(|error| error.unbounded));
        let result = scenario.map_err(|error| error.to_string()).and_then(runner);
        Entry {
            sweep: self.manifest.id(),
            run,
            result,
            unbounded,
        }
    }
}

/// The [`Runner`] of built-in nodes.
pub fn simulate(scenario: Scenario) -> Result<Summary, String> {
    Simulation::new(scenario)
        .and_then(|it| it.run(|_| ()))
        .map_err(|it| it.to_string())
}

/// Tells scenarios apart by their settings, their data files and the values read from those.
fn fingerprint(scenario: &Scenario) -> u64 {
    let settings = scenario.to_toml();
    hash(
        scenario
            .timeline
            .files()
            .map(|file| file.substance())
            .chain([settings.as_bytes().into()]),
    )
}

/// Whether `folder` holds a sweep, or the folders of its shards.
pub fn is_sweep(folder: &Path) -> bool {
    !manifest::folders(folder).is_empty()
}

/// Writes the table and the plot from the runs in `folder` and in the folders just below it.
pub fn merge(folder: &Path) -> Result<Merged, Error> {
    let sources = manifest::folders(folder);
    let manifest = Manifest::read(sources.first().map_or(folder, PathBuf::as_path))?;
    for source in &sources {
        if let Some(difference) = Manifest::read(source)?.difference(&manifest) {
            let [one, other] = [&sources[0], source].map(|path| path.display());
            let cause = format!("{one} and {other} are not shards of one sweep: {difference}");
            return Err(Error::Input(cause + "; report each by itself"));
        }
    }
    write_results(folder, &sources, &manifest)
}

/// The summary of each run in a sweep's folder, or why there is none, in the table's order.
pub fn summaries(folder: &Path) -> Result<Vec<Result<Summary, String>>, Error> {
    let sources = manifest::folders(folder);
    let manifest = Manifest::read(sources.first().map_or(folder, PathBuf::as_path))?;
    Ok(journal::read_all(&sources, &manifest)?
        .into_values()
        .map(|entry| entry.result)
        .collect())
}

fn write_results(folder: &Path, sources: &[PathBuf], manifest: &Manifest) -> Result<Merged, Error> {
    // Shards that end together take turns, so the last to write has seen them all.
    let _turn = lock::lock(&folder.join(".lock"), true)?;
    let entries = journal::read_all(sources, manifest)?;
    let [table, plot] = ["sweep.csv", "sweep.svg"].map(|name| folder.join(name));
    files::write_table(&table, table::rows(manifest, &entries))?;
    plot::figure(manifest, &entries).write_svg(&plot)?;
    Ok(Merged {
        runs: manifest.grid.runs(),
        finished: entries.len(),
        diverged: entries.values().filter(|it| it.diverged()).count(),
        refused: entries
            .values()
            .filter(|it| it.result.is_err() && !it.diverged())
            .count(),
        files: [table, plot],
    })
}
