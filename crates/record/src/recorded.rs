//! Opens a run's folder, whether or not the run was able to close it.

use std::{
    fs::File,
    io::{BufReader, ErrorKind, Read},
    path::{Path, PathBuf},
    time::Duration,
};

use chaoslink_model::TimeUnits;
use chaoslink_packets::TrafficRow;
use chaoslink_proto::Counters;
use chaoslink_scenario::{Draft, MAX_SUMMARY_BYTES, Scenario, check_format};

use crate::{
    Case, Ending, FoundPaths, Outcome, PATHS, RecordError, Row, SCENARIO, SERIES, SUMMARY, Scorer,
    Scores, Summary, TRAFFIC, paths, series::SeriesReader, traffic,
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

    /// Works out the wrong shares and the verdict from the rows, if an earlier release left them out.
    pub fn complete_summary(&mut self) -> Result<(), RecordError> {
        let summary = &mut self.summary;
        if summary.nodes[0].wrong_share.is_some() {
            return Ok(());
        }
        let (scores, time) = score(&self.scenario, &self.series)?;
        for (node, scores) in summary.nodes.iter_mut().zip(&scores.nodes) {
            node.wrong_share = Some(scores.lock.wrong_share);
        }
        let counters = summary.nodes.map(|node| Counters {
            erased: node.erased,
            ..Counters::default()
        });
        let case = Case {
            scenario: &self.scenario,
            scores: &scores,
            counters,
            time,
        };
        summary.verdict = case.verdict();
        Ok(())
    }

    /// The rows, read as they are asked for.
    pub fn rows(&self) -> Result<impl Iterator<Item = Result<Row, RecordError>>, RecordError> {
        SeriesReader::open(&self.series)
    }

    /// The rows of `traffic.csv`, or none if the run carried no traffic.
    pub fn traffic(&self) -> impl Iterator<Item = Result<TrafficRow, RecordError>> {
        traffic::read_rows(&self.series.with_file_name(TRAFFIC))
    }

    /// The same as text, with today's columns whichever release wrote it. It is nothing without rows.
    pub fn traffic_csv(&self) -> Result<Option<String>, RecordError> {
        let lines = self.traffic().map(|row| Ok(traffic::line(&row?)));
        let lines = lines.collect::<Result<String, RecordError>>()?;
        Ok((!lines.is_empty()).then(|| traffic::header() + &lines))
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

/// The scores of a series, and the time of its last row.
fn score(scenario: &Scenario, series: &Path) -> Result<(Scores, TimeUnits), RecordError> {
    let mut whole = Scorer::new(scenario.tolerance);
    let mut end = TimeUnits::ZERO;
    let mut halfway = whole;
    for row in SeriesReader::open(series)? {
        let row = row?;
        whole.add(&row);
        end = row.time;
    }
    for row in SeriesReader::open(series)?.take((whole.rows() / 2) as usize) {
        halfway.add(&row?);
    }
    Ok((whole.since(&halfway), end))
}

/// The summary of a run that left none, as far as its rows tell.
fn recover(scenario: &Scenario, series: &Path) -> Result<Summary, RecordError> {
    let (scores, simulated_time) = score(scenario, series)?;
    let outcome = Outcome {
        status: Ending::Failed,
        cause: Some("the run left no summary: it was cut short, or is still going".into()),
        simulated_time,
        wall_time: Duration::ZERO,
        counters: Default::default(),
    };
    Ok(Summary {
        digest: String::new(),
        ..Summary::new(scenario, outcome, scores)
    })
}
