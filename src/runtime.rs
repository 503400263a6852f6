//! The async runtime, and the signals that ask a process to stop.

use std::io;

use tokio::runtime::{Builder, Runtime};

use crate::failure::Failure;

/// Runs `work` on this thread. One thread a process keeps a datagram's way short.
pub(crate) fn block_on<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let runtime = new()?;
    let result = runtime.block_on(work);
    // A name lookup that hangs must not keep the process alive.
    runtime.shutdown_background();
    result
}

/// Calls `stop`, from another thread, when the process is asked to stop.
pub(crate) fn on_interrupt(stop: impl FnOnce() + Send + 'static) -> Result<(), Failure> {
    let runtime = new()?;
    let interrupt = runtime.block_on(async { interrupt() })?;
    std::thread::spawn(move || {
        runtime.block_on(interrupt);
        stop();
    });
    Ok(())
}

/// Finishes at the first Ctrl-C or SIGTERM after this call.
#[cfg(unix)]
pub(crate) fn interrupt() -> Result<impl Future<Output = ()> + use<>, Failure> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt()).map_err(unavailable)?;
    let mut terminate = signal(SignalKind::terminate()).map_err(unavailable)?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Finishes at the first Ctrl-C after this call.
#[cfg(windows)]
pub(crate) fn interrupt() -> Result<impl Future<Output = ()> + use<>, Failure> {
    let mut interrupt = tokio::signal::windows::ctrl_c().map_err(unavailable)?;
    Ok(async move {
        interrupt.recv().await;
    })
}

fn new() -> Result<Runtime, Failure> {
    Builder::new_current_thread().enable_all().build().map_err(unavailable)
}

fn unavailable(error: io::Error) -> Failure {
    Failure::failed(format!("cannot set up timers and signals: {error}"))
}
