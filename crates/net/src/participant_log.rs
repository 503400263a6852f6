//! A participant's own log, which must stand alone where the orchestrator's is out of sight.

use std::{fmt, time::Duration};

use chaoslink_model::{Clock, Lock, NodeEvent, NodeId, Tick};
use chaoslink_proto::{Hold, LinkHealth, Progress, Role, RunState};
use tracing::{info, warn};

use crate::STALL_THRESHOLD;

/// How often a node logs its own view of the link.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(1);

/// Logs a line about the run, with its time if the participant knows that.
macro_rules! log_at {
    ($level:ident, $log:expr, $($message:tt)+) => {
        $level!(
            t = $log.clock.map(|clock| clock.time($log.tick).0),
            time_unit_seconds = $log.clock.and_then(unit_seconds),
            $($message)+
        )
    };
}

/// Why the run does not go on as usual.
#[derive(Clone, Debug, PartialEq)]
enum Obstacle {
    SilentOrchestrator,
    /// No datagram comes from this participant.
    SilentLink(Role),
    /// The orchestrator says so.
    Held(Hold),
    /// These have left a run that goes on.
    Missing(Vec<Role>),
}

/// What a participant has said so far. Its times count from the participant's start.
pub(crate) struct ParticipantLog {
    role: Role,
    /// Whether the orchestrator shares this log, and so has logged what happens.
    is_shared: bool,
    /// Only a node that has started has it.
    pub(crate) clock: Option<Clock>,
    /// The last tick that was reported.
    tick: Tick,
    lock: Lock,
    progress_logged: Duration,
    /// What the orchestrator last said of the run.
    pub(crate) run: RunState,
    /// The obstacle that was last logged, and when the trouble began.
    obstacle: Option<(Obstacle, Duration)>,
}

impl ParticipantLog {
    pub(crate) fn new(role: Role, is_shared: bool) -> Self {
        Self {
            role,
            is_shared,
            clock: None,
            tick: 0,
            lock: Lock::Acquiring,
            progress_logged: Duration::ZERO,
            run: RunState::default(),
            obstacle: None,
        }
    }

    /// Logs a finished frame's events and, now and then, its estimates.
    pub(crate) fn observe(&mut self, now: Duration, progress: &Progress) {
        let Some(clock) = self.clock else { return };
        self.tick = progress.tick;
        // A frame lists only its first events, so its last state may be news.
        let last = (progress.tick, NodeEvent::Lock(progress.reading.lock));
        for &(tick, event) in progress.events.iter().chain([&last]) {
            let is_news = match event {
                NodeEvent::Lock(lock) => std::mem::replace(&mut self.lock, lock) != lock,
                NodeEvent::Burst | NodeEvent::Diverged => true,
            };
            if is_news && !self.is_shared {
                log_node_event(self.role, tick, event, clock);
            }
        }
        if now >= self.progress_logged + PROGRESS_INTERVAL {
            self.progress_logged = now;
            log_progress(progress, clock);
        }
    }

    /// Logs the beginning or the end of a stall or a pause, at a heartbeat.
    pub(crate) fn watch(&mut self, now: Duration, silence: Duration, links: &[LinkHealth]) {
        let found = self.find_obstacle(silence, links);
        let logged = self.obstacle.as_ref().map(|(obstacle, _)| obstacle);
        if logged == found.as_ref() || self.is_shared {
            return;
        }
        let mut began = now;
        match self.obstacle.take() {
            // One fault silences several things, each at its own heartbeat, and is one stall.
            Some((last, since)) if last.is_stall() && found.iter().any(Obstacle::is_stall) => {
                began = since;
            }
            Some((ended, since)) if ended.is_stall() => {
                let length = (now - since + STALL_THRESHOLD).as_secs_f64();
                log_at!(info, self, "recovered from a stall of about {length:.1} s");
            }
            Some(_) if found.is_some() => {}
            Some((Obstacle::Missing(_), _)) => log_at!(info, self, "everyone is back"),
            Some(_) => log_at!(info, self, "resumed"),
            None => {}
        }
        match &found {
            Some(obstacle @ Obstacle::Held(Hold::Paused)) => log_at!(info, self, "{obstacle}"),
            Some(obstacle) => log_at!(warn, self, "{obstacle}"),
            None => {}
        }
        self.obstacle = found.map(|obstacle| (obstacle, began));
    }

    /// Logs the end of a run that did not fail.
    pub(crate) fn end(&self, why: &str) {
        log_at!(info, self, "the run is over: {why}");
    }

    /// What this participant sees for itself comes first, as the orchestrator's word may be stale.
    fn find_obstacle(&self, silence: Duration, links: &[LinkHealth]) -> Option<Obstacle> {
        if silence > STALL_THRESHOLD {
            return Some(Obstacle::SilentOrchestrator);
        }
        let peers = match self.role {
            Role::Node(_) => [Role::Channel; 2],
            Role::Channel => NodeId::BOTH.map(Role::Node),
        };
        let is_silent = |&(link, peer): &(&LinkHealth, Role)| {
            link.silence > Some(STALL_THRESHOLD) && !self.run.missing.contains(&peer)
        };
        if let Some((_, peer)) = links.iter().zip(peers).find(is_silent) {
            return Some(Obstacle::SilentLink(peer));
        }
        match (&self.run.hold, &self.run.missing[..]) {
            (Some(hold), _) => Some(Obstacle::Held(hold.clone())),
            (None, []) => None,
            (None, missing) => Some(Obstacle::Missing(missing.to_vec())),
        }
    }
}

impl Obstacle {
    fn is_stall(&self) -> bool {
        !matches!(self, Self::Held(Hold::Paused) | Self::Missing(_))
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SilentOrchestrator => write!(f, "stalled: nothing comes from the orchestrator"),
            Self::SilentLink(peer) => write!(f, "stalled: no datagram comes from {peer}"),
            Self::Held(Hold::Stalled(cause)) => write!(f, "stalled: {cause}"),
            Self::Held(Hold::Paused) => write!(f, "paused"),
            Self::Missing(roles) => write!(f, "the run goes on without {}", Role::list(roles)),
        }
    }
}

/// Logs what the node in this `role` reported at `tick`.
pub fn log_node_event(role: Role, tick: Tick, event: NodeEvent, clock: Clock) {
    let role = role.to_string();
    let t = clock.time(tick).0;
    let time_unit_seconds = unit_seconds(clock);
    let (is_warning, text) = match event {
        NodeEvent::Diverged => (true, "its state overflowed; restarting from the attractor"),
        NodeEvent::Burst => (true, "burst out of synchronization"),
        NodeEvent::Lock(Lock::Acquiring) => (false, "acquiring"),
        NodeEvent::Lock(Lock::Locked) => (false, "locked"),
        NodeEvent::Lock(Lock::Holding) => (false, "holding: nothing is heard, so it coasts"),
        NodeEvent::Lock(Lock::Lost) => (true, "lost lock"),
        NodeEvent::Lock(Lock::Absent) => (true, "absent"),
    };
    if is_warning {
        warn!(role, t, time_unit_seconds, "{text}");
    } else {
        info!(role, t, time_unit_seconds, "{text}");
    }
}

fn log_progress(Progress { tick, reading, .. }: &Progress, clock: Clock) {
    info!(
        name: "node",
        t = *tick as f64 * clock.step.0,
        tick,
        delay_estimate = reading.delay_estimate.0,
        standard_error = reading.delay_standard_error.map(|error| error.0),
        amplitude_estimate = reading.amplitude_estimate,
        lock = reading.lock.name(),
        clock_offset_estimate = reading.clock.offset.map(|offset| offset.0),
        clock_skew_ppm_estimate = reading.clock.skew_ppm,
        time_unit_seconds = unit_seconds(clock),
    );
}

fn unit_seconds(clock: Clock) -> Option<f64> {
    clock.physical_unit().map(|unit| unit.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_silence_is_named_and_a_node_that_has_left_is_no_stall() {
        let long = 2 * STALL_THRESHOLD;
        let link = |silence| LinkHealth {
            silence: Some(silence),
            ..LinkHealth::default()
        };
        let links = [link(Duration::ZERO), link(long)];
        let node2 = Role::Node(NodeId::Two);
        let mut log = ParticipantLog::new(Role::Channel, false);
        let quiet = Duration::ZERO;

        assert_eq!(log.find_obstacle(quiet, &links[..1]), None);
        assert_eq!(
            log.find_obstacle(long, &links),
            Some(Obstacle::SilentOrchestrator)
        );
        assert_eq!(
            log.find_obstacle(quiet, &links),
            Some(Obstacle::SilentLink(node2))
        );
        log.run.missing = vec![node2];
        assert_eq!(
            log.find_obstacle(quiet, &links),
            Some(Obstacle::Missing(vec![node2]))
        );
    }
}
