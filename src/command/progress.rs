//! A progress bar for work that reports the share of it that is done.

use std::{
    ops::ControlFlow,
    sync::atomic::{AtomicBool, Ordering},
};

use chaoslink_sounding::{Progress, SoundingError};

use super::{failure::Failure, runtime};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Does `work` under a bar that shows only on a terminal. Ctrl-C stops it, so that it can clean up.
pub(super) fn with_progress_bar<T>(
    label: &str,
    work: impl FnOnce(Progress<'_>) -> Result<T, SoundingError>,
) -> Result<T, Failure> {
    runtime::on_interrupt(|| INTERRUPTED.store(true, Ordering::Relaxed))?;
    let bar = chaoslink_lab::progress_bar(label, 100);
    let show = |share: f64| {
        bar.set_position((100.0 * share) as u64);
        if INTERRUPTED.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    Ok(work(Progress(&show))?)
}
