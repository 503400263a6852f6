//! `clock_stability.csv`: how stable the free clock is, and how well it is followed.

use std::{collections::VecDeque, fmt::Write};

use chaoslink_model::{Clock, Tick};
use chaoslink_scenario::Scenario;
use serde::Serialize;

use crate::{
    Row,
    deviations::{allan_deviation, mtie, time_deviation},
};

const HEADER: &str = "tau,allan_deviation,time_deviation,mtie\n";

/// The most rows that the statistics cover, which take 16 MB.
const MAX_ROWS: usize = 1 << 20;

/// The averaging times in each decade, in rows.
const SPANS_PER_DECADE: [usize; 3] = [1, 2, 5];

/// The statistics at one averaging time.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct StabilityPoint {
    /// The averaging time, in time units.
    tau: f64,
    /// That of node 2's free clock against node 1's.
    allan_deviation: f64,
    /// That of the estimate's error, if node 2 gives an estimate.
    time_deviation: Option<f64>,
    /// The same for the maximum time interval error.
    mtie: Option<f64>,
}

/// Keeps the second half of a run's offsets, as the scores do, since the first has the acquisition.
#[derive(Debug)]
pub struct ClockStability {
    clock: Clock,
    record_every: u64,
    /// Whether the record has the clocks. A live change can show them in a run that has not.
    has_clocks: bool,
    /// The rows so far.
    rows: u64,
    offsets: VecDeque<f64>,
    /// The estimate less the offset, in each of the last rows that have an estimate.
    errors: VecDeque<f64>,
}

impl ClockStability {
    /// That of a run without rows yet.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            clock: scenario.clock,
            record_every: scenario.record_every,
            has_clocks: scenario.has_clocks(),
            rows: 0,
            offsets: VecDeque::new(),
            errors: VecDeque::new(),
        }
    }

    /// Takes the next row.
    pub fn add(&mut self, row: &Row) {
        let node = &row.nodes[1];
        let Some(offset) = node.clock.offset.filter(|_| self.has_clocks) else {
            return;
        };
        self.rows += 1;
        let kept = self.rows.div_ceil(2).min(MAX_ROWS as u64) as usize;
        let push = |values: &mut VecDeque<f64>, value: f64| {
            if values.len() == kept {
                values.pop_front();
            }
            values.push_back(value);
        };
        push(&mut self.offsets, offset.0);
        match node.reading.clock.offset {
            Some(estimate) => push(&mut self.errors, (estimate - offset).0),
            None => self.errors.clear(),
        }
    }

    /// The statistics at each averaging time, up to a third of the rows that are kept.
    pub fn points(&self) -> Vec<StabilityPoint> {
        let offsets = Vec::from(self.offsets.clone());
        let errors = Vec::from(self.errors.clone());
        let errors = (errors.len() == offsets.len()).then_some(&errors);
        let interval = self.clock.time(self.record_every).0;
        let point = |span: usize| StabilityPoint {
            tau: self.clock.time(span as Tick * self.record_every).0,
            allan_deviation: allan_deviation(&offsets, span, interval),
            time_deviation: errors.map(|errors| time_deviation(errors, span)),
            mtie: errors.map(|errors| mtie(errors, span)),
        };
        (0..)
            .flat_map(|decade| SPANS_PER_DECADE.map(|span| span * 10_usize.pow(decade)))
            .take_while(|span| 3 * span < offsets.len())
            .map(point)
            .collect()
    }

    /// The text of the file, if the record has the clocks.
    pub(crate) fn to_csv(&self) -> Option<String> {
        let cell = |value: Option<f64>| value.map(|it| format!("{it:e}")).unwrap_or_default();
        let mut text = self.has_clocks.then(|| HEADER.to_owned())?;
        for point in self.points() {
            let values = [
                Some(point.allan_deviation),
                point.time_deviation,
                point.mtie,
            ];
            writeln!(text, "{},{}", point.tau, values.map(cell).join(",")).expect("a string grows");
        }
        Some(text)
    }
}
