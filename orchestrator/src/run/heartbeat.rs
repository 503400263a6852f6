//! Whether a participant and its UDP links are alive, judged at each heartbeat.

use std::time::Duration;

use chaoslink_model::NodeId;
use chaoslink_net::HEARTBEAT_INTERVAL;
use chaoslink_proto::{LinkHealth, Report, Role};

/// A stall that lasts this long is logged. It becomes a failure at the scenario's `timeout`.
pub(super) const STALL_THRESHOLD: Duration = Duration::from_secs(1);

/// An idle link is probed at every heartbeat, so this is two lost probes in a row.
const LINK_SILENCE: Duration = HEARTBEAT_INTERVAL.saturating_mul(3);

/// Something that holds a run up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stall {
    /// Nothing comes over this participant's TCP connection.
    Silent(Role),
    /// No datagram has ever passed between this node and the channel.
    Unreachable(NodeId),
    /// Datagrams no longer pass between this node and the channel.
    Cut(NodeId),
}

#[derive(Debug, Default)]
pub(super) struct HeartbeatMonitor {
    pub(super) silence: Duration,
    /// As last reported.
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

    /// Starts to judge the channel's link to `node` afresh.
    pub(super) fn reset_link(&mut self, node: NodeId) {
        self.dead[node.index()] = Duration::ZERO;
    }

    /// What has been wrong with `role` for at least `length`.
    pub(super) fn stalls(&self, role: Role, length: Duration) -> impl Iterator<Item = Stall> {
        let nodes = match role {
            Role::Node(node) => [node; 2],
            Role::Channel => NodeId::BOTH,
        };
        let links = self.links.iter().zip(self.dead).zip(nodes);
        let links = links
            .filter(move |((_, dead), _)| *dead >= length)
            .map(|((link, _), node)| {
                if link.silence.is_some() {
                    Stall::Cut(node)
                } else {
                    Stall::Unreachable(node)
                }
            });
        (self.silence > length)
            .then_some(Stall::Silent(role))
            .into_iter()
            .chain(links)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The channel's stalls of a second, after it has reported these silences for two.
    fn stalls(silences: Option<[Option<u64>; 2]>) -> Vec<Stall> {
        let link = |ms: Option<u64>| LinkHealth {
            silence: ms.map(Duration::from_millis),
            ..Default::default()
        };
        let mut monitor = HeartbeatMonitor::default();
        for _ in 0..8 {
            silences.inspect(|it| monitor.record(&Report::Heartbeat(it.map(link).into())));
            monitor.tick();
        }
        monitor
            .stalls(Role::Channel, Duration::from_secs(1))
            .collect()
    }

    #[test]
    fn each_kind_of_silence_is_attributed_to_its_cause() {
        assert_eq!(stalls(Some([Some(10), Some(500)])), []);
        assert_eq!(
            stalls(Some([Some(10), Some(900)])),
            [Stall::Cut(NodeId::Two)]
        );
        assert_eq!(
            stalls(Some([None, Some(10)])),
            [Stall::Unreachable(NodeId::One)]
        );
        assert_eq!(stalls(None), [Stall::Silent(Role::Channel)]);
    }

    #[test]
    fn a_node_that_falls_silent_before_it_reports_its_link_is_not_taken_for_blocked() {
        let (mut monitor, role) = (HeartbeatMonitor::default(), Role::Node(NodeId::One));
        monitor.record(&Report::Heartbeat(vec![LinkHealth::default()]));
        (0..8).for_each(|_| monitor.tick());
        assert!(
            monitor
                .stalls(role, Duration::from_secs(1))
                .eq([Stall::Silent(role)])
        );
    }
}
