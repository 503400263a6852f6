//! Decides, at each heartbeat, what is worth a warning and what ends a run.

use std::time::Duration;

use chaoslink_model::Tick;
use chaoslink_net::HEARTBEAT_INTERVAL;
use chaoslink_proto::Role;
use tracing::{info, warn};

use super::{
    Phase, Run,
    heartbeat::{STALL_THRESHOLD, Stall},
};

/// How often a lasting condition is mentioned again.
const REPEAT_INTERVAL: Duration = Duration::from_secs(10);

/// What has been seen and said so far. Its times are counted in heartbeats.
#[derive(Debug, Default)]
pub(super) struct Supervision {
    /// How long to wait for participants.
    wait: Duration,
    age: Duration,
    stall: Option<Stall>,
    /// The last tick finished, and for how long work beyond it has been pending.
    standstill: (Tick, Duration),
    /// The count of rejected datagrams when it was last mentioned.
    rejected: u64,
    /// When each lasting condition was last mentioned.
    waiting: RateLimit,
    slow: RateLimit,
    rejections: RateLimit,
}

#[derive(Debug, Default)]
struct RateLimit(Option<Duration>);

impl RateLimit {
    fn is_due(&mut self, age: Duration) -> bool {
        let due = self.0.is_none_or(|last| age >= last + REPEAT_INTERVAL);
        if due {
            self.0 = Some(age);
        }
        due
    }
}

impl Supervision {
    pub(super) fn new(wait: Duration) -> Self {
        Self {
            wait,
            ..Self::default()
        }
    }
}

impl Run {
    pub(super) fn supervise(&mut self) {
        match (self.participants.heartbeat(), &self.phase) {
            (_, Phase::Closing { .. }) => return,
            // Later, its connection tells sooner and in order with its last reports.
            (Some((role, cause)), Phase::Joining) => {
                return self.fail(format!("{role} could not start: {cause}"));
            }
            (None, Phase::Joining) => self.check_join_timeout(),
            _ => {
                self.log_stall();
                self.log_host_faults();
                self.check_progress();
            }
        }
        self.enforce_timeout();
        self.supervision.age += HEARTBEAT_INTERVAL;
    }

    /// Goes on without a participant if that is possible, and fails otherwise.
    pub(super) fn lose(&mut self, role: Role, cause: &str) {
        self.participants.disconnect(role, cause);
        let t = self.scheduler.latest().last.time;
        match (role, &self.phase) {
            (_, Phase::Joining) => warn!("{role} left before the start: {cause}"),
            (Role::Node(node), Phase::Running) if self.scheduler.leave(node) => warn!(
                t,
                "{role} is gone: {cause}; it can return by `chaoslink node --id {} --join {}`",
                node.number(),
                self.participants.address
            ),
            _ => self.fail(format!("lost {role} at t = {t}: {cause}")),
        }
    }

    /// Whether a stall keeps frames from being finished.
    pub(super) fn is_stalled(&self) -> bool {
        self.supervision.stall.is_some() && self.supervision.standstill.1 >= HEARTBEAT_INTERVAL
    }

    fn check_join_timeout(&mut self) {
        let Supervision { wait, age, .. } = self.supervision;
        let (missing, address) = (
            Role::list(&self.participants.missing()),
            self.participants.address,
        );
        if age >= wait {
            self.fail(format!("gave up after {wait:?}: {missing} did not join {address}; start each with --join, or give a longer --wait"));
        } else if age > HEARTBEAT_INTERVAL && self.supervision.waiting.is_due(age) {
            info!(
                "waiting up to {:.0?} for {missing} to join {address}",
                wait - age
            );
        }
    }

    fn log_stall(&mut self) {
        let (stall, t) = (
            self.participants.stall(STALL_THRESHOLD),
            self.scheduler.latest().last.time,
        );
        let waits = self.scheduler.scenario().network.deadline.is_none();
        match (std::mem::replace(&mut self.supervision.stall, stall), stall) {
            (None, Some(new)) if waits => warn!(t, "stalled: {}", self.participants.explain(new)),
            (None, Some(new)) => warn!(t, "{}", self.participants.explain(new)),
            (Some(_), None) => info!(t, "the network has healed"),
            _ => return,
        }
        // The stall explains the lost time.
        self.supervision.slow.0 = Some(self.supervision.age);
    }

    fn log_host_faults(&mut self) {
        let (age, rejected) = (self.supervision.age, self.participants.datagrams().rejected);
        if rejected > self.supervision.rejected && self.supervision.rejections.is_due(age) {
            warn!(
                "{rejected} datagrams so far were malformed, foreign or of another version or run, and were dropped"
            );
            self.supervision.rejected = rejected;
        }
        let flowing = self.supervision.stall.is_none();
        if self.scheduler.pacer.take_slip() && flowing && self.supervision.slow.is_due(age) {
            self.warn_of_slow_host();
        }
    }

    /// A run can be over before its backlog is long enough to be mentioned.
    pub(super) fn review_pace(&self) {
        if self.supervision.slow.0.is_none() && self.scheduler.pacer.is_behind() {
            self.warn_of_slow_host();
        }
    }

    fn warn_of_slow_host(&self) {
        warn!(
            t = self.scheduler.latest().last.time,
            speed = self.scheduler.speed(),
            achieved_speed = self.scheduler.pacer.pacing().achieved_speed,
            "the host cannot keep up, so the run is slower; its result is the same"
        );
    }

    fn check_progress(&mut self) {
        let (tick, (last, pending)) = (self.scheduler.latest().tick, self.supervision.standstill);
        let pending = if tick == last && !self.scheduler.is_idle() {
            pending + HEARTBEAT_INTERVAL
        } else {
            Duration::ZERO
        };
        self.supervision.standstill = (tick, pending);
        if let Some(node) = self.scheduler.straggler() {
            self.lose(Role::Node(node), "it fell too far behind");
        } else if pending > 6 * self.scheduler.scenario().network.timeout {
            self.fail(format!("the nodes have finished no frame for {pending:?}"));
        }
    }

    fn enforce_timeout(&mut self) {
        let network = self.scheduler.scenario().network;
        let timeout = network.timeout;
        match self.participants.stall(timeout) {
            Some(Stall::Silent(role)) => {
                let may_hang =
                    matches!(role, Role::Node(node) if self.participants.is_external(node));
                let hint = if may_hang {
                    "; its code hangs, or it is cut off"
                } else {
                    ""
                };
                self.lose(role, &format!("it has been silent for {timeout:?}{hint}"))
            }
            // Under `erase`, the nodes coast for as long as it takes.
            Some(_) if network.deadline.is_some() && matches!(self.phase, Phase::Running) => {}
            Some(stall) => self.fail(format!(
                "gave up after {timeout:?}: {}",
                self.participants.explain(stall)
            )),
            None => {}
        }
    }
}
