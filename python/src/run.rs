//! Simulating, and opening what was stored.

use std::{path::PathBuf, process, thread, time::Duration};

use chaoslink::internal::{Player, Seats, Sink};
use chaoslink_control::Report;
use chaoslink_model::Lock;
use chaoslink_record::{
    Cell, Columns, Recorded, Recorder, Row, SAMPLE_ROW_BYTES, encode_samples, samples_header,
};
use chaoslink_scenario::{Draft, Note, Scenario};
use pyo3::prelude::*;

use crate::{
    error, interruptible,
    node::{HOST, Methods},
};

/// The exit code of a process whose node would not let go of the GIL.
pub(crate) const STUCK: i32 = 70;

/// A run, in forms that Python takes without a call for each value.
#[pyclass(frozen, get_all)]
pub(crate) struct Results {
    /// `summary.json`.
    summary: String,
    /// The first line of `series.csv`, and its rows as little-endian floats.
    header: String,
    rows: Vec<u8>,
    /// A lock state among them is an index into these.
    locks: [&'static str; 5],
    /// `report.html`.
    report: String,
    /// `samples.npy`, if it was asked for and there is no folder to hold it.
    samples: Option<Vec<u8>>,
}

fn append(columns: Columns, row: &Row, bytes: &mut Vec<u8>) {
    columns.cells(row, |cell| {
        let value = match cell {
            Cell::Number(value) => value.unwrap_or(f64::NAN),
            Cell::Lock(lock) => f64::from(lock as u8),
        };
        bytes.extend(value.to_le_bytes());
    });
}

fn seats(nodes: [Option<Methods>; 2]) -> Seats {
    nodes.map(|node| node.map(|it| Box::new(it) as _))
}

/// A scenario, a trace, assignments, and which seats are users'.
type Arguments = (Option<PathBuf>, Option<PathBuf>, Vec<String>, [bool; 2]);

/// A scenario that has been read, so that a change to its file no longer matters.
#[pyclass(frozen, module = "chaoslink._native")]
pub(crate) struct Source {
    pub(crate) draft: Draft,
    arguments: Arguments,
}

#[pymethods]
impl Source {
    #[new]
    fn new(py: Python<'_>, arguments: Arguments) -> PyResult<Self> {
        let (scenario, trace, overrides, external) = &arguments;
        let read = || {
            Draft::from_arguments(scenario.as_deref(), trace.as_deref(), overrides)?
                .with_external(*external)
        };
        Ok(Self {
            draft: py.detach(read).map_err(error)?,
            arguments,
        })
    }

    /// A process that is not a fork reads it anew.
    fn __getnewargs__(&self) -> (Arguments,) {
        (self.arguments.clone(),)
    }
}

/// A scenario that has been checked.
#[pyclass(frozen)]
pub(crate) struct Simulation {
    scenario: Scenario,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl Simulation {
    /// `varied` are the assignments of one point of a sweep.
    #[new]
    fn new(py: Python<'_>, source: &Source, varied: Vec<String>) -> PyResult<Self> {
        py.detach(|| {
            let mut draft = source.draft.clone();
            varied
                .iter()
                .try_for_each(|it| draft.set("--vary", it).map(drop))
                .map_err(error)?;
            let scenario = draft.resolve().map_err(error)?;
            Ok(Self {
                warnings: warnings(&scenario.notes)
                    .chain(scenario.limit_warning())
                    .collect(),
                scenario,
            })
        })
    }

    /// Runs without keeping rows, and returns `summary.json`. It is for a process of a sweep.
    ///
    /// A node that hangs while it holds the GIL keeps this from returning. So a failure also ends
    /// the process with [`STUCK`], unless its parent has heard of it and ended it by then.
    fn score(&self, py: Python<'_>, nodes: [Option<Methods>; 2]) -> PyResult<String> {
        const TIME_TO_REPORT: Duration = Duration::from_secs(5);
        interruptible(py, |stop| {
            let player = Player::new(self.scenario.clone(), seats(nodes), HOST).map_err(error)?;
            let summary = player.play(Sink::scores(&self.scenario).map_err(error)?, stop, |_| ());
            if summary.cause.is_some() {
                thread::spawn(|| {
                    thread::sleep(TIME_TO_REPORT);
                    process::exit(STUCK)
                });
            }
            Ok(summary.to_json())
        })
    }

    fn run(
        &self,
        py: Python<'_>,
        out: Option<PathBuf>,
        nodes: [Option<Methods>; 2],
    ) -> PyResult<Results> {
        let scenario = &self.scenario;
        interruptible(py, |stop| {
            let player = Player::new(scenario.clone(), seats(nodes), HOST).map_err(error)?;
            let sink = match &out {
                Some(out) => {
                    Sink::Record(Recorder::create(Some(out), scenario).map_err(error)?.into())
                }
                None => Sink::scores(scenario).map_err(error)?,
            };
            let (columns, mut rows, mut report) =
                (Columns::of(scenario), Vec::new(), Report::new(scenario));
            let mut samples = (scenario.nodes[0].record_samples && out.is_none()).then(Vec::new);
            let summary = player.play(sink, stop, |frame| {
                report.observe(frame);
                frame
                    .rows
                    .iter()
                    .for_each(|row| append(columns, row, &mut rows));
                samples
                    .iter_mut()
                    .for_each(|bytes| encode_samples(&frame.samples, bytes));
            });
            if let Some(out) = &out {
                report.write(out, &summary).map_err(error)?;
            }
            let with_header = |bytes: Vec<u8>| {
                [
                    samples_header((bytes.len() / SAMPLE_ROW_BYTES) as u64),
                    bytes,
                ]
                .concat()
            };
            Ok(Results {
                summary: summary.to_json(),
                header: columns.header(),
                rows,
                locks: Lock::ALL.map(Lock::name),
                report: report.page(scenario.to_toml(), &summary),
                samples: samples.map(with_header),
            })
        })
    }
}

/// The run in `folder`.
#[pyfunction]
pub(crate) fn open_run(py: Python<'_>, folder: PathBuf) -> PyResult<Results> {
    py.detach(|| {
        let recorded = Recorded::open(&folder).map_err(error)?;
        let (columns, mut rows) = (Columns::of(&recorded.scenario), Vec::new());
        for row in recorded.rows().map_err(error)? {
            append(columns, &row.map_err(error)?, &mut rows);
        }
        let (report, summary) = Report::read(&folder).map_err(error)?;
        Ok(Results {
            summary: summary.to_json(),
            header: columns.header(),
            rows,
            locks: Lock::ALL.map(Lock::name),
            report: report.page(recorded.scenario.to_toml(), &summary),
            samples: None,
        })
    })
}

/// The notes that are warnings.
pub(crate) fn warnings(notes: &[Note]) -> impl Iterator<Item = String> {
    notes.iter().filter_map(|note| match note {
        Note::Warning(warning) => Some(warning.clone()),
        Note::Fact(_) => None,
    })
}
