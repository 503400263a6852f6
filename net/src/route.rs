//! Answers a datagram from the address that it was sent to.
//!
//! A socket on every interface otherwise answers from the address that the routing table picks.
//! On a host with several, a NAT or a firewall takes that answer for a stranger's and drops it.

use std::net::{IpAddr, SocketAddr};

pub(crate) use system::{learn_destinations, receive, send};

/// The two ends of a datagram's way.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    pub(crate) peer: SocketAddr,
    /// This host's end, where the socket leaves a choice.
    pub(crate) local: Option<IpAddr>,
}

#[cfg(target_os = "linux")]
mod system {
    use std::{
        io::{self, IoSlice, IoSliceMut},
        net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket},
        os::fd::AsRawFd,
    };

    use nix::{
        libc::{in_addr, in_pktinfo, in6_addr, in6_pktinfo},
        sys::socket::{
            ControlMessage, ControlMessageOwned, MsgFlags, SockaddrStorage, recvmsg, sendmsg,
            setsockopt, sockopt,
        },
    };

    use super::Route;

    /// Room for one message of packet information, aligned as its header must be.
    #[repr(align(8))]
    struct Ancillary([u8; 64]);

    pub(crate) fn learn_destinations(socket: &UdpSocket) -> io::Result<()> {
        Ok(match socket.local_addr()?.ip() {
            ip if !ip.is_unspecified() => Ok(()),
            IpAddr::V4(_) => setsockopt(socket, sockopt::Ipv4PacketInfo, &true),
            // This also reports IPv4 destinations, as mapped addresses.
            IpAddr::V6(_) => setsockopt(socket, sockopt::Ipv6RecvPacketInfo, &true),
        }?)
    }

    pub(crate) fn receive(socket: &UdpSocket, buffer: &mut [u8]) -> io::Result<(usize, Route)> {
        let (mut parts, mut ancillary) = ([IoSliceMut::new(buffer)], Ancillary([0; 64]));
        let (socket, flags) = (socket.as_raw_fd(), MsgFlags::empty());
        let message =
            recvmsg::<SockaddrStorage>(socket, &mut parts, Some(&mut ancillary.0), flags)?;
        let local = message.cmsgs()?.find_map(|it| match it {
            ControlMessageOwned::Ipv4PacketInfo(info) => {
                Some(Ipv4Addr::from(info.ipi_spec_dst.s_addr.to_ne_bytes()).into())
            }
            ControlMessageOwned::Ipv6PacketInfo(info) => {
                Some(Ipv6Addr::from(info.ipi6_addr.s6_addr).into())
            }
            _ => None,
        });
        let peer = message.address.and_then(|address| {
            let v4 = address.as_sockaddr_in().map(|&it| it.into());
            v4.or(address.as_sockaddr_in6().map(|&it| it.into()))
        });
        Ok((message.bytes, Route { peer: peer.ok_or(io::ErrorKind::InvalidData)?, local }))
    }

    pub(crate) fn send(socket: &UdpSocket, bytes: &[u8], route: Route) -> io::Result<usize> {
        let from = |source: ControlMessage<'_>| {
            let (parts, peer) = ([IoSlice::new(bytes)], SockaddrStorage::from(route.peer));
            Ok(sendmsg(socket.as_raw_fd(), &parts, &[source], MsgFlags::empty(), Some(&peer))?)
        };
        // Interface 0 leaves the way out to the routing table.
        match route.local {
            None => socket.send_to(bytes, route.peer),
            Some(IpAddr::V4(ip)) => from(ControlMessage::Ipv4PacketInfo(&in_pktinfo {
                ipi_ifindex: 0,
                ipi_spec_dst: in_addr { s_addr: u32::from_ne_bytes(ip.octets()) },
                ipi_addr: in_addr { s_addr: 0 },
            })),
            Some(IpAddr::V6(ip)) => from(ControlMessage::Ipv6PacketInfo(&in6_pktinfo {
                ipi6_ifindex: 0,
                ipi6_addr: in6_addr { s6_addr: ip.octets() },
            })),
        }
    }
}

/// Here the routing table picks, and only `--bind` can overrule it.
#[cfg(not(target_os = "linux"))]
mod system {
    use std::{io, net::UdpSocket};

    use super::Route;

    pub(crate) fn learn_destinations(_: &UdpSocket) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn receive(socket: &UdpSocket, buffer: &mut [u8]) -> io::Result<(usize, Route)> {
        socket.recv_from(buffer).map(|(length, peer)| (length, Route { peer, local: None }))
    }

    pub(crate) fn send(socket: &UdpSocket, bytes: &[u8], route: Route) -> io::Result<usize> {
        let Route { peer, local: _ } = route;
        socket.send_to(bytes, peer)
    }
}
