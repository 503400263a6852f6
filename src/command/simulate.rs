//! `chaoslink simulate`

use std::sync::atomic::{AtomicBool, Ordering};

use chaoslink_control::ReportPage;
use tracing::warn;

use super::{
    cost::Pace, failure::Failure, log::RunLog, results::RecordOptions, runtime,
    source::ScenarioArguments,
};
use crate::{
    player::{Player, Sink},
    worker,
};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Compute the same result as `run` in one process, as fast as possible
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink simulate paper-agreement
  chaoslink simulate link.toml --set channel.noise=0.1 --set seed=2 --json
  chaoslink simulate runs/first          replay a recorded run, live changes included")]
pub(super) struct SimulateCommand {
    #[command(flatten)]
    source: ScenarioArguments,

    #[command(flatten)]
    results: RecordOptions,
}

impl SimulateCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let scenario = self.source.draft()?.resolve()?;
        if scenario.duration.is_none() {
            self.source.refuse_empty_record()?;
            warn!("`duration` is \"forever\", so this computes and records until it is stopped");
        }
        let player =
            Player::new(scenario, [None, None], worker::PLAIN_HOST).map_err(Failure::bad_input)?;
        runtime::on_interrupt(|| INTERRUPTED.store(true, Ordering::Relaxed))?;
        let scenario = &player.scenario().clone();
        let recorder = self.results.begin(scenario, Pace::Unpaced)?;
        let folder = recorder.folder().to_owned();
        let mut report = ReportPage::new(scenario);
        let mut run_log = RunLog::new(scenario);
        let summary = player.play(Sink::Record(recorder.into()), &INTERRUPTED, |frame| {
            report.observe(frame);
            run_log.observe(frame);
        });
        drop(run_log);
        self.results.finish(&folder, scenario, report, summary)
    }
}
