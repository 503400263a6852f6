//! The figures of "Estimation of communication-delays through adaptive synchronization of chaos"
//! (arXiv:1109.5126), each with the tracker on the same axes.

mod course;
mod in_time;
mod over_settings;
mod study;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use self::course::{Course, Trial};
use crate::{Error, Workers, figure::Figure, files};

type Recipe = fn(Effort) -> Plan;

/// Figure 2 is a sketch of two periodic signals, with nothing to compute.
const RECIPES: [(u8, Recipe); 7] = [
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
type Courses = BTreeMap<Trial, Course>;

/// A figure before its runs are made. The runs of all figures share one queue, so no core idles.
struct Plan {
    trials: Vec<Trial>,
    draw: Box<dyn FnOnce(&Courses) -> Figure>,
}

/// The numbers of the figures that can be made.
pub fn figures() -> Vec<u8> {
    RECIPES.map(|(number, _)| number).into()
}

/// Writes those of the [`figures`] that are `wanted` into `folder`. Returns each one's SVG and CSV.
pub fn reproduce(
    wanted: &[u8],
    effort: Effort,
    folder: &Path,
    workers: &Workers,
) -> Result<Vec<[PathBuf; 2]>, Error> {
    files::make_folder(folder)?;
    let recipes = RECIPES.iter().filter(|(number, _)| wanted.contains(number));
    let plans: Vec<_> = recipes.map(|(number, recipe)| (number, recipe(effort))).collect();
    let mut seen = BTreeSet::new();
    let trials = plans.iter().flat_map(|(_, plan)| &plan.trials);
    let trials: Vec<_> = trials.filter(|&trial| seen.insert(trial)).collect();
    let courses =
        workers.map("paper", &trials, |&trial| Ok((trial.clone(), Course::of(trial)?)))?;
    let courses = Courses::from_iter(courses);

    let write = |(number, plan): (_, Plan)| {
        let figure = (plan.draw)(&courses);
        let [svg, csv] = ["svg", "csv"].map(|kind| folder.join(format!("figure-{number}.{kind}")));
        figure.write_svg(&svg)?;
        figure.write_csv(&csv)?;
        Ok([svg, csv])
    };
    plans.into_iter().map(write).collect()
}
