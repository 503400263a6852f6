//! `report.html`: a run's plots, settings and summary in one file that needs nothing else.

use std::path::{Path, PathBuf};

use chaoslink_record::{RecordError, Recorded, Summary, replace_file};
use serde::Serialize;

use crate::{
    chart::{Chart, Outputs, View, WAVEFORM_ROWS, Wanted},
    page,
    setup::Setup,
};

/// A scenario with a great many events or faults is shown only this far.
const MAX_SETTINGS_BYTES: usize = 64 << 10;

/// Why there is no report.
#[derive(Debug, thiserror::Error)]
pub enum ReportError {
    /// The folder holds no run, or a damaged one.
    #[error(transparent)]
    Read(#[from] RecordError),
    /// The page could not be saved.
    #[error(transparent)]
    Write(RecordError),
}

#[derive(Serialize)]
struct Report {
    version: &'static str,
    setup: Setup,
    summary: Summary,
    settings: String,
    view: View,
    /// The waveforms at the start. The view has those at the end.
    opening: Vec<Outputs>,
}

/// Writes the report of the run in `folder`, even one that was cut short, and returns its path.
pub fn write_report(folder: &Path) -> Result<PathBuf, ReportError> {
    let recorded = Recorded::open(folder)?;
    let (mut chart, mut opening) = (Chart::default(), Vec::new());
    for row in recorded.rows()? {
        let row = row?;
        chart.add_row(&row);
        if opening.len() < WAVEFORM_ROWS {
            opening.push(Outputs::of(&row));
        }
    }

    let Recorded { mut scenario, summary, .. } = recorded;
    // A scenario that is read from a folder is named after the folder.
    scenario.name.clone_from(&summary.scenario);
    let (setup, settings) = (Setup::of(&scenario), abridge(scenario.to_toml()));
    let end = scenario.clock.tick(summary.simulated_time);
    while let Some(event) = scenario.timeline.take_through(end) {
        chart.add_event(scenario.clock.time(event.tick), &event.description);
    }

    let (version, view) = (env!("CARGO_PKG_VERSION"), chart.view(&Wanted::default()));
    let html = page::report(&Report { version, setup, summary, settings, view, opening });
    let path = folder.join("report.html");
    replace_file(&path, html.as_bytes()).map_err(ReportError::Write)?;
    Ok(path)
}

fn abridge(mut settings: String) -> String {
    if settings.len() > MAX_SETTINGS_BYTES {
        settings.truncate(settings.floor_char_boundary(MAX_SETTINGS_BYTES));
        settings += "…\n\n# The rest is in scenario.toml.\n";
    }
    settings
}
