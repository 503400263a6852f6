//! Where a record ends whose run could not write that into its scenario, as it was killed or its
//! disk was full.

use std::{
    fs::File,
    io::{BufReader, Read, Seek, SeekFrom},
    path::Path,
};

use chaoslink_model::TimeUnits;
use serde::Deserialize;

use crate::{Draft, Note, ScenarioError, error::Location, language::keys::DURATION};

/// What a run that ended early leaves beside the `duration` of its record.
pub const ENDED_REMARK: &str = "# where the run ended";

/// Where messages say that such a `duration` was set.
const PLACE: &str = "the record's end";

/// Far more than any run's summary needs.
pub const MAX_SUMMARY_BYTES: u64 = 1 << 20;

/// The end of the series that is read. It holds dozens of rows.
const TAIL_BYTES: u64 = 64 << 10;

/// The fields of `summary.json` that every format has.
#[derive(Deserialize)]
struct Outcome {
    status: String,
    simulated_time: f64,
}

/// The end of the record in `folder`, unless its `scenario` can be trusted to tell that.
pub(crate) fn find(folder: &Path, scenario: &str) -> Option<TimeUnits> {
    if scenario.contains(ENDED_REMARK) {
        return None;
    }
    let end = match outcome(folder) {
        Some(outcome) if outcome.status == "failed" => outcome.simulated_time,
        Some(_) => return None,
        None => time_of_last_row(folder)?,
    };
    (end > 0.0 && end.is_finite()).then_some(TimeUnits(end))
}

fn open(path: &Path) -> Option<File> {
    // Opening a pipe would wait for its writer.
    path.is_file().then(|| File::open(path).ok())?
}

fn outcome(folder: &Path) -> Option<Outcome> {
    let file = open(&folder.join("summary.json"))?;
    serde_json::from_reader(BufReader::new(file.take(MAX_SUMMARY_BYTES))).ok()
}

fn time_of_last_row(folder: &Path) -> Option<f64> {
    const HEADER_START: &[u8] = b"t,delay_1,delay_estimate_1,";
    let mut series = open(&folder.join("series.csv"))?;
    let mut start = [0; HEADER_START.len()];
    series.read_exact(&mut start).ok()?;
    if start != HEADER_START {
        return None;
    }
    let length = series.metadata().ok()?.len();
    series
        .seek(SeekFrom::Start(length.saturating_sub(TAIL_BYTES)))
        .ok()?;
    let mut tail = Vec::new();
    series.take(TAIL_BYTES).read_to_end(&mut tail).ok()?;
    // What follows the last line's end was cut off in the middle.
    let row = tail.rsplit(|&byte| byte == b'\n').nth(1)?;
    let time = row.split(|&byte| byte == b',').next()?;
    str::from_utf8(time).ok()?.parse().ok()
}

impl Draft {
    pub(crate) fn end_with_record(&mut self, end: TimeUnits) -> Result<&mut Self, ScenarioError> {
        self.set_value(PLACE, DURATION.key, end.0)
    }

    /// Says so, if the record's end is the `duration` and no override has replaced it.
    pub(crate) fn record_end_note(&self) -> Option<Note> {
        let is_set = self.tree.was_set_at(DURATION.key, &Location::named(PLACE));
        let end = self.tree.root.get(DURATION.key).filter(|_| is_set)?;
        let reason = "where the record ends, as its run was cut short";
        Some(Note::picked(DURATION.key, end.clone(), reason))
    }
}
