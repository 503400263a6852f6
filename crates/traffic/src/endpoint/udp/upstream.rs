//! A flow's socket towards the target. It hears every port of the target's host, and its refusals.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    time::Duration,
};

use chaoslink_net::{open_udp, route::Route};

use super::{retries::REFUSAL_TIMEOUT, socket::DatagramSocket, tftp::Transfer};
use crate::{endpoint::SocketWatcher, port::TargetAddresses};

pub(super) struct Upstream {
    pub(super) socket: DatagramSocket,
    /// The index of the target's address that it sends to.
    pub(super) address: usize,
    target: SocketAddr,
    opened: Duration,
    has_reply: bool,
    transfer: Transfer,
}

impl Upstream {
    /// A socket towards the target's preferred address, whose events carry this `number`.
    pub(super) fn open(
        target: &TargetAddresses,
        number: usize,
        watcher: &SocketWatcher,
        now: Duration,
    ) -> io::Result<Self> {
        let address = target.preferred;
        let target = target.addresses[address];
        let socket = open_towards(target)?;
        system::learn_refusals(&socket, target)?;
        Ok(Self {
            socket: DatagramSocket::new(socket, number, watcher)?,
            address,
            target,
            opened: now,
            has_reply: false,
            transfer: Transfer::default(),
        })
    }

    /// The error may be the refusal of an earlier datagram, which kept this one from being sent.
    pub(super) fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let peer = self.transfer.route(bytes).unwrap_or(self.target);
        let route = (!system::IS_CONNECTED).then_some(Route { peer, local: None });
        self.socket.send(bytes, route)
    }

    /// Returns whether a datagram from the target's host is for the client.
    pub(super) fn take_reply(&mut self, source: SocketAddr, datagram: &[u8]) -> bool {
        self.has_reply = true;
        self.transfer.take_reply(source, datagram) || source == self.target
    }

    /// How many datagrams have been refused, now that the socket has given this `error`.
    pub(super) fn take_refusals(&self, error: &io::Error) -> usize {
        system::take_refusals(self.socket.as_std(), error)
    }

    /// Whether its address may never have been open. Other hosts report only some of their
    /// refusals, so one then stands for all that was sent.
    pub(super) fn is_on_trial(&self, now: Duration) -> bool {
        !self.has_reply && now < self.opened + REFUSAL_TIMEOUT
    }
}

/// A socket on a free port, which only this machine can reach if the target is on loopback.
fn open_towards(target: SocketAddr) -> io::Result<UdpSocket> {
    let local: IpAddr = match (target.is_ipv4(), target.ip().is_loopback()) {
        (true, true) => Ipv4Addr::LOCALHOST.into(),
        (true, false) => Ipv4Addr::UNSPECIFIED.into(),
        (false, true) => Ipv6Addr::LOCALHOST.into(),
        (false, false) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let socket = open_udp((local, 0).into())?;
    // While the target is down, its port may be the very one that the system hands out.
    if socket.local_addr()?.port() == target.port() {
        return open_udp((local, 0).into());
    }
    Ok(socket)
}

#[cfg(target_os = "linux")]
mod system {
    use std::{
        io,
        net::{SocketAddr, UdpSocket},
        os::fd::AsRawFd,
    };

    use nix::{
        libc::{SO_EE_ORIGIN_LOCAL, sock_extended_err, sockaddr_in6, timespec},
        sys::socket::{ControlMessageOwned, MsgFlags, recvmsg, setsockopt, sockopt},
    };

    pub(super) const IS_CONNECTED: bool = false;

    /// Asks for ICMP errors, which a socket that is not connected would otherwise never see.
    pub(super) fn learn_refusals(socket: &UdpSocket, target: SocketAddr) -> io::Result<()> {
        match target {
            SocketAddr::V4(_) => setsockopt(socket, sockopt::Ipv4RecvErr, &true)?,
            SocketAddr::V6(_) => setsockopt(socket, sockopt::Ipv6RecvErr, &true)?,
        }
        Ok(())
    }

    /// Empties the socket's queue of errors. One that arose here was already a failed send.
    pub(super) fn take_refusals(socket: &UdpSocket, _: &io::Error) -> usize {
        let is_refusal = |detail| match detail {
            ControlMessageOwned::Ipv4RecvErr(error, _)
            | ControlMessageOwned::Ipv6RecvErr(error, _) => error.ee_origin != SO_EE_ORIGIN_LOCAL,
            _ => false,
        };
        let mut details = nix::cmsg_space!(sock_extended_err, sockaddr_in6, timespec);
        let flags = MsgFlags::MSG_ERRQUEUE;
        let mut refusals = 0;
        while let Ok(report) = recvmsg::<()>(socket.as_raw_fd(), &mut [], Some(&mut details), flags)
        {
            refusals += usize::from(report.cmsgs().is_ok_and(|mut all| all.any(is_refusal)));
        }
        refusals
    }
}

/// Here only a connected socket is sure to learn of refusals, and it hears no other port.
#[cfg(not(target_os = "linux"))]
mod system {
    use std::{
        io::{self, ErrorKind},
        net::{SocketAddr, UdpSocket},
    };

    pub(super) const IS_CONNECTED: bool = true;

    pub(super) fn learn_refusals(socket: &UdpSocket, target: SocketAddr) -> io::Result<()> {
        socket.connect(target)
    }

    pub(super) fn take_refusals(_: &UdpSocket, error: &io::Error) -> usize {
        let refusals = [ErrorKind::ConnectionRefused, ErrorKind::ConnectionReset];
        usize::from(refusals.contains(&error.kind()))
    }
}
