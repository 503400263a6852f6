//! The nodes' outputs at the start and at the end of a run. The rows of the series may be too far
//! apart to show them, so a folder keeps them beside its report.

use std::{collections::VecDeque, fs::File, io::Read, path::Path};

use chaoslink_record::{RecordError, replace_file};
use serde::{Deserialize, Serialize, Serializer};

/// The points of each stretch: eight cycles or more.
const STRETCH_POINTS: usize = 600;

const FILE_NAME: &str = "waveforms.json";

/// The most bytes that are read of the file. It is several times what the points take.
const MAX_FILE_BYTES: u64 = 1 << 18;

/// Each node's output at one time. Its JSON is an array of the three numbers.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(from = "(f64, f32, f32)")]
pub(crate) struct Outputs {
    time: f64,
    node1: f32,
    node2: f32,
}

impl From<(f64, f32, f32)> for Outputs {
    fn from((time, node1, node2): (f64, f32, f32)) -> Self {
        Self { time, node1, node2 }
    }
}

impl Serialize for Outputs {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.time, self.node1, self.node2).serialize(serializer)
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Waveforms {
    /// The first points of the run.
    pub(crate) opening: Vec<Outputs>,
    /// The last points so far.
    pub(crate) latest: VecDeque<Outputs>,
}

impl Waveforms {
    pub(crate) fn extend(&mut self, points: &[(f64, [f32; 2])]) {
        let outputs = |&(time, pair): &(f64, [f32; 2])| {
            let [node1, node2] = pair.map(|output| output.clamp(f32::MIN, f32::MAX));
            Outputs { time, node1, node2 }
        };
        let room = STRETCH_POINTS.saturating_sub(self.opening.len());
        self.opening.extend(points.iter().take(room).map(outputs));

        let newest = &points[points.len().saturating_sub(STRETCH_POINTS)..];
        self.latest.extend(newest.iter().map(outputs));
        let excess = self.latest.len().saturating_sub(STRETCH_POINTS);
        self.latest.drain(..excess);
    }

    pub(crate) fn write(&self, folder: &Path) -> Result<(), RecordError> {
        let json = serde_json::to_vec(self).expect("they are plain data");
        if self.opening.is_empty() {
            Ok(())
        } else {
            replace_file(&folder.join(FILE_NAME), &json)
        }
    }

    /// Those in `folder`, unless its run was killed or is of an earlier release.
    pub(crate) fn read(folder: &Path) -> Option<Self> {
        let mut bytes = Vec::new();
        File::open(folder.join(FILE_NAME))
            .ok()?
            .take(MAX_FILE_BYTES)
            .read_to_end(&mut bytes)
            .ok()?;
        serde_json::from_slice(&bytes).ok()
    }

    /// Whether the points follow the outputs: a point then differs less from the last one than
    /// from their mean. For a sine, that takes six points a cycle.
    pub(crate) fn is_resolved(&self) -> bool {
        let outputs: Vec<_> = self
            .latest
            .iter()
            .map(|point| f64::from(point.node1))
            .collect();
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
                .for_each(|chunk| waveforms.extend(chunk));
            waveforms
        };
        let Waveforms { opening, latest } = sine(0.9);
        assert_eq!(
            (
                opening[STRETCH_POINTS - 1].time,
                latest[0].time,
                latest.len()
            ),
            (599.0, 1400.0, STRETCH_POINTS)
        );
        assert_eq!(
            [0.9, 1.2, 5.0].map(|radians| sine(radians).is_resolved()),
            [true, false, false]
        );
    }
}
