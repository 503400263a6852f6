//! The figures of "Estimation of communication-delays through adaptive synchronization of chaos"
//! (arXiv:1109.5126), each with the tracker on the same axes.

mod in_time;
mod over_settings;
mod study;
mod time_series;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use self::time_series::{TimeSeries, Trial};
use crate::{LabError, ResultFiles, Workers, figure::Figure, files};

type Planner = fn(Effort) -> FigurePlan;

/// Figure 2 is a sketch of two periodic signals, with nothing to compute.
const PLANNERS: [(u8, Planner); 7] = [
    (1, |_| in_time::lag()),
    (3, |_| in_time::forced()),
    (4, |_| in_time::agreement()),
    (5, over_settings::gains),
    (6, over_settings::first_guesses),
    (7, over_settings::noise),
    (8, |_| in_time::amplitude()),
];

/// How much work goes into each point of Figures 5 to 7.
#[derive(Clone, Copy, Debug)]
pub enum Effort {
    /// One seed, and a longer step.
    Quick,
    /// This many seeds.
    Seeds(u32),
}

/// What the runs showed.
type TrialResults = BTreeMap<Trial, TimeSeries>;

/// A figure before its runs are made. The runs of all figures share one queue, so no core idles.
struct FigurePlan {
    trials: Vec<Trial>,
    draw: Box<dyn FnOnce(&TrialResults) -> Figure>,
}

/// The numbers of the figures that can be made.
pub fn figures() -> Vec<u8> {
    PLANNERS.map(|(number, _)| number).into()
}

/// Writes those of the [`figures`] that are `wanted` into `folder`. Returns each one's SVG and CSV.
pub fn reproduce(
    wanted: &[u8],
    effort: Effort,
    folder: &Path,
    workers: &Workers,
) -> Result<Vec<ResultFiles>, LabError> {
    files::make_folder(folder)?;
    let planners = PLANNERS
        .iter()
        .filter(|(number, _)| wanted.contains(number));
    let plans: Vec<_> = planners
        .map(|(number, planner)| (number, planner(effort)))
        .collect();
    let mut seen = BTreeSet::new();
    let trials = plans.iter().flat_map(|(_, plan)| &plan.trials);
    let trials: Vec<_> = trials.filter(|&trial| seen.insert(trial)).collect();
    let results = workers.map("paper", &trials, |&trial| {
        Ok((trial.clone(), TimeSeries::of(trial)?))
    })?;
    let results = TrialResults::from_iter(results);

    let mut written = Vec::new();
    for (number, plan) in plans {
        let figure = (plan.draw)(&results);
        let plot = folder.join(format!("figure-{number}.svg"));
        let table = folder.join(format!("figure-{number}.csv"));
        figure.write_svg(&plot)?;
        figure.write_csv(&table)?;
        written.push(ResultFiles { table, plot });
    }
    Ok(written)
}
