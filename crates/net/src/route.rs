//! Learns how a datagram arrived, and answers it from the address that it was sent to.
//!
//! A socket on every interface otherwise answers from the address that the routing table picks.
//! On a host with several, a NAT or a firewall takes that answer for a stranger's and drops it.

use std::{
    net::{IpAddr, SocketAddr},
    time::SystemTime,
};

pub use system::{learn_destinations, learn_waits, receive, send};

/// The two ends of a datagram's way.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Route {
    /// The other host's end.
    pub peer: SocketAddr,
    /// This host's end, where the socket leaves a choice.
    pub local: Option<IpAddr>,
}

/// A datagram that has been read.
#[derive(Clone, Copy)]
pub struct Arrival {
    /// Its length, in bytes.
    pub length: usize,
    /// Where it came from, and where it was sent to.
    pub route: Route,
    /// After [`learn_waits`]: when the system received it.
    pub time: Option<SystemTime>,
    /// After [`learn_waits`]: how many the socket has ever dropped because its buffer was full.
    pub overflows: u32,
}

impl Arrival {
    fn new(length: usize, peer: SocketAddr) -> Self {
        Self {
            length,
            route: Route { peer, local: None },
            time: None,
            overflows: 0,
        }
    }
}

#[cfg(target_os = "linux")]
mod system {
    use std::{
        io::{self, IoSlice, IoSliceMut},
        net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket},
        os::fd::AsRawFd,
        time::UNIX_EPOCH,
    };

    use nix::{
        libc::{in_addr, in_pktinfo, in6_addr, in6_pktinfo},
        sys::socket::{
            ControlMessage, ControlMessageOwned, MsgFlags, SockaddrStorage, recvmsg, sendmsg,
            setsockopt, sockopt,
        },
    };

    use super::{Arrival, Route};

    /// Room for the packet information, the time and the count, aligned as their headers must be.
    #[repr(align(8))]
    struct Ancillary([u8; 128]);

    /// Asks for the address that each datagram was sent to.
    pub fn learn_destinations(socket: &UdpSocket) -> io::Result<()> {
        match socket.local_addr()?.ip() {
            ip if !ip.is_unspecified() => {}
            IpAddr::V4(_) => setsockopt(socket, sockopt::Ipv4PacketInfo, &true)?,
            // This also reports IPv4 destinations, as mapped addresses.
            IpAddr::V6(_) => setsockopt(socket, sockopt::Ipv6RecvPacketInfo, &true)?,
        }
        Ok(())
    }

    /// Asks for each datagram's time of arrival, and for the count of those that found no room.
    pub fn learn_waits(socket: &UdpSocket) -> io::Result<()> {
        setsockopt(socket, sockopt::ReceiveTimestampns, &true)?;
        Ok(setsockopt(socket, sockopt::RxqOvfl, &1)?)
    }

    /// Reads the next datagram into `buffer`.
    pub fn receive(socket: &UdpSocket, buffer: &mut [u8]) -> io::Result<Arrival> {
        let mut parts = [IoSliceMut::new(buffer)];
        let mut ancillary = Ancillary([0; _]);
        let socket = socket.as_raw_fd();
        let flags = MsgFlags::empty();
        let message =
            recvmsg::<SockaddrStorage>(socket, &mut parts, Some(&mut ancillary.0), flags)?;
        let peer = message.address.and_then(|address| {
            let v4 = address.as_sockaddr_in().map(|&address| address.into());
            v4.or(address.as_sockaddr_in6().map(|&address| address.into()))
        });
        let mut arrival = Arrival::new(message.bytes, peer.ok_or(io::ErrorKind::InvalidData)?);
        for detail in message.cmsgs()? {
            match detail {
                ControlMessageOwned::Ipv4PacketInfo(info) => {
                    let ip = Ipv4Addr::from(info.ipi_spec_dst.s_addr.to_ne_bytes());
                    arrival.route.local = Some(ip.into());
                }
                ControlMessageOwned::Ipv6PacketInfo(info) => {
                    arrival.route.local = Some(Ipv6Addr::from(info.ipi6_addr.s6_addr).into());
                }
                ControlMessageOwned::ScmTimestampns(time) => {
                    arrival.time = UNIX_EPOCH.checked_add(time.into());
                }
                ControlMessageOwned::RxqOvfl(count) => arrival.overflows = count,
                _ => {}
            }
        }
        Ok(arrival)
    }

    /// Sends a datagram along `route`.
    pub fn send(socket: &UdpSocket, bytes: &[u8], route: Route) -> io::Result<usize> {
        let from = |source: ControlMessage<'_>| {
            let parts = [IoSlice::new(bytes)];
            let peer = SockaddrStorage::from(route.peer);
            Ok(sendmsg(
                socket.as_raw_fd(),
                &parts,
                &[source],
                MsgFlags::empty(),
                Some(&peer),
            )?)
        };
        // Interface 0 leaves the way out to the routing table.
        match route.local {
            None => socket.send_to(bytes, route.peer),
            Some(IpAddr::V4(ip)) => from(ControlMessage::Ipv4PacketInfo(&in_pktinfo {
                ipi_ifindex: 0,
                ipi_spec_dst: in_addr {
                    s_addr: u32::from_ne_bytes(ip.octets()),
                },
                ipi_addr: in_addr { s_addr: 0 },
            })),
            Some(IpAddr::V6(ip)) => from(ControlMessage::Ipv6PacketInfo(&in6_pktinfo {
                ipi6_ifindex: 0,
                ipi6_addr: in6_addr {
                    s6_addr: ip.octets(),
                },
            })),
        }
    }
}

/// Here the routing table picks, and only `--bind` can overrule it.
#[cfg(not(target_os = "linux"))]
mod system {
    use std::{io, net::UdpSocket};

    use super::{Arrival, Route};

    /// This system does not tell.
    pub fn learn_destinations(_: &UdpSocket) -> io::Result<()> {
        Ok(())
    }

    /// This system does not tell.
    pub fn learn_waits(_: &UdpSocket) -> io::Result<()> {
        Ok(())
    }

    /// Reads the next datagram into `buffer`.
    pub fn receive(socket: &UdpSocket, buffer: &mut [u8]) -> io::Result<Arrival> {
        socket
            .recv_from(buffer)
            .map(|(length, peer)| Arrival::new(length, peer))
    }

    /// Sends a datagram to the route's peer.
    pub fn send(socket: &UdpSocket, bytes: &[u8], route: Route) -> io::Result<usize> {
        let Route { peer, local: _ } = route;
        socket.send_to(bytes, peer)
    }
}
