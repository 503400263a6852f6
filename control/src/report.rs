//! `report.html`: a run's plots, settings and summary in one file that needs nothing else.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use chaoslink_record::{RecordError, Recorded, Row, SCENARIO, Summary, replace_file};
use chaoslink_scenario::{Clock, Scenario};
use chaoslink_simulation::FrameResult;
use serde::Serialize;

use crate::{
    chart::{Chart, Outputs, View, ViewQuery, WAVEFORM_ROWS},
    page,
    setup::Setup,
};

/// A scenario with a great many events or faults is shown only this far.
const MAX_SETTINGS_BYTES: u64 = 64 << 10;

/// A run's report, gathered as the run goes so that its end need not read the record again.
pub struct Report {
    clock: Clock,
    setup: Setup,
    chart: Chart,
    /// The waveforms at the start. The chart has those at the end.
    opening: Vec<Outputs>,
}

/// What the page's script draws.
#[derive(Serialize)]
struct Contents<'a> {
    version: &'static str,
    setup: Setup,
    summary: &'a Summary,
    settings: String,
    view: View,
    opening: &'a [Outputs],
}

impl Report {
    /// Nothing has happened yet.
    pub fn new(scenario: &Scenario) -> Self {
        let (clock, setup) = (scenario.clock, Setup::of(scenario));
        Self { clock, setup, chart: Chart::default(), opening: Vec::new() }
    }

    /// Gathers the same from a run's folder, even if the run was cut short.
    pub fn read(folder: &Path) -> Result<(Self, Summary), RecordError> {
        let recorded = Recorded::open(folder)?;
        let mut report = Self::new(&recorded.scenario);
        for row in recorded.rows()? {
            report.add(&row?);
        }
        let Recorded { scenario: Scenario { clock, mut timeline, .. }, summary, .. } = recorded;
        while let Some(event) = timeline.take_through(clock.tick(summary.simulated_time)) {
            report.chart.add_event(clock.time(event.tick), &event.description);
        }
        Ok((report, summary))
    }

    /// Takes the next frame.
    pub fn observe(&mut self, frame: &FrameResult) {
        frame.rows.iter().for_each(|row| self.add(row));
        self.chart.add_events(frame, self.clock);
    }

    fn add(&mut self, row: &Row) {
        self.chart.add_row(row);
        if self.opening.len() < WAVEFORM_ROWS {
            self.opening.push(Outputs::of(row));
        }
    }

    /// Writes the page into the run's folder, and returns its path.
    pub fn write(&self, folder: &Path, summary: &Summary) -> Result<PathBuf, RecordError> {
        let path = folder.join("report.html");
        replace_file(&path, self.page(settings(folder), summary).as_bytes()).map(|()| path)
    }

    /// The page, which shows `settings` as the scenario.
    pub fn page(&self, settings: String, summary: &Summary) -> String {
        page::report(&Contents {
            version: env!("CARGO_PKG_VERSION"),
            setup: self.setup.clone().ending_in(summary),
            summary,
            settings,
            view: self.chart.view(&ViewQuery::default()),
            opening: &self.opening,
        })
    }
}

/// The recorded scenario, which has the live changes too.
fn settings(folder: &Path) -> String {
    let mut bytes = Vec::new();
    let file = File::open(folder.join(SCENARIO));
    let remark = match file.and_then(|it| it.take(MAX_SETTINGS_BYTES).read_to_end(&mut bytes)) {
        Ok(length) if (length as u64) < MAX_SETTINGS_BYTES => String::new(),
        Ok(_) => format!("…\n\n# The rest is in {SCENARIO}.\n"),
        Err(error) => format!("# {SCENARIO} could not be read: {error}\n"),
    };
    String::from_utf8_lossy(&bytes).into_owned() + &remark
}
