//! An estimate's folder.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use chaoslink_inputs::{
    Choice, InputError, MAX_RESPONSE_SAMPLES, SignalFile, TableOptions, load_at_most,
};
use chaoslink_record::replace_file;

use super::{Estimate, Response, Summary};
use crate::SoundingError;

pub(super) const DELAYS: &str = "delay.csv";
pub(super) const RESPONSE: &str = "response.wav";
const SUMMARY: &str = "summary.json";
const REPORT: &str = "report.html";

/// A summary is a few hundred bytes.
const MAX_SUMMARY_BYTES: u64 = 1 << 20;

/// A folder to which an estimate may be written.
#[derive(Debug)]
pub struct ResultFolder(PathBuf);

impl ResultFolder {
    /// Checks that writing to `path` would replace nothing but an earlier estimate, and none of the
    /// `inputs`, which are files and folders.
    pub fn new(path: &Path, inputs: &[&Path]) -> Result<Self, SoundingError> {
        let refuse = |what: &str| {
            let cause = format!("{} {what}; give another --out", path.display());
            Err(SoundingError::Input(cause))
        };
        let files = [DELAYS, RESPONSE, SUMMARY, REPORT].map(|name| path.join(name));
        let is_input = |written: &Path| {
            let is_written =
                |input: &&Path| input.canonicalize().is_ok_and(|input| input == written);
            inputs.iter().any(is_written)
        };
        let written = files.iter().map(PathBuf::as_path).chain([path]);
        if written
            .flat_map(Path::canonicalize)
            .any(|written| is_input(&written))
        {
            return refuse("holds what this estimate reads");
        }
        if path.exists() && !path.is_dir() {
            return refuse("is no folder");
        }
        if files.iter().any(|file| file.exists()) && read_summary(path).is_err() {
            return refuse("holds other results");
        }
        Ok(Self(path.to_owned()))
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Writes every file. Returns the path of the report.
    pub fn write(&self, estimate: &Estimate) -> Result<PathBuf, SoundingError> {
        let path = |name: &str| self.0.join(name);
        let unwritten = |error: io::Error| {
            SoundingError::Failed(format!("cannot write to {}: {error}", self.0.display()))
        };
        fs::create_dir_all(&self.0).map_err(unwritten)?;
        // This goes first, as it marks the folder as one that may be written again.
        replace_file(&path(SUMMARY), estimate.summary.to_json().as_bytes())?;
        replace_file(&path(DELAYS), estimate.table().as_bytes())?;
        match &estimate.response {
            Some(response) => replace_file(&path(RESPONSE), &response.to_wav())?,
            None if path(RESPONSE).exists() => {
                fs::remove_file(path(RESPONSE)).map_err(unwritten)?
            }
            None => {}
        }
        replace_file(&path(REPORT), estimate.report(Some(&self.0))?.as_bytes())?;
        Ok(path(REPORT))
    }

    /// The summary in `folder`, and the response if it locked.
    pub(crate) fn read(folder: &Path) -> Result<(Summary, Option<Response>), SoundingError> {
        let summary = read_summary(folder)?;
        let response = summary.onset.map(|onset| read_response(folder, onset));
        Ok((summary, response.transpose()?))
    }
}

fn unreadable(folder: &Path, name: &str, cause: &str) -> SoundingError {
    let path = folder.join(name);
    SoundingError::Input(format!(
        "{}: {cause}; give a folder that `estimate` wrote",
        path.display()
    ))
}

fn read_summary(folder: &Path) -> Result<Summary, SoundingError> {
    let bytes = load_at_most(&folder.join(SUMMARY), MAX_SUMMARY_BYTES)
        .map_err(|error| unreadable(folder, SUMMARY, &error.cause))?;
    // Every key has a default, so another kind of summary parses too.
    serde_json::from_slice(&bytes)
        .ok()
        .filter(|summary: &Summary| summary.delay_s.is_some() != summary.cause.is_some())
        .filter(|summary| !summary.estimator.is_empty())
        .ok_or_else(|| unreadable(folder, SUMMARY, "it is no summary of an estimate"))
}

fn read_response(folder: &Path, onset: usize) -> Result<Response, SoundingError> {
    let read = || {
        let file = SignalFile::open(&folder.join(RESPONSE))?;
        let signal = file.signal(Choice::Only, &TableOptions::default())?;
        Ok(Response {
            rate: signal.rate as u32,
            onset,
            samples: signal.read(0, MAX_RESPONSE_SAMPLES)?,
        })
    };
    let response =
        read().map_err(|error: InputError| unreadable(folder, RESPONSE, &error.cause))?;
    if onset >= response.samples.len() {
        return Err(unreadable(folder, RESPONSE, "it ends before its onset"));
    }
    Ok(response)
}
