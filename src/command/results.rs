//! Where `run` and `simulate` leave their record, and what they print at the end.

use std::path::{Path, PathBuf};

use chaoslink_control::Report;
use chaoslink_node::{EstimatorKind, NodeSettings};
use chaoslink_record::{Ending, NodeSummary, Recorder, Summary};
use chaoslink_scenario::{Clock, Scenario};
use tracing::{info, warn};

use super::{
    cost::{self, Pace},
    failure::Failure,
    output::{self, brief},
};

#[derive(Debug, clap::Args)]
pub(super) struct Results {
    /// The folder for the record, which must not hold one [default: a new folder under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

impl Results {
    /// Begins the record, and says what is about to run.
    pub(super) fn begin(&self, scenario: &Scenario, pace: Pace) -> Result<Recorder, Failure> {
        let recorder =
            Recorder::create(self.out.as_deref(), scenario).map_err(Failure::bad_input)?;
        chaoslink_orchestrator::log_notes(&scenario.notes);
        scenario
            .limit_warning()
            .inspect(|warning| warn!("{warning}"));
        cost::warning(scenario, pace, recorder.folder()).inspect(|it| warn!("{it}"));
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
        report: Report,
        summary: Summary,
    ) -> Result<(), Failure> {
        // The record is whole without it, and `report` can make up for it.
        if let Err(error) = report.write(folder, &summary) {
            warn!("no report: {error}");
        }
        if let Some(warning) = lock_warning(scenario, &summary) {
            warn!("{warning}");
        }
        let printed = output::print(&if self.json {
            summary.to_json()
        } else {
            text(&summary, scenario.clock, folder)
        });
        summary
            .cause
            .map_or(printed, |cause| Err(Failure::failed(cause)))
    }
}

/// Names the remedy if the tracker was seldom locked on a measured delay.
fn lock_warning(scenario: &Scenario, summary: &Summary) -> Option<String> {
    /// Below this share of the second half, a node was unlocked for more than a few spikes.
    const USUALLY: f64 = 0.9;
    let tracks = |node: &NodeSettings| node.estimator == EstimatorKind::Tracker && !node.external;
    let locked = summary.nodes[0]
        .locked_share
        .min(summary.nodes[1].locked_share);
    let has_read_data = !scenario.notes.is_empty();
    let is_whole = summary.status == Ending::Completed;
    let is_due = has_read_data && is_whole && scenario.nodes.iter().all(tracks) && locked < USUALLY;
    // A warning at the start has named a likelier cause.
    (is_due && scenario.limit_warning().is_none()).then(|| {
        format!(
            "the tracker was locked for only {:.0}% of the time; node.estimator = \"transponder\" \
             follows a restless delay better",
            100.0 * locked
        )
    })
}

fn text(summary: &Summary, clock: Clock, folder: &Path) -> String {
    let ending = match summary.status {
        Ending::Completed => "Completed",
        Ending::Stopped => "Stopped after",
        _ => "Failed after",
    };
    let length = output::moment(summary.simulated_time, clock.unit_seconds);
    let unit = if clock.unit_seconds == 1.0 {
        " time units"
    } else {
        ""
    };
    let mut lines = vec![format!(
        "\n{ending} {length}{unit} in {:.2} s",
        summary.wall_seconds
    )];
    if let Some(pacing) = summary.pacing {
        lines[0] += &format!(", at speed {}", brief(pacing.achieved_speed));
    }

    let mut row = |label: &str, cell: &dyn Fn(&NodeSummary) -> Option<String>| {
        if let cells @ ([Some(_), _] | [_, Some(_)]) = summary.nodes.each_ref().map(cell) {
            let [one, two] = cells.map(|cell| cell.unwrap_or("0".into()));
            lines.push(format!("  {label:<24}{one:>12}{two:>12}"));
        }
    };
    let count = |count: u64| (count > 0).then(|| count.to_string());
    let time = |units: f64| output::time(units, clock.unit_seconds);
    row("delay error", &|node| Some(time(node.delay_error)));
    row("  against the mean delay", &|node| {
        node.mean_delay_error.map(time)
    });
    row("round-trip error", &|node| node.round_trip_error.map(time));
    row("range error (m)", &|node| node.range_error_m.map(brief));
    row("amplitude error", &|node| Some(brief(node.amplitude_error)));
    row("settled at", &|node| {
        Some(node.settle_time.map_or("never".into(), time))
    });
    row("locked", &|node| {
        Some(format!("{:.1}%", 100.0 * node.locked_share))
    });
    row("bursts", &|node| count(node.bursts));
    row("divergences", &|node| count(node.divergences));
    row("erased samples", &|node| count(node.erased));
    row("  of which late", &|node| count(node.late));
    lines.insert(1, format!("{:>38}{:>12}", "node 1", "node 2"));

    if summary.nodes[0].mean_delay_error.is_some() {
        lines.push(format!("  {}", super::check::ONLY_THE_MEAN));
    }
    lines.extend(summary.traffic.iter().flat_map(super::traffic::table));
    lines.push(format!("  sync error  {}", brief(summary.sync_error)));
    lines.push(format!("  digest      {}", summary.digest));
    lines.push(format!("  record      {}\n", folder.display()));
    lines.join("\n")
}
