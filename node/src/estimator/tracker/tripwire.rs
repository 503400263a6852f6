//! Notices a sudden change of the link at its first sample.
//!
//! Driven by the wrong signal, the oscillators would part within a beat. Left alone, they stay in
//! step for many, so a search can read the new delay and amplitude straight off.

use crate::estimator::{Character, comparison::Glance};

/// The wire is set after this many beats whose misfit has less than this share of the power.
const CALM_BEATS: f64 = 5.0;
const CALM: f64 = 0.003;

/// The beats for which the oscillator runs free after a trip.
const WAIT: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Tripwire {
    /// Not set. The link has been calm for so many beats.
    Slack(f64),
    /// Trips on an error beyond this.
    Set(f64),
    /// Tripped so long ago.
    Waiting(f64),
}

impl Default for Tripwire {
    fn default() -> Self {
        Self::Slack(0.0)
    }
}

impl Tripwire {
    /// Sets the wire just beyond the errors of late, if they have been small.
    pub(super) fn set(&mut self, character: &Character, Glance { recent, beats, .. }: &Glance) {
        let bound = 6.0 * (recent.ee / recent.count).sqrt() + 0.05 * character.power.sqrt();
        *self = match *self {
            Self::Waiting(_) => return,
            _ if recent.misfit_share(character) > CALM => Self::default(),
            Self::Slack(calm) if calm < CALM_BEATS => Self::Slack(calm + beats),
            Self::Slack(_) => Self::Set(bound),
            // The first samples of a change must not move the wire out of its way.
            Self::Set(old) => Self::Set(bound.min(old * (1.0 + 0.2 * beats))),
        };
    }

    #[inline(always)]
    pub(super) fn is_tripped_by(&mut self, error: f64) -> bool {
        let tripped = matches!(*self, Self::Set(bound) if error.abs() > bound);
        if tripped {
            *self = Self::Waiting(0.0);
        }
        tripped
    }

    #[inline(always)]
    pub(super) fn is_waiting(&self) -> bool {
        matches!(self, Self::Waiting(_))
    }

    /// Lets `time` pass. When a wait ends, returns how much of the past surely follows the change.
    #[inline(always)]
    pub(super) fn pass(&mut self, time: f64, character: &Character) -> Option<f64> {
        let Self::Waiting(waited) = self else { return None };
        *waited += time;
        let window = *waited - 0.3 * character.width;
        (*waited >= WAIT * character.beat).then(|| {
            *self = Self::default();
            window
        })
    }
}
