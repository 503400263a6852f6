//! `report.html`: a run's plots, settings and summary in one file that needs nothing else.

use std::{
    fs::File,
    io::Read,
    mem,
    path::{Path, PathBuf},
};

use chaoslink_model::{Clock, TimeUnits};
use chaoslink_packets::TrafficRow;
use chaoslink_record::{
    ClockStability, RecordError, Recorded, SCENARIO, StabilityPoint, Summary, replace_file,
};
use chaoslink_scenario::Scenario;
use chaoslink_simulation::{FrameResult, PathList, TruePaths};
use serde::Serialize;

use crate::{
    chart::{Chart, View, ViewQuery},
    page,
    setup::Setup,
    traffic::TrafficChart,
    waveforms::{Outputs, Waveforms},
};

/// A scenario with a great many events or faults is shown only this far.
const MAX_SETTINGS_BYTES: u64 = 64 << 10;

/// A run's report, gathered as the run goes so that its end need not read the record again.
pub struct ReportPage {
    clock: Clock,
    setup: Setup,
    chart: Chart,
    clock_stability: ClockStability,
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
    traffic: &'a TrafficChart,
    clock_stability: Vec<StabilityPoint>,
}

impl ReportPage {
    /// The report of a run in which nothing has happened yet.
    pub fn new(scenario: &Scenario) -> Self {
        let clock = scenario.clock;
        let setup = Setup::of(scenario);
        Self {
            clock,
            setup,
            chart: Chart::new(scenario.tolerance),
            clock_stability: ClockStability::new(scenario),
        }
    }

    /// Gathers the same from a run's folder, even if the run was cut short.
    pub fn read(folder: &Path) -> Result<(Self, Summary), RecordError> {
        let mut recorded = Recorded::open(folder)?;
        recorded.complete_summary()?;
        let mut report = Self::new(&recorded.scenario);
        for row in recorded.rows()? {
            let row = row?;
            report.chart.add_row(&row);
            report.clock_stability.add(&row);
            let outputs = row.nodes.map(|node| node.reading.output as f32);
            report.chart.waveforms.extend(&[(row.time.0, outputs)]);
        }
        let from_rows = mem::take(&mut report.chart.waveforms);
        let waveforms = Waveforms::read(folder).or(from_rows.is_resolved().then_some(from_rows));
        report.chart.waveforms = waveforms.unwrap_or_default();
        report.read_paths(&recorded)?;
        for row in recorded.traffic() {
            report.observe_traffic(&[row?]);
        }
        let Recorded {
            scenario:
                Scenario {
                    clock,
                    mut timeline,
                    ..
                },
            summary,
            ..
        } = recorded;
        let last_tick = clock.tick(TimeUnits(summary.simulated_time));
        while let Some(event) = timeline.take_through(last_tick) {
            report
                .chart
                .add_event(clock.time(event.tick).0, &event.description);
        }
        Ok((report, summary))
    }

    /// Takes the next frame.
    pub fn observe(&mut self, frame: &FrameResult) {
        // A record has no rows for a node that has found nothing.
        for list in frame
            .paths
            .iter()
            .filter(|list| !list.found.paths.is_empty())
        {
            self.chart.add_paths(list);
        }
        self.chart.add_series(frame, self.clock);
        for row in &frame.rows {
            self.clock_stability.add(row);
        }
    }

    /// Takes the next rows of traffic.
    pub fn observe_traffic(&mut self, rows: &[TrafficRow]) {
        for row in rows {
            self.chart.traffic.add(row);
        }
    }

    /// Takes each node's last list of paths, and works out the true ones of that time again.
    fn read_paths(&mut self, recorded: &Recorded) -> Result<(), RecordError> {
        let mut last = [None, None];
        recorded.read_paths(|found| {
            let index = found.node.index();
            last[index] = Some(found);
        })?;
        for found in last.into_iter().flatten() {
            let tick = self.clock.tick(found.time);
            let truth = TruePaths::new(recorded.scenario.clone()).at(tick, found.node);
            self.chart.add_paths(&PathList { found, truth });
        }
        Ok(())
    }

    /// Writes the page into the run's folder, and returns its path.
    pub fn write(&self, folder: &Path, summary: &Summary) -> Result<PathBuf, RecordError> {
        self.chart.waveforms.write(folder)?;
        let path = folder.join("report.html");
        let page = self.page(settings(folder), summary);
        replace_file(&path, page.as_bytes())?;
        Ok(path)
    }

    /// The page, which shows `settings` as the scenario.
    pub fn page(&self, settings: String, summary: &Summary) -> String {
        page::report(&Contents {
            version: env!("CARGO_PKG_VERSION"),
            setup: self.setup.clone().named_as_in(summary),
            summary,
            settings,
            view: self.chart.view(&ViewQuery::default()),
            opening: &self.chart.waveforms.opening,
            traffic: &self.chart.traffic,
            clock_stability: self.clock_stability.points(),
        })
    }
}

/// The recorded scenario, which has the live changes too.
fn settings(folder: &Path) -> String {
    let mut bytes = Vec::new();
    let file = File::open(folder.join(SCENARIO));
    let remark = match file.and_then(|file| file.take(MAX_SETTINGS_BYTES).read_to_end(&mut bytes)) {
        Ok(length) if (length as u64) < MAX_SETTINGS_BYTES => String::new(),
        Ok(_) => format!("…\n\n# The rest is in {SCENARIO}.\n"),
        Err(error) => format!("# {SCENARIO} could not be read: {error}\n"),
    };
    String::from_utf8_lossy(&bytes).into_owned() + &remark
}
