//! The nodes' outputs at the start and at the end of a run. The rows of the series may be too far
//! apart to show them, so a folder keeps them beside its report.

use std::{collections::VecDeque, fs::File, io::Read, path::Path};

use chaoslink_record::{RecordError, replace_file};
use serde::{Deserialize, Serialize};

/// The points of each stretch: eight cycles or more.
const POINTS: usize = 600;

const FILE: &str = "waveforms.json";

/// Several times what the points take.
const MAX_BYTES: u64 = 1 << 18;

/// A time, and each node's output then.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Outputs(f64, f32, f32);

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Waveforms {
    pub(crate) opening: Vec<Outputs>,
    pub(crate) latest: VecDeque<Outputs>,
}

impl Waveforms {
    pub(crate) fn extend(&mut self, points: &[(f64, [f32; 2])]) {
        let outputs = |&(time, pair): &(f64, [f32; 2])| {
            let [one, two] = pair.map(|it| it.clamp(f32::MIN, f32::MAX));
            Outputs(time, one, two)
        };
        self.opening.extend(
            points
                .iter()
                .take(POINTS.saturating_sub(self.opening.len()))
                .map(outputs),
        );
        self.latest.extend(
            points[points.len().saturating_sub(POINTS)..]
                .iter()
                .map(outputs),
        );
        self.latest
            .drain(..self.latest.len().saturating_sub(POINTS));
    }

    pub(crate) fn write(&self, folder: &Path) -> Result<(), RecordError> {
        let json = serde_json::to_vec(self).expect("they are plain data");
        if self.opening.is_empty() {
            Ok(())
        } else {
            replace_file(&folder.join(FILE), &json)
        }
    }

    /// Those in `folder`, unless its run was killed or is of an earlier release.
    pub(crate) fn read(folder: &Path) -> Option<Self> {
        let mut bytes = Vec::new();
        File::open(folder.join(FILE))
            .ok()?
            .take(MAX_BYTES)
            .read_to_end(&mut bytes)
            .ok()?;
        serde_json::from_slice(&bytes).ok()
    }

    /// Whether the points follow the outputs: a point then differs less from the last one than
    /// from their mean. For a sine, that takes six points a cycle.
    pub(crate) fn is_resolved(&self) -> bool {
        let outputs: Vec<_> = self.latest.iter().map(|it| f64::from(it.1)).collect();
        let mean = outputs.iter().sum::<f64>() / outputs.len() as f64;
        let square = |difference: f64| difference * difference;
        let steps: f64 = outputs
            .windows(2)
            .map(|pair| square(pair[1] - pair[0]))
            .sum();
        steps <= outputs.iter().map(|output| square(output - mean)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[expect(clippy::disallowed_methods, reason = "no digest depends on it")]
    fn both_ends_are_kept_and_a_sine_with_few_points_a_cycle_is_not_resolved() {
        let sine = |radians: f64| {
            let point = |n: i32| (f64::from(n), [(radians * f64::from(n)).sin() as f32; 2]);
            let mut waveforms = Waveforms::default();
            (0..2000)
                .map(point)
                .collect::<Vec<_>>()
                .chunks(700)
                .for_each(|it| waveforms.extend(it));
            waveforms
        };
        let Waveforms { opening, latest } = sine(0.9);
        assert_eq!(
            (opening[POINTS - 1].0, latest[0].0, latest.len()),
            (599.0, 1400.0, POINTS)
        );
        assert_eq!(
            [0.9, 1.2, 5.0].map(|it| sine(it).is_resolved()),
            [true, false, false]
        );
    }
}
