//! The arguments that name a scenario and override its keys.

use std::path::PathBuf;

use chaoslink_record::Recorded;
use chaoslink_scenario::{Draft, ScenarioError};

use super::failure::Failure;

#[derive(Debug, clap::Args)]
pub(super) struct Source {
    /// A TOML file, a run's folder to replay, or a built-in's name [default: demo]
    scenario: Option<PathBuf>,

    /// Take the delay from a table or a log (- for stdin), with an estimator and a clock picked to fit
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// Override a key of the scenario, such as channel.noise=0.066 (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
}

impl Source {
    pub(super) fn has_trace(&self) -> bool {
        self.trace.is_some()
    }

    /// Fails for the folder of a run that never began, as no `duration` can say where that ended.
    pub(super) fn refuse_empty_record(&self) -> Result<(), Failure> {
        let is_empty =
            |it: &&PathBuf| Recorded::open(it).is_ok_and(|it| it.summary.simulated_time == 0.0);
        let Some(folder) = self.scenario.as_ref().filter(is_empty) else {
            return Ok(());
        };
        Err(Failure::bad_input(format!(
            "{} ended before its first tick, so there is nothing to replay; `--set duration=…` runs \
             its scenario",
            folder.display()
        )))
    }

    /// The scenario with its overrides, not yet checked.
    pub(super) fn draft(&self) -> Result<Draft, ScenarioError> {
        Draft::from_arguments(
            self.scenario.as_deref(),
            self.trace.as_deref(),
            &self.overrides,
        )
    }

    /// The same, for a run that carries traffic.
    pub(super) fn draft_for_traffic(&self) -> Result<Draft, ScenarioError> {
        Draft::for_traffic(
            self.scenario.as_deref(),
            self.trace.as_deref(),
            &self.overrides,
        )
    }
}
