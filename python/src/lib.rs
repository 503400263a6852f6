//! `chaoslink._native`: what the Python package in `../chaoslink` is a thin layer over.

#![cfg(feature = "extension")]

mod exit;
mod live;
mod node;
mod run;
mod sounding;
mod sweep;

use std::{
    ffi::OsString,
    fmt::Display,
    path::PathBuf,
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
const SIGNAL_POLL_INTERVAL: Duration = Duration::from_millis(50);

pyo3::create_exception!(
    chaoslink,
    Error,
    PyException,
    "Bad input, or a run that failed."
);

fn error(cause: impl Display) -> PyErr {
    Error::new_err(reword(&cause.to_string()))
}

/// The command's flags, each with what stands for it in Python.
const ARGUMENTS_BY_FLAG: [(&str, &str); 21] = [
    ("--set", "settings"),
    ("--vary", "vary"),
    ("--seeds", "seeds"),
    ("--jobs", "jobs"),
    ("--trace", "trace"),
    ("--out", "out"),
    ("--speed", "speed"),
    ("--control", "control"),
    ("--listen", "listen"),
    ("--remote", "remote"),
    ("--token-file", "token_file"),
    ("--wait", "wait"),
    ("--udp", "udp"),
    ("--tcp", "tcp"),
    ("--over", "over"),
    ("--rate", "rate"),
    ("--length", "length"),
    ("--band", "band"),
    ("--every", "every"),
    ("--calibration", "calibration"),
    ("--wave-speed", "wave_speed"),
];

/// A message of the command's, with Python's arguments in place of its flags.
#[pyfunction]
fn reword(message: &str) -> String {
    let is_in_flag = |c: char| c == '-' || c.is_alphanumeric();
    // A node's traceback, which begins on a line of its own, is the user's text.
    let (own, rest) = message.split_at(message.find("Traceback").unwrap_or(message.len()));
    let words = own.split_inclusive(|c| !is_in_flag(c)).map(|piece| {
        let word = piece.trim_end_matches(|c| !is_in_flag(c));
        match ARGUMENTS_BY_FLAG.iter().find(|(flag, _)| *flag == word) {
            Some((_, argument)) => format!("`{argument}`{}", &piece[word.len()..]),
            None => piece.to_owned(),
        }
    });
    words.chain([rest.to_owned()]).collect()
}

/// Does `work` without the GIL. Ctrl-C sets its flag, and is raised once it has returned.
fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&AtomicBool) -> PyResult<T> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let user = exit::InterpreterUser::new();
        let stop = &AtomicBool::new(false);
        let (sender, done) = mpsc::channel();
        let result = thread::scope(|scope| {
            scope.spawn(move || sender.send(work(stop)).is_ok());
            loop {
                match done.recv_timeout(SIGNAL_POLL_INTERVAL) {
                    Err(RecvTimeoutError::Timeout) if exit::is_exiting() => {
                        stop.store(true, Ordering::Relaxed);
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        if let Some(Err(raised)) = Python::try_attach(|py| py.check_signals()) {
                            stop.store(true, Ordering::Relaxed);
                            return Err(raised);
                        }
                    }
                    result => return result.map_err(error)?,
                }
            }
        });
        let is_exiting = exit::is_exiting();
        drop(user);
        // Only a daemon thread gets here then, and it has nobody to return to.
        if is_exiting {
            loop {
                thread::park();
            }
        }
        result
    })
}

/// Asks the command that this process is carrying out to stop, as Ctrl-C would.
#[pyfunction]
fn request_stop() {
    chaoslink::internal::request_stop();
}

/// Carries out a command line, and returns its exit code.
#[pyfunction(name = "main")]
fn command(py: Python<'_>, arguments: Vec<OsString>, program: (PathBuf, Vec<String>)) -> u8 {
    let (path, first_arguments) = program;
    let program = Program {
        path,
        arguments: first_arguments,
    };
    py.detach(|| chaoslink::internal::main(arguments, Some(program)))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        Error, command,
        exit::end_work,
        live::{join, steer},
        node::PyOutput,
        request_stop, reword,
        run::{PyResults, PySimulation, PySource, open_run},
        sounding::{PyEstimate, probe},
        sweep::{OpenSweep, open_sweep},
    };

    #[pymodule_export]
    const STUCK: i32 = crate::run::STUCK_EXIT_CODE;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
