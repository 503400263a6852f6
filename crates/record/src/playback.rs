//! Plays a user's node back from a record, without the user's code.

use std::iter::Peekable;

use chaoslink_model::{Clock, Lock, NodeId, Reading, Tick};
use chaoslink_node::{Algorithm, NodeError, Output};
use chaoslink_scenario::Scenario;

use crate::{RecordError, Row, SAMPLES, SERIES, samples::SampleReader, series::SeriesReader};

/// Sends what the node sent, and shows the estimates of the last row of its series.
pub struct Playback {
    node: NodeId,
    clock: Clock,
    tick: Tick,
    samples: SampleReader,
    rows: Peekable<SeriesReader>,
    reading: Reading,
}

impl Playback {
    /// The node of the record that `scenario` was read from.
    pub fn open(scenario: &Scenario, node: NodeId) -> Result<Self, RecordError> {
        let path = scenario.folder.join(SAMPLES);
        if !path.is_file() {
            return Err(RecordError(format!(
                "{}: {node} is a user's node, and there is no {SAMPLES} to replay it from; run it \
                 with its code, and with record_samples = true if it is to be replayed",
                scenario.name
            )));
        }
        let samples = SampleReader::open(&path)?;
        let rows = SeriesReader::open(&scenario.folder.join(SERIES))?.peekable();
        Ok(Self {
            node,
            clock: scenario.clock,
            tick: 0,
            samples,
            rows,
            reading: Reading::default(),
        })
    }
}

impl Algorithm for Playback {
    fn start(&mut self, _: f64) -> Result<Output, NodeError> {
        self.step(None)
    }

    fn step(&mut self, heard: Option<(f64, f64)>) -> Result<Output, NodeError> {
        let row = self
            .samples
            .read()
            .map_err(|error| format!("{SAMPLES} has no more: {error}"))?;
        let recorded = row[self.node.index()];
        let sent = recorded
            .sent
            .ok_or("its process had left the run, so its samples are not known")?;
        if recorded.heard.map(|sample| (sample.signal, sample.second)) != heard {
            return Err(
                "it hears something else than it did, and only its own code knows what it \
                        would answer; replay it with the settings that it had"
                    .into(),
            );
        }
        let clock = self.clock;
        let tick = self.tick;
        let is_ahead = |row: &Row| clock.tick(row.time) > tick;
        while let Some(row) = self.rows.next_if(|row| !row.as_ref().is_ok_and(is_ahead)) {
            self.reading = row?.nodes[self.node.index()].reading;
        }
        self.tick += 1;
        let Reading {
            delay_estimate,
            amplitude_estimate,
            lock,
            clock,
            ..
        } = self.reading;
        let mut output = Output::new(sent.signal, sent.second, delay_estimate.0);
        output.clock_offset_estimate = clock.offset.map(|offset| offset.0);
        output.clock_skew_ppm_estimate = clock.skew_ppm;
        Ok(output
            .with_amplitude(amplitude_estimate)
            .with_lock(lock == Lock::Locked))
    }
}
