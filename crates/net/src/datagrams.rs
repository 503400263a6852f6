//! A participant's UDP socket, and where each of its links leads.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    thread,
    time::Instant,
};

use chaoslink_proto::{ChannelAddress, MAX_DATAGRAM_BYTES};
use socket2::{Domain, Socket, Type};
use tokio::io::Interest;
use tracing::{debug, info};

use crate::{
    HostPort, NetError,
    busy_poll::BusyPoll,
    route::{self, Arrival, Route},
};

/// The most datagrams taken in one go, so that a flood cannot keep a participant from its work.
const MAX_BATCH_DATAGRAMS: usize = 256;

/// The channel's UDP port, which must be open before it can tell the orchestrator about it.
#[derive(Debug)]
pub struct Port {
    socket: UdpSocket,
    pub(crate) address: ChannelAddress,
}

impl Port {
    /// Opens `bind`, or else a free port on every interface. Nodes will be sent to `advertise`,
    /// or else to the address that the orchestrator sees.
    pub async fn open(
        bind: Option<HostPort>,
        advertise: Option<HostPort>,
    ) -> Result<Self, NetError> {
        let any = |ip: IpAddr| open_udp(SocketAddr::new(ip, 0));
        let opened = match &bind {
            Some(bind) => bind.resolve().await.and_then(|found| {
                open_udp(
                    found
                        .first()
                        .copied()
                        .ok_or(io::ErrorKind::AddrNotAvailable)?,
                )
            }),
            None => {
                any(Ipv6Addr::UNSPECIFIED.into()).or_else(|_| any(Ipv4Addr::UNSPECIFIED.into()))
            }
        };
        let unopened = |error: io::Error| {
            let place = bind
                .as_ref()
                .map_or("a free port".into(), HostPort::to_string);
            NetError(format!("cannot open {place} for UDP: {error}"))
        };
        let socket = opened.map_err(unopened)?;
        route::learn_destinations(&socket).map_err(unopened)?;
        let local = socket.local_addr().map_err(unopened)?;
        info!("taking datagrams at {local}");
        let bound = (!local.ip().is_unspecified()).then(|| HostPort::from(local));
        let address = match advertise.or(bound) {
            Some(HostPort { host, port: 0 }) => ChannelAddress {
                host: Some(host),
                port: local.port(),
            },
            Some(HostPort { host, port }) => ChannelAddress {
                host: Some(host),
                port,
            },
            None => ChannelAddress {
                host: None,
                port: local.port(),
            },
        };
        Ok(Self { socket, address })
    }
}

/// A socket that never blocks. One on every IPv6 address takes IPv4 too.
pub fn open_udp(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    Ok(socket.into())
}

/// A participant's socket. It is not connected: a key, not an address, says whose a datagram is.
pub(crate) struct LinkSocket {
    socket: UdpSocket,
    /// The same socket, for waiting on.
    watched: tokio::net::UdpSocket,
    busy_poll: BusyPoll,
    /// Where each link leads.
    routes: [Option<Route>; 2],
    /// Whether to answer wherever a peer last spoke from. The channel does, and so follows a node
    /// through NAT.
    follows_peers: bool,
    /// One byte more than any datagram of ours, to tell a longer one.
    buffer: [u8; MAX_DATAGRAM_BYTES + 1],
}

impl LinkSocket {
    /// The channel's end.
    pub(crate) fn listen(port: Port) -> Result<Self, NetError> {
        Self::new(port.socket, None).map_err(unusable)
    }

    /// A node's end. A channel without a host is where the orchestrator was found.
    pub(crate) async fn connect(
        channel: ChannelAddress,
        orchestrator: SocketAddr,
    ) -> Result<Self, NetError> {
        let ChannelAddress { host, port } = channel;
        let mut peer = orchestrator;
        peer.set_port(port);
        if let Some(host) = host {
            let named = HostPort { host, port };
            let unknown =
                |cause: String| NetError(format!("cannot find the channel at {named}: {cause}"));
            let found = named
                .resolve()
                .await
                .map_err(|error| unknown(error.to_string()))?;
            // The family that reached the orchestrator is the one known to work.
            let best = found
                .into_iter()
                .min_by_key(|address| address.is_ipv4() != orchestrator.is_ipv4());
            peer = best.ok_or_else(|| unknown("it has no address".into()))?;
        }
        let local = match peer.ip() {
            ip if ip.is_loopback() => ip,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = open_udp((local, 0).into()).map_err(unusable)?;
        Self::new(socket, Some(peer)).map_err(unusable)
    }

    fn new(socket: UdpSocket, channel: Option<SocketAddr>) -> io::Result<Self> {
        Ok(Self {
            watched: tokio::net::UdpSocket::from_std(socket.try_clone()?)?,
            socket,
            busy_poll: BusyPoll::new(Instant::now()),
            routes: [channel.map(|peer| Route { peer, local: None }), None],
            follows_peers: channel.is_none(),
            buffer: [0; MAX_DATAGRAM_BYTES + 1],
        })
    }

    pub(crate) async fn readable(&self) {
        std::future::poll_fn(|context| self.watched.poll_recv_ready(context))
            .await
            .ok();
    }

    /// Hands what has arrived to `take`, which returns the link that each belongs to, if any.
    pub(crate) fn receive(&mut self, mut take: impl FnMut(&[u8]) -> Option<usize>) {
        for _ in 0..MAX_BATCH_DATAGRAMS {
            let receive = || route::receive(&self.socket, &mut self.buffer);
            let Ok(arrival) = self.watched.try_io(Interest::READABLE, receive) else {
                break;
            };
            self.hand_over(arrival, &mut take);
        }
    }

    /// On a busy link, stays awake for the next datagram. Returns whether one came.
    pub(crate) fn poll_briefly(&mut self, take: impl FnMut(&[u8]) -> Option<usize>) -> bool {
        let mut now = Instant::now();
        while self.busy_poll.should_poll(now) {
            if let Ok(arrival) = route::receive(&self.socket, &mut self.buffer) {
                self.hand_over(arrival, take);
                return true;
            }
            thread::yield_now();
            let before = now;
            now = Instant::now();
            self.busy_poll.yielded(before, now);
        }
        false
    }

    fn hand_over(
        &mut self,
        Arrival { length, route, .. }: Arrival,
        take: impl FnOnce(&[u8]) -> Option<usize>,
    ) {
        let Some(link) = take(&self.buffer[..length]) else {
            return;
        };
        self.busy_poll.heard(Instant::now());
        if self.follows_peers {
            self.routes[link] = Some(route);
        }
    }

    /// A datagram that cannot be sent is as good as lost, and the stream repairs that.
    pub(crate) fn send(&self, link: usize, bytes: &[u8]) {
        if let Some(route) = self.routes[link]
            && let Err(error) = route::send(&self.socket, bytes, route)
        {
            debug!("cannot send to {}: {error}", route.peer);
        }
    }
}

fn unusable(error: io::Error) -> NetError {
    NetError(format!("cannot use UDP: {error}"))
}
