//! Follows a run from heartbeat to heartbeat, and says what is worth a line in the log.

use std::time::Duration;

use chaoslink_model::Tick;
use chaoslink_net::HEARTBEAT_INTERVAL;

use super::{Notice, Roster, STALL_THRESHOLD};
use crate::supervisor::Scheduler;

/// How often a lasting condition is mentioned again.
const REPEAT_INTERVAL: Duration = Duration::from_secs(10);

/// What has been seen and said so far. Its times are counted in heartbeats.
#[derive(Debug, Default)]
pub(super) struct Watch {
    /// The time since the run was opened.
    pub(super) age: Duration,
    /// Whether anything was silent at the last heartbeat.
    has_stall: bool,
    /// The last tick that was finished at the last heartbeat.
    finished: Tick,
    /// For how long work beyond that tick has been pending.
    pub(super) standstill: Duration,
    /// The count of rejected datagrams when it was last mentioned.
    rejected: u64,
    /// For how long a participant that has its settings has been starting.
    starting_for: Duration,
    waiting: Reminder,
    starting: Reminder,
    slow_host: Reminder,
    rejections: Reminder,
}

/// Keeps a lasting condition from being mentioned at every heartbeat.
#[derive(Debug, Default)]
struct Reminder {
    /// The run's age at the last mention, if there was one.
    mentioned_at: Option<Duration>,
}

impl Reminder {
    /// Whether to mention it now. If so, it counts as mentioned.
    fn take_turn(&mut self, age: Duration) -> bool {
        let is_due = self
            .mentioned_at
            .is_none_or(|last| age >= last + REPEAT_INTERVAL);
        if is_due {
            self.mentioned_at = Some(age);
        }
        is_due
    }
}

impl Watch {
    /// Whether a stall keeps frames from being finished.
    pub(super) fn is_stalled(&self) -> bool {
        self.has_stall && self.standstill >= HEARTBEAT_INTERVAL
    }

    /// Whether to say now who has yet to join.
    pub(super) fn is_time_to_mention_waiting(&mut self) -> bool {
        // The run's own children join within a heartbeat or two, which is not worth a line.
        self.age > HEARTBEAT_INTERVAL && self.waiting.take_turn(self.age)
    }

    /// Counts a heartbeat at which a participant is still starting, and returns the time so far.
    pub(super) fn note_starting(&mut self) -> Duration {
        self.starting_for += HEARTBEAT_INTERVAL;
        self.starting_for
    }

    /// Whether to say now who is still starting. A silent one is named as a stall instead.
    pub(super) fn is_time_to_mention_starting(&mut self) -> bool {
        self.starting_for >= STALL_THRESHOLD && !self.has_stall && self.starting.take_turn(self.age)
    }

    /// Looks at a run whose participants have their settings.
    pub(super) fn observe(&mut self, roster: &Roster, scheduler: &mut Scheduler) -> Vec<Notice> {
        let finished = scheduler.latest().tick;
        if finished == self.finished && !scheduler.is_idle() {
            self.standstill += HEARTBEAT_INTERVAL;
        } else {
            self.standstill = Duration::ZERO;
        }
        self.finished = finished;

        let mut notices = Vec::new();
        let stall = roster.stall(STALL_THRESHOLD);
        if stall.is_some() != self.has_stall {
            self.has_stall = stall.is_some();
            notices.push(match stall {
                Some(stall) if scheduler.scenario().network.erases() => Notice::Coasting(stall),
                Some(stall) => Notice::Stalled(stall),
                None => Notice::Healed,
            });
            // The stall explains the lost time, so the host is not blamed for it.
            self.slow_host.mentioned_at = Some(self.age);
        }

        let rejected = roster.datagrams().rejected;
        if rejected > self.rejected && self.rejections.take_turn(self.age) {
            self.rejected = rejected;
            notices.push(Notice::Rejected(rejected));
        }

        let has_slipped = scheduler.pacer.take_slip();
        if has_slipped && !self.has_stall && self.slow_host.take_turn(self.age) {
            notices.push(slow_host(scheduler));
        }
        notices
    }

    /// The warning of a slow host, if it is due at the end of a run and was never given.
    pub(super) fn review_pace(&self, scheduler: &Scheduler) -> Option<Notice> {
        let is_due = self.slow_host.mentioned_at.is_none() && scheduler.pacer.is_behind();
        is_due.then(|| slow_host(scheduler))
    }
}

fn slow_host(scheduler: &Scheduler) -> Notice {
    let achieved_speed = scheduler.pacer.pacing().achieved_speed;
    Notice::SlowHost {
        speed: scheduler.speed(),
        achieved_speed,
    }
}
