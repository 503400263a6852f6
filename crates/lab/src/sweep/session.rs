//! A sweep's folder while runs are added to it.

use std::path::{Path, PathBuf};

use chaoslink_record::Summary;

use super::{
    Merged, Shard, Sweep,
    journal::{self, Entry, Journal},
    write_results,
};
use crate::Error;

/// One shard's hold on a folder.
pub struct Session {
    folder: PathBuf,
    journal: Journal,
    /// The runs that the folder lacks.
    pub pending: Vec<usize>,
}

impl Session {
    /// Claims `folder`. A run that failed with a user's node is pending again, as the node may
    /// have been mended.
    pub fn open(sweep: &Sweep, folder: &Path, shard: Shard) -> Result<Self, Error> {
        let (manifest, folder) = (&sweep.manifest, folder.to_owned());
        manifest.claim(&folder)?;
        let journal = Journal::open(&folder, shard)?;
        let mut finished = journal::read_all(std::slice::from_ref(&folder), manifest)?;
        finished.retain(|_, entry| entry.result.is_ok() || manifest.nodes.is_empty());
        let is_pending = |run: &usize| shard.holds(*run) && !finished.contains_key(run);
        Ok(Self {
            pending: (0..sweep.runs()).filter(is_pending).collect(),
            folder,
            journal,
        })
    }

    /// Adds a run that was made elsewhere.
    pub fn add(
        &self,
        sweep: &Sweep,
        run: usize,
        result: Result<Summary, String>,
    ) -> Result<(), Error> {
        self.append(&Entry {
            sweep: sweep.manifest.id(),
            run,
            result,
            unbounded: None,
        })
    }

    pub(super) fn append(&self, entry: &Entry) -> Result<(), Error> {
        self.journal.append(entry)
    }

    /// Writes the table and the plot.
    pub fn close(&self, sweep: &Sweep) -> Result<Merged, Error> {
        write_results(
            &self.folder,
            std::slice::from_ref(&self.folder),
            &sweep.manifest,
        )
    }
}
