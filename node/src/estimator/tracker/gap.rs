//! The gap between the two nodes' estimates.
//!
//! Half of it is this node's error, which timing cannot show. But q is far noisier than the
//! timing, so a gap counts in full only once noise cannot explain it.

use crate::estimator::comparison::Glance;

/// The beats over which g is averaged.
const MEMORY: f64 = 60.0;

/// The weights of g in a measurement of the delay: when it may be noise, and when it surely is not.
const WEIGHTS: [f64; 2] = [0.25, 0.5];

/// The mean of g over many beats, and the variance that noise gives it.
#[derive(Default)]
pub(super) struct Gap {
    mean: f64,
    variance: f64,
}

impl Gap {
    /// Takes a glance whose samples have noise of variance `noise`.
    pub(super) fn follow(&mut self, Glance { latest, recent, beats, .. }: &Glance, noise: f64) {
        let share = (beats / MEMORY).min(1.0);
        let keep = (1.0 - share) * (1.0 - share);
        self.variance = keep * self.variance + share * share * noise / latest.count;
        self.mean += share * (latest.disagreement() - self.mean);
        // A gap that has plainly opened or closed need not wait for the average.
        let (now, slack) = (recent.disagreement(), 3.0 * (noise / recent.count).sqrt());
        self.mean = self.mean.max(now - slack).min(now + slack);
    }

    /// The weight that g should have.
    pub(super) fn weight(&self) -> f64 {
        let [least, most] = WEIGHTS;
        least + (most - least) * self.sure_square() / (self.mean * self.mean).max(f64::MIN_POSITIVE)
    }

    /// The variance that the gap adds to this node's estimate, whether seen or hidden by noise.
    pub(super) fn doubt(&self) -> f64 {
        0.25 * (self.sure_square() + 0.5 * self.variance)
    }

    /// The part of the mean's square that is surely not noise.
    fn sure_square(&self) -> f64 {
        (self.mean * self.mean - 6.0 * self.variance).max(0.0)
    }
}
