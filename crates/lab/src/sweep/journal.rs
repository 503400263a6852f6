//! `runs-K-of-N.jsonl`: a line for each run that a shard has finished.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use chaoslink_record::Summary;
use serde::{Deserialize, Serialize};

use super::{
    Shard,
    lock::{FolderLock, lock},
    manifest::Manifest,
};
use crate::{LabError, SweepRunFailure, files};

/// The largest journal that is read. It is several times what the largest grid needs.
const MAX_JOURNAL_MEBIBYTES: u64 = 512;

/// The finished runs, by their number.
pub(super) type Entries = BTreeMap<usize, JournalEntry>;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct JournalEntry {
    /// The id of its sweep's manifest.
    pub(super) sweep: u64,
    /// The run's number in the grid.
    pub(super) run: usize,
    /// The summary, or why there is none.
    pub(super) result: Result<Summary, SweepRunFailure>,
    /// Whether it could not start for want of a bounded attractor. If absent, the cause tells.
    pub(super) unbounded: Option<bool>,
}

impl JournalEntry {
    pub(super) fn diverged(&self) -> bool {
        match &self.result {
            Ok(summary) => summary.nodes.iter().any(|node| node.divergences > 0),
            Err(_) => self.unbounded == Some(true),
        }
    }

    /// Fills in what 0.1.0 and other processes give only in the words of the cause.
    fn migrated(mut self) -> Self {
        let says_unbounded =
            |cause: &SweepRunFailure| cause.message().contains("it has no bounded attractor");
        self.unbounded
            .get_or_insert(self.result.as_ref().is_err_and(says_unbounded));
        self
    }
}

pub(super) struct Journal {
    path: PathBuf,
    file: Mutex<File>,
    _lock: FolderLock,
}

impl Journal {
    pub(super) fn open(folder: &Path, shard: Shard) -> Result<Self, LabError> {
        let path = folder.join(format!("runs-{}.jsonl", shard.name()));
        let file = File::options().append(true).create(true).open(&path);
        let file = file.map_err(|error| LabError::writing(&path, error))?;
        let busy = || {
            LabError::writing(
                &path,
                "another process is running this shard; wait for it, or stop it",
            )
        };
        let lock_path = folder.join(format!(".lock-{}", shard.name()));
        let lock = lock(&lock_path, false)?.ok_or_else(busy)?;
        let journal = Self {
            path,
            file: Mutex::new(file),
            _lock: lock,
        };
        // An interruption may have left half a line, which must not swallow the next.
        let written = files::read(&journal.path, MAX_JOURNAL_MEBIBYTES)?;
        if written.last().is_some_and(|&last| last != b'\n') {
            journal.write(Ok(Vec::new()))?;
        }
        Ok(journal)
    }

    pub(super) fn append(&self, entry: &JournalEntry) -> Result<(), LabError> {
        self.write(serde_json::to_vec(entry).map_err(io::Error::from))
    }

    fn write(&self, line: io::Result<Vec<u8>>) -> Result<(), LabError> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let written = line.and_then(|mut line| {
            line.push(b'\n');
            file.write_all(&line)
        });
        written.map_err(|error| LabError::writing(&self.path, error))
    }
}

/// The runs in every journal in `folders`. A damaged line counts as a run that is still to do.
pub(super) fn read_all(folders: &[PathBuf], manifest: &Manifest) -> Result<Entries, LabError> {
    let mut entries = Entries::new();
    let id = manifest.id();
    let runs = manifest.grid.runs();
    for path in journals(folders)? {
        let bytes = files::read(&path, MAX_JOURNAL_MEBIBYTES)?;
        let lines = bytes.split(|&byte| byte == b'\n');
        for entry in lines.flat_map(serde_json::from_slice::<JournalEntry>) {
            if entry.sweep != id || entry.run >= runs {
                return Err(LabError::reading(
                    &path,
                    "it belongs to another sweep; move it away",
                ));
            }
            entries.insert(entry.run, entry.migrated());
        }
    }
    Ok(entries)
}

fn journals(folders: &[PathBuf]) -> Result<Vec<PathBuf>, LabError> {
    let mut paths = Vec::new();
    for folder in folders {
        let listing = fs::read_dir(folder).map_err(|error| LabError::reading(folder, error))?;
        for file in listing.flatten() {
            let name = file.file_name();
            if name
                .to_str()
                .is_some_and(|name| name.starts_with("runs-") && name.ends_with(".jsonl"))
            {
                paths.push(file.path());
            }
        }
    }
    paths.sort();
    Ok(paths)
}
