//! Ends the work of daemon threads before the interpreter does. A thread that asks for the
//! interpreter while it is being finalized takes the whole process down.

use std::{
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    thread,
    time::{Duration, Instant},
};

use pyo3::prelude::*;

/// How long work gets to end. A node that hangs must not keep Python from exiting.
const EXIT_GRACE: Duration = Duration::from_secs(5);

static IS_EXITING: AtomicBool = AtomicBool::new(false);

/// The threads that may yet ask for the interpreter.
static INTERPRETER_USERS: AtomicUsize = AtomicUsize::new(0);

/// Counts among those threads for as long as it lives.
pub(crate) struct InterpreterUser;

impl InterpreterUser {
    pub(crate) fn new() -> Self {
        INTERPRETER_USERS.fetch_add(1, SeqCst);
        Self
    }
}

impl Drop for InterpreterUser {
    fn drop(&mut self) {
        INTERPRETER_USERS.fetch_sub(1, SeqCst);
    }
}

pub(crate) fn is_exiting() -> bool {
    IS_EXITING.load(SeqCst)
}

/// For `atexit`. Handlers that run after it can simulate as usual.
#[pyfunction]
pub(crate) fn end_work(py: Python<'_>) {
    py.detach(|| {
        IS_EXITING.store(true, SeqCst);
        let started = Instant::now();
        while INTERPRETER_USERS.load(SeqCst) > 0 && started.elapsed() < EXIT_GRACE {
            thread::sleep(Duration::from_millis(1));
        }
        IS_EXITING.store(false, SeqCst);
    });
}
