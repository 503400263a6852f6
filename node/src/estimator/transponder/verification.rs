//! Tracks doubtful matches side by side, until one has fitted for too long to be chance.

use super::{
    tracking::{Tracking, TrackingStatus},
    tuning::ranging::MAX_DOUBTFUL_MATCHES,
};
use crate::dsp::Reference;

#[derive(Default)]
pub(super) struct Verification {
    candidates: Vec<DoubtfulMatch>,
}

struct DoubtfulMatch {
    tracking: Tracking,
    /// The integration times for which it has yet to fit.
    dwell: f64,
}

impl Verification {
    /// Takes a match, unless there is no room or one within `resolution` of it is being tracked.
    pub(super) fn add(&mut self, tracking: Tracking, dwell: f64, resolution: f64) {
        let round_trip = tracking.estimate().round_trip;
        let is_apart = |other: &DoubtfulMatch| {
            (other.tracking.estimate().round_trip - round_trip).abs() > resolution
        };
        if self.candidates.len() < MAX_DOUBTFUL_MATCHES && self.candidates.iter().all(is_apart) {
            self.candidates.push(DoubtfulMatch { tracking, dwell });
        }
    }

    /// Whether any match is on trial.
    pub(super) fn is_busy(&self) -> bool {
        !self.candidates.is_empty()
    }

    /// Takes one tick's echo. Returns a track that has lasted its dwell.
    pub(super) fn step(&mut self, own: &impl Reference, echo: Option<f64>) -> Option<Tracking> {
        self.candidates.retain_mut(
            |candidate| match candidate.tracking.step(own, echo, false) {
                TrackingStatus::Held => true,
                TrackingStatus::Updated(correlation) => {
                    candidate.dwell -= correlation.duration;
                    true
                }
                TrackingStatus::Lost | TrackingStatus::Expired => false,
            },
        );
        let verified = self
            .candidates
            .iter()
            .position(|candidate| candidate.dwell <= 0.0)?;
        Some(self.candidates.swap_remove(verified).tracking)
    }
}
