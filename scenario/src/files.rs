//! The data files that a scenario reads, and the names of their copies in a run's folder.

use std::{
    collections::{BTreeMap, VecDeque},
    io::Read,
    path::Path,
    sync::Arc,
};

use chaoslink_inputs::{
    InputError, Trace, TraceOptions, Track, TrackOptions, read_trace, read_track,
};

/// The most data files in one run, live changes included.
const MAX_FILES: usize = 64;

/// What a run's folder uses for itself.
const TAKEN: [&str; 7] = [
    "scenario.toml",
    "series.csv",
    "samples.npy",
    "summary.json",
    "report.html",
    "sweep.csv",
    "control",
];

/// A data file, exactly as it was read.
#[derive(Clone, Debug)]
pub struct DataFile {
    /// The name of its copy beside a recorded scenario.
    pub name: String,
    /// Its contents.
    pub bytes: Arc<[u8]>,
}

/// The files read so far. Each is read from the disk once, so a run and its record agree.
#[derive(Clone, Debug, Default)]
pub(crate) struct Files {
    by_path: BTreeMap<String, DataFile>,
    /// The run is under way, and must not wait on a pipe or a device.
    pub(crate) is_live: bool,
    /// The files are read as release 0.1.0 read them.
    pub(crate) is_format_1: bool,
    traces: Parsed<TraceOptions, Trace>,
    tracks: Parsed<TrackOptions, Track>,
}

/// The latest results of a reader. Both directions and every dry run ask for the same ones.
#[derive(Clone, Debug)]
struct Parsed<Options, T>(VecDeque<(String, Options, Arc<T>)>);

impl<Options, T> Default for Parsed<Options, T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<Options: PartialEq, T> Parsed<Options, T> {
    const MOST: usize = 8;

    fn get(
        &mut self,
        path: &str,
        options: Options,
        parse: impl FnOnce(&Options) -> Result<T, InputError>,
    ) -> Result<Arc<T>, InputError> {
        if let Some((.., known)) = self.0.iter().find(|it| it.0 == path && it.1 == options) {
            return Ok(Arc::clone(known));
        }
        let parsed = Arc::new(parse(&options)?);
        self.0.truncate(Self::MOST - 1);
        self.0.push_front((path.to_owned(), options, Arc::clone(&parsed)));
        Ok(parsed)
    }
}

impl Files {
    pub(crate) fn trace(
        &mut self,
        path: &str,
        how: TraceOptions,
    ) -> Result<Arc<Trace>, InputError> {
        let bytes = self.load(path)?;
        self.traces.get(path, how, |how| read_trace(&bytes, how))
    }

    pub(crate) fn track(
        &mut self,
        path: &str,
        how: TrackOptions,
    ) -> Result<Arc<Track>, InputError> {
        let bytes = self.load(path)?;
        self.tracks.get(path, how, |how| read_track(&bytes, how))
    }

    pub(crate) fn load(&mut self, path: &str) -> Result<Arc<[u8]>, InputError> {
        if let Some(file) = self.by_path.get(path) {
            return Ok(Arc::clone(&file.bytes));
        }
        if self.by_path.len() == MAX_FILES {
            let cause = format!("a run reads at most {MAX_FILES} data files");
            return Err(InputError::needs_key("file", "to one of those already read", cause));
        }
        if self.is_live && std::fs::metadata(path).is_ok_and(|it| !it.is_file()) {
            let cause = "a live change cannot read a folder, a pipe or a device";
            return Err(InputError::needs_key("file", "to a regular file", cause));
        }
        Ok(self.keep(path, chaoslink_inputs::load(Path::new(path))?))
    }

    /// Takes `bytes` as the contents of `path`.
    pub(crate) fn keep(&mut self, path: &str, bytes: Vec<u8>) -> Arc<[u8]> {
        let bytes: Arc<[u8]> = bytes.into();
        let mut name = file_name(path);
        // Some file systems ignore letter case.
        let names = || TAKEN.into_iter().chain(self.iter().map(|file| file.name.as_str()));
        while names().any(|taken| taken.eq_ignore_ascii_case(&name)) {
            name.insert_str(0, "input-");
        }
        self.by_path.insert(path.to_owned(), DataFile { name, bytes: Arc::clone(&bytes) });
        bytes
    }

    pub(crate) fn copy_name(&self, path: &str) -> Option<&str> {
        self.by_path.get(path).map(|file| file.name.as_str())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &DataFile> {
        self.by_path.values()
    }
}

/// The text of a scenario file.
pub(crate) fn read_scenario(path: &Path) -> Result<String, String> {
    const MAX_BYTES: u64 = 64 << 20;
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|it| it.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|error| format!("it cannot be read: {error}"))? as u64 > MAX_BYTES {
        return Err(format!(
            "a scenario may have at most {} MiB; put data in a trace",
            MAX_BYTES >> 20
        ));
    }
    Ok(chaoslink_inputs::decode(&bytes).into_owned())
}

/// A data file's name, which stands for it in notes.
pub(crate) fn file_name(path: &str) -> String {
    Path::new(path).file_name().unwrap_or_default().to_string_lossy().into_owned()
}
