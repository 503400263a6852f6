//! `chaoslink._native`: what the Python package in `../chaoslink` is a thin layer over.

#![cfg(feature = "extension")]

mod live;
mod node;
mod run;

use std::{
    ffi::OsString,
    fmt::Display,
    sync::{
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use chaoslink::internal::Program;
use pyo3::{exceptions::PyException, prelude::*};

/// How often a thread that waits lets Python handle its signals.
const SIGNAL_POLL: Duration = Duration::from_millis(50);

pyo3::create_exception!(chaoslink, Error, PyException, "Bad input, or a run that failed.");

fn error(cause: impl Display) -> PyErr {
    Error::new_err(cause.to_string())
}

/// Does `work` without the GIL. Ctrl-C sets its flag, and is raised once it has returned.
fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&AtomicBool) -> PyResult<T> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let (stop, (sender, done)) = (&AtomicBool::new(false), mpsc::channel());
        thread::scope(|scope| {
            scope.spawn(move || sender.send(work(stop)).is_ok());
            loop {
                match done.recv_timeout(SIGNAL_POLL) {
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                        .inspect_err(|_| stop.store(true, Ordering::Relaxed))?,
                    result => return result.map_err(error)?,
                }
            }
        })
    })
}

/// Carries out a command line, and returns its exit code.
#[pyfunction(name = "main")]
fn command(py: Python<'_>, arguments: Vec<OsString>, program: Program) -> u8 {
    py.detach(|| chaoslink::internal::main(arguments, Some(program)))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        Error, command,
        live::{join, steer},
        node::Output,
        run::{Results, Simulation, open_run, open_sweep},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
