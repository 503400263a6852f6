//! Opens a run's folder, whether or not the run was able to close it.

use std::{
    fs::File,
    io::{BufReader, ErrorKind, Read},
    path::{Path, PathBuf},
    time::Duration,
};

use chaoslink_model::TimeUnits;
use chaoslink_packets::TrafficRow;
use chaoslink_scenario::{Draft, MAX_SUMMARY_BYTES, Scenario, check_format};

use crate::{
    Ending, FoundPaths, Outcome, PATHS, RecordError, Row, SCENARIO, SERIES, SUMMARY, Scorer,
    Summary, TRAFFIC, paths, series::SeriesReader, traffic,
};

/// A run, as its folder tells it.
#[derive(Debug)]
pub struct Recorded {
    /// The scenario, with the run's live changes among its events.
    pub scenario: Scenario,
    /// The run's own summary or, if it left none, one worked out from its rows.
    pub summary: Summary,
    series: PathBuf,
}

impl Recorded {
    /// Reads the scenario and the summary.
    pub fn open(folder: &Path) -> Result<Self, RecordError> {
        if let Some(name) = [SCENARIO, SERIES]
            .into_iter()
            .find(|name| !folder.join(name).is_file())
        {
            let folder = folder.display();
            return Err(RecordError(format!(
                "{folder} holds no run: it has no {name}"
            )));
        }
        let scenario = Draft::open(folder).and_then(Draft::resolve);
        let scenario = scenario.map_err(|error| RecordError(error.to_string()))?;
        let series = folder.join(SERIES);
        let path = folder.join(SUMMARY);
        let summary = match File::open(&path) {
            Ok(file) => read_summary(file, &path)?,
            Err(error) if error.kind() == ErrorKind::NotFound => recover(&scenario, &series)?,
            Err(error) => return Err(RecordError::reading(&path, error)),
        };
        Ok(Self {
            scenario,
            summary,
            series,
        })
    }

    /// The rows, read as they are asked for.
    pub fn rows(&self) -> Result<impl Iterator<Item = Result<Row, RecordError>>, RecordError> {
        SeriesReader::open(&self.series)
    }

    /// The rows of `traffic.csv`, or none if the run carried no traffic.
    pub fn traffic(&self) -> impl Iterator<Item = Result<TrafficRow, RecordError>> {
        traffic::read_rows(&self.series.with_file_name(TRAFFIC))
    }

    /// Hands each list of the paths that a node had found to `visit`, in order of time.
    pub fn read_paths(&self, visit: impl FnMut(FoundPaths)) -> Result<(), RecordError> {
        paths::read(&self.series.with_file_name(PATHS), visit)
    }
}

fn read_summary(file: File, path: &Path) -> Result<Summary, RecordError> {
    let json = serde_json::from_reader(BufReader::new(file.take(MAX_SUMMARY_BYTES)));
    let json: serde_json::Value = json.map_err(|error| {
        RecordError::reading(
            path,
            format!("{error}; remove it to have the summary worked out again"),
        )
    })?;
    if let Some(format) = json["format"].as_u64() {
        check_format(format).map_err(|error| RecordError::reading(path, error))?;
    }
    serde_json::from_value(json).map_err(|error| RecordError::reading(path, error))
}

/// The summary of a run that left none, as far as its rows tell.
fn recover(scenario: &Scenario, series: &Path) -> Result<Summary, RecordError> {
    let mut whole = Scorer::new(scenario.tolerance);
    let mut simulated_time = TimeUnits::ZERO;
    let mut halfway = whole;
    for row in SeriesReader::open(series)? {
        let row = row?;
        whole.add(&row);
        simulated_time = row.time;
    }
    for row in SeriesReader::open(series)?.take((whole.rows() / 2) as usize) {
        halfway.add(&row?);
    }
    let outcome = Outcome {
        status: Ending::Failed,
        cause: Some("the run left no summary: it was cut short, or is still going".into()),
        simulated_time,
        wall_time: Duration::ZERO,
        counters: Default::default(),
    };
    Ok(Summary {
        digest: String::new(),
        ..Summary::new(scenario, outcome, whole.since(&halfway))
    })
}
