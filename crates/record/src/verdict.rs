//! Says in plain sentences what is off in a run, with the likely cause and the remedy.
//!
//! Only the emulator has the truth, so only it can say that a lock was wrong.

mod cause;
mod diagnosis;
mod evidence;
mod sentences;

use chaoslink_model::{NodeId, TimeUnits};
use chaoslink_node::{EstimatorKind, NodeSettings};
use chaoslink_proto::Counters;
use chaoslink_scenario::{ONLY_MEAN_DELAY, Scenario};

pub(crate) use self::evidence::{LockEvidence, LockTotals};
use self::{
    cause::Cause,
    sentences::{Finding, Sentences, Symptom},
};
use crate::Scores;

/// A lock may be wrong once in a hundred. Twice that is worth a word.
const MAX_USUAL_WRONG_SHARE: f64 = 0.02;

/// A node that is locked for less of the second half has lost more than a few steps and outages cost.
const LEAST_USUAL_LOCKED_SHARE: f64 = 2.0 / 3.0;

/// The same for the tracker on a measured delay, where the transponder would do better.
const LEAST_TRACKED_SHARE_OF_TRACE: f64 = 0.9;

/// A node that is within the tolerance for this share of the time is right.
const LEAST_RIGHT_SHARE: f64 = 0.9;

/// The sync error, in standard deviations of the output, up to which the oscillators are in step.
/// Two that run free have about 1.1.
const MAX_SYNCHRONIZED_ERROR: f64 = 0.3;

/// A run, as far as it has got.
pub struct Case<'a> {
    /// Its scenario, with the live changes so far.
    pub scenario: &'a Scenario,
    /// What its rows say.
    pub scores: &'a Scores,
    /// Each node's totals.
    pub counters: [Counters; 2],
    /// How far it has got.
    pub time: TimeUnits,
}

impl Case<'_> {
    /// A few sentences for each thing that is off, the gravest first.
    pub fn verdict(&self) -> Vec<String> {
        self.sentences(true)
    }

    /// The same for a run that goes on, whose nodes are given the time to lock.
    pub fn verdict_so_far(&self) -> Vec<String> {
        self.sentences(!self.is_early())
    }

    fn sentences(&self, is_lock_due: bool) -> Vec<String> {
        let mut sentences = Sentences::new(self.scenario);
        sentences.add_findings(NodeId::BOTH.map(|id| self.wrong_lock(id)));
        // Packets do not depend on the nodes, so with traffic only a lock that misleads is told of.
        if self.scenario.carries_traffic() || self.time == TimeUnits::ZERO {
            return sentences.caveats;
        }
        if is_lock_due {
            sentences.add_findings(NodeId::BOTH.map(|id| self.missing_lock(id)));
            // A user's node may send any waveform.
            if !self.is_synchronized() && !self.scenario.has_external_node() {
                let cause = self.cause_of_no_synchrony();
                sentences.add(
                    "The oscillators were not synchronized in the second half",
                    cause,
                    "",
                );
            }
        }
        let mut caveats = sentences.caveats;
        let unknowable = self.unknowable();
        let is_said = |text: &String| caveats.iter().any(|caveat| caveat.contains(text));
        caveats.extend(unknowable.filter(|text| !is_said(text)));
        caveats
    }

    /// What no node could know of this link, and what would reveal it.
    fn unknowable(&self) -> Option<String> {
        let scenario = self.scenario;
        let only_mean = scenario.resolves_only_mean_delay().then(|| {
            format!(
                "{ONLY_MEAN_DELAY} With clocks that agree, node.estimator = {{ kind = \
                 \"time-transfer\", trust = \"clocks\" }} gives each direction."
            )
        });
        scenario
            .broken_assumption()
            .map(str::to_owned)
            .or(only_mean)
    }

    fn wrong_lock(&self, id: NodeId) -> Option<Finding> {
        let evidence = self.evidence(id);
        if evidence.wrong_share <= MAX_USUAL_WRONG_SHARE && !evidence.is_still_wrong {
            return None;
        }
        let cause = self.cause_of_wrong_lock(id);
        // The error of a node that follows a coasting peer has no bound. One that is seldom locked
        // would lock on larger errors under a wider tolerance.
        let is_bounded = !matches!(cause, Cause::CoastingPeer(_)) && self.is_mostly_locked(id);
        Some(Finding {
            symptom: Symptom::LockedAndWrong {
                until: evidence.is_still_wrong.then_some(self.time),
            },
            cause,
            share: evidence.wrong_share,
            widening: evidence.widening_for_truth.filter(|_| is_bounded),
        })
    }

    fn missing_lock(&self, id: NodeId) -> Option<Finding> {
        let has_locked = self.evidence(id).first_lock.is_some();
        let share = self.evidence(id).locked_share;
        if self.is_mostly_locked(id) {
            return self.lost_for_good(id).map(|since| Finding {
                symptom: Symptom::Lost(since),
                cause: self.cause_of_lost_lock(id),
                share,
                widening: None,
            });
        }
        // A user's node need not report a lock at all.
        if self.node(id).external && !has_locked {
            return None;
        }
        let cause = self.cause_of_no_lock(id);
        let can_tolerance_help = matches!(
            cause,
            Cause::TightTolerance | Cause::LaggingLaw | Cause::RestlessDelay | Cause::FastOrNoisy
        );
        Some(Finding {
            symptom: if share == 0.0 && self.is_right(id) {
                Symptom::RightButNeverLocked
            } else {
                Symptom::SeldomLocked
            },
            cause,
            share,
            widening: self.widening_for_lock(id).filter(|_| can_tolerance_help),
        })
    }

    fn node(&self, id: NodeId) -> &NodeSettings {
        &self.scenario.nodes[id.index()]
    }

    fn evidence(&self, id: NodeId) -> &LockEvidence {
        &self.scores.nodes[id.index()].lock
    }

    fn tracks_trace(&self, id: NodeId) -> bool {
        self.node(id).estimator == EstimatorKind::Tracker && self.scenario.has_measured_delay()
    }

    fn is_mostly_locked(&self, id: NodeId) -> bool {
        let least = if self.tracks_trace(id) {
            LEAST_TRACKED_SHARE_OF_TRACE
        } else {
            LEAST_USUAL_LOCKED_SHARE
        };
        self.evidence(id).locked_share >= least
    }

    fn is_right(&self, id: NodeId) -> bool {
        self.evidence(id).right_share >= LEAST_RIGHT_SHARE
    }

    fn is_synchronized(&self) -> bool {
        self.scores.sync_error <= MAX_SYNCHRONIZED_ERROR * self.scores.output_deviation
    }
}
