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
#[pyclass(frozen, get_all, module = "chaoslink", name = "Output")]
pub(crate) struct PyOutput {
    signal: f64,
    second: f64,
    delay_estimate: f64,
    amplitude_estimate: f64,
    locked: bool,
}

#[pymethods]
impl PyOutput {
    #[new]
    #[pyo3(signature = (signal, second, delay_estimate, amplitude_estimate = 1.0, locked = false))]
    fn new(
        signal: f64,
        second: f64,
        delay_estimate: f64,
        amplitude_estimate: f64,
        locked: bool,
    ) -> Self {
        Self {
            signal,
            second,
            delay_estimate,
            amplitude_estimate,
            locked,
        }
    }

    /// Lets it be pickled and copied.
    fn __getnewargs__(&self) -> (f64, f64, f64, f64, bool) {
        (
            self.signal,
            self.second,
            self.delay_estimate,
            self.amplitude_estimate,
            self.locked,
        )
    }

    fn __repr__(&self) -> String {
        let Self {
            signal,
            second,
            delay_estimate,
            amplitude_estimate,
            locked,
        } = self;
        let locked = if *locked { "True" } else { "False" };
        format!(
            "Output({signal:?}, {second:?}, {delay_estimate:?}, {amplitude_estimate:?}, {locked})"
        )
    }
}

/// A node's two methods.
#[derive(FromPyObject)]
pub(crate) struct NodeMethods {
    start: Py<PyAny>,
    step: Py<PyAny>,
}

impl chaoslink::Node for NodeMethods {
    fn start(&mut self, step: f64) -> Result<chaoslink::Output, NodeError> {
        call(&self.start, step)
    }

    fn step(&mut self, heard: Option<(f64, f64)>) -> Result<chaoslink::Output, NodeError> {
        call(&self.step, heard)
    }
}

fn call(
    method: &Py<PyAny>,
    argument: impl for<'py> IntoPyObject<'py>,
) -> Result<chaoslink::Output, NodeError> {
    let returned = Python::try_attach(|py| output(py, method.bind(py).call1((argument,))));
    returned.unwrap_or_else(|| Err("Python is exiting".into()))
}

fn output(
    py: Python<'_>,
    returned: PyResult<Bound<'_, PyAny>>,
) -> Result<chaoslink::Output, NodeError> {
    let read = |value: Bound<'_, PyAny>| {
        let Ok(given) = value.cast::<PyOutput>().map(Bound::get) else {
            let cause = format!(
                "it returned a {}; return a chaoslink.Output",
                value.get_type().name()?
            );
            return Err(PyTypeError::new_err(cause));
        };
        let output = chaoslink::Output::new(given.signal, given.second, given.delay_estimate);
        Ok(output
            .with_amplitude(given.amplitude_estimate)
            .with_lock(given.locked))
    };
    returned.and_then(read).map_err(|error| {
        let traceback = error
            .traceback(py)
            .and_then(|frames| frames.format().ok())
            .unwrap_or_default();
        format!("{traceback}{error}").into()
    })
}
