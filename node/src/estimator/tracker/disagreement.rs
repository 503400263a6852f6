//! The gap between the two nodes' estimates.
//!
//! Half of it is this node's error, which timing cannot show. But q is far noisier than the
//! timing, so a gap counts in full only once noise cannot explain it.

use super::tuning::disagreement::*;
use crate::dsp::Correlation;

/// A long average of the disagreement with the peer's estimate, g in the model.
#[derive(Default)]
pub(super) struct Disagreement {
    mean: f64,
    /// The variance that noise gives the mean.
    variance: f64,
}

impl Disagreement {
    /// Takes an output whose samples have noise of variance `noise`.
    pub(super) fn update(&mut self, correlation: &Correlation, noise: f64) {
        let Correlation {
            latest,
            recent,
            duration,
            ..
        } = correlation;
        let share = (duration / MEMORY_TI).min(1.0);
        let keep = (1.0 - share) * (1.0 - share);
        self.variance = keep * self.variance + share * share * noise / latest.count;
        self.mean += share * (latest.disagreement() - self.mean);
        // A gap that has plainly opened or closed need not wait for the average.
        let now = recent.disagreement();
        let slack = SLACK_SIGMAS * (noise / recent.count).sqrt();
        self.mean = self.mean.max(now - slack).min(now + slack);
    }

    /// The weight that the disagreement should have in a measurement of the delay.
    pub(super) fn weight(&self) -> f64 {
        let square = (self.mean * self.mean).max(f64::MIN_POSITIVE);
        DOUBTFUL_GAP_WEIGHT + (SURE_GAP_WEIGHT - DOUBTFUL_GAP_WEIGHT) * self.sure_square() / square
    }

    /// The variance that the gap adds to this node's estimate, whether seen or hidden by noise.
    pub(super) fn added_variance(&self) -> f64 {
        0.25 * (self.sure_square() + HIDDEN_GAP_SHARE * self.variance)
    }

    /// The part of the mean's square that is surely not noise.
    fn sure_square(&self) -> f64 {
        (self.mean * self.mean - NOISE_VARIANCES * self.variance).max(0.0)
    }
}
