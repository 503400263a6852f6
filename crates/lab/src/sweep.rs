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
use chaoslink_scenario::{Draft, Note, Scenario, ScenarioError};
use chaoslink_simulation::{Simulation, SimulationError};

use self::{
    grid::Grid,
    journal::JournalEntry,
    manifest::{Manifest, hash},
};
pub use self::{grid::Variation, session::SweepSession, shard::Shard};
use crate::{LabError, ResultFiles, SweepRunFailure, Workers, files};

/// How a sweep makes one run. It gives the summary, or why there is none.
pub type Runner<'a> = &'a (dyn Fn(Scenario) -> Result<Summary, SweepRunFailure> + Sync);

/// A sweep that has been checked and can run.
pub struct CheckedSweep {
    draft: Draft,
    manifest: Manifest,
    /// What was read from the data files at the first point.
    pub notes: Vec<Note>,
}

/// What a sweep's folder holds, after its table and plot have been written.
#[derive(Debug)]
pub struct Merged {
    /// The number of runs in the grid.
    pub runs: usize,
    /// The number of runs that have a row.
    pub finished: usize,
    /// The number of runs in which a node's state overflowed, or that have no bounded attractor.
    pub diverged: usize,
    /// The number of runs whose values were refused, or in which a user's node failed.
    pub refused: usize,
    /// The table and the plot.
    pub files: ResultFiles,
}

/// What a sweep keeps of a point of its grid that it has checked.
#[derive(Clone)]
struct CheckedPoint {
    fingerprint: u64,
    seed: u64,
    /// The format of the scenario.
    format: u32,
    /// The name of the scenario.
    name: String,
    notes: Vec<Note>,
}

/// Checks one point. The inner error is for a point with no bounded attractor, which fails only
/// its own runs. The outer one refuses the whole sweep.
fn check_point(
    draft: &Draft,
    grid: &Grid,
    point: usize,
) -> Result<Result<CheckedPoint, ScenarioError>, LabError> {
    let scenario = match grid.draft(draft, point).and_then(Draft::resolve) {
        Ok(scenario) => scenario,
        Err(error) if error.is_unbounded() => return Ok(Err(error)),
        Err(error) => return Err(error.into()),
    };
    if scenario.duration.is_none() {
        return Err(SimulationError::Endless.into());
    }
    Ok(Ok(CheckedPoint {
        fingerprint: fingerprint(&scenario),
        seed: scenario.nodes[0].seed,
        format: scenario.format(),
        name: scenario.name,
        notes: scenario.notes,
    }))
}

impl CheckedSweep {
    /// Checks the size of the grid, and each value together with the first of the other keys.
    pub fn new(
        draft: Draft,
        variations: Vec<Variation>,
        seeds: usize,
        workers: &Workers,
    ) -> Result<Self, LabError> {
        let grid =
            Grid::new(variations, seeds).map_err(|error| LabError::Input(error.to_string()))?;
        Self::over(draft, grid, workers)
    }

    fn over(draft: Draft, grid: Grid, workers: &Workers) -> Result<Self, LabError> {
        let check = |&point: &usize| check_point(&draft, &grid, point);
        let checked = workers.map("checking", &grid.points_along_axes(), check)?;
        // If no point has a bounded attractor, the first one's error is the sweep's.
        let first = checked
            .iter()
            .find(|point| point.is_ok())
            .unwrap_or(&checked[0])
            .clone()?;
        let fingerprints = checked
            .iter()
            .flatten()
            .map(|point| point.fingerprint.to_le_bytes());
        let manifest = Manifest::new(
            first.format,
            first.name,
            first.seed,
            hash(fingerprints),
            grid,
        );
        Ok(Self {
            draft,
            manifest,
            notes: first.notes,
        })
    }

    /// With users' nodes. `names` tell them from other nodes, whose runs must not share a folder.
    pub fn with_nodes(self, names: &[String]) -> Self {
        Self {
            manifest: self.manifest.with_nodes(names),
            ..self
        }
    }

    /// Goes back to an earlier format, if this sweep was begun in one. It looks in `folder` or,
    /// without one, in the folders below `parent`.
    pub fn as_begun(self, folder: Option<&Path>, parent: &Path, workers: &Workers) -> Self {
        let places = match folder {
            Some(folder) => vec![folder.to_owned()],
            None if parent.join(self.name()).exists() => Vec::new(),
            None => manifest::folders(parent),
        };
        let Manifest { format, grid, .. } = &self.manifest;
        let begun = places.iter().flat_map(|place| Manifest::read(place));
        let mut earlier = begun.filter(|begun| begun.format < *format && begun.grid == *grid);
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
    ) -> Result<(usize, Merged), LabError> {
        let session = SweepSession::open(self, folder, shard)?;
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
    ) -> Result<Vec<Result<Summary, SweepRunFailure>>, LabError> {
        let runs: Vec<_> = (0..self.runs()).collect();
        workers.map("sweep", &runs, |&run| Ok(self.entry(run, runner).result))
    }

    fn entry(&self, run: usize, runner: Runner) -> JournalEntry {
        let Manifest { grid, .. } = &self.manifest;
        let scenario = grid
            .draft(&self.draft, run / grid.seeds)
            .and_then(|mut draft| {
                let seed = self.manifest.seed(run);
                draft.set("--seeds", &format!("seed={seed}"))?;
                draft.resolve()
            });
        let unbounded = Some(scenario.as_ref().is_err_and(|error| error.is_unbounded()));
        let result = scenario.map_err(SweepRunFailure::new).and_then(runner);
        JournalEntry {
            sweep: self.manifest.id(),
            run,
            result,
            unbounded,
        }
    }
}

/// The [`Runner`] of built-in nodes.
pub fn simulate(scenario: Scenario) -> Result<Summary, SweepRunFailure> {
    let simulation = Simulation::new(scenario).map_err(SweepRunFailure::new)?;
    simulation.run(|_| ()).map_err(SweepRunFailure::new)
}

/// Tells scenarios apart by their settings, their data files and the values read from those.
fn fingerprint(scenario: &Scenario) -> u64 {
    let settings = scenario.to_toml();
    let data_files = scenario
        .timeline
        .files()
        .filter(|file| !file.is_repeat())
        .map(|file| file.bytes_without_notes());
    hash(data_files.chain([settings.as_bytes().into()]))
}

/// Whether `folder` holds a sweep, or the folders of its shards.
pub fn is_sweep(folder: &Path) -> bool {
    !manifest::folders(folder).is_empty()
}

/// Writes the table and the plot from the runs in `folder` and in the folders just below it.
pub fn merge(folder: &Path) -> Result<Merged, LabError> {
    let sources = manifest::folders(folder);
    let manifest = Manifest::read(sources.first().map_or(folder, PathBuf::as_path))?;
    for source in &sources {
        if let Some(difference) = Manifest::read(source)?.difference(&manifest) {
            let one = sources[0].display();
            let other = source.display();
            let cause = format!("{one} and {other} are not shards of one sweep: {difference}");
            return Err(LabError::Input(cause + "; report each by itself"));
        }
    }
    write_results(folder, &sources, &manifest)
}

/// The summary of each run in a sweep's folder, or why there is none, in the table's order.
pub fn summaries(folder: &Path) -> Result<Vec<Result<Summary, SweepRunFailure>>, LabError> {
    let sources = manifest::folders(folder);
    let manifest = Manifest::read(sources.first().map_or(folder, PathBuf::as_path))?;
    Ok(journal::read_all(&sources, &manifest)?
        .into_values()
        .map(|entry| entry.result)
        .collect())
}

fn write_results(
    folder: &Path,
    sources: &[PathBuf],
    manifest: &Manifest,
) -> Result<Merged, LabError> {
    // Shards that end together take turns, so the last to write has seen them all.
    let _turn = lock::lock(&folder.join(".lock"), true)?;
    let entries = journal::read_all(sources, manifest)?;
    let table = folder.join("sweep.csv");
    let plot = folder.join("sweep.svg");
    files::write_table(&table, table::rows(manifest, &entries))?;
    plot::figure(manifest, &entries).write_svg(&plot)?;
    Ok(Merged {
        runs: manifest.grid.runs(),
        finished: entries.len(),
        diverged: entries.values().filter(|entry| entry.diverged()).count(),
        refused: entries
            .values()
            .filter(|entry| entry.result.is_err() && !entry.diverged())
            .count(),
        files: ResultFiles { table, plot },
    })
}
