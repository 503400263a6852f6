//! `sweep.toml`: which sweep a folder holds.

use std::{
    fs,
    path::{Path, PathBuf},
};

use chaoslink_scenario::check_format;
use serde::{Deserialize, Serialize};

use super::grid::Grid;
use crate::{Error, files};

const NAME: &str = "sweep.toml";

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Manifest {
    /// That of its scenario.
    pub(super) format: u32,
    /// The release that began it. Every later one computes the same.
    version: String,
    pub(super) scenario: String,
    /// Covers the settings that are not varied, and the data files.
    fingerprint: String,
    first_seed: u64,
    /// What makes each user's node.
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
        let (version, fingerprint) = (
            env!("CARGO_PKG_VERSION").into(),
            format!("{fingerprint:016x}"),
        );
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

    pub(super) fn read(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(NAME);
        Self::parse(&files::read(&path, 16)?).map_err(|cause| Error::reading(&path, cause))
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
        let damaged = |error: toml::de::Error| format!("it is damaged: {}", error.message());
        let table: toml::Table = toml::from_slice(bytes).map_err(damaged)?;
        let format = table.get("format").and_then(toml::Value::as_integer);
        format.map_or(Ok(()), |format| check_format(format.max(0) as u64))?;
        let manifest: Self = table.try_into().map_err(damaged)?;
        Ok(Self {
            grid: Grid::new(manifest.grid.vary, manifest.grid.seeds)?,
            ..manifest
        })
    }

    /// Makes `folder` this sweep's, unless it is another's.
    pub(super) fn claim(&self, folder: &Path) -> Result<(), Error> {
        let path = folder.join(NAME);
        if !path.exists() {
            let text = toml::to_string(self).map_err(|error| Error::writing(&path, error))?;
            files::make_folder(folder)?;
            chaoslink_record::replace_file(&path, text.as_bytes())?;
        }
        match Self::read(folder)?.difference(self) {
            None => Ok(()),
            Some(difference) => Err(Error::Input(format!(
                "{} holds another sweep: {difference}; choose another --out",
                folder.display()
            ))),
        }
    }

    /// Why the runs of the two cannot share a table, if they cannot.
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
            let earlier = self.format.min(other.format);
            Some(format!(
                "the settings differ, or just the format, which --set format={earlier} mends"
            ))
        } else {
            (self.fingerprint != other.fingerprint)
                .then(|| "the settings or their data files differ".into())
        }
    }

    /// Marks each line of a journal, since a stray file from another sweep would look the same.
    pub(super) fn id(&self) -> u64 {
        /// The first release hashed its own version in here, and its journals must stay valid.
        const SALT: &str = "0.1.0";
        let Grid { seeds, vary } = &self.grid;
        let words = vary.iter().flat_map(|it| it.keys.iter().chain(&it.values));
        hash(words.chain(&self.nodes).map(String::as_str).chain([
            SALT,
            &self.fingerprint,
            &seeds.to_string(),
        ]))
    }

    pub(super) fn seed(&self, run: usize) -> String {
        let varied = self
            .grid
            .settings(run / self.grid.seeds)
            .find(|&(key, _)| key == "seed");
        let counted = || {
            self.first_seed
                .saturating_add((run % self.grid.seeds) as u64)
                .to_string()
        };
        varied.map_or_else(counted, |(_, value)| value.to_owned())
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
        .filter(|it| it.join(NAME).is_file())
        .collect();
    found.sort();
    found
}

/// FNV-1a. The standard library's hash may differ between the builds that share a sweep.
pub(super) fn hash(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> u64 {
    let absorb = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    parts.into_iter().fold(0xcbf2_9ce4_8422_2325, |hash, part| {
        part.as_ref().iter().fold(hash, absorb)
    })
}
