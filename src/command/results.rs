//! Where `run` and `simulate` leave their record, and what they print at the end.

use std::path::{Path, PathBuf};

use chaoslink_control::ReportPage;
use chaoslink_model::TimeUnits;
use chaoslink_record::{Ending, OutputValue, Recorder, SCORES, Summary};
use chaoslink_scenario::Scenario;
use tracing::{info, warn};

use super::{
    cost::{self, Pace},
    failure::Failure,
    output::{self, brief},
};

#[derive(Debug, clap::Args)]
pub(super) struct RecordOptions {
    /// The folder for the record, which must not hold one [default: a new folder under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,

    /// Whether a client has the standard output, so that the summary goes beside the log.
    #[arg(skip)]
    pub(super) prints_to_stderr: bool,
}

impl RecordOptions {
    /// Begins the record, and says what is about to run.
    pub(super) fn begin(&self, scenario: &Scenario, pace: Pace) -> Result<Recorder, Failure> {
        let recorder =
            Recorder::create(self.out.as_deref(), scenario).map_err(Failure::bad_input)?;
        chaoslink_orchestrator::log_notes(&scenario.notes);
        let cost = cost::warning(scenario, pace, recorder.folder());
        for warning in scenario.limit_warning().into_iter().chain(cost) {
            warn!("{warning}");
        }
        info!(
            "recording {} in {}",
            scenario.name,
            recorder.folder().display()
        );
        Ok(recorder)
    }

    /// Adds the report to a closed record, prints its summary, and fails if the run did.
    pub(super) fn finish(
        &self,
        folder: &Path,
        scenario: &Scenario,
        report: ReportPage,
        summary: Summary,
    ) -> Result<(), Failure> {
        // The record is whole without it, and `report` can make up for it.
        if let Err(error) = report.write(folder, &summary) {
            warn!("no report: {error}");
        }
        let text = if self.json {
            for caveat in &summary.verdict {
                warn!("{caveat}");
            }
            summary.to_json()
        } else {
            summary_table(&summary, scenario, folder)
        };
        let printed = output::print_summary(text, self.prints_to_stderr);
        match summary.cause {
            Some(cause) => Err(Failure::failed(cause)),
            None => printed,
        }
    }
}

fn summary_table(summary: &Summary, scenario: &Scenario, folder: &Path) -> String {
    let clock = scenario.clock;
    let ending = match summary.status {
        Ending::Completed => "Completed",
        Ending::Stopped => "Stopped after",
        _ => "Failed after",
    };
    let length = output::moment(TimeUnits(summary.simulated_time), clock.unit);
    let unit = if clock.physical_unit().is_none() {
        " time units"
    } else {
        ""
    };
    let mut headline = format!("\n{ending} {length}{unit} in {:.2} s", summary.wall_seconds);
    if let Some(pacing) = summary.pacing {
        headline += &format!(", at speed {}", brief(pacing.achieved_speed));
    }
    let mut lines = vec![
        headline,
        format!(
            "{:<26}{:>12}{:>12}",
            "(errors: second half)", "node 1", "node 2"
        ),
    ];

    for score in SCORES {
        let values = summary.nodes.each_ref().map(score.get);
        let cells = values.map(|value| output::cell(value, score.unit, clock.unit));
        if cells.iter().any(Option::is_some) {
            let is_count = matches!(values[0], OutputValue::Count(_));
            let blank = if is_count { "0" } else { "-" };
            let [one, two] = cells.map(|cell| cell.unwrap_or(blank.into()));
            lines.push(format!("  {:<24}{one:>12}{two:>12}", score.label));
        }
    }

    lines.extend(summary.traffic.iter().flat_map(super::traffic::table));
    lines.push(format!("  sync error  {}", brief(summary.sync_error)));
    lines.push(format!("  digest      {}", summary.digest));
    lines.push(format!("  record      {}", folder.display()));
    lines.extend(output::verdict(&summary.verdict));
    lines.join("\n") + "\n"
}
