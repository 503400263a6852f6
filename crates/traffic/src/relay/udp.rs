//! UDP: each client is a flow, with a socket of its own towards the target.

use std::{
    collections::{HashMap, VecDeque},
    io::{self, ErrorKind},
    mem,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    time::Duration,
};

use chaoslink_model::NodeId;
use chaoslink_net::{open_udp, route::Route};
use mio::Registry;

use super::{BATCH, Shared, Source, datagram_socket::DatagramSocket};
use crate::{
    link::{FlowId, Payload},
    port::Target,
};

/// A flow ends after this silence, as in Linux's NAT.
const IDLE_TIMEOUT: Duration = Duration::from_secs(30);

/// While there is no room, a flow that has been silent this long gives way to a new client.
const CROWDED_TIMEOUT: Duration = Duration::from_secs(1);

/// The most flows that are closed at once, since no packet moves meanwhile.
const MAX_CLOSED: usize = 64;

pub(super) struct UdpRelay {
    ports: Vec<(DatagramSocket, Target)>,
    flows: HashMap<FlowId, Flow>,
    /// By port and client.
    clients: HashMap<(usize, Route), FlowId>,
    max_flows: usize,
    /// No flow could give way, and none is sought until the next row.
    is_full: bool,
    /// The sockets that may hold datagrams, in the order of their turns.
    ready: VecDeque<Source>,
}

struct Flow {
    port: usize,
    client: Route,
    /// The socket, and the index of the target's address that it is connected to.
    upstream: Option<(DatagramSocket, usize)>,
    last_active: Duration,
}

impl UdpRelay {
    pub(super) fn new(
        ports: Vec<(UdpSocket, Target)>,
        max_flows: usize,
        registry: &Registry,
    ) -> io::Result<Self> {
        let watch = |(index, (socket, target))| {
            Ok((
                DatagramSocket::new(socket, Source::UdpPort(index), registry)?,
                target,
            ))
        };
        Ok(Self {
            ports: ports
                .into_iter()
                .enumerate()
                .map(watch)
                .collect::<io::Result<_>>()?,
            flows: HashMap::new(),
            clients: HashMap::new(),
            max_flows,
            is_full: false,
            ready: VecDeque::new(),
        })
    }

    pub(super) fn flows(&self) -> usize {
        self.flows.len()
    }

    pub(super) fn is_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    /// Notes that a socket has something to read.
    pub(super) fn notice(&mut self, source: Source) {
        if self
            .socket(source)
            .is_some_and(|it| !mem::replace(&mut it.is_ready, true))
        {
            self.ready.push_back(source);
        }
    }

    /// Reads a datagram from each socket in turn.
    pub(super) fn read(&mut self, shared: &mut Shared) {
        for _ in 0..BATCH {
            let Some(source) = self.ready.pop_front() else {
                return;
            };
            let Some(socket) = self.socket(source) else {
                continue;
            };
            match (socket.receive(&mut shared.buffer), source) {
                (Err(error), _) if error.kind() == ErrorKind::WouldBlock => {
                    socket.is_ready = false;
                    continue;
                }
                (Ok(datagram), _) => {
                    let (to, flow) = match source {
                        Source::UdpPort(port) => {
                            (NodeId::Two, self.flow_of(port, datagram.route, shared))
                        }
                        Source::UdpFlow(flow) => (NodeId::One, Some(flow)),
                        _ => continue,
                    };
                    let (counts, unseen) = (
                        shared.link.counts(to),
                        datagram.missed + u64::from(flow.is_none()),
                    );
                    counts.datagrams_in += unseen;
                    counts.dropped_limit += unseen;
                    if let Some(flow) = flow {
                        self.touch(flow, shared);
                        shared.send(to, flow, Payload::Datagram(datagram.bytes), datagram.age);
                    }
                }
                (Err(_), Source::UdpFlow(flow)) => self.note_refusal(flow, shared),
                // Windows reports here that a client has gone.
                (Err(_), _) => {}
            }
            self.ready.push_back(source);
        }
    }

    /// Sends a datagram that has crossed the link.
    pub(super) fn deliver(&mut self, to: NodeId, id: FlowId, bytes: &[u8], shared: &mut Shared) {
        let Some(&mut Flow { port, client, .. }) = self.touch(id, shared) else {
            return;
        };
        let sent = match to {
            NodeId::One => self.ports[port].0.send(bytes, Some(client)),
            NodeId::Two => self.send_upstream(id, bytes, shared).or_else(|error| {
                if error.kind() != ErrorKind::ConnectionRefused {
                    return Err(error);
                }
                // That was the answer to an earlier datagram, and kept this one from being sent.
                self.note_refusal(id, shared);
                self.send_upstream(id, bytes, shared)
            }),
        };
        shared.link.counts(to).refused += u64::from(sent.is_err());
    }

    /// Ends the flows that have been silent for long.
    pub(super) fn expire(&mut self, shared: &Shared) {
        self.is_full = false;
        self.close_oldest(IDLE_TIMEOUT, shared);
    }

    fn socket(&mut self, source: Source) -> Option<&mut DatagramSocket> {
        match source {
            Source::UdpPort(port) => Some(&mut self.ports[port].0),
            Source::UdpFlow(flow) => Some(&mut self.flows.get_mut(&flow)?.upstream.as_mut()?.0),
            _ => None,
        }
    }

    fn touch(&mut self, id: FlowId, shared: &Shared) -> Option<&mut Flow> {
        let flow = self.flows.get_mut(&id)?;
        flow.last_active = shared.now();
        Some(flow)
    }

    /// The client's flow, which is begun if there is room.
    fn flow_of(&mut self, port: usize, client: Route, shared: &mut Shared) -> Option<FlowId> {
        if let Some(&known) = self.clients.get(&(port, client)) {
            return Some(known);
        }
        if self.flows.len() >= self.max_flows && !self.is_full {
            self.close_oldest(CROWDED_TIMEOUT, shared);
        }
        self.is_full = self.flows.len() >= self.max_flows;
        if self.is_full {
            return None;
        }
        let id = shared.new_flow();
        self.clients.insert((port, client), id);
        self.flows.insert(
            id,
            Flow {
                port,
                client,
                upstream: None,
                last_active: shared.now(),
            },
        );
        Some(id)
    }

    fn close_oldest(&mut self, silence: Duration, shared: &Shared) {
        let now = shared.now();
        let idle = self.flows.iter().map(|(&id, flow)| (flow.last_active, id));
        let idle = idle.filter(|&(since, id)| since + silence <= now && !shared.link.carries(id));
        let mut idle: Vec<_> = idle.collect();
        idle.sort_unstable();
        for (_, id) in idle.into_iter().take(MAX_CLOSED) {
            if let Some(Flow { port, client, .. }) = self.flows.remove(&id) {
                self.clients.remove(&(port, client));
            }
        }
    }

    fn send_upstream(&mut self, id: FlowId, bytes: &[u8], shared: &Shared) -> io::Result<usize> {
        let flow = self.flows.get_mut(&id).ok_or(ErrorKind::NotConnected)?;
        let (socket, _) = match &mut flow.upstream {
            Some(upstream) => upstream,
            unopened => {
                let (_, target) = &mut self.ports[flow.port];
                let index = target.preferred;
                let socket =
                    connect(target.addresses[index]).inspect_err(|_| target.pass_over(index))?;
                let socket = DatagramSocket::new(socket, Source::UdpFlow(id), &shared.registry)?;
                unopened.insert((socket, index))
            }
        };
        socket.send(bytes, None)
    }

    /// A target with another address is tried there. Otherwise the flow keeps its source port.
    fn note_refusal(&mut self, id: FlowId, shared: &mut Shared) {
        shared.link.counts(NodeId::Two).refused += 1;
        let Some(flow) = self.flows.get_mut(&id) else {
            return;
        };
        let (_, target) = &mut self.ports[flow.port];
        if let Some((_, index)) = flow.upstream.take_if(|_| target.addresses.len() > 1) {
            target.pass_over(index);
        }
    }
}

/// A socket that hears nobody but `target`.
fn connect(target: SocketAddr) -> io::Result<UdpSocket> {
    let local: IpAddr = match (target.is_ipv4(), target.ip().is_loopback()) {
        (true, true) => Ipv4Addr::LOCALHOST.into(),
        (true, false) => Ipv4Addr::UNSPECIFIED.into(),
        (false, true) => Ipv6Addr::LOCALHOST.into(),
        (false, false) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let socket = open_udp((local, 0).into())?;
    // While the target is down, its port may be the very one that the system hands out.
    if socket.local_addr()? == target {
        return Err(ErrorKind::AddrInUse.into());
    }
    socket.connect(target)?;
    Ok(socket)
}
