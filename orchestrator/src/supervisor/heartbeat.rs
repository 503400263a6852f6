//! Whether a participant and its UDP links are alive, judged at each heartbeat.

use std::time::Duration;

use chaoslink_model::NodeId;
use chaoslink_net::HEARTBEAT_INTERVAL;
use chaoslink_proto::{LinkHealth, Report, Role};

/// An idle link is probed at every heartbeat, so this is two lost probes in a row.
const LINK_SILENCE: Duration = HEARTBEAT_INTERVAL.saturating_mul(3);

/// What has fallen silent. Of several, the least is the likeliest cause of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Silence {
    /// This participant's TCP connection.
    Participant(Role),
    /// The link between this node and the channel, over which no datagram has ever passed.
    NewLink(NodeId),
    /// The same, after it has worked.
    Link(NodeId),
}

/// Counts heartbeats and not wall time, so that an orchestrator that was suspended blames nobody.
#[derive(Debug, Default)]
pub(super) struct HeartbeatMonitor {
    /// For how long nothing has come from the participant.
    pub(super) silence: Duration,
    /// Its links, as it last reported them.
    pub(super) links: Vec<LinkHealth>,
    /// For how long each link has been reported dead.
    dead: [Duration; 2],
}

impl HeartbeatMonitor {
    pub(super) fn record(&mut self, report: &Report) {
        self.silence = Duration::ZERO;
        // Links are judged by the participant's own heartbeats, so a stale report blames no link.
        let Report::Heartbeat(links) = report else {
            return;
        };
        self.links = links.iter().take(2).copied().collect();
        for (dead, link) in self.dead.iter_mut().zip(links) {
            let alive = link.silence.is_some_and(|silence| silence <= LINK_SILENCE);
            *dead = if alive {
                Duration::ZERO
            } else {
                *dead + HEARTBEAT_INTERVAL
            };
        }
    }

    pub(super) fn tick(&mut self) {
        self.silence += HEARTBEAT_INTERVAL;
    }

    /// Whether the participant has yet to report any link, as it does once it has started.
    pub(super) fn is_starting(&self) -> bool {
        self.links.is_empty()
    }

    /// Starts to judge the link of this index afresh.
    pub(super) fn reset_link(&mut self, link: usize) {
        self.dead[link] = Duration::ZERO;
    }

    /// What has been wrong with `role` for at least `length`.
    pub(super) fn silences(&self, role: Role, length: Duration) -> Vec<Silence> {
        let nodes = match role {
            Role::Node(node) => [node; 2],
            Role::Channel => NodeId::BOTH,
        };
        let mut silences = Vec::new();
        if self.silence > length {
            silences.push(Silence::Participant(role));
        }
        for ((link, dead), node) in self.links.iter().zip(self.dead).zip(nodes) {
            match link.silence {
                _ if dead < length => {}
                Some(_) => silences.push(Silence::Link(node)),
                None => silences.push(Silence::NewLink(node)),
            }
        }
        silences
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The channel's silences of a second, after it has reported these milliseconds of silence for two.
    fn silences(reported: Option<[Option<u64>; 2]>) -> Vec<Silence> {
        let link = |ms: Option<u64>| LinkHealth {
            silence: ms.map(Duration::from_millis),
            ..Default::default()
        };
        let mut monitor = HeartbeatMonitor::default();
        for _ in 0..8 {
            if let Some(reported) = reported {
                monitor.record(&Report::Heartbeat(reported.map(link).into()));
            }
            monitor.tick();
        }
        monitor.silences(Role::Channel, Duration::from_secs(1))
    }

    #[test]
    fn each_kind_of_silence_is_attributed_to_its_cause() {
        assert_eq!(silences(Some([Some(10), Some(500)])), []);
        assert_eq!(
            silences(Some([Some(10), Some(900)])),
            [Silence::Link(NodeId::Two)]
        );
        assert_eq!(
            silences(Some([None, Some(10)])),
            [Silence::NewLink(NodeId::One)]
        );
        assert_eq!(silences(None), [Silence::Participant(Role::Channel)]);
    }

    #[test]
    fn a_node_that_falls_silent_before_it_reports_its_link_is_not_taken_for_blocked() {
        let mut monitor = HeartbeatMonitor::default();
        let role = Role::Node(NodeId::One);
        monitor.record(&Report::Heartbeat(vec![LinkHealth::default()]));
        (0..8).for_each(|_| monitor.tick());
        assert_eq!(
            monitor.silences(role, Duration::from_secs(1)),
            [Silence::Participant(role)]
        );
    }
}
