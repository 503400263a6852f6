//! The figures of "Estimation of communication-delays through adaptive synchronization of chaos"
//! (arXiv:1109.5126), each with the tracker on the same axes.

mod course;
mod in_time;
mod over_settings;
mod study;

use std::path::{Path, PathBuf};

use chaoslink_orchestrator::Simulation;
use chaoslink_scenario::{BuiltIn, Draft};

use crate::{Error, Workers, figure::Figure, files};

type Recipe = fn(&Paper) -> Result<Figure, Error>;

/// Figure 2 is a sketch of two periodic signals, with nothing to compute.
const RECIPES: [(u8, Recipe); 7] = [
    (1, in_time::lag),
    (3, in_time::forced),
    (4, in_time::agreement),
    (5, over_settings::gains),
    (6, over_settings::first_guesses),
    (7, over_settings::noise),
    (8, in_time::amplitude),
];

/// How to make the figures.
pub struct Paper {
    /// The runs behind each point of Figures 5 to 7.
    pub seeds: u32,
    /// The threads that make the runs.
    pub workers: Workers,
}

impl Paper {
    /// The numbers of the figures that can be made.
    pub fn figures() -> Vec<u8> {
        RECIPES.map(|(number, _)| number).into()
    }

    /// Writes one figure and its data into `folder`, and returns their paths.
    pub fn write(&self, number: u8, folder: &Path) -> Result<[PathBuf; 2], Error> {
        let Some((_, recipe)) = RECIPES.iter().find(|(known, _)| *known == number) else {
            return Err(Error::Input(format!("choose among the figures {:?}", Self::figures())));
        };
        files::make_folder(folder)?;
        let figure = recipe(self)?;
        let [svg, csv] = ["svg", "csv"].map(|kind| folder.join(format!("figure-{number}.{kind}")));
        figure.write_svg(&svg)?;
        figure.write_csv(&csv)?;
        Ok([svg, csv])
    }
}

/// A built-in scenario with some `--set`s.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Trial {
    built_in: &'static str,
    settings: Vec<String>,
}

impl Trial {
    fn of(built_in: &'static str) -> Self {
        Self { built_in, settings: Vec::new() }
    }

    fn with(&self, key: &str, value: impl std::fmt::Display) -> Self {
        let mut trial = self.clone();
        trial.settings.push(format!("{key}={value}"));
        trial
    }

    /// With an accurate solver, in place of the forward Euler that Figure 3 needs.
    fn accurate(&self) -> Self {
        self.with("method", "rk4").with("step", 0.01)
    }

    fn tracked(&self) -> Self {
        self.accurate().with("node.estimator", "tracker")
    }

    fn start(&self) -> Result<Simulation, Error> {
        // By its text, so that a file of the same name cannot stand in for it.
        let BuiltIn { name, text } = BuiltIn::named(self.built_in).map_err(Error::Input)?;
        let mut draft = Draft::parse(text, name, Path::new("."))?;
        for setting in &self.settings {
            draft.set("paper", setting)?;
        }
        Ok(Simulation::new(draft.resolve()?)?)
    }
}
