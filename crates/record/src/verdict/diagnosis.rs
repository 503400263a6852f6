//! Finds the likely cause of what is off, from the scenario and the rows.
//!
//! Each list is in order of likelihood, and takes no time: a live run asks between two frames.

use chaoslink_model::{NodeId, TimeUnits};
use chaoslink_node::{EstimatorKind, NodeSettings};

use super::{Case, LEAST_USUAL_LOCKED_SHARE, cause::Cause};

/// The time units within which a cold start has locked, on any built-in oscillator but the slowest.
const ACQUISITION_TIME: TimeUnits = TimeUnits(200.0);

/// The same in ticks, for an oscillator that is slow and so has long steps.
const ACQUISITION_TICKS: f64 = 20_000.0;

/// The rake needs a longer window, and on a medium of many paths several.
const RAKE_ACQUISITION_FACTOR: f64 = 4.0;

/// A node that was silent for this share of the second half owes its lack of lock to that.
const TELLING_SILENT_SHARE: f64 = 0.2;

/// Beyond this multiple of the tolerance, a node is not unsure of the delay but has lost it.
const MAX_HELPFUL_WIDENING: f64 = 20.0;

/// An estimate that is astray is still right for up to this share of the time, in passing.
const MAX_ASTRAY_RIGHT_SHARE: f64 = 0.02;

impl Case<'_> {
    pub(super) fn cause_of_wrong_lock(&self, id: NodeId) -> Cause {
        let scenario = self.scenario;
        let node = self.node(id);
        if node.external {
            return Cause::UsersNode;
        }
        let evidence = self.evidence(id);
        let was_peer_deaf = evidence.was_wrong_beside_silence
            || evidence.was_wrong_alone && self.is_deaf(id.peer());
        if self.is_coupled() && was_peer_deaf {
            return Cause::CoastingPeer(id.peer());
        }
        if let Some(sentences) = scenario.broken_assumption() {
            return Cause::BrokenAssumption(sentences);
        }
        if self.is_coupled() && scenario.resolves_only_mean_delay() {
            return Cause::UnequalDelays;
        }
        if scenario.has_unlike_clocks() && scenario.trust().is_none() {
            return Cause::UnlikeClocks;
        }
        self.cause_in_medium(node)
            .unwrap_or_else(|| self.cause_in_estimator(node))
    }

    pub(super) fn cause_of_no_lock(&self, id: NodeId) -> Cause {
        let node = self.node(id);
        if self.is_deaf(id) {
            return Cause::Silence;
        }
        if node.external {
            return Cause::UsersNode;
        }
        if self.is_deaf(id.peer()) && node.estimator.info().relays {
            return Cause::NoEcho(id.peer());
        }
        let in_medium = self.cause_in_medium(node);
        if let Some(cause @ Cause::NeedsRake(_)) = in_medium {
            return cause;
        }
        let is_unsure = self.widening_for_lock(id).is_some() && self.is_right(id);
        let is_short = self.is_early() || self.has_locked_late(id) && !is_unsure;
        // A trace cannot be made longer, and the transponder locks sooner too.
        if is_short && !self.tracks_trace(id) {
            return Cause::ShortRun;
        }
        if self.is_coupled() && !self.is_synchronized() {
            return self.cause_of_no_synchrony();
        }
        if self.is_coupled() && node.is_forced() {
            return Cause::Bursts;
        }
        if is_unsure {
            return Cause::TightTolerance;
        }
        // Coupled nodes can fall into step at a wrong lag, such as a whole cycle.
        if self.widening_for_lock(id).is_none() && self.is_tracker_astray(id) {
            return Cause::BeyondCoupling;
        }
        in_medium.unwrap_or_else(|| self.cause_in_estimator(node))
    }

    /// The second half as a whole says little of a lock that was lost near its end.
    pub(super) fn cause_of_lost_lock(&self, id: NodeId) -> Cause {
        let node = self.node(id);
        if node.external {
            return Cause::UsersNode;
        }
        if self.scenario.deaf_node() == Some(id.peer()) && !self.is_coupled() {
            return Cause::NoEcho(id.peer());
        }
        match self.cause_in_medium(node) {
            Some(cause) => cause,
            None if self.is_coupled() && self.evidence(id).last_error > MAX_HELPFUL_WIDENING => {
                Cause::BeyondCoupling
            }
            None => self.cause_in_estimator(node),
        }
    }

    pub(super) fn cause_of_no_synchrony(&self) -> Cause {
        if NodeId::BOTH.into_iter().any(|id| self.is_deaf(id)) {
            return Cause::Silence;
        }
        if self.is_early() {
            return Cause::ShortRun;
        }
        if !self.is_coupled() {
            return if self.scenario.resolves_only_mean_delay() {
                Cause::UnequalDelays
            } else {
                Cause::NoForecast
            };
        }
        match self.cause_in_medium(self.node(NodeId::One)) {
            Some(cause) => cause,
            None if self.has_unlike_oscillators() => Cause::UnlikeOscillators,
            None => Cause::BeyondCoupling,
        }
    }

    /// The multiple of the tolerance that would bring lock, if the tolerance is what prevents it.
    pub(super) fn widening_for_lock(&self, id: NodeId) -> Option<f64> {
        let widening = self.evidence(id).widening_for_lock?;
        (widening <= MAX_HELPFUL_WIDENING || self.is_right(id)).then_some(widening)
    }

    /// Whether the second half so far may still hold the nodes' cold start.
    pub(super) fn is_early(&self) -> bool {
        let has_locked_in_time = |id| {
            let first_lock = self.evidence(id).first_lock;
            first_lock.is_some_and(|time| time <= self.time / 2.0)
        };
        self.time / 2.0 < self.acquisition_time()
            && !NodeId::BOTH.into_iter().all(has_locked_in_time)
    }

    /// When the node lost its lock, if it has had the time to regain it. That is quicker than a
    /// cold start.
    pub(super) fn lost_for_good(&self, id: NodeId) -> Option<TimeUnits> {
        let since = self.evidence(id).lost_since?;
        (self.time - since > self.acquisition_time() / 2.0 + self.round_trip()).then_some(since)
    }

    /// The time within which a cold start has locked.
    fn acquisition_time(&self) -> TimeUnits {
        let scenario = self.scenario;
        let mut time = ACQUISITION_TIME.max(scenario.clock.step * ACQUISITION_TICKS);
        if scenario.lists_paths() {
            time = time * RAKE_ACQUISITION_FACTOR;
        }
        time + self.round_trip()
    }

    /// The shortest that the scenario has.
    fn round_trip(&self) -> TimeUnits {
        let [one, two] = NodeId::BOTH.map(|to| self.scenario.delay_range(to).low);
        TimeUnits(one + two)
    }

    /// Whether the node first locked in the second half, and has mostly stayed locked since.
    fn has_locked_late(&self, id: NodeId) -> bool {
        let locked_share = self.evidence(id).locked_share;
        self.evidence(id).first_lock.is_some_and(|time| {
            let share_since = 2.0 * ((self.time - time) / self.time);
            share_since < 1.0 && locked_share >= LEAST_USUAL_LOCKED_SHARE * share_since
        })
    }

    /// Whether a tracker was hardly ever right in the second half, on a medium that is no excuse.
    fn is_tracker_astray(&self, id: NodeId) -> bool {
        self.node(id).estimator == EstimatorKind::Tracker
            && self.cause_in_medium(self.node(id)).is_none()
            && self.evidence(id).right_share < MAX_ASTRAY_RIGHT_SHARE
    }

    fn cause_in_medium(&self, node: &NodeSettings) -> Option<Cause> {
        let Some(hazard) = self.scenario.hazard() else {
            return (self.is_coupled() && self.scenario.is_quantized())
                .then_some(Cause::Quantization);
        };
        Some(if !node.estimator.info().resolves_paths {
            Cause::NeedsRake(hazard)
        } else if self.scenario.has_moving_medium() {
            Cause::RestlessPaths
        } else {
            Cause::UnresolvedPaths
        })
    }

    fn cause_in_estimator(&self, node: &NodeSettings) -> Cause {
        match node.estimator {
            _ if self.is_coupled() && self.has_unlike_oscillators() => Cause::UnlikeOscillators,
            EstimatorKind::Gradient => Cause::LaggingLaw,
            _ if self.tracks_trace(node.id) => Cause::RestlessDelay,
            _ => Cause::FastOrNoisy,
        }
    }

    /// A node that has never locked does not hold, so its erased samples must tell.
    fn is_deaf(&self, id: NodeId) -> bool {
        let evidence = self.evidence(id);
        let ticks = self.scenario.clock.tick(self.time);
        evidence.silent_share >= TELLING_SILENT_SHARE
            || evidence.first_lock.is_none() && 2 * self.counters[id.index()].erased > ticks
            || self.scenario.deaf_node() == Some(id) && !self.is_mostly_locked(id)
    }

    fn is_coupled(&self) -> bool {
        let mut built_in = self.scenario.nodes.iter().filter(|node| !node.external);
        built_in.all(|node| !node.estimator.info().relays)
    }

    fn has_unlike_oscillators(&self) -> bool {
        let [one, two] = &self.scenario.nodes;
        one.oscillator != two.oscillator
    }
}
