//! The data files that a scenario reads, and the names of their copies in a run's folder.

use std::{
    borrow::Cow,
    collections::BTreeMap,
    io::Read,
    path::{Path, PathBuf},
    sync::Arc,
};

use chaoslink_inputs::InputError;

use crate::played::{self, Keys, Played, Reading};

/// The most data files in one run, live changes included.
const MAX_FILES: usize = 64;

/// The most ways in which one run reads one file. Its record keeps each.
const MAX_READINGS: usize = 256;

/// The first format whose records keep what was played.
const KEEPS_PLAYED: u32 = 3;

/// What a run's folder uses for itself.
const TAKEN: &[&str] = &[
    "scenario.toml",
    "series.csv",
    "samples.npy",
    "paths.csv",
    "summary.json",
    "report.html",
    "sweep.csv",
    "control",
];

/// The same, in a run that carries traffic. Elsewhere a copy has always kept this name.
const TAKEN_BY_TRAFFIC: &str = "traffic.csv";

/// A file that a record keeps beside its scenario.
#[derive(Clone, Debug)]
pub struct DataFile<'a> {
    /// Its name there.
    pub name: String,
    contents: Contents<'a>,
}

#[derive(Clone, Debug)]
enum Contents<'a> {
    Original(&'a [u8]),
    Played(&'a Played),
}

impl<'a> DataFile<'a> {
    /// A user's file exactly as it was read, or the values that were read from one.
    pub fn bytes(&self) -> Cow<'a, [u8]> {
        match self.contents {
            Contents::Original(bytes) => bytes.into(),
            Contents::Played(played) => played.to_json().into(),
        }
    }

    /// The same without the notes on a reading, which a later release may word in another way.
    pub fn substance(&self) -> Cow<'a, [u8]> {
        match self.contents {
            Contents::Original(bytes) => bytes.into(),
            Contents::Played(played) => played.numbers().into(),
        }
    }
}

#[derive(Clone, Debug)]
struct Source {
    /// The name of its copy beside a recorded scenario.
    name: String,
    /// A record may have lost it, and still replays.
    bytes: Result<Arc<[u8]>, InputError>,
    /// Both directions and every dry run ask for the same ones.
    readings: Vec<Arc<Played>>,
}

/// The files read so far. Each is read from the disk once, so a run and its record agree.
#[derive(Clone, Debug, Default)]
pub(crate) struct Files {
    by_path: BTreeMap<String, Source>,
    /// The run is under way, and must not wait on a pipe or a device.
    pub(crate) is_live: bool,
    /// That of the scenario, by whose rules the files are read.
    pub(crate) format: u32,
    /// The run carries real traffic, and so keeps to the wall clock.
    pub(crate) carries_traffic: bool,
    /// The folder of the record that is being replayed.
    pub(crate) record: Option<PathBuf>,
}

impl Files {
    /// Whether the scenario's format has the readers and the picks of an earlier release.
    pub(crate) fn is_legacy(&self) -> bool {
        self.format < KEEPS_PLAYED
    }

    /// What `read` makes of a file with these `keys`, unless the run or its record has that already.
    pub(crate) fn read<T: Reading>(
        &mut self,
        path: &str,
        keys: Keys,
        read: impl FnOnce(&[u8]) -> Result<T, InputError>,
    ) -> Result<Arc<T>, InputError> {
        let is_legacy = self.is_legacy();
        let Source {
            bytes, readings, ..
        } = self.open(path)?;
        let mut known = readings.iter().filter(|it| it.keys == keys);
        if let Some(values) = known.find_map(|it| T::within(&it.values)) {
            return Ok(values);
        }
        if readings.len() == MAX_READINGS && !is_legacy {
            let cause = format!("a run reads one file in at most {MAX_READINGS} ways");
            return Err(InputError::needs_key("file", "to a copy of it", cause));
        }
        let bytes = bytes.clone()?;
        let values = Arc::new(read(&bytes)?);
        readings.truncate(MAX_READINGS - 1);
        let (file_bytes, kept) = (bytes.len(), Arc::clone(&values).wrap());
        readings.push(Arc::new(Played {
            keys,
            file_bytes,
            values: kept,
        }));
        Ok(values)
    }

    /// A warning for each file of a record that is no longer the one whose values are played.
    pub(crate) fn changed(&self) -> impl Iterator<Item = String> {
        self.by_path.values().filter_map(
            |Source {
                 name,
                 bytes,
                 readings,
             }| {
                let length = bytes.as_ref().ok()?.len();
                readings.iter().any(|it| it.file_bytes != length).then(|| {
                    let kept = played::name(name, 1);
                    format!(
                        "{name} has changed since the run; remove {kept} to play it as it is now"
                    )
                })
            },
        )
    }

    fn open(&mut self, path: &str) -> Result<&mut Source, InputError> {
        if !self.by_path.contains_key(path) {
            if self.by_path.len() == MAX_FILES {
                let cause = format!("a run reads at most {MAX_FILES} data files");
                return Err(InputError::needs_key(
                    "file",
                    "to one of those already read",
                    cause,
                ));
            }
            if self.is_live && std::fs::metadata(path).is_ok_and(|it| !it.is_file()) {
                let cause = "a live change cannot read a folder, a pipe or a device";
                return Err(InputError::needs_key("file", "to a regular file", cause));
            }
            let (readings, bytes) = (
                self.recorded(path)?,
                chaoslink_inputs::load(Path::new(path)),
            );
            let bytes = if readings.is_empty() {
                Ok(bytes?)
            } else {
                bytes
            };
            self.insert(path, bytes.map(Arc::from), readings);
        }
        Ok(self.by_path.get_mut(path).expect("it is there by now"))
    }

    /// The readings that the record keeps, if the file at `path` is one of the record's.
    fn recorded(&self, path: &str) -> Result<Vec<Arc<Played>>, InputError> {
        let is_recorded = !self.is_legacy() && Path::new(path).parent() == self.record.as_deref();
        let paths = (1..=MAX_READINGS).map(|number| PathBuf::from(played::name(path, number)));
        let paths = paths.take_while(|path| is_recorded && path.is_file());
        paths
            .map(|path| Played::load(&path).map(Arc::new))
            .collect()
    }

    /// Takes `bytes` as the contents of `path`.
    pub(crate) fn keep(&mut self, path: &str, bytes: Vec<u8>) {
        self.insert(path, Ok(bytes.into()), Vec::new());
    }

    fn insert(
        &mut self,
        path: &str,
        bytes: Result<Arc<[u8]>, InputError>,
        readings: Vec<Arc<Played>>,
    ) {
        let mut name = file_name(path);
        let own = || {
            TAKEN
                .iter()
                .copied()
                .chain(self.carries_traffic.then_some(TAKEN_BY_TRAFFIC))
        };
        let names = || own().chain(self.by_path.values().map(|file| file.name.as_str()));
        // Some file systems ignore letter case.
        let stem = |name: &str| {
            name.to_lowercase()
                .split(".played")
                .next()
                .map(str::to_owned)
        };
        while names().any(|taken| stem(taken) == stem(&name)) {
            name.insert_str(0, "input-");
        }
        self.by_path.insert(
            path.to_owned(),
            Source {
                name,
                bytes,
                readings,
            },
        );
    }

    pub(crate) fn copy_name(&self, path: &str) -> Option<&str> {
        self.by_path.get(path).map(|file| file.name.as_str())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = DataFile<'_>> {
        self.by_path.values().flat_map(
            |Source {
                 name,
                 bytes,
                 readings,
             }| {
                let original = bytes
                    .iter()
                    .map(|it| (name.clone(), Contents::Original(it)));
                let kept = readings.iter().zip(1..).filter(|_| !self.is_legacy());
                let kept =
                    kept.map(|(it, number)| (played::name(name, number), Contents::Played(it)));
                original
                    .chain(kept)
                    .map(|(name, contents)| DataFile { name, contents })
            },
        )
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
    Path::new(path)
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}
