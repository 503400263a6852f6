//! The data files that a scenario reads, and the names of their copies in a run's folder.

use std::{collections::BTreeMap, io::Read, path::Path, sync::Arc};

/// The most data files in one run, live changes included.
const MAX_FILES: usize = 64;

/// What a run's folder uses for itself.
const TAKEN: [&str; 5] = ["scenario.toml", "series.csv", "summary.json", "report.html", "control"];

/// A data file, exactly as it was read.
#[derive(Clone, Debug)]
pub struct DataFile {
    /// The name of its copy beside a recorded scenario.
    pub name: String,
    /// Its contents.
    pub bytes: Arc<[u8]>,
}

/// The files read so far, by absolute path. Each is read once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Files(BTreeMap<String, DataFile>);

impl Files {
    /// The contents of the file at `path`, which `read` fetches the first time.
    #[expect(dead_code)]
    pub(crate) fn load(
        &mut self,
        path: &str,
        read: impl FnOnce(&Path) -> Result<Vec<u8>, String>,
    ) -> Result<Arc<[u8]>, String> {
        if let Some(file) = self.0.get(path) {
            return Ok(Arc::clone(&file.bytes));
        }
        if self.0.len() == MAX_FILES {
            return Err(format!("a run reads at most {MAX_FILES} data files"));
        }
        let bytes: Arc<[u8]> = read(Path::new(path))?.into();
        let mut name =
            Path::new(path).file_name().unwrap_or_default().to_string_lossy().into_owned();
        // Some file systems ignore letter case.
        let names = || TAKEN.into_iter().chain(self.iter().map(|file| file.name.as_str()));
        while names().any(|taken| taken.eq_ignore_ascii_case(&name)) {
            name.insert_str(0, "input-");
        }
        self.0.insert(path.to_owned(), DataFile { name, bytes: Arc::clone(&bytes) });
        Ok(bytes)
    }

    pub(crate) fn copy_name(&self, path: &str) -> Option<&str> {
        self.0.get(path).map(|file| file.name.as_str())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &DataFile> {
        self.0.values()
    }
}

/// The text of a scenario file.
pub(crate) fn read_scenario(path: &Path) -> Result<String, String> {
    const MAX_BYTES: u64 = 64 << 20;
    let mut text = String::new();
    let file = std::fs::File::open(path).map_err(|error| error.to_string())?;
    file.take(MAX_BYTES + 1).read_to_string(&mut text).map_err(|error| error.to_string())?;
    if text.len() as u64 > MAX_BYTES {
        return Err(format!("a scenario may have at most {} MiB", MAX_BYTES >> 20));
    }
    Ok(text)
}
