//! Panels whose every point is a mean over seeds.

use std::collections::{BTreeMap, BTreeSet};

use chaoslink_proto::NodeId;

use super::{Paper, Trial};
use crate::{
    Error,
    figure::{Axis, Ink, Lines, Panel, Point, Series},
};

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
    ink: Ink,
    trials: Vec<(f64, Trial)>,
}

impl Curve {
    pub(super) fn new(
        name: impl Into<String>,
        ink: Ink,
        xs: &[f64],
        trial: impl Fn(f64) -> Trial,
    ) -> Self {
        Self { name: name.into(), ink, trials: xs.iter().map(|&x| (x, trial(x))).collect() }
    }
}

/// Makes the runs of all `studies`, each once however many points share it.
pub(super) fn panels(paper: &Paper, label: &str, studies: &[Study]) -> Result<Vec<Panel>, Error> {
    let seeded =
        |trial: &Trial| (1..=paper.seeds).map(|seed| trial.with("seed", seed)).collect::<Vec<_>>();
    let points = studies.iter().flat_map(|study| &study.curves).flat_map(|curve| &curve.trials);
    let trials =
        Vec::from_iter(points.flat_map(|(_, trial)| seeded(trial)).collect::<BTreeSet<_>>());
    let summaries = paper.workers.map(label, &trials, |trial| Ok(trial.start()?.run(|_| ())?))?;
    let results: BTreeMap<_, _> = trials.iter().zip(&summaries).collect();

    let panel = |Study { x, y, node, curves }: &Study| {
        let point = |(x, trial): &(f64, Trial)| {
            let runs: Vec<_> = seeded(trial).iter().map(|trial| results[trial].nodes).collect();
            let diverged = runs.iter().flatten().any(|node| node.divergences > 0);
            Point::over(*x, runs.iter().map(|nodes| nodes[node.index()].delay_error), diverged)
        };
        let series = |Curve { name, ink, trials }: &Curve| Series {
            name: name.clone(),
            ink: *ink,
            points: trials.iter().map(point).collect(),
        };
        Panel::Lines(Lines {
            x: x.clone(),
            y: y.clone(),
            series: curves.iter().map(series).collect(),
        })
    };
    Ok(studies.iter().map(panel).collect())
}
