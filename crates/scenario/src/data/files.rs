//! The data files that a scenario reads, and the names of their copies in a run's folder.

use std::{
    borrow::Cow,
    collections::BTreeMap,
    iter,
    path::{Path, PathBuf},
    sync::Arc,
};

use chaoslink_inputs::InputError;

use crate::{
    Note,
    data::played::{self, Playable, Played, ReadingKeys},
};

/// The most data files in one run, live changes included.
const MAX_FILES: usize = 64;

/// The most ways in which one run reads one file. Its record keeps each.
const MAX_READINGS: usize = 256;

/// The first format whose records keep what was played.
const KEEPS_PLAYED: u32 = 3;

/// What a run's folder uses for itself.
const RECORD_FILES: &[&str] = &[
    "scenario.toml",
    "series.csv",
    "samples.npy",
    "paths.csv",
    "clock_stability.csv",
    "summary.json",
    "report.html",
    "sweep.csv",
    "control",
];

/// A file that a record keeps beside its scenario.
#[derive(Clone, Debug)]
pub struct DataFile<'a> {
    /// Its name there.
    pub name: String,
    contents: FileContents<'a>,
}

#[derive(Clone, Debug)]
enum FileContents<'a> {
    Original(&'a [u8]),
    /// A reading, and those of the same file before it.
    Played(&'a Played, &'a [Arc<Played>]),
}

impl<'a> DataFile<'a> {
    /// A user's file exactly as it was read, or the values that were read from one.
    pub fn bytes(&self) -> Cow<'a, [u8]> {
        match self.contents {
            FileContents::Original(bytes) => bytes.into(),
            FileContents::Played(played, _) => played.to_json().into(),
        }
    }

    /// Whether it adds nothing to an earlier one, and so must not change the name of a sweep.
    pub fn is_repeat(&self) -> bool {
        matches!(self.contents, FileContents::Played(played, earlier)
            if earlier.iter().any(|earlier| played.repeats(earlier)))
    }

    /// Its bytes without a reader's notes, which a later release may word in another way.
    pub fn bytes_without_notes(&self) -> Cow<'a, [u8]> {
        match self.contents {
            FileContents::Original(bytes) => bytes.into(),
            FileContents::Played(played, _) => played.numbers().into(),
        }
    }
}

/// A data file that has been read from the disk.
#[derive(Clone, Debug)]
struct OpenFile {
    /// The name of its copy beside a recorded scenario.
    name: String,
    /// Its contents. A record that has lost the file still replays, from its readings.
    bytes: Result<Arc<[u8]>, InputError>,
    /// What was made of it, by each set of keys. Both directions ask for the same.
    readings: Vec<Arc<Played>>,
}

/// The files read so far. Each keeps the contents that it first had, so a run and its record agree.
#[derive(Clone, Debug, Default)]
pub(crate) struct Files {
    by_path: BTreeMap<String, OpenFile>,
    /// The names that this run's record may use for itself, beside the usual ones.
    pub(crate) reserved_names: &'static [&'static str],
    /// Whether only regular files are read. A run that is under way must not wait on a pipe.
    pub(crate) refuses_pipes: bool,
    /// The scenario's format, by whose rules the files are read.
    pub(crate) format: u32,
    /// The folder of the record that is being replayed.
    pub(crate) record: Option<PathBuf>,
}

impl Files {
    /// Whether the scenario's format has the readers and the picks of an earlier release.
    pub(crate) fn is_legacy(&self) -> bool {
        self.format < KEEPS_PLAYED
    }

    /// What `read` makes of a file with these `keys`, unless the run or its record has that already.
    pub(crate) fn read<T: Playable>(
        &mut self,
        path: &str,
        keys: ReadingKeys,
        read: impl FnOnce(&[u8]) -> Result<T, InputError>,
    ) -> Result<Arc<T>, InputError> {
        let is_legacy = self.is_legacy();
        let OpenFile {
            bytes, readings, ..
        } = self.open(path)?;
        let mut known = readings.iter().filter(|reading| reading.answers(&keys));
        if let Some(values) = known.find_map(|reading| T::within(&reading.values)) {
            return Ok(values);
        }
        if readings.len() == MAX_READINGS && !is_legacy {
            let cause = format!("a run reads one file in at most {MAX_READINGS} ways");
            return Err(InputError::needs_key("file", "to a copy of it", cause));
        }
        let bytes = bytes.clone()?;
        let values = Arc::new(read(&bytes)?);
        // Only an earlier format gets here with too many, and its record keeps none of them.
        readings.truncate(MAX_READINGS - 1);
        let file_bytes = bytes.len();
        let kept = Arc::clone(&values).wrap();
        readings.push(Arc::new(Played {
            keys,
            file_bytes,
            values: kept,
        }));
        Ok(values)
    }

    /// A warning for each file of a record that is no longer the one whose values are played.
    pub(crate) fn changed(&self) -> impl Iterator<Item = Note> {
        self.by_path.values().filter_map(
            |OpenFile {
                 name,
                 bytes,
                 readings,
             }| {
                let length = bytes.as_ref().ok()?.len();
                let has_changed = readings.iter().any(|reading| reading.file_bytes != length);
                has_changed.then(|| Note::ChangedFile {
                    source: name.clone(),
                    kept: played::name(name, 1),
                })
            },
        )
    }

    /// Changes `path` to that of the file's present version, which is kept if it is new.
    ///
    /// Earlier settings and later events go on meaning the version that they were checked with.
    /// A file that can no longer be read stays at its newest, with a warning.
    pub(crate) fn read_anew(&mut self, path: &mut String) -> Result<Option<Note>, InputError> {
        let versions: Vec<_> = iter::successors(Some(path.clone()), |path| next_version(path))
            .take_while(|version| self.by_path.contains_key(version))
            .collect();
        let Some(latest) = versions.last() else {
            return Ok(None);
        };
        let file = Path::new(&versions[0]);
        let loaded = file.is_file().then(|| chaoslink_inputs::load(file).ok());
        let (Some(Some(bytes)), Some(next)) = (loaded, next_version(latest)) else {
            path.clone_from(latest);
            return Ok(Some(Note::Doubtful {
                source: file_name(path),
                warning: "it cannot be read again, so its newest copy in the record is played"
                    .to_owned(),
            }));
        };
        let is_same = |version: &&String| self.by_path[*version].bytes.as_deref() == Ok(&bytes);
        if let Some(same) = versions.iter().find(is_same) {
            path.clone_from(same);
            return Ok(None);
        }
        self.check_room()?;
        let name = format!("version-{}-{}", versions.len() + 1, file_name(path));
        self.insert(&next, name, Ok(bytes.into()), Vec::new());
        *path = next;
        Ok(None)
    }

    fn check_room(&self) -> Result<(), InputError> {
        if self.by_path.len() < MAX_FILES {
            return Ok(());
        }
        let cause = format!("a run reads at most {MAX_FILES} data files, or versions of them");
        Err(InputError::needs_key(
            "file",
            "to one of those already read",
            cause,
        ))
    }

    fn open(&mut self, path: &str) -> Result<&mut OpenFile, InputError> {
        if !self.by_path.contains_key(path) {
            self.check_room()?;
            if self.refuses_pipes && std::fs::metadata(path).is_ok_and(|found| !found.is_file()) {
                let cause = "a live change cannot read a folder, a pipe or a device";
                return Err(InputError::needs_key("file", "to a regular file", cause));
            }
            let readings = self.recorded(path)?;
            let bytes = chaoslink_inputs::load(Path::new(path));
            let bytes = if readings.is_empty() {
                Ok(bytes?)
            } else {
                bytes
            };
            self.insert(path, file_name(path), bytes.map(Arc::from), readings);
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
        self.insert(path, file_name(path), Ok(bytes.into()), Vec::new());
    }

    fn insert(
        &mut self,
        path: &str,
        mut name: String,
        bytes: Result<Arc<[u8]>, InputError>,
        readings: Vec<Arc<Played>>,
    ) {
        while self.is_taken(&name) {
            name.insert_str(0, "input-");
        }
        self.by_path.insert(
            path.to_owned(),
            OpenFile {
                name,
                bytes,
                readings,
            },
        );
    }

    /// Whether a copy of this name, or its readings, would overwrite another file of the record.
    fn is_taken(&self, name: &str) -> bool {
        // Some file systems ignore letter case.
        let stem = |name: &str| {
            name.to_lowercase()
                .split(".played")
                .next()
                .map(str::to_owned)
        };
        let copies = self.by_path.values().map(|file| file.name.as_str());
        let mut names = RECORD_FILES
            .iter()
            .copied()
            .chain(self.reserved_names.iter().copied())
            .chain(copies);
        names.any(|taken| stem(taken) == stem(name))
    }

    /// The name that a record gives its copy of the file at `path`, if that has been read.
    pub(crate) fn copy_name(&self, path: &str) -> Option<&str> {
        self.by_path.get(path).map(|file| file.name.as_str())
    }

    /// Each file as it was read, and then its readings.
    pub(crate) fn for_record(&self) -> Vec<DataFile<'_>> {
        let mut files = Vec::new();
        for OpenFile {
            name,
            bytes,
            readings,
        } in self.by_path.values()
        {
            if let Ok(bytes) = bytes {
                files.push(DataFile {
                    name: name.clone(),
                    contents: FileContents::Original(bytes),
                });
            }
            if self.is_legacy() {
                continue;
            }
            for (reading, number) in readings.iter().zip(1..) {
                let name = played::name(name, number);
                files.push(DataFile {
                    name,
                    contents: FileContents::Played(reading, &readings[..number - 1]),
                });
            }
        }
        files
    }
}

/// What stands for the next version of a file: its path with one more `./`, which leads to the same
/// file. No user's path has that, as making one absolute takes it out.
fn next_version(path: &str) -> Option<String> {
    let (folder, name) = path.split_at(path.rfind(std::path::is_separator)? + 1);
    Some(format!("{folder}./{name}"))
}

/// A data file's name, which stands for it in notes.
pub(crate) fn file_name(path: &str) -> String {
    Path::new(path)
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}
