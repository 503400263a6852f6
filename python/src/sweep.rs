//! Sweeps. Python's nodes hold the interpreter, so it makes their runs in processes of its own.

use std::path::PathBuf;

use chaoslink_lab::{CheckedSweep, Shard, SweepRunFailure, SweepSession, Workers, progress_bar};
use indicatif::ProgressBar;
use pyo3::prelude::*;

use crate::{
    error,
    run::{PySource, warnings},
};

/// A sweep's folder, which takes the runs as they are made.
#[pyclass(frozen)]
pub(crate) struct OpenSweep {
    sweep: CheckedSweep,
    session: SweepSession,
    bar: ProgressBar,
}

#[pymethods]
impl OpenSweep {
    /// `nodes` names what makes each user's node.
    #[new]
    fn new(
        py: Python<'_>,
        source: &PySource,
        vary: Vec<String>,
        seeds: usize,
        nodes: Vec<String>,
        folder: PathBuf,
    ) -> PyResult<Self> {
        py.detach(|| {
            let parse = |text: &String| {
                text.parse()
                    .map_err(|cause| error(format!("vary: {cause}")))
            };
            let variations = vary.iter().map(parse).collect::<PyResult<_>>()?;
            let workers = Workers::new(None).map_err(error)?;
            let sweep = CheckedSweep::new(source.draft.clone(), variations, seeds, &workers);
            let sweep = sweep.map_err(error)?.with_nodes(&nodes);
            let session = SweepSession::open(&sweep, &folder, Shard::WHOLE).map_err(error)?;
            Ok(Self {
                bar: progress_bar("sweep", session.pending.len()),
                sweep,
                session,
            })
        })
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        warnings(&self.sweep.notes).collect()
    }

    /// Each run that is still to be made, with its assignments.
    fn pending(&self) -> Vec<(usize, Vec<String>)> {
        let assignments = |run| {
            self.sweep
                .settings(run)
                .into_iter()
                .map(|(key, value)| format!("{key}={value}"))
        };
        self.session
            .pending
            .iter()
            .map(|&run| (run, assignments(run).collect()))
            .collect()
    }

    /// Takes a run's summary as JSON or, if it `failed`, the cause.
    fn add(&self, run: usize, failed: bool, text: String) -> PyResult<()> {
        let result = if failed {
            Err(SweepRunFailure::new(text))
        } else {
            Ok(serde_json::from_str(&text).map_err(error)?)
        };
        self.bar.inc(1);
        self.session.add(&self.sweep, run, result).map_err(error)
    }

    /// Writes the table and the plot.
    fn close(&self) -> PyResult<()> {
        self.bar.finish_and_clear();
        self.session.close(&self.sweep).map(drop).map_err(error)
    }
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
        let json = |result: Result<_, SweepRunFailure>| match result {
            Ok(summary) => serde_json::json!(summary),
            Err(cause) => serde_json::json!({ "status": "failed", "cause": cause }),
        };
        let summaries = chaoslink_lab::summaries(&folder).map_err(error)?;
        Ok(Some(
            summaries
                .into_iter()
                .map(json)
                .collect::<serde_json::Value>()
                .to_string(),
        ))
    })
}
