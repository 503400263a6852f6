//! Simulating, and opening what was stored.

use std::path::PathBuf;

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

/// A scenario that has been checked.
#[pyclass(frozen)]
pub(crate) struct Simulation {
    scenario: Scenario,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(
        py: Python<'_>,
        scenario: Option<PathBuf>,
        trace: Option<PathBuf>,
        overrides: Vec<String>,
        external: [bool; 2],
    ) -> PyResult<Self> {
        py.detach(|| {
            let draft = Draft::from_arguments(scenario.as_deref(), trace.as_deref(), &overrides);
            let scenario =
                draft.and_then(|it| it.with_external(external)?.resolve()).map_err(error)?;
            let warnings = scenario.notes.iter().filter_map(|note| match note {
                Note::Warning(warning) => Some(warning.clone()),
                Note::Fact(_) => None,
            });
            Ok(Self { warnings: warnings.chain(scenario.limit_warning()).collect(), scenario })
        })
    }

    fn run(
        &self,
        py: Python<'_>,
        out: Option<PathBuf>,
        nodes: [Option<Methods>; 2],
    ) -> PyResult<Results> {
        let scenario = &self.scenario;
        let seats: Seats = nodes.map(|node| node.map(|it| Box::new(it) as _));
        interruptible(py, |stop| {
            let player = Player::new(scenario.clone(), seats, HOST).map_err(error)?;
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
                frame.rows.iter().for_each(|row| append(columns, row, &mut rows));
                samples.iter_mut().for_each(|bytes| encode_samples(&frame.samples, bytes));
            });
            if let Some(out) = &out {
                report.write(out, &summary).map_err(error)?;
            }
            let with_header = |bytes: Vec<u8>| {
                [samples_header((bytes.len() / SAMPLE_ROW_BYTES) as u64), bytes].concat()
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

/// The summaries of the sweep in `folder` as JSON, or nothing if it holds none.
#[pyfunction]
pub(crate) fn open_sweep(py: Python<'_>, folder: PathBuf) -> PyResult<Option<String>> {
    py.detach(|| {
        if !chaoslink_lab::is_sweep(&folder) {
            return Ok(None);
        }
        // An interrupted sweep has no table yet. A folder that is read-only keeps the one it has.
        if let Err(cause) = chaoslink_lab::merge(&folder)
            && !folder.join("sweep.csv").is_file()
        {
            return Err(error(cause));
        }
        let json = |result: Result<_, String>| match result {
            Ok(summary) => serde_json::json!(summary),
            Err(cause) => serde_json::json!({ "status": "failed", "cause": cause }),
        };
        let summaries = chaoslink_lab::summaries(&folder).map_err(error)?;
        Ok(Some(summaries.into_iter().map(json).collect::<serde_json::Value>().to_string()))
    })
}
