//! Why a record cannot be written or read.

use std::{fmt, path::Path};

/// A failure at one file or folder. Its message names the path and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct RecordError(pub(crate) String);

impl RecordError {
    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self(format!("cannot write {}: {cause}", path.display()))
    }

    pub(crate) fn reading(path: &Path, cause: impl fmt::Display) -> Self {
        Self(format!("cannot read {}: {cause}", path.display()))
    }
}
