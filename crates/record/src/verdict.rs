//! Says in plain sentences what is off in a run, with the likely cause and the remedy.
//!
//! Only the emulator has the truth, so only it can say that a lock was wrong.

mod cause;
mod diagnosis;
mod evidence;

use chaoslink_model::{NodeId, TimeUnits};
use chaoslink_node::{EstimatorKind, NodeSettings};
use chaoslink_proto::Counters;
use chaoslink_scenario::{ONLY_MEAN_DELAY, Scenario};

use self::cause::{Cause, widened_tolerance};
pub(crate) use self::evidence::{LockEvidence, LockTotals};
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

/// What is off with one node.
#[derive(Clone, Copy)]
struct Finding {
    symptom: Symptom,
    cause: Cause,
    /// The share of the time that the symptom's sentence gives.
    share: f64,
    /// The multiple of the tolerance that would cure the symptom.
    widening: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Symptom {
    LockedAndWrong,
    RightButNeverLocked,
    SeldomLocked,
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
        let scenario = self.scenario;
        let mut verdict = self.describe(NodeId::BOTH.map(|id| self.wrong_lock(id)));
        // Packets do not depend on the nodes, so with traffic only a lock that misleads is told of.
        if scenario.carries_traffic() || self.time == TimeUnits::ZERO {
            return verdict;
        }
        if is_lock_due {
            let missing_locks = NodeId::BOTH.map(|id| self.missing_lock(id));
            verdict.extend(self.describe(missing_locks));
            verdict.extend(self.missing_synchrony(missing_locks));
        }
        let broken = scenario.broken_assumption();
        match broken.filter(|text| !verdict.iter().any(|said| said.contains(text))) {
            Some(text) => verdict.push(text.to_owned()),
            None if broken.is_none() && scenario.resolves_only_mean_delay() => {
                verdict.push(format!(
                    "{ONLY_MEAN_DELAY} With clocks that agree, node.estimator = {{ kind = \
                     \"time-transfer\", trust = \"clocks\" }} gives each direction."
                ));
            }
            None => {}
        }
        verdict
    }

    fn wrong_lock(&self, id: NodeId) -> Option<Finding> {
        let evidence = self.evidence(id);
        if evidence.wrong_share <= MAX_USUAL_WRONG_SHARE && !evidence.is_still_wrong {
            return None;
        }
        let cause = self.cause_of_wrong_lock(id);
        // The error of a node that follows a coasting peer has no bound.
        let is_bounded = !matches!(cause, Cause::CoastingPeer(_));
        Some(Finding {
            symptom: Symptom::LockedAndWrong,
            cause,
            share: evidence.wrong_share,
            widening: evidence.widening_for_truth.filter(|_| is_bounded),
        })
    }

    fn missing_lock(&self, id: NodeId) -> Option<Finding> {
        let has_locked = self.evidence(id).first_lock.is_some();
        // A user's node need not report a lock at all.
        if self.is_mostly_locked(id) || self.node(id).external && !has_locked {
            return None;
        }
        let share = self.scores.nodes[id.index()].locked_share;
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

    fn missing_synchrony(&self, missing_locks: [Option<Finding>; 2]) -> Option<String> {
        // A user's node may send any waveform.
        if self.is_synchronized() || self.scenario.has_external_node() {
            return None;
        }
        let cause = self.cause_of_no_synchrony();
        let mut missing_locks = missing_locks.iter().flatten();
        let explanation = if missing_locks.any(|finding| finding.cause == cause) {
            "The cause is the same.".to_owned()
        } else {
            cause.explain()
        };
        Some(format!(
            "The oscillators were not synchronized. {explanation}"
        ))
    }

    /// Speaks of both nodes at once where they fared alike.
    fn describe(&self, findings: [Option<Finding>; 2]) -> Vec<String> {
        if let [Some(one), Some(two)] = findings
            && one.symptom == two.symptom
            && one.cause == two.cause
        {
            let shares = match [one.share, two.share].map(percent) {
                [one, two] if one == two => one,
                [one, two] => format!("{one} and {two}"),
            };
            let widening = one.widening.into_iter().chain(two.widening);
            let both = Finding {
                widening: widening.reduce(f64::max),
                ..one
            };
            return vec![self.sentences_for("Both nodes were", &shares, both)];
        }
        let alone = |id: NodeId| {
            let finding = findings[id.index()]?;
            let subject = format!("Node {} was", id.number());
            Some(self.sentences_for(&subject, &percent(finding.share), finding))
        };
        NodeId::BOTH.into_iter().filter_map(alone).collect()
    }

    fn sentences_for(&self, subject: &str, shares: &str, finding: Finding) -> String {
        let symptom = match finding.symptom {
            Symptom::LockedAndWrong => format!("locked and wrong for {shares} of the locked time"),
            Symptom::RightButNeverLocked => "right, but never locked in the second half".to_owned(),
            Symptom::SeldomLocked if shares == "0%" => "never locked in the second half".to_owned(),
            Symptom::SeldomLocked => format!("locked for only {shares} of the second half"),
        };
        let mut text = format!("{subject} {symptom}. {}", finding.cause.explain());
        if let Some(multiple) = finding.widening {
            let tolerance = widened_tolerance(self.scenario, multiple);
            text += &match finding.symptom {
                Symptom::LockedAndWrong => format!(" The lock would be true with {tolerance}."),
                _ => format!(" Lock should come with {tolerance}."),
            };
        }
        text
    }

    fn node(&self, id: NodeId) -> &NodeSettings {
        &self.scenario.nodes[id.index()]
    }

    fn evidence(&self, id: NodeId) -> &LockEvidence {
        &self.scores.nodes[id.index()].lock
    }

    fn is_mostly_locked(&self, id: NodeId) -> bool {
        let tracks_trace =
            self.node(id).estimator == EstimatorKind::Tracker && self.scenario.has_measured_delay();
        let least = if tracks_trace {
            LEAST_TRACKED_SHARE_OF_TRACE
        } else {
            LEAST_USUAL_LOCKED_SHARE
        };
        self.scores.nodes[id.index()].locked_share >= least
    }

    fn is_right(&self, id: NodeId) -> bool {
        self.evidence(id).right_share >= LEAST_RIGHT_SHARE
    }

    fn is_synchronized(&self) -> bool {
        self.scores.sync_error <= MAX_SYNCHRONIZED_ERROR * self.scores.output_deviation
    }
}

/// A share in whole percent, which is 0% only if it is nothing.
fn percent(share: f64) -> String {
    match 100.0 * share {
        percent if percent > 0.0 && percent < 1.0 => "under 1%".to_owned(),
        percent => format!("{percent:.0}%"),
    }
}
