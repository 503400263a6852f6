//! Who holds each role, and how each of them is doing.

use std::{net::SocketAddr, time::Duration};

use chaoslink_model::NodeId;
use chaoslink_net::HostPort;
use chaoslink_proto::{ChannelAddress, Report, Role};
use chaoslink_record::Datagrams;

use super::{
    STALL_THRESHOLD,
    heartbeat::{HeartbeatMonitor, Silence},
};
use crate::supervisor::{Stall, UdpLink};

/// A process that has shown the right token.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) role: Role,
    /// Where its connection comes from.
    pub(crate) peer: SocketAddr,
    /// Whether the orchestrator started it.
    pub(crate) is_child: bool,
    /// Where a channel takes datagrams.
    pub(crate) address: Option<ChannelAddress>,
    /// Whether a node brings a user's algorithm.
    pub(crate) is_external: bool,
}

#[derive(Debug)]
struct Seat {
    member: Member,
    monitor: HeartbeatMonitor,
}

#[derive(Debug, Default)]
pub(crate) struct Roster {
    /// In the order of [`Role::ALL`].
    seats: [Option<Seat>; 3],
    /// The counts of participants that have left.
    retired: Datagrams,
}

impl Roster {
    pub(crate) fn member(&self, role: Role) -> Option<&Member> {
        self.seats[role.index()].as_ref().map(|seat| &seat.member)
    }

    /// The roles that nobody holds.
    pub(crate) fn missing(&self) -> Vec<Role> {
        Role::ALL
            .into_iter()
            .filter(|&role| self.member(role).is_none())
            .collect()
    }

    /// Whether a user's node holds this seat.
    pub(crate) fn is_external(&self, node: NodeId) -> bool {
        self.member(Role::Node(node))
            .is_some_and(|member| member.is_external)
    }

    /// Whether the orchestrator started the holder of `role`.
    pub(crate) fn is_child(&self, role: Role) -> bool {
        self.member(role).is_some_and(|member| member.is_child)
    }

    /// Where a node should send its datagrams.
    pub(crate) fn channel_address(&self) -> Option<ChannelAddress> {
        let channel = self.member(Role::Channel)?;
        let ChannelAddress {
            host: advertised,
            port,
        } = channel.address.clone()?;
        // A channel on this host is wherever each node found the orchestrator, and so needs no name.
        let is_remote = !channel.peer.ip().is_loopback();
        let host = advertised.or(is_remote.then(|| HostPort::from(channel.peer).host));
        Some(ChannelAddress {
            host: host.filter(|_| !channel.is_child),
            port,
        })
    }

    /// What the host's network has done to all participants, past and present.
    pub(crate) fn datagrams(&self) -> Datagrams {
        let mut total = self.retired;
        for seat in self.seats.iter().flatten() {
            seat.add_counts(&mut total);
        }
        total
    }

    /// Notes that a report has come.
    pub(crate) fn record(&mut self, role: Role, report: &Report) {
        if let Some(seat) = &mut self.seats[role.index()] {
            seat.monitor.record(report);
        }
    }

    pub(super) fn seat(&mut self, member: Member) {
        let role = member.role;
        self.seats[role.index()] = Some(Seat {
            member,
            monitor: HeartbeatMonitor::default(),
        });
    }

    /// Frees a role.
    pub(super) fn unseat(&mut self, role: Role) {
        if let Some(seat) = self.seats[role.index()].take() {
            seat.add_counts(&mut self.retired);
        }
    }

    /// Lets one heartbeat pass.
    pub(super) fn tick(&mut self) {
        for seat in self.seats.iter_mut().flatten() {
            seat.monitor.tick();
        }
        // A link cannot work before both of its ends have started, so its silence counts from then.
        let starting = self.starting();
        for node in NodeId::BOTH {
            let ends = [(Role::Node(node), 0), (Role::Channel, node.index())];
            if ends.iter().any(|(role, _)| starting.contains(role)) {
                for (role, link) in ends {
                    if let Some(seat) = &mut self.seats[role.index()] {
                        seat.monitor.reset_link(link);
                    }
                }
            }
        }
    }

    /// The participants that have yet to start.
    pub(super) fn starting(&self) -> Vec<Role> {
        let seats = self.seats.iter().flatten();
        let starting = seats.filter(|seat| seat.monitor.is_starting());
        starting.map(|seat| seat.member.role).collect()
    }

    /// Whether the holder of `role` has been silent for long enough to give way to another.
    pub(super) fn has_fallen_silent(&self, role: Role) -> bool {
        self.seats[role.index()]
            .as_ref()
            .is_some_and(|seat| seat.monitor.silence > STALL_THRESHOLD)
    }

    /// The likeliest cause of whatever has been wrong for at least `length`.
    pub(super) fn stall(&self, length: Duration) -> Option<Stall> {
        let seats = self.seats.iter().flatten();
        let silences = seats.flat_map(|seat| seat.monitor.silences(seat.member.role, length));
        // The channel hears nothing of a node that has left, and that is no stall.
        let matters = |silence: &Silence| match *silence {
            Silence::Participant(_) => true,
            Silence::NewLink(node) | Silence::Link(node) => self.member(Role::Node(node)).is_some(),
        };
        let link = |node| UdpLink {
            node,
            channel: self.channel_address(),
        };
        Some(match silences.filter(matters).min()? {
            Silence::Participant(Role::Node(node)) if self.is_external(node) => {
                Stall::UserNodeSilent(node)
            }
            Silence::Participant(role) => Stall::Silent(role),
            Silence::NewLink(node) => Stall::Blocked(link(node)),
            Silence::Link(node) => Stall::Cut(link(node)),
        })
    }
}

impl Seat {
    fn add_counts(&self, total: &mut Datagrams) {
        for link in &self.monitor.links {
            total.rejected = total.rejected.saturating_add(link.rejected);
            total.repeated = total.repeated.saturating_add(link.repeated);
        }
    }
}
