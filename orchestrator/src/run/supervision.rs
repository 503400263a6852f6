//! Decides, beat by beat, what is worth a warning and what ends a run.

use std::time::Duration;

use chaoslink_net::BEAT;
use chaoslink_proto::{Role, Tick};
use tracing::{info, warn};

use super::{Phase, Run, STALL, pulse::Trouble};

/// How often a lasting condition is mentioned again.
const REMINDER: Duration = Duration::from_secs(10);

/// A median lateness above this means that the host was behind for most of the run.
const BEHIND_MS: f64 = 25.0;

/// What has been seen and said so far. Its times are counted in beats.
#[derive(Debug, Default)]
pub(super) struct Supervision {
    /// How long to wait for participants.
    wait: Duration,
    age: Duration,
    trouble: Option<Trouble>,
    /// The last tick finished, and for how long work beyond it has been pending.
    standstill: (Tick, Duration),
    /// The count of rejected datagrams when it was last mentioned.
    rejected: u64,
    /// When each lasting condition was last mentioned.
    waiting: Reminder,
    slow: Reminder,
    junk: Reminder,
}

#[derive(Debug, Default)]
struct Reminder(Option<Duration>);

impl Reminder {
    fn is_due(&mut self, age: Duration) -> bool {
        let due = self.0.is_none_or(|last| age >= last + REMINDER);
        if due {
            self.0 = Some(age);
        }
        due
    }
}

impl Supervision {
    pub(super) fn new(wait: Duration) -> Self {
        Self { wait, ..Self::default() }
    }
}

impl Run {
    pub(super) fn supervise(&mut self) {
        match (self.cast.beat(), &self.phase) {
            (_, Phase::Closing { .. }) => return,
            // Later, its connection tells sooner and in order with its last reports.
            (Some((role, cause)), Phase::Gathering) => {
                return self.fail(format!("{role} could not start: {cause}"));
            }
            (None, Phase::Gathering) => self.mind_the_wait(),
            _ => {
                self.mention_trouble();
                self.mention_the_host();
                self.mind_the_standstill();
            }
        }
        self.enforce_timeout();
        self.supervision.age += BEAT;
    }

    /// Goes on without a participant if that is possible, and fails otherwise.
    pub(super) fn lose(&mut self, role: Role, cause: &str) {
        self.cast.dismiss(role, cause);
        let t = self.conductor.latest().last.time;
        match (role, &self.phase) {
            (_, Phase::Gathering) => warn!("{role} left before the start: {cause}"),
            (Role::Node(node), Phase::Running) if self.conductor.leave(node) => warn!(
                t,
                "{role} is gone: {cause}; it can return by `chaoslink node --id {} --join {}`",
                node.number(),
                self.cast.address
            ),
            _ => self.fail(format!("lost {role} at t = {t}: {cause}")),
        }
    }

    /// Whether trouble keeps frames from being finished.
    pub(super) fn is_stalled(&self) -> bool {
        self.supervision.trouble.is_some() && self.supervision.standstill.1 >= BEAT
    }

    fn mind_the_wait(&mut self) {
        let Supervision { wait, age, .. } = self.supervision;
        let (missing, address) = (Role::list(&self.cast.missing()), self.cast.address);
        if age >= wait {
            self.fail(format!("gave up after {wait:?}: {missing} did not join {address}; start each with --join, or give a longer --wait"));
        } else if age > BEAT && self.supervision.waiting.is_due(age) {
            info!("waiting up to {:.0?} for {missing} to join {address}", wait - age);
        }
    }

    fn mention_trouble(&mut self) {
        let (trouble, t) = (self.cast.trouble(STALL), self.conductor.latest().last.time);
        let waits = self.conductor.scenario().network.deadline.is_none();
        match (std::mem::replace(&mut self.supervision.trouble, trouble), trouble) {
            (None, Some(new)) if waits => warn!(t, "stalled: {}", self.cast.explain(new)),
            (None, Some(new)) => warn!(t, "{}", self.cast.explain(new)),
            (Some(_), None) => info!(t, "the network has healed"),
            _ => return,
        }
        // The trouble explains the lost time.
        self.supervision.slow.0 = Some(self.supervision.age);
    }

    fn mention_the_host(&mut self) {
        let (age, rejected) = (self.supervision.age, self.cast.datagrams().rejected);
        if rejected > self.supervision.rejected && self.supervision.junk.is_due(age) {
            warn!(
                "{rejected} datagrams so far were malformed, foreign or of another version or run, and were dropped"
            );
            self.supervision.rejected = rejected;
        }
        let untroubled = self.supervision.trouble.is_none();
        if self.conductor.pacer.take_slip() && untroubled && self.supervision.slow.is_due(age) {
            self.own_slowness();
        }
    }

    /// A run can be over before its backlog is long enough to be mentioned.
    pub(super) fn review_pace(&self) {
        let median = self.conductor.pacer.pacing().lateness_p50_ms;
        if self.supervision.slow.0.is_none() && median.is_some_and(|ms| ms > BEHIND_MS) {
            self.own_slowness();
        }
    }

    fn own_slowness(&self) {
        warn!(
            t = self.conductor.latest().last.time,
            speed = self.conductor.speed(),
            achieved_speed = self.conductor.pacer.pacing().achieved_speed,
            "the host cannot keep up, so the run is slower; its result is the same"
        );
    }

    fn mind_the_standstill(&mut self) {
        let (tick, (last, pending)) = (self.conductor.latest().tick, self.supervision.standstill);
        let pending =
            if tick == last && !self.conductor.is_idle() { pending + BEAT } else { Duration::ZERO };
        self.supervision.standstill = (tick, pending);
        if let Some(node) = self.conductor.straggler() {
            self.lose(Role::Node(node), "it fell too far behind");
        } else if pending > 6 * self.conductor.scenario().network.timeout {
            self.fail(format!("the nodes have finished no frame for {pending:?}"));
        }
    }

    fn enforce_timeout(&mut self) {
        let network = self.conductor.scenario().network;
        let timeout = network.timeout;
        match self.cast.trouble(timeout) {
            Some(Trouble::Silent(role)) => {
                self.lose(role, &format!("it has been silent for {timeout:?}"))
            }
            // Under `erase`, the nodes coast for as long as it takes.
            Some(_) if network.deadline.is_some() && matches!(self.phase, Phase::Running) => {}
            Some(trouble) => {
                self.fail(format!("gave up after {timeout:?}: {}", self.cast.explain(trouble)))
            }
            None => {}
        }
    }
}
