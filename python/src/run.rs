//! Simulating, and opening what was stored.

use std::{path::PathBuf, process, thread, time::Duration};

use chaoslink::internal::{Player, Seats, Sink};
use chaoslink_control::ReportPage;
use chaoslink_model::Lock;
use chaoslink_record::{
    Columns, OutputValue, Recorded, Recorder, Row, SAMPLE_ROW_BYTES, encode_samples, samples_header,
};
use chaoslink_scenario::{Draft, Mode, Note, Scenario};
use pyo3::prelude::*;

use crate::{
    error, interruptible,
    node::{NodeMethods, PYTHON_HOST},
};

/// The exit code of a process whose node would not let go of the GIL.
pub(crate) const STUCK_EXIT_CODE: i32 = 70;

/// A run, in forms that Python takes without a call for each value.
#[pyclass(frozen, get_all, name = "Results")]
pub(crate) struct PyResults {
    /// `summary.json`.
    summary: String,
    /// The first line of `series.csv`.
    header: String,
    /// The rows of `series.csv`, as little-endian floats.
    rows: Vec<u8>,
    /// The names of the lock states. A state in a row is an index into these.
    locks: [&'static str; 5],
    /// `report.html`.
    report: String,
    /// `samples.npy`, if it was asked for and there is no folder to hold it.
    samples: Option<Vec<u8>>,
    /// `traffic.csv`, if the run carried traffic.
    traffic: Option<String>,
}

fn append(columns: &Columns, row: &Row, bytes: &mut Vec<u8>) {
    for value in columns.values(row) {
        let number = match value {
            OutputValue::Lock(lock) => f64::from(lock as u8),
            other => other.number().unwrap_or(f64::NAN),
        };
        bytes.extend(number.to_le_bytes());
    }
}

fn seats(nodes: [Option<NodeMethods>; 2]) -> Seats {
    nodes.map(|node| node.map(|methods| Box::new(methods) as _))
}

/// A scenario, a trace, assignments, and which seats are users'.
type SourceArguments = (Option<PathBuf>, Option<PathBuf>, Vec<String>, [bool; 2]);

/// A scenario that has been read, so that a change to its file no longer matters.
#[pyclass(frozen, module = "chaoslink._native", name = "Source")]
pub(crate) struct PySource {
    pub(crate) draft: Draft,
    arguments: SourceArguments,
}

#[pymethods]
impl PySource {
    #[new]
    fn new(py: Python<'_>, arguments: SourceArguments) -> PyResult<Self> {
        let (scenario, trace, overrides, external) = &arguments;
        let read = || {
            Draft::from_arguments(
                Mode::Signal,
                scenario.as_deref(),
                trace.as_deref(),
                overrides,
            )?
            .with_external(*external)
        };
        Ok(Self {
            draft: py.detach(read).map_err(error)?,
            arguments,
        })
    }

    /// A process that is not a fork reads it anew.
    fn __getnewargs__(&self) -> (SourceArguments,) {
        (self.arguments.clone(),)
    }
}

/// A scenario that has been checked.
#[pyclass(frozen, name = "Simulation")]
pub(crate) struct PySimulation {
    scenario: Scenario,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl PySimulation {
    /// `varied` are the assignments of one point of a sweep.
    #[new]
    fn new(py: Python<'_>, source: &PySource, varied: Vec<String>) -> PyResult<Self> {
        py.detach(|| {
            let mut draft = source.draft.clone();
            for assignment in &varied {
                draft.set("--vary", assignment).map_err(error)?;
            }
            let scenario = draft.resolve().map_err(error)?;
            Ok(Self {
                warnings: warnings(&scenario.notes)
                    .chain(scenario.limit_warning())
                    .collect(),
                scenario,
            })
        })
    }

    /// The scenario's `timeout`, in seconds.
    #[getter]
    fn timeout(&self) -> f64 {
        self.scenario.network.timeout.as_secs_f64()
    }

    /// Runs without keeping rows, and returns `summary.json`. It is for a process of a sweep.
    ///
    /// A node that hangs while it holds the GIL keeps this from returning. So a failure also ends
    /// the process with [`STUCK_EXIT_CODE`], unless its parent has ended it by then.
    fn score(&self, py: Python<'_>, nodes: [Option<NodeMethods>; 2]) -> PyResult<String> {
        const TIME_TO_REPORT: Duration = Duration::from_secs(5);
        interruptible(py, |stop| {
            let player =
                Player::new(self.scenario.clone(), seats(nodes), PYTHON_HOST).map_err(error)?;
            let summary = player.play(Sink::scores(&self.scenario).map_err(error)?, stop, |_| ());
            if summary.cause.is_some() {
                thread::spawn(|| {
                    thread::sleep(TIME_TO_REPORT);
                    process::exit(STUCK_EXIT_CODE)
                });
            }
            Ok(summary.to_json())
        })
    }

    fn run(
        &self,
        py: Python<'_>,
        out: Option<PathBuf>,
        nodes: [Option<NodeMethods>; 2],
    ) -> PyResult<PyResults> {
        let scenario = &self.scenario;
        interruptible(py, |stop| {
            let player = Player::new(scenario.clone(), seats(nodes), PYTHON_HOST).map_err(error)?;
            let sink = match &out {
                Some(out) => {
                    Sink::Record(Recorder::create(Some(out), scenario).map_err(error)?.into())
                }
                None => Sink::scores(scenario).map_err(error)?,
            };
            let columns = Columns::of(scenario);
            let mut rows = Vec::new();
            let mut report = ReportPage::new(scenario);
            let mut samples = (scenario.nodes[0].record_samples && out.is_none()).then(Vec::new);
            let summary = player.play(sink, stop, |frame| {
                report.observe(frame);
                for row in &frame.rows {
                    append(&columns, row, &mut rows);
                }
                if let Some(bytes) = &mut samples {
                    encode_samples(&frame.samples, bytes);
                }
            });
            if let Some(out) = &out {
                report.write(out, &summary).map_err(error)?;
            }
            let with_header = |bytes: Vec<u8>| {
                let row_count = bytes.len() / SAMPLE_ROW_BYTES;
                [samples_header(row_count as u64), bytes].concat()
            };
            Ok(PyResults {
                summary: summary.to_json(),
                header: columns.header(),
                rows,
                locks: Lock::ALL.map(Lock::name),
                report: report.page(scenario.to_toml(), &summary),
                samples: samples.map(with_header),
                traffic: None,
            })
        })
    }
}

/// The run in `folder`.
#[pyfunction]
pub(crate) fn open_run(py: Python<'_>, folder: PathBuf) -> PyResult<PyResults> {
    py.detach(|| {
        let recorded = Recorded::open(&folder).map_err(error)?;
        let columns = Columns::of(&recorded.scenario);
        let mut rows = Vec::new();
        for row in recorded.rows().map_err(error)? {
            append(&columns, &row.map_err(error)?, &mut rows);
        }
        let (report, summary) = ReportPage::read(&folder).map_err(error)?;
        Ok(PyResults {
            summary: summary.to_json(),
            header: columns.header(),
            rows,
            locks: Lock::ALL.map(Lock::name),
            report: report.page(recorded.scenario.to_toml(), &summary),
            samples: None,
            traffic: recorded.traffic_csv().map_err(error)?,
        })
    })
}

/// The notes that are warnings.
pub(crate) fn warnings(notes: &[Note]) -> impl Iterator<Item = String> {
    notes
        .iter()
        .filter(|note| note.is_warning())
        .map(Note::text)
}
