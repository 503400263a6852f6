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

use super::{Shard, lock::lock, manifest::Manifest};
use crate::{Error, files};

/// Several times what the largest grid needs.
const MAX_MEBIBYTES: u64 = 512;

/// The finished runs, by their number.
pub(super) type Entries = BTreeMap<usize, Entry>;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) sweep: u64,
    pub(super) run: usize,
    /// The summary, or why there is none.
    pub(super) result: Result<Summary, String>,
    /// Whether it could not start for want of a bounded attractor, unless only the cause says so.
    pub(super) unbounded: Option<bool>,
}

impl Entry {
    pub(super) fn diverged(&self) -> bool {
        match &self.result {
            Ok(summary) => summary.nodes.iter().any(|node| node.divergences > 0),
            Err(_) => self.unbounded == Some(true),
        }
    }

    /// Fills in what 0.1.0 and other processes give only in the words of the cause.
    fn migrated(mut self) -> Self {
        let said = self
            .result
            .as_ref()
            .is_err_and(|it| it.contains("it has no bounded attractor"));
        self.unbounded.get_or_insert(said);
        self
    }
}

pub(super) struct Journal {
    path: PathBuf,
    file: Mutex<File>,
    _lock: File,
}

impl Journal {
    pub(super) fn open(folder: &Path, shard: Shard) -> Result<Self, Error> {
        let path = folder.join(format!("runs-{}.jsonl", shard.name()));
        let file = File::options().append(true).create(true).open(&path);
        let file = file.map_err(|error| Error::writing(&path, error))?;
        let busy = || {
            Error::writing(
                &path,
                "another process is running this shard; wait for it, or stop it",
            )
        };
        let lock =
            lock(&folder.join(format!(".lock-{}", shard.name())), false)?.ok_or_else(busy)?;
        let journal = Self {
            path,
            file: Mutex::new(file),
            _lock: lock,
        };
        // An interruption may have left half a line, which must not swallow the next.
        if files::read(&journal.path, MAX_MEBIBYTES)?
            .last()
            .is_some_and(|&last| last != b'\n')
        {
            journal.write(Ok(Vec::new()))?;
        }
        Ok(journal)
    }

    pub(super) fn append(&self, entry: &Entry) -> Result<(), Error> {
        self.write(serde_json::to_vec(entry).map_err(io::Error::from))
    }

    fn write(&self, line: io::Result<Vec<u8>>) -> Result<(), Error> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        line.and_then(|line| file.write_all(&[&line, &b"\n"[..]].concat()))
            .map_err(|error| Error::writing(&self.path, error))
    }
}

/// The runs in every journal in `folders`. A damaged line counts as a run that is still to do.
pub(super) fn read_all(folders: &[PathBuf], manifest: &Manifest) -> Result<Entries, Error> {
    let (mut entries, id, runs) = (Entries::new(), manifest.id(), manifest.grid.runs());
    for path in journals(folders)? {
        let bytes = files::read(&path, MAX_MEBIBYTES)?;
        for entry in bytes
            .split(|&byte| byte == b'\n')
            .flat_map(serde_json::from_slice::<Entry>)
        {
            if entry.sweep != id || entry.run >= runs {
                return Err(Error::reading(
                    &path,
                    "it belongs to another sweep; move it away",
                ));
            }
            entries.insert(entry.run, entry.migrated());
        }
    }
    Ok(entries)
}

fn journals(folders: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
    let mut paths = Vec::new();
    for folder in folders {
        for file in fs::read_dir(folder)
            .map_err(|error| Error::reading(folder, error))?
            .flatten()
        {
            let name = file.file_name();
            if name
                .to_str()
                .is_some_and(|it| it.starts_with("runs-") && it.ends_with(".jsonl"))
            {
                paths.push(file.path());
            }
        }
    }
    paths.sort();
    Ok(paths)
}
