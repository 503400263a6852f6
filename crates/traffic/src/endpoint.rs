//! Where traffic enters and leaves the link.
//!
//! A new kind of endpoint is a file in `endpoint/`, an option here, and a few lines in
//! [`Endpoints::open`].

#[cfg(target_os = "linux")]
mod ip;
mod tcp;
mod udp;

use std::{
    io,
    net::{TcpListener, UdpSocket},
    time::{Duration, Instant},
};

use chaoslink_hosts::Interface;
use chaoslink_model::NodeId;
use chaoslink_packets::{FlowId, MAX_SEGMENT_BYTES, Packet, PacketLink};
use mio::{
    Interest, Poll, Registry, Token,
    event::{Event, Source},
};

use self::{tcp::TcpEndpoint, udp::UdpEndpoint};
use crate::{
    FlowBounds, Forward, HostForward, OpenPort, PortError,
    port::{self, ForwardedPort},
};

/// The most reads or deliveries of one kind in a turn, so that a flood holds up nothing else.
pub(crate) const BATCH: usize = 32;

/// A token is a socket's number times this, plus the number of its endpoint.
const MAX_ENDPOINTS: usize = 8;

/// Both sides of the link for one kind of traffic. What it sends, it also takes at the far side.
///
/// No method may wait, as the relay's one thread serves every endpoint.
pub(crate) trait Endpoint: Send {
    /// Takes an event of the socket that it has registered under this number.
    fn notice(&mut self, socket: usize, event: &Event, context: &mut RelayContext);

    /// Puts a little of what its sockets hold on the link, and leaves the rest for its next turn.
    fn read(&mut self, context: &mut RelayContext);

    /// Whether it has more to read without waiting for an event.
    fn can_read(&self, link: &PacketLink) -> bool;

    /// Takes one of its packets, which has reached the side of node `to`.
    fn deliver(&mut self, to: NodeId, packet: Packet, context: &mut RelayContext);

    /// Sends what it has held back of this turn's deliveries, to send them together.
    fn flush(&mut self, _: &mut RelayContext) {}

    /// Does what no event prompts, such as closing idle flows. It is called ten times a second,
    /// and when the link has been set.
    fn tidy(&mut self, context: &mut RelayContext);

    /// Adds what it holds open.
    fn count_open(&self, open: &mut OpenFlows);
}

/// How many flows all endpoints hold open, by how the link treats their packets.
#[derive(Clone, Copy, Debug, Default)]
pub struct OpenFlows {
    /// Flows of datagrams, such as a UDP client's.
    pub datagrams: usize,
    /// Streams of bytes, such as a TCP connection.
    pub streams: usize,
}

/// The ports that a user asks for.
#[derive(Clone, Debug, Default)]
pub struct EndpointOptions {
    /// Each `--udp`.
    pub udp: Vec<Forward>,
    /// Each `--tcp`.
    pub tcp: Vec<Forward>,
}

impl EndpointOptions {
    /// Whether there is no port to open.
    pub fn is_empty(&self) -> bool {
        self.udp.is_empty() && self.tcp.is_empty()
    }
}

/// Endpoints whose sockets are open, but not yet served.
pub struct Endpoints {
    pub(crate) poll: Poll,
    /// An endpoint's number is its place here.
    pub(crate) all: Vec<Box<dyn Endpoint>>,
    pub(crate) ports: Vec<OpenPort>,
    /// How much the ports can carry at once.
    pub bounds: FlowBounds,
}

impl Endpoints {
    /// Opens every endpoint that `options` ask for, or none.
    pub fn open(options: &EndpointOptions) -> Result<Self, PortError> {
        let mut open = Vec::new();
        let udp = port::open_all(&options.udp, &mut open)?;
        let tcp = port::open_all(&options.tcp, &mut open)?;
        Self::of_ports(udp, tcp, open)
    }

    /// Endpoints that lead each forward's `sockets`, which are on a host, to its target.
    pub fn for_forwards(
        forwards: &[HostForward],
        sockets: Vec<(TcpListener, UdpSocket)>,
    ) -> Result<Self, PortError> {
        let ports = forwards
            .iter()
            .zip(sockets)
            .map(|(forward, pair)| forward.connect(pair));
        let (tcp, udp) = ports.collect::<Result<_, _>>()?;
        Self::of_ports(udp, tcp, Vec::new())
    }

    /// Joins the interfaces of the two hosts, in the order of their nodes.
    #[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
    pub fn add_hosts(&mut self, interfaces: [Interface; 2]) -> Result<(), PortError> {
        #[cfg(target_os = "linux")]
        self.all.push(Box::new(ip::IpEndpoint::new(
            interfaces,
            &self.next_watcher()?,
        )?));
        Ok(())
    }

    fn of_ports(
        udp: Vec<ForwardedPort<UdpSocket>>,
        tcp: Vec<ForwardedPort<TcpListener>>,
        ports: Vec<OpenPort>,
    ) -> Result<Self, PortError> {
        let bounds = FlowBounds::for_ports(udp.len(), tcp.len());
        if bounds.leave_no_room() {
            return Err(PortError::Descriptors(bounds));
        }
        let mut endpoints = Self {
            poll: Poll::new()?,
            all: Vec::new(),
            ports,
            bounds,
        };
        if let Some(max_flows) = bounds.flows {
            let endpoint = UdpEndpoint::new(udp, max_flows, endpoints.next_watcher()?)?;
            endpoints.all.push(Box::new(endpoint));
        }
        if let Some(max_connections) = bounds.connections {
            let endpoint = TcpEndpoint::new(tcp, max_connections, endpoints.next_watcher()?)?;
            endpoints.all.push(Box::new(endpoint));
        }
        Ok(endpoints)
    }

    fn next_watcher(&self) -> io::Result<SocketWatcher> {
        Ok(SocketWatcher {
            registry: self.poll.registry().try_clone()?,
            endpoint: self.all.len(),
        })
    }
}

/// Registers one endpoint's sockets, so that their events come back to it.
pub(crate) struct SocketWatcher {
    registry: Registry,
    /// The endpoint's number, which its packets carry too.
    pub(crate) endpoint: usize,
}

impl SocketWatcher {
    pub(crate) fn watch(
        &self,
        source: &mut impl Source,
        socket: usize,
        interest: Interest,
    ) -> io::Result<()> {
        self.registry.register(
            source,
            Token(socket * MAX_ENDPOINTS + self.endpoint),
            interest,
        )
    }
}

/// The socket that an event is for.
pub(crate) struct SocketId {
    pub(crate) endpoint: usize,
    pub(crate) socket: usize,
}

impl SocketId {
    /// The token of events that only wake the relay. It names an endpoint that is never there.
    pub(crate) const WAKE: Token = Token(MAX_ENDPOINTS - 1);

    pub(crate) fn of(Token(token): Token) -> Self {
        Self {
            endpoint: token % MAX_ENDPOINTS,
            socket: token / MAX_ENDPOINTS,
        }
    }
}

/// What all endpoints work with.
pub(crate) struct RelayContext {
    pub(crate) link: PacketLink,
    /// The moment from which the link's time counts.
    pub(crate) opened: Instant,
    last_flow: FlowId,
    /// Room for the longest datagram or segment.
    pub(crate) buffer: Vec<u8>,
}

impl RelayContext {
    pub(crate) fn new(link: PacketLink) -> Self {
        Self {
            link,
            opened: Instant::now(),
            last_flow: 0,
            buffer: vec![0; MAX_SEGMENT_BYTES],
        }
    }

    pub(crate) fn now(&self) -> Duration {
        self.opened.elapsed()
    }

    pub(crate) fn new_flow(&mut self) -> FlowId {
        self.last_flow += 1;
        self.last_flow
    }

    /// Brings the link up to the present, as must be done before sending, and returns that time.
    pub(crate) fn advance(&mut self) -> Duration {
        let now = self.now();
        self.link.advance(now);
        now
    }
}
