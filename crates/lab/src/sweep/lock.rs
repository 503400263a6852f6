//! Locks between the processes that share a sweep's folder.

use std::{
    fs::{File, TryLockError},
    io::{self, ErrorKind},
    path::Path,
};

use crate::LabError;

/// A lock that is held until this is dropped.
#[derive(Debug)]
pub(super) struct FolderLock(File);

impl Drop for FolderLock {
    /// Closing would not be enough, as a process that a user's node has forked holds the file too.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

/// Takes the lock at `path`. If another holds it, this `waits` or gives nothing.
///
/// A lock has an empty file of its own, open for writing. Windows locks no file that is only
/// appended to, and lets nobody read one that is locked.
pub(super) fn lock(path: &Path, waits: bool) -> Result<Option<FolderLock>, LabError> {
    let file = File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path);
    let file = file.map_err(|error| LabError::writing(path, error))?;
    let locked = if waits {
        file.lock().map_err(TryLockError::Error)
    } else {
        file.try_lock()
    };
    match locked {
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) if !has_no_locks(&error) => Err(LabError::Failed(format!(
            "cannot lock {}: {error}",
            path.display()
        ))),
        _ => Ok(Some(FolderLock(file))),
    }
}

/// Whether the file system has none at all, as on some clusters. `report` then merges the shards.
fn has_no_locks(error: &io::Error) -> bool {
    /// What NFS answers on Linux when its lock service is not running.
    const ENOLCK: i32 = 37;
    error.kind() == ErrorKind::Unsupported
        || (cfg!(target_os = "linux") && error.raw_os_error() == Some(ENOLCK))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_has_one_holder_at_a_time_and_a_failure_is_an_error() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lock");
        let held = lock(&path, false).unwrap();
        assert!(held.is_some() && lock(&path, false).unwrap().is_none());
        drop(held);
        assert!(lock(&path, true).unwrap().is_some());
        assert!(lock(folder.path(), false).is_err());
        assert!(!has_no_locks(&ErrorKind::PermissionDenied.into()));
    }
}
