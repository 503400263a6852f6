//! Panels whose every point is a mean over seeds.

use chaoslink_model::NodeId;

use super::{Effort, FigurePlan, Trial, TrialResults};
use crate::figure::{Axis, Figure, LineChart, LineStyle, Panel, Point, Series};

/// One node's delay error against a setting.
pub(super) struct Study {
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) node: NodeId,
    pub(super) curves: Vec<Curve>,
}

#[derive(Clone)]
pub(super) struct Curve {
    name: String,
    line_style: LineStyle,
    trials: Vec<(f64, Trial)>,
}

impl Curve {
    pub(super) fn new(
        name: impl Into<String>,
        line_style: LineStyle,
        xs: &[f64],
        trial: impl Fn(f64) -> Trial,
    ) -> Self {
        Self {
            name: name.into(),
            line_style,
            trials: xs.iter().map(|&x| (x, trial(x))).collect(),
        }
    }
}

/// The studies side by side.
pub(super) fn plan(title: &str, effort: Effort, studies: [Study; 2]) -> FigurePlan {
    let (seeds, runs) = match effort {
        Effort::Quick => (1, "quick: one seed, long steps".into()),
        Effort::Seeds(1) => (1, "one seed".into()),
        Effort::Seeds(seeds) => (seeds, format!("mean and range of {seeds} seeds")),
    };
    let points = studies
        .iter()
        .flat_map(|study| &study.curves)
        .flat_map(|curve| &curve.trials);
    let title = format!("{title} ({runs})");
    FigurePlan {
        trials: points.flat_map(|(_, trial)| seeded(trial, seeds)).collect(),
        draw: Box::new(move |results| {
            let panels = studies.map(|study| study.panel(seeds, results)).into();
            Figure {
                title,
                columns: 2,
                panels,
            }
        }),
    }
}

fn seeded(trial: &Trial, seeds: u32) -> impl Iterator<Item = Trial> {
    (1..=seeds).map(|seed| trial.with("seed", seed))
}

impl Study {
    fn panel(self, seeds: u32, results: &TrialResults) -> Panel {
        let Self { x, y, node, curves } = self;
        let point = |(x, trial): &(f64, Trial)| {
            let runs: Vec<_> = seeded(trial, seeds)
                .map(|trial| results[&trial].nodes)
                .collect();
            let diverged = runs.iter().flatten().any(|node| node.divergences > 0);
            Point::over(
                *x,
                runs.iter().map(|nodes| nodes[node.index()].delay_error),
                diverged,
            )
        };
        let series = |Curve {
                          name,
                          line_style,
                          trials,
                      }| Series {
            name,
            line_style,
            points: trials.iter().map(point).collect(),
        };
        Panel::LineChart(LineChart {
            x,
            y,
            series: curves.into_iter().map(series).collect(),
        })
    }
}
