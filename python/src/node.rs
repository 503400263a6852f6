//! A Python object in a node's seat.

use chaoslink::{NodeError, internal::Host};
use pyo3::{exceptions::PyTypeError, prelude::*};

/// Keeps one Python thread state for the worker's life. Making one for each call would be slow.
pub(crate) const PYTHON_HOST: Host = |work| {
    let _user = crate::exit::InterpreterUser::new();
    Python::try_attach(|py| py.detach(work));
};

/// What a node sends at one tick, and what it believes.
///
/// `signal` and `second` go to the peer. `delay_estimate` is the one-way delay towards this node,
/// in time units, and `amplitude_estimate` the gain. `locked` says that the node vouches for them.
/// Node 2 may also give its clock less node 1's, in time units, and how much faster its clock runs.
#[pyclass(frozen, get_all, module = "chaoslink", name = "Output")]
pub(crate) struct PyOutput {
    signal: f64,
    second: f64,
    delay_estimate: f64,
    amplitude_estimate: f64,
    locked: bool,
    clock_offset_estimate: Option<f64>,
    clock_skew_ppm_estimate: Option<f64>,
}

/// The arguments that make an output again.
type OutputArguments = (f64, f64, f64, f64, bool, Option<f64>, Option<f64>);

#[pymethods]
impl PyOutput {
    #[new]
    #[pyo3(signature = (
        signal, second, delay_estimate, amplitude_estimate = 1.0, locked = false,
        clock_offset_estimate = None, clock_skew_ppm_estimate = None
    ))]
    fn new(
        signal: f64,
        second: f64,
        delay_estimate: f64,
        amplitude_estimate: f64,
        locked: bool,
        clock_offset_estimate: Option<f64>,
        clock_skew_ppm_estimate: Option<f64>,
    ) -> Self {
        Self {
            signal,
            second,
            delay_estimate,
            amplitude_estimate,
            locked,
            clock_offset_estimate,
            clock_skew_ppm_estimate,
        }
    }

    /// Lets it be pickled and copied.
    fn __getnewargs__(&self) -> OutputArguments {
        (
            self.signal,
            self.second,
            self.delay_estimate,
            self.amplitude_estimate,
            self.locked,
            self.clock_offset_estimate,
            self.clock_skew_ppm_estimate,
        )
    }

    fn __repr__(&self) -> String {
        let Self {
            signal,
            second,
            delay_estimate,
            amplitude_estimate,
            locked,
            ..
        } = self;
        let locked = if *locked { "True" } else { "False" };
        let clock: String = [
            ("clock_offset_estimate", self.clock_offset_estimate),
            ("clock_skew_ppm_estimate", self.clock_skew_ppm_estimate),
        ]
        .into_iter()
        .filter_map(|(name, value)| Some(format!(", {name}={:?}", value?)))
        .collect();
        format!(
            "Output({signal:?}, {second:?}, {delay_estimate:?}, {amplitude_estimate:?}, {locked}{clock})"
        )
    }
}

/// A node's methods.
#[derive(FromPyObject)]
pub(crate) struct NodeMethods {
    start: Py<PyAny>,
    step: Py<PyAny>,
    on_clock_reading: Option<Py<PyAny>>,
}

impl chaoslink::Node for NodeMethods {
    fn start(&mut self, step: f64) -> Result<chaoslink::Output, NodeError> {
        call(&self.start, step, output)
    }

    fn step(&mut self, heard: Option<(f64, f64)>) -> Result<chaoslink::Output, NodeError> {
        call(&self.step, heard, output)
    }

    fn on_clock_reading(&mut self, reading: f64) -> Result<(), NodeError> {
        match &self.on_clock_reading {
            Some(method) => call(method, reading, |_| Ok(())),
            None => Ok(()),
        }
    }
}

/// Calls a node's `method`, and takes what it returns with `read`.
fn call<T>(
    method: &Py<PyAny>,
    argument: impl for<'py> IntoPyObject<'py>,
    read: impl FnOnce(Bound<'_, PyAny>) -> PyResult<T>,
) -> Result<T, NodeError> {
    let returned = Python::try_attach(|py| {
        let result = method.bind(py).call1((argument,)).and_then(read);
        result.map_err(|error| {
            let traceback = error.traceback(py).and_then(|frames| frames.format().ok());
            format!("{}{error}", traceback.unwrap_or_default()).into()
        })
    });
    returned.unwrap_or_else(|| Err("Python is exiting".into()))
}

fn output(value: Bound<'_, PyAny>) -> PyResult<chaoslink::Output> {
    let Ok(given) = value.cast::<PyOutput>().map(Bound::get) else {
        let cause = format!(
            "it returned a {}; return a chaoslink.Output",
            value.get_type().name()?
        );
        return Err(PyTypeError::new_err(cause));
    };
    let mut output = chaoslink::Output::new(given.signal, given.second, given.delay_estimate)
        .with_amplitude(given.amplitude_estimate)
        .with_lock(given.locked);
    output.clock_offset_estimate = given.clock_offset_estimate;
    output.clock_skew_ppm_estimate = given.clock_skew_ppm_estimate;
    Ok(output)
}
