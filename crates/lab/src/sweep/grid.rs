//! The points of a sweep and their order. The last key changes fastest, and seeds faster still.

use std::{collections::BTreeSet, str::FromStr};

use chaoslink_scenario::{Draft, ScenarioError};
use serde::{Deserialize, Serialize};

use crate::values::{Values, ValuesError};

/// The most runs in a sweep. The table and the plot are made with all their summaries in memory.
const MAX_RUNS: usize = 100_000;

/// One `--vary`: a dimension of the grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Variation {
    /// The keys that take each value together.
    pub(super) keys: Vec<String>,
    /// The values, as a user would type them.
    pub(super) values: Vec<String>,
}

impl FromStr for Variation {
    type Err = ValuesError;

    fn from_str(text: &str) -> Result<Self, ValuesError> {
        let (keys, values) = text
            .split_once('=')
            .ok_or(ValuesError::MalformedVariation)?;
        let keys: Vec<_> = keys.split(',').map(|key| key.trim().to_owned()).collect();
        if keys.iter().any(String::is_empty) {
            return Err(ValuesError::MalformedVariation);
        }
        let Values(values) = values.parse()?;
        Ok(Self { keys, values })
    }
}

/// Why variations and seeds make no grid.
#[derive(Debug, thiserror::Error)]
pub(super) enum GridError {
    #[error("this grid has {runs} runs, and a sweep holds from 1 to {MAX_RUNS}; give {remedy}")]
    Size { runs: f64, remedy: &'static str },
    #[error("--vary: {0} is varied twice; list all its values in one place")]
    VariedTwice(String),
    #[error("--seeds also varies `seed`; give only one of the two")]
    SeedVariedTwice,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Grid {
    /// The number of runs at each point.
    pub(super) seeds: usize,
    /// The dimensions.
    pub(super) vary: Vec<Variation>,
}

impl Grid {
    pub(super) fn new(vary: Vec<Variation>, seeds: usize) -> Result<Self, GridError> {
        let points: f64 = vary
            .iter()
            .map(|dimension| dimension.values.len() as f64)
            .product();
        let runs = points * seeds as f64;
        if !(1.0..=MAX_RUNS as f64).contains(&runs) {
            let remedy = if runs == 0.0 {
                "at least one value and seed"
            } else {
                "fewer values or seeds"
            };
            return Err(GridError::Size { runs, remedy });
        }
        let mut seen = BTreeSet::new();
        for key in vary.iter().flat_map(|variation| &variation.keys) {
            if !seen.insert(key) {
                return Err(GridError::VariedTwice(key.clone()));
            }
            if key == "seed" && seeds > 1 {
                return Err(GridError::SeedVariedTwice);
            }
        }
        Ok(Self { seeds, vary })
    }

    pub(super) fn runs(&self) -> usize {
        self.stride(0) * self.seeds
    }

    /// The number of points that the dimensions from `dimension` on span together.
    fn stride(&self, dimension: usize) -> usize {
        self.vary[dimension..]
            .iter()
            .map(|variation| variation.values.len())
            .product()
    }

    /// Which of a dimension's values a point has.
    pub(super) fn place(&self, point: usize, dimension: usize) -> usize {
        point / self.stride(dimension + 1) % self.vary[dimension].values.len()
    }

    /// The first point, and those that differ from it on one dimension only.
    pub(super) fn points_along_axes(&self) -> Vec<usize> {
        let mut points = vec![0];
        for (dimension, variation) in self.vary.iter().enumerate() {
            let stride = self.stride(dimension + 1);
            points.extend((1..variation.values.len()).map(|place| place * stride));
        }
        points
    }

    /// Each key, with its value at a point.
    pub(super) fn settings(&self, point: usize) -> impl Iterator<Item = (&str, &str)> {
        self.vary
            .iter()
            .enumerate()
            .flat_map(move |(dimension, Variation { keys, values })| {
                let value = values[self.place(point, dimension)].as_str();
                keys.iter().map(move |key| (key.as_str(), value))
            })
    }

    /// `base` with the settings of a point, exactly as `--set` would apply them.
    pub(super) fn draft(&self, base: &Draft, point: usize) -> Result<Draft, ScenarioError> {
        let mut draft = base.clone();
        for (key, value) in self.settings(point) {
            draft.set("--vary", &format!("{key}={value}"))?;
        }
        Ok(draft)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_dimension_changes_fastest_and_tied_keys_move_together() {
        let grid = Grid::new(
            ["a=1,2", "b,c=x,y,z"]
                .map(|text| text.parse().unwrap())
                .into(),
            2,
        )
        .unwrap();
        let spelt = |point| {
            grid.settings(point)
                .map(|(_, value)| value)
                .collect::<String>()
        };
        assert_eq!(
            (0..6).map(spelt).collect::<Vec<_>>(),
            ["1xx", "1yy", "1zz", "2xx", "2yy", "2zz"]
        );
        assert_eq!(
            (grid.runs(), grid.points_along_axes()),
            (12, vec![0, 3, 1, 2])
        );
    }
}
