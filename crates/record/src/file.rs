//! Two ways to write a file so that a full disk never leaves half an entry in it.

use std::{
    fs::File,
    io::{self, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use crate::RecordError;

/// A new file that grows by whole entries.
#[derive(Debug)]
pub(crate) struct AppendFile {
    pub(crate) path: PathBuf,
    pub(crate) length: u64,
    /// Closed while the file is replaced, as Windows requires. It is not opened for appending,
    /// since Windows would then not let it be cut.
    file: Option<File>,
}

impl AppendFile {
    /// Fails if the file exists.
    pub(crate) fn create(path: PathBuf) -> Result<Self, RecordError> {
        match File::options().write(true).create_new(true).open(&path) {
            Ok(file) => Ok(Self {
                path,
                length: 0,
                file: Some(file),
            }),
            Err(error) => Err(RecordError::writing(&path, error)),
        }
    }

    /// Replaces the text so far, whole or not at all.
    pub(crate) fn rewrite(&mut self, edit: impl FnOnce(&str) -> String) -> Result<(), RecordError> {
        self.file = None;
        let path = &self.path;
        let old =
            std::fs::read_to_string(path).map_err(|error| RecordError::reading(path, error))?;
        let text = edit(&old);
        replace_file(path, text.as_bytes())?;
        self.length = text.len() as u64;
        Ok(())
    }

    pub(crate) fn append(&mut self, entry: &[u8]) -> Result<(), RecordError> {
        self.write(entry)
            .map_err(|error| RecordError::writing(&self.path, error))
    }

    fn write(&mut self, entry: &[u8]) -> io::Result<()> {
        let mut file = match self.file.take() {
            Some(file) => file,
            None => {
                let mut file = File::options().write(true).open(&self.path)?;
                file.seek(SeekFrom::Start(self.length))?;
                file
            }
        };
        // An entry that was written in part is cut off again. The first error is the one to report.
        file.write_all(entry)
            .inspect_err(|_| _ = file.set_len(self.length))?;
        self.file = Some(file);
        self.length += entry.len() as u64;
        Ok(())
    }
}

/// Gives `path` new contents, whole or not at all.
///
/// The draft has a random name, because shards on several hosts may write the same file at once.
pub fn replace_file(path: &Path, contents: &[u8]) -> Result<(), RecordError> {
    let write = || -> io::Result<()> {
        let folder = path.parent().unwrap_or(Path::new("."));
        let mut draft = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
        draft.write_all(contents)?;
        Ok(draft.into_temp_path().persist(path)?)
    };
    write().map_err(|error| RecordError::writing(path, error))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_file_is_closed_while_it_is_replaced_and_grows_again_afterwards() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().canonicalize().unwrap().join("table");
        let is_open = || {
            let descriptors = fs::read_dir("/proc/self/fd").unwrap().flatten();
            descriptors
                .flat_map(|entry| fs::read_link(entry.path()))
                .any(|target| target == path)
        };
        let mut file = AppendFile::create(path.clone()).unwrap();
        file.append(b"one ").unwrap();
        assert!(is_open());
        file.rewrite(|text| format!("{text}{} ", if is_open() { "open" } else { "closed" }))
            .unwrap();
        file.append(b"two").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "one closed two");
    }
}
