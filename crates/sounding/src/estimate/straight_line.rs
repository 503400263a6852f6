//! The straight line that most of a path's frames lie on.

use super::smoother::Measurement;

/// A frame lies on a line within this many samples: half a cycle of the band's top.
const TOLERANCE: f64 = 2.0;

/// Lines are tried through each pair of this many frames. If a third of the frames are right, some
/// fifty of those lines are too.
const TRIED_FRAMES: usize = 32;

/// `measurements` with the weight taken from those that lie off the best line, and without jumps.
pub(super) fn on_best_line(measurements: &[Measurement]) -> Vec<Measurement> {
    let counted: Vec<usize> = (0..measurements.len())
        .filter(|&n| measurements[n].weight > 0.0)
        .collect();
    let spacing = counted.len().div_ceil(TRIED_FRAMES).max(1);
    let tried: Vec<usize> = counted.into_iter().step_by(spacing).collect();
    let near = |(first, second): (usize, usize)| {
        let start = measurements[first].delay;
        let slope = (measurements[second].delay - start) / (second - first).max(1) as f64;
        measurements
            .iter()
            .enumerate()
            .map(move |(n, measurement)| {
                let departure =
                    (measurement.delay - start - slope * (n as f64 - first as f64)) / TOLERANCE;
                Measurement {
                    weight: measurement.weight * (1.0 - departure * departure).max(0.0),
                    jump: None,
                    ..*measurement
                }
            })
    };
    let support = |pair| {
        near(pair)
            .map(|measurement| measurement.weight)
            .sum::<f64>()
    };
    let pairs = (0..tried.len()).flat_map(|a| (a..tried.len()).map(move |b| (a, b)));
    let best = pairs
        .map(|(a, b)| (tried[a], tried[b]))
        .map(|pair| (support(pair), pair))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    best.map_or_else(Vec::new, |(_, pair)| near(pair).collect())
}
