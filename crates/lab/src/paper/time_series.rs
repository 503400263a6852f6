//! One run of a built-in, and its time series thinned to what a figure can show.

use std::path::Path;

use chaoslink_record::{NodeSummary, Row};
use chaoslink_scenario::{BuiltIn, Draft};
use chaoslink_simulation::Simulation;

use crate::{
    LabError,
    figure::{LineStyle, Point, Series},
};

/// The time between the rows that are looked at. It resolves the Van der Pol oscillator's spikes.
const ROW_INTERVAL: f64 = 0.05;

/// The time that one point of a whole run stands for, and the length of the close-up at its end.
const WINDOW_LENGTH: f64 = 50.0;

pub(super) struct TimeSeries {
    pub(super) nodes: [NodeSummary; 2],
    windows: Vec<Window>,
    /// The rows of the last whole window.
    ending: Vec<Row>,
}

/// The first row of a window, and the mean errors over all of it.
pub(super) struct Window {
    pub(super) first: Row,
    pub(super) sync_error: f64,
    pub(super) delay_errors: [f64; 2],
    pub(super) amplitude_errors: [f64; 2],
}

impl Window {
    fn of(rows: &[Row]) -> Self {
        let mean = |of: &dyn Fn(&Row) -> f64| rows.iter().map(of).sum::<f64>() / rows.len() as f64;
        Self {
            first: rows[0],
            sync_error: mean(&Row::sync_error),
            delay_errors: [0, 1].map(|node| mean(&|row| row.nodes[node].delay_error().0)),
            amplitude_errors: [0, 1].map(|node| mean(&|row| row.nodes[node].amplitude_error())),
        }
    }
}

impl TimeSeries {
    pub(super) fn of(trial: &Trial) -> Result<Self, LabError> {
        let mut windows = Vec::new();
        let mut ending = Vec::new();
        let mut open = Vec::new();
        let started = if trial.is_plotted {
            trial.with("record_every", ROW_INTERVAL).start()
        } else {
            trial.start()
        };
        let summary = started?.run(|frame| {
            for &row in frame.rows.iter().filter(|_| trial.is_plotted) {
                open.push(row);
                if open.len() == (WINDOW_LENGTH / ROW_INTERVAL).round() as usize {
                    windows.push(Window::of(&open));
                    ending = std::mem::take(&mut open);
                }
            }
        })?;
        Ok(Self {
            nodes: summary.nodes,
            windows,
            ending,
        })
    }

    /// A quantity over the whole run.
    pub(super) fn line(
        &self,
        name: &str,
        line_style: LineStyle,
        value: impl Fn(&Window) -> f64,
    ) -> Series {
        let points = self
            .windows
            .iter()
            .map(|window| Point::at(window.first.time.0, value(window)))
            .collect();
        Series {
            name: name.into(),
            line_style,
            points,
        }
    }

    /// A node's output at the end of the run.
    pub(super) fn close_up(&self, name: &str, line_style: LineStyle, node: usize) -> Series {
        let point = |row: &Row| Point::at(row.time.0, row.nodes[node].reading.output);
        Series {
            name: name.into(),
            line_style,
            points: self.ending.iter().map(point).collect(),
        }
    }
}

/// A built-in scenario with some `--set`s.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Trial {
    built_in: &'static str,
    settings: Vec<String>,
    /// Whether its whole time series is drawn, and not only its summary.
    is_plotted: bool,
}

impl Trial {
    pub(super) fn of(built_in: &'static str) -> Self {
        Self {
            built_in,
            settings: Vec::new(),
            is_plotted: false,
        }
    }

    pub(super) fn with(&self, key: &str, value: impl std::fmt::Display) -> Self {
        let mut trial = self.clone();
        trial.settings.push(format!("{key}={value}"));
        trial
    }

    /// With an accurate solver, in place of the forward Euler that Figure 3 needs.
    pub(super) fn accurate(&self) -> Self {
        self.with("method", "rk4").with("step", 0.01)
    }

    pub(super) fn plotted(self) -> Self {
        Self {
            is_plotted: true,
            ..self
        }
    }

    pub(super) fn tracked(&self) -> Self {
        self.with("node.estimator", "tracker")
    }

    fn start(&self) -> Result<Simulation, LabError> {
        // By its text, so that a file of the same name cannot stand in for it.
        let BuiltIn { name, text } =
            BuiltIn::named(self.built_in).map_err(|error| LabError::Input(error.to_string()))?;
        let mut draft = Draft::parse(text, name, Path::new("."))?;
        for setting in &self.settings {
            draft.set("paper", setting)?;
        }
        Ok(Simulation::new(draft.resolve()?)?)
    }
}
