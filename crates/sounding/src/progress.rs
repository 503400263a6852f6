//! How long work tells of its progress, and is stopped.

use std::ops::ControlFlow;

use crate::SoundingError;

/// Is told the share of the work that is done, and says whether to go on.
#[derive(Clone, Copy)]
pub struct Progress<'a>(pub &'a (dyn Fn(f64) -> ControlFlow<()> + Sync));

impl Progress<'_> {
    /// For a caller that neither watches nor stops the work.
    pub const UNWATCHED: Progress<'static> = Progress(&|_| ControlFlow::Continue(()));

    pub(crate) fn report(self, share: f64) -> Result<(), SoundingError> {
        match self.0(share) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(SoundingError::Interrupted),
        }
    }
}
