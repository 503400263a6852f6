//! A run's folder, through the crate's public interface.

#![allow(clippy::unwrap_used)]

mod recorder;
mod recovery;
mod scores;

use std::{path::Path, time::Duration};

use chaoslink_model::{Reading, TimeUnits};
use chaoslink_record::{Ending, NodeRow, Outcome, Recorder, Row, Scores, Summary};
use chaoslink_scenario::{Draft, Scenario};
use tempfile::TempDir;

fn scenario(text: &str) -> Scenario {
    Draft::parse(text, "test", Path::new("."))
        .unwrap()
        .resolve()
        .unwrap()
}

/// Row `index` is at that time. Node 1's delay estimate is off by `error`, and all else is exact.
fn row(index: u32, error: f64) -> Row {
    let node = |delay_estimate| NodeRow {
        reading: Reading {
            delay_estimate,
            ..Reading::default()
        },
        ..NodeRow::default()
    };
    Row {
        time: TimeUnits(index.into()),
        nodes: [node(TimeUnits(error)), node(TimeUnits(0.0))],
    }
}

/// Rows whose error is their index.
fn ramp(count: u32) -> Vec<Row> {
    (0..count).map(|index| row(index, index.into())).collect()
}

/// The mean error over the second half of a [`ramp`].
fn ramp_mean(count: u32) -> f64 {
    f64::from(count / 2 + count - 1) / 2.0
}

fn summarize(scenario: &Scenario, status: Ending, scores: Scores) -> Summary {
    let wall_time = Duration::ZERO;
    let counters = Default::default();
    let outcome = Outcome {
        status,
        cause: None,
        simulated_time: TimeUnits(7.0),
        wall_time,
        counters,
    };
    Summary::new(scenario, outcome, scores)
}

/// A closed record of `rows`, and its summary.
fn record(scenario: &Scenario, rows: &[Row], status: Ending) -> (TempDir, Summary) {
    let folder = TempDir::new().unwrap();
    let mut recorder = Recorder::create(Some(folder.path()), scenario).unwrap();
    rows.chunks(1000)
        .for_each(|frame| recorder.push(frame).unwrap());
    let summary = recorder.finish(|scores| summarize(scenario, status, scores));
    (folder, summary)
}
