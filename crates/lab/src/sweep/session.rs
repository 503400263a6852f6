//! A sweep's folder while runs are added to it.

use std::path::{Path, PathBuf};

use chaoslink_record::Summary;

use super::{
    CheckedSweep, Merged, Shard,
    journal::{self, Journal, JournalEntry},
    write_results,
};
use crate::{LabError, SweepRunFailure};

/// One shard's hold on a folder.
pub struct SweepSession {
    folder: PathBuf,
    journal: Journal,
    /// The runs that the folder lacks.
    pub pending: Vec<usize>,
}

impl SweepSession {
    /// Claims `folder`. A run that failed with a user's node is pending again, as the node may
    /// have been mended.
    pub fn open(sweep: &CheckedSweep, folder: &Path, shard: Shard) -> Result<Self, LabError> {
        let manifest = &sweep.manifest;
        let folder = folder.to_owned();
        manifest.claim(&folder)?;
        let journal = Journal::open(&folder, shard)?;
        let mut finished = journal::read_all(std::slice::from_ref(&folder), manifest)?;
        finished.retain(|_, entry| entry.result.is_ok() || manifest.nodes.is_empty());
        let is_pending = |run: &usize| shard.holds(*run) && !finished.contains_key(run);
        let pending = (0..sweep.runs()).filter(is_pending).collect();
        Ok(Self {
            folder,
            journal,
            pending,
        })
    }

    /// Adds a run that was made elsewhere.
    pub fn add(
        &self,
        sweep: &CheckedSweep,
        run: usize,
        result: Result<Summary, SweepRunFailure>,
    ) -> Result<(), LabError> {
        self.append(&JournalEntry {
            sweep: sweep.manifest.id(),
            run,
            result,
            unbounded: None,
        })
    }

    pub(super) fn append(&self, entry: &JournalEntry) -> Result<(), LabError> {
        self.journal.append(entry)
    }

    /// Writes the table and the plot.
    pub fn close(&self, sweep: &CheckedSweep) -> Result<Merged, LabError> {
        write_results(
            &self.folder,
            std::slice::from_ref(&self.folder),
            &sweep.manifest,
        )
    }
}
