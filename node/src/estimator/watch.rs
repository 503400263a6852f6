//! The lock state and the bursts, for any estimator.

use chaoslink_model::Lock;

use super::{Character, comparison::Glance};

/// How many good beats in a row make a lock.
const PROOF: f64 = 5.0;

/// How many beats of silence make an outage.
const OUTAGE: f64 = 2.0;

/// The nodes are synchronized while the misfit has less than this share of the signal's power.
const SYNCHRONIZED: f64 = 0.1 * 0.1;

/// A burst begins when one glance's misfit has more than this share.
const BURST: f64 = 0.2 * 0.2;

/// An estimator's verdict on its own estimate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// Good enough to gain lock.
    Good,
    /// Good enough to keep it.
    Fair,
    Bad,
}

impl Verdict {
    /// The verdict on an estimate that may be off by `error`, when `limit` is acceptable.
    pub(crate) fn on(error: f64, limit: f64) -> Self {
        match error / limit {
            ..0.8 => Self::Good,
            ..1.0 => Self::Fair,
            _ => Self::Bad,
        }
    }
}

/// Judges the link from each glance's comparison.
#[derive(Clone, Debug)]
pub(crate) struct Watch {
    lock: Lock,
    power: f64,
    outage_ticks: u64,
    silent_ticks: u64,
    /// The beats in a row that were synchronized and had a good estimate.
    good_beats: f64,
    /// The beats that were synchronized since the last burst began.
    calm_beats: f64,
}

impl Watch {
    pub(crate) fn new(character: &Character, step: f64) -> Self {
        Self {
            lock: Lock::Acquiring,
            power: character.power,
            outage_ticks: (OUTAGE * character.beat / step) as u64,
            silent_ticks: 0,
            good_beats: 0.0,
            calm_beats: 0.0,
        }
    }

    pub(crate) fn lock(&self) -> Lock {
        self.lock
    }

    /// Notes whether a tick was heard. Returns whether an outage begins with it.
    #[inline(always)]
    pub(crate) fn listen(&mut self, heard: bool) -> bool {
        self.silent_ticks = if heard { 0 } else { self.silent_ticks + 1 };
        let begins = self.silent_ticks == self.outage_ticks;
        if begins {
            // Drifting apart while there is no coupling is not a burst.
            self.calm_beats = 0.0;
            if self.lock == Lock::Locked {
                self.lock = Lock::Holding;
            }
        }
        begins
    }

    /// Takes a glance and the verdict after it. Returns whether a burst began.
    pub(crate) fn judge(&mut self, glance: &Glance, verdict: Verdict) -> bool {
        let [latest, recent] =
            [glance.latest, glance.recent].map(|sums| sums.misfit() / (sums.count * self.power));
        let calm = recent < SYNCHRONIZED && latest < BURST && is_decisive(glance);
        let beats = glance.beats.min(1.0);
        let good = calm && verdict == Verdict::Good;
        self.good_beats = if good { self.good_beats + beats } else { 0.0 };
        if !calm || verdict == Verdict::Bad {
            self.lose();
        } else if self.good_beats >= PROOF || self.lock == Lock::Holding {
            self.lock = Lock::Locked;
        }
        let burst = latest >= BURST && self.calm_beats >= PROOF;
        if latest >= BURST {
            self.calm_beats = 0.0;
        } else if calm {
            self.calm_beats += beats;
        }
        burst
    }

    /// Gives up the lock, if there was one.
    pub(crate) fn lose(&mut self) {
        self.good_beats = 0.0;
        if self.lock != Lock::Acquiring {
            self.lock = Lock::Lost;
        }
    }
}

/// Whether the noise is low enough that a missing signal would show as misfit.
fn is_decisive(glance: &Glance) -> bool {
    glance.recent.doubt() < 0.25 * glance.recent.yy
}
