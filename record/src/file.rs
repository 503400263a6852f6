//! Two ways to write a file so that a full disk never leaves half an entry in it.

use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

use crate::RecordError;

/// A new file that grows by whole entries.
#[derive(Debug)]
pub(crate) struct AppendFile {
    pub(crate) path: PathBuf,
    pub(crate) length: u64,
    file: File,
}

impl AppendFile {
    /// Fails if the file exists.
    pub(crate) fn create(path: PathBuf) -> Result<Self, RecordError> {
        match File::options().append(true).create_new(true).open(&path) {
            Ok(file) => Ok(Self { path, length: 0, file }),
            Err(error) => Err(RecordError::writing(&path, error)),
        }
    }

    /// Replaces the text so far, whole or not at all.
    pub(crate) fn rewrite(&mut self, edit: impl FnOnce(&str) -> String) -> Result<(), RecordError> {
        let path = &self.path;
        let text =
            edit(&std::fs::read_to_string(path).map_err(|it| RecordError::reading(path, it))?);
        replace_file(path, text.as_bytes())?;
        let reopened = File::options().append(true).open(path);
        self.file = reopened.map_err(|error| RecordError::writing(path, error))?;
        self.length = text.len() as u64;
        Ok(())
    }

    pub(crate) fn append(&mut self, entry: &[u8]) -> Result<(), RecordError> {
        if let Err(error) = self.file.write_all(entry) {
            // The first error is the one worth reporting.
            let _ = self.file.set_len(self.length);
            return Err(RecordError::writing(&self.path, error));
        }
        self.length += entry.len() as u64;
        Ok(())
    }
}

/// Gives `path` new contents, whole or not at all.
///
/// The draft has a random name, because shards on several hosts may write the same file at once.
pub fn replace_file(path: &Path, contents: &[u8]) -> Result<(), RecordError> {
    let write = || -> io::Result<File> {
        let folder = path.parent().unwrap_or(Path::new("."));
        let mut draft = tempfile::Builder::new().make_in(folder, |it| File::create_new(it))?;
        draft.write_all(contents)?;
        Ok(draft.persist(path)?)
    };
    write().map(drop).map_err(|error| RecordError::writing(path, error))
}
