//! `chaoslink simulate`

use std::{
    sync::atomic::{AtomicBool, Ordering},
    time::{Duration, Instant},
};

use chaoslink_control::Report;
use chaoslink_record::{Ending, RecordError, Recorder, Summary};
use chaoslink_simulation::Simulation;

use super::{cost::Pace, results::Results, source::Source};
use crate::{failure::Failure, run_log::RunLog, runtime};

/// The longest that a row waits before it is handed to the system.
const FLUSH_INTERVAL: Duration = Duration::from_millis(250);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Compute the same result as `run` in one process, as fast as possible
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink simulate paper-agreement
  chaoslink simulate link.toml --set channel.noise=0.1 --set seed=2 --json
  chaoslink simulate runs/first          replay a recorded run, live changes included")]
pub(super) struct Simulate {
    #[command(flatten)]
    source: Source,

    #[command(flatten)]
    results: Results,
}

impl Simulate {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let scenario = self.source.draft()?.resolve()?;
        let mut simulation = Simulation::new(scenario.clone()).map_err(Failure::bad_input)?;
        runtime::on_interrupt(|| INTERRUPTED.store(true, Ordering::Relaxed))?;
        let mut recorder = self.results.begin(&scenario, Pace::Unpaced)?;
        let mut report = Report::new(&scenario);
        let ending = record(&mut simulation, &mut recorder, &mut report);
        let outcome = simulation.outcome(ending.map_err(|error| error.to_string()));
        let folder = recorder.folder().to_owned();
        let summary = recorder.finish(|scores| Summary::new(&scenario, outcome, scores));
        self.results.finish(&folder, scenario.clock, report, summary)
    }
}

fn record(
    simulation: &mut Simulation,
    recorder: &mut Recorder,
    report: &mut Report,
) -> Result<Ending, RecordError> {
    let mut run_log = RunLog::new(simulation.scenario());
    let mut flushed = Instant::now();
    while let Some(frame) = simulation.advance() {
        recorder.push(&frame.rows)?;
        report.observe(frame);
        run_log.observe(frame);
        if INTERRUPTED.load(Ordering::Relaxed) {
            return Ok(Ending::Stopped);
        }
        if flushed.elapsed() >= FLUSH_INTERVAL {
            recorder.flush()?;
            flushed = Instant::now();
        }
    }
    Ok(Ending::Completed)
}
