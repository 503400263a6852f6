//! Follows one peak of the correlation through a section, to within a part of a cycle.
//!
//! Each frame is correlated around its rough delay, and the Viterbi algorithm picks the best path
//! through all the frames at once. So a weak or noisy frame cannot lead the path to another peak.

use rayon::prelude::*;

use super::{rough_delay::rough_delays, section::Section, smoother::Measurement};
use crate::dsp::{Peak, Stretch, Transform, Weighting, correlate, moving_mean};

/// What the path pays for moving by a sample, in standard deviations of one frame's correlation.
/// A clear frame has 8, so the path follows up to 1% of drift, and in noise it hardly moves.
const MOVE_COST: f64 = 1.5;

/// What it pays at most, for a jump such as a sound card's dropped buffer. Noise gains as much
/// only over 70 frames.
const JUMP_COST: f64 = 25.0;

/// A change of more samples than this, which is two cycles, is a jump and not motion.
const MAX_MOTION: f64 = 8.0;

/// A frame counts where the path, there or over a row around it, stands this far out of the noise.
const MIN_PATH_SIGMAS: f64 = 5.0;

/// The best path of one polarity.
pub(super) struct Path {
    /// 1 if it follows a crest of the correlation, and −1 for a trough.
    pub(super) polarity: f64,
    score: f64,
    /// The delay and the height at each frame.
    peaks: Vec<Peak>,
}

/// The best path of the heard signal against `reference`, which is in the sent signal's time.
pub(super) fn acquire(section: &Section<'_>, reference: &Stretch, weighting: Weighting) -> Path {
    let layout = section.layout;
    let rough_delays = rough_delays(section, reference, weighting);
    let transform = Transform::new(layout.frame);
    // Further out, the two windows overlap too little.
    let reach = layout.frame / 8;
    let correlate_frame = |(index, &delay): (usize, &i64)| {
        let heard = section.heard_frame(index).unwrap_or_default();
        let expected = reference.around(section.time_of(index) - delay, layout.frame);
        let correlation = correlate(&transform, heard, expected, weighting);
        Stretch {
            start: delay - reach as i64,
            samples: correlation.around(0, 2 * reach),
        }
    };
    let frames: Vec<_> = rough_delays
        .par_iter()
        .enumerate()
        .map(correlate_frame)
        .collect();
    if weighting == Weighting::Matched {
        return best_path(&frames, 1.0);
    }
    let (upright, inverted) = rayon::join(|| best_path(&frames, 1.0), || best_path(&frames, -1.0));
    if inverted.score > upright.score {
        inverted
    } else {
        upright
    }
}

/// The peak at each lag of a frame. At a crest it is the top between the samples, or else the path
/// would favour whichever cycle has a sample on its top.
fn peak_at(frame: &Stretch, index: usize, polarity: f64) -> Peak {
    let value = |index: usize| {
        frame
            .samples
            .get(index)
            .map_or(0.0, |value| polarity * value)
    };
    let crest = Peak::of_crest([value(index.wrapping_sub(1)), value(index), value(index + 1)]);
    Peak {
        place: (frame.start + index as i64) as f64 + crest.map_or(0.0, |crest| crest.place),
        height: crest.map_or(value(index), |crest| crest.height),
    }
}

/// The best score with which a lag is reached, and from which lag of the frame before.
#[derive(Clone, Copy)]
struct Survivor {
    score: f64,
    origin: u16,
}

impl Survivor {
    fn paying(self, cost: f64) -> Self {
        Self {
            score: self.score - cost,
            ..self
        }
    }

    fn better(self, other: Self) -> Self {
        if other.score > self.score {
            other
        } else {
            self
        }
    }
}

fn best_path(frames: &[Stretch], polarity: f64) -> Path {
    let lags = frames[0].samples.len();
    let mut scores = vec![0.0; lags];
    let mut origins: Vec<Vec<u16>> = Vec::with_capacity(frames.len());
    let mut last_start = frames[0].start;
    for frame in frames {
        let survivors = survivors(&scores, frame.start - last_start);
        for (index, survivor) in survivors.iter().enumerate() {
            scores[index] = survivor.score + peak_at(frame, index, polarity).height;
        }
        origins.push(survivors.iter().map(|survivor| survivor.origin).collect());
        last_start = frame.start;
    }

    let best = (0..lags).max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
    let mut index = best.unwrap_or(0);
    let score = scores[index];
    let mut peaks = Vec::with_capacity(frames.len());
    for (frame, origins) in frames.iter().zip(&origins).rev() {
        peaks.push(peak_at(frame, index, polarity));
        index = origins[index].into();
    }
    peaks.reverse();
    Path {
        polarity,
        score,
        peaks,
    }
}

/// The best way to each lag of a frame whose lags begin `shift` later than those of `scores`.
fn survivors(scores: &[f64], shift: i64) -> Vec<Survivor> {
    let staying = (0..)
        .zip(scores)
        .map(|(origin, &score)| Survivor { score, origin });
    let mut moving: Vec<Survivor> = staying.collect();
    let jumping = moving
        .iter()
        .copied()
        .fold(moving[0], Survivor::better)
        .paying(JUMP_COST);
    // The cost grows in step with the distance, so one pass each way finds every best move.
    let last = moving.len() - 1;
    for n in 1..=last {
        moving[n] = moving[n].better(moving[n - 1].paying(MOVE_COST));
    }
    for n in (0..last).rev() {
        moving[n] = moving[n].better(moving[n + 1].paying(MOVE_COST));
    }
    let reach = |lag: i64| {
        let nearest = lag.clamp(0, last as i64);
        let further = MOVE_COST * (lag - nearest).abs() as f64;
        moving[nearest as usize].paying(further).better(jumping)
    };
    (shift..=shift + last as i64).map(reach).collect()
}

impl Path {
    /// The path as a measurement for each frame. Where it runs through noise, these have no weight.
    pub(super) fn measurements(&self, section: &Section<'_>) -> Vec<Measurement> {
        let layout = section.layout;
        let reach = layout.window() as usize / layout.frame;
        let heights: Vec<f64> = self.peaks.iter().map(|peak| peak.height).collect();
        let least_mean = MIN_PATH_SIGMAS / ((2 * reach + 1) as f64).sqrt();
        // One short chirp fills too few bins to stand that far out, so the highest frame always counts.
        let least_height = heights
            .iter()
            .copied()
            .fold(0.0, f64::max)
            .min(MIN_PATH_SIGMAS);
        let measure = |(peak, mean_height): (&Peak, f64)| {
            // A peak's place is good to about a radian over its height, unless chance made it.
            let square = peak.height.max(0.0) * peak.height;
            let belief = square / (square + 9.0);
            Measurement {
                delay: peak.place,
                weight: if mean_height >= least_mean || peak.height >= least_height {
                    belief * square
                } else {
                    0.0
                },
                jump: None,
            }
        };
        let with_means = self.peaks.iter().zip(moving_mean(&heights, reach));
        let mut measurements: Vec<_> = with_means.map(measure).collect();

        let counted: Vec<usize> = (0..heights.len())
            .filter(|&n| measurements[n].weight > 0.0)
            .collect();
        let change = |from: usize, to: usize| self.peaks[to].place - self.peaks[from].place;
        for pair in counted.windows(2) {
            let jump = change(pair[0], pair[1]);
            if jump.abs() > MAX_MOTION {
                let step = |&n: &usize| change(n - 1, n).abs();
                let steepest = (pair[0] + 1..=pair[1]).max_by(|a, b| step(a).total_cmp(&step(b)));
                measurements[steepest.unwrap_or(pair[1])].jump = Some(jump);
            }
        }
        measurements
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn each_survivor_is_the_best_of_all_origins(scores in vec(0.0..60.0, 1..40), shift in -50..50_i64) {
            for (lag, survivor) in (shift..).zip(survivors(&scores, shift)) {
                let from = |origin: usize| {
                    scores[origin] - JUMP_COST.min(MOVE_COST * (lag - origin as i64).abs() as f64)
                };
                let best = (0..scores.len()).map(from).fold(f64::MIN, f64::max);
                prop_assert!((survivor.score - best).abs() < 1e-9);
                prop_assert!((from(survivor.origin.into()) - best).abs() < 1e-9);
            }
        }
    }
}
