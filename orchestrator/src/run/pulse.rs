//! Whether a participant and its UDP links are alive, judged beat by beat.

use std::time::Duration;

use chaoslink_net::BEAT;
use chaoslink_proto::{LinkHealth, NodeId, Report, Role};

/// An idle link is probed at every beat, so this is two lost probes in a row.
const LINK_SILENCE: Duration = BEAT.saturating_mul(3);

/// Something that holds a run up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trouble {
    /// Nothing comes over this participant's TCP connection.
    Silent(Role),
    /// No datagram has ever passed between this node and the channel.
    Unreachable(NodeId),
    /// Datagrams no longer pass between this node and the channel.
    Cut(NodeId),
}

#[derive(Debug, Default)]
pub(super) struct Pulse {
    pub(super) silence: Duration,
    /// As last reported.
    pub(super) links: Vec<LinkHealth>,
    /// For how long each link has been reported dead.
    dead: [Duration; 2],
}

impl Pulse {
    pub(super) fn hear(&mut self, report: &Report) {
        self.silence = Duration::ZERO;
        // Links are judged by the participant's own beats, so a stale report accuses nobody.
        let Report::Heartbeat(links) = report else { return };
        self.links = links.iter().take(2).copied().collect();
        for (dead, link) in self.dead.iter_mut().zip(links) {
            let alive = link.silence.is_some_and(|silence| silence <= LINK_SILENCE);
            *dead = if alive { Duration::ZERO } else { *dead + BEAT };
        }
    }

    pub(super) fn beat(&mut self) {
        self.silence += BEAT;
    }

    /// Starts the watch on the channel's link to `node` afresh.
    pub(super) fn forgive(&mut self, node: NodeId) {
        self.dead[node.index()] = Duration::ZERO;
    }

    /// What has been wrong with `role` for at least `length`.
    pub(super) fn troubles(&self, role: Role, length: Duration) -> impl Iterator<Item = Trouble> {
        let nodes = match role {
            Role::Node(node) => [node; 2],
            Role::Channel => NodeId::BOTH,
        };
        let links = self.links.iter().zip(self.dead).zip(nodes);
        let links = links.filter(move |((_, dead), _)| *dead >= length).map(|((link, _), node)| {
            if link.silence.is_some() { Trouble::Cut(node) } else { Trouble::Unreachable(node) }
        });
        (self.silence > length).then_some(Trouble::Silent(role)).into_iter().chain(links)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The channel's troubles of a second, after it has reported these silences for two.
    fn troubles(silences: Option<[Option<u64>; 2]>) -> Vec<Trouble> {
        let link = |ms: Option<u64>| LinkHealth {
            silence: ms.map(Duration::from_millis),
            ..Default::default()
        };
        let mut pulse = Pulse::default();
        for _ in 0..8 {
            silences.inspect(|it| pulse.hear(&Report::Heartbeat(it.map(link).into())));
            pulse.beat();
        }
        pulse.troubles(Role::Channel, Duration::from_secs(1)).collect()
    }

    #[test]
    fn each_kind_of_silence_is_laid_at_the_right_door() {
        assert_eq!(troubles(Some([Some(10), Some(500)])), []);
        assert_eq!(troubles(Some([Some(10), Some(900)])), [Trouble::Cut(NodeId::Two)]);
        assert_eq!(troubles(Some([None, Some(10)])), [Trouble::Unreachable(NodeId::One)]);
        assert_eq!(troubles(None), [Trouble::Silent(Role::Channel)]);
    }

    #[test]
    fn a_node_that_falls_silent_before_it_reports_its_link_is_not_taken_for_blocked() {
        let (mut pulse, role) = (Pulse::default(), Role::Node(NodeId::One));
        pulse.hear(&Report::Heartbeat(vec![LinkHealth::default()]));
        (0..8).for_each(|_| pulse.beat());
        assert!(pulse.troubles(role, Duration::from_secs(1)).eq([Trouble::Silent(role)]));
    }
}
