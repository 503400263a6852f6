//! `sweep.toml`: which sweep a folder holds.

use std::{
    fs,
    path::{Path, PathBuf},
};

use chaoslink_scenario::{NewerFormat, check_format};
use serde::{Deserialize, Serialize};

use super::grid::{Grid, GridError};
use crate::{LabError, files};

const FILE_NAME: &str = "sweep.toml";

/// The largest manifest that is read.
const MAX_MANIFEST_MEBIBYTES: u64 = 16;

/// Why a file is no manifest.
#[derive(Debug, thiserror::Error)]
enum ManifestError {
    #[error("it is damaged: {}", .0.message())]
    Damaged(#[from] toml::de::Error),
    #[error(transparent)]
    Format(#[from] NewerFormat),
    #[error(transparent)]
    Grid(#[from] GridError),
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Manifest {
    /// The format of its scenario.
    pub(super) format: u32,
    /// The release that began it. It is never compared, as every release gives the same digests.
    version: String,
    /// The name of its scenario.
    pub(super) scenario: String,
    /// A hash of the settings that are not varied, and the data files.
    fingerprint: String,
    /// The seed of each point's first run. It is a setting, so the fingerprint covers it.
    first_seed: u64,
    /// A text for each seat with a user's node, which tells that node's code from any other.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) nodes: Vec<String>,
    #[serde(flatten)]
    pub(super) grid: Grid,
}

impl Manifest {
    pub(super) fn new(
        format: u32,
        scenario: String,
        first_seed: u64,
        fingerprint: u64,
        grid: Grid,
    ) -> Self {
        let version = env!("CARGO_PKG_VERSION").into();
        let fingerprint = format!("{fingerprint:016x}");
        Self {
            format,
            version,
            scenario,
            fingerprint,
            first_seed,
            nodes: Vec::new(),
            grid,
        }
    }

    pub(super) fn with_nodes(self, names: &[String]) -> Self {
        Self {
            nodes: names.to_vec(),
            ..self
        }
    }

    pub(super) fn read(folder: &Path) -> Result<Self, LabError> {
        let path = folder.join(FILE_NAME);
        let bytes = files::read(&path, MAX_MANIFEST_MEBIBYTES)?;
        Self::parse(&bytes).map_err(|cause| LabError::reading(&path, cause))
    }

    fn parse(bytes: &[u8]) -> Result<Self, ManifestError> {
        let table: toml::Table = toml::from_slice(bytes)?;
        if let Some(format) = table.get("format").and_then(toml::Value::as_integer) {
            check_format(format.max(0) as u64)?;
        }
        let manifest: Self = table.try_into()?;
        let grid = Grid::new(manifest.grid.vary, manifest.grid.seeds)?;
        Ok(Self { grid, ..manifest })
    }

    /// Makes `folder` this sweep's, unless it is another's.
    pub(super) fn claim(&self, folder: &Path) -> Result<(), LabError> {
        let path = folder.join(FILE_NAME);
        if !path.exists() {
            let text = toml::to_string(self).map_err(|error| LabError::writing(&path, error))?;
            files::make_folder(folder)?;
            chaoslink_record::replace_file(&path, text.as_bytes())?;
        }
        match Self::read(folder)?.difference(self) {
            None => Ok(()),
            Some(difference) => Err(LabError::Input(format!(
                "{} holds another sweep: {difference}; choose another --out",
                folder.display()
            ))),
        }
    }

    /// Why the runs of the `other` sweep cannot join those of this stored one, if they cannot.
    pub(super) fn difference(&self, other: &Self) -> Option<String> {
        if self.grid != other.grid {
            Some("the varied keys, their values or the number of seeds differ".into())
        } else if self.nodes != other.nodes {
            Some(format!(
                "its nodes are [{}], not [{}]",
                self.nodes.join(", "),
                other.nodes.join(", ")
            ))
        } else if self.format != other.format {
            let own = self.format;
            Some(format!(
                "the settings differ, or just the format, which --set format={own} mends"
            ))
        } else if self.fingerprint != other.fingerprint {
            Some("the settings or their data files differ".into())
        } else {
            None
        }
    }

    /// Marks each line of a journal, since a stray file from another sweep would look the same.
    pub(super) fn id(&self) -> u64 {
        /// The first release hashed its own version in here, and its journals must stay valid.
        const SALT: &str = "0.1.0";
        let Grid { seeds, vary } = &self.grid;
        let mut words: Vec<&str> = Vec::new();
        for variation in vary {
            words.extend(variation.keys.iter().map(String::as_str));
            words.extend(variation.values.iter().map(String::as_str));
        }
        words.extend(self.nodes.iter().map(String::as_str));
        let seeds = seeds.to_string();
        words.extend([SALT, &self.fingerprint, &seeds]);
        hash(words)
    }

    /// The seed of a run: the varied one, or else one counted up from the first.
    pub(super) fn seed(&self, run: usize) -> String {
        let point = run / self.grid.seeds;
        let repetition = run % self.grid.seeds;
        match self.grid.settings(point).find(|&(key, _)| key == "seed") {
            Some((_, value)) => value.to_owned(),
            None => self
                .first_seed
                .saturating_add(repetition as u64)
                .to_string(),
        }
    }
}

/// Those of `folder` and the folders just below it that hold a sweep.
pub(super) fn folders(folder: &Path) -> Vec<PathBuf> {
    let below = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let mut found: Vec<_> = below
        .chain([folder.to_owned()])
        .filter(|path| path.join(FILE_NAME).is_file())
        .collect();
    found.sort();
    found
}

/// FNV-1a. The standard library's hash may differ between the builds that share a sweep.
pub(super) fn hash(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> u64 {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x100_0000_01b3;
    let mut hash = OFFSET_BASIS;
    for part in parts {
        for &byte in part.as_ref() {
            hash = (hash ^ u64::from(byte)).wrapping_mul(PRIME);
        }
    }
    hash
}
