//! Probes, and estimates from arrays.

use std::{ops::ControlFlow, path::PathBuf, sync::atomic::Ordering};

use chaoslink_inputs::Signal;
use chaoslink_lab::Workers;
use chaoslink_sounding::{
    Band, Calibration, Estimate, Probe, Progress, ResultFolder, Settings, SoundingError, estimate,
    probe_scenario,
};
use pyo3::{prelude::*, pybacked::PyBackedBytes};

use crate::{error, interruptible};

/// Does `work` until Ctrl-C, on threads of its own. Shared ones would be gone in a forked process.
fn in_parallel<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(Progress<'_>) -> Result<T, SoundingError> + Send,
) -> PyResult<T> {
    interruptible(py, |stop| {
        let watch = |_| match stop.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let workers = Workers::new(None).map_err(error)?;
        workers.install(|| work(Progress(&watch))).map_err(error)
    })
}

fn little_endian(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    numbers.into_iter().flat_map(f64::to_le_bytes).collect()
}

/// A probe's samples as little-endian floats, and any warning.
#[pyfunction]
pub(crate) fn probe(
    py: Python<'_>,
    scenario: Option<PathBuf>,
    overrides: Vec<String>,
    rate: f64,
    seconds: f64,
    band: Option<(f64, f64)>,
) -> PyResult<(Vec<u8>, Option<&'static str>)> {
    let scenario = py
        .detach(|| probe_scenario(scenario.as_deref(), &overrides))
        .map_err(error)?;
    in_parallel(py, |progress| {
        let band = band.map(|(low, high)| Band { low, high });
        let (samples, warning) = Probe::new(&scenario, rate, seconds, band)?.samples(progress)?;
        Ok((little_endian(samples), warning))
    })
}

/// An earlier estimate, or its folder.
#[derive(FromPyObject)]
enum CalibrationSource {
    Estimate(Py<PyEstimate>),
    Folder(PathBuf),
}

/// An estimate, in forms that Python takes without a call for each value.
#[pyclass(frozen, name = "Estimate")]
pub(crate) struct PyEstimate {
    estimate: Estimate,
    /// `report.html`.
    #[pyo3(get)]
    report: String,
}

#[pymethods]
impl PyEstimate {
    /// Estimates from the sent and the heard signal, each as little-endian floats and a rate.
    #[new]
    fn new(
        py: Python<'_>,
        signals: [(PyBackedBytes, f64); 2],
        every: Option<f64>,
        estimator: &str,
        calibration: Option<CalibrationSource>,
        wave_speed: Option<f64>,
        out: Option<PathBuf>,
    ) -> PyResult<Self> {
        let signal = |name: &str, (bytes, rate): &(PyBackedBytes, f64)| {
            Signal::from_floats(bytes.to_vec(), *rate)
                .map_err(|cause| error(format!("`{name}`: {cause}")))
        };
        let sent = signal("sent", &signals[0])?;
        let heard = signal("heard", &signals[1])?;
        let mut inputs = Vec::new();
        let calibration = calibration.as_ref().map(|source| match source {
            CalibrationSource::Estimate(earlier) => {
                let earlier = &earlier.get().estimate;
                Calibration::new(&earlier.summary, earlier.response.as_ref())
            }
            CalibrationSource::Folder(folder) => {
                inputs.push(folder.as_path());
                Calibration::open(folder)
            }
        });
        let settings = Settings {
            every,
            estimator: estimator.parse().map_err(error)?,
            calibration: calibration.transpose().map_err(error)?,
            wave_speed,
            have_common_start: false,
        };
        in_parallel(py, |progress| {
            let folder = out
                .as_deref()
                .map(|out| ResultFolder::new(out, &inputs))
                .transpose()?;
            let estimate = estimate(&sent, &heard, &settings, progress)?;
            if let Some(folder) = folder {
                folder.write(&estimate)?;
            }
            let report = estimate.report(out.as_deref())?;
            Ok(Self { estimate, report })
        })
    }

    /// `summary.json`.
    #[getter]
    fn summary(&self) -> String {
        self.estimate.summary.to_json()
    }

    /// The four numbers of each row of `delay.csv`.
    #[getter]
    fn rows(&self) -> Vec<u8> {
        let cells = self.estimate.rows.iter().flat_map(|row| {
            [
                Some(row.time_s),
                row.delay_s,
                row.standard_error_s,
                row.gain,
            ]
        });
        little_endian(cells.map(|cell| cell.unwrap_or(f64::NAN)))
    }

    /// The lock of each.
    #[getter]
    fn locks(&self) -> Vec<&'static str> {
        self.estimate
            .rows
            .iter()
            .map(|row| row.lock.name())
            .collect()
    }

    /// The samples of `response.wav`.
    #[getter]
    fn response(&self) -> Vec<u8> {
        let response = self.estimate.response.iter();
        little_endian(response.flat_map(|response| &response.samples).copied())
    }

    /// Their rate, or 0 without a lock.
    #[getter]
    fn response_rate(&self) -> u32 {
        self.estimate
            .response
            .as_ref()
            .map_or(0, |response| response.rate)
    }
}
