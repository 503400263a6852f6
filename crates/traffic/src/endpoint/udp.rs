//! UDP: each client is a flow, with a socket of its own towards the target.

mod retries;
mod socket;
mod tftp;
mod upstream;

use std::{
    collections::{HashMap, VecDeque},
    io::{self, ErrorKind},
    mem,
    net::UdpSocket,
    time::Duration,
};

use chaoslink_model::NodeId;
use chaoslink_net::route::Route;
use chaoslink_packets::{Fate, FlowId, Packet, PacketLink, Payload};
use mio::event::Event;

use self::{
    retries::{Attempt, Retries},
    socket::{DatagramSocket, ReceivedDatagram},
    upstream::Upstream,
};
use super::{BATCH, Endpoint, RelayContext, SocketWatcher};
use crate::{OpenFlows, port::ForwardedPort};

/// The IPv4 and UDP headers, which a datagram has on the wire.
const HEADER_BYTES: usize = 28;

/// A flow ends after this silence, as in Linux's NAT and RFC 4787.
const IDLE_TIMEOUT: Duration = Duration::from_secs(120);

/// While there is no room, a flow that has been silent this long gives way to a new client.
const CROWDED_TIMEOUT: Duration = Duration::from_secs(1);

/// The most flows that are closed at once, since no packet moves meanwhile.
const MAX_CLOSED_AT_ONCE: usize = 64;

pub(super) struct UdpEndpoint {
    watcher: SocketWatcher,
    ports: Vec<ForwardedPort<DatagramSocket>>,
    flows: HashMap<FlowId, UdpFlow>,
    flow_of_client: HashMap<UdpClient, FlowId>,
    max_flows: usize,
    /// Whether no flow could give way to a new client. None is sought until the next tidying.
    is_full: bool,
    /// The sockets that may hold datagrams, in the order of their turns.
    ready: VecDeque<UdpSocketId>,
    /// What was last sent to the targets that have several addresses.
    retries: Retries,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct UdpClient {
    /// The index of the port that it sends to.
    port: usize,
    route: Route,
}

struct UdpFlow {
    client: UdpClient,
    /// It is opened when the first datagram has crossed the link.
    upstream: Option<Upstream>,
    last_active: Duration,
}

#[derive(Clone, Copy)]
enum UdpSocketId {
    /// The port of this index, which hears clients.
    Port(usize),
    /// A flow's socket, which hears the target.
    Upstream(FlowId),
}

impl UdpSocketId {
    /// Ports have the even numbers, and flows the odd ones.
    fn number(self) -> usize {
        match self {
            Self::Port(port) => 2 * port,
            Self::Upstream(flow) => 2 * flow + 1,
        }
    }

    fn of(number: usize) -> Self {
        if number.is_multiple_of(2) {
            Self::Port(number / 2)
        } else {
            Self::Upstream(number / 2)
        }
    }
}

impl Endpoint for UdpEndpoint {
    fn notice(&mut self, socket: usize, _: &Event, _: &mut RelayContext) {
        let id = UdpSocketId::of(socket);
        let Some(socket) = self.socket(id) else {
            return;
        };
        let has_turn = mem::replace(&mut socket.is_ready, true);
        if !has_turn {
            self.ready.push_back(id);
        }
    }

    /// Reads a datagram from each socket in turn.
    fn read(&mut self, context: &mut RelayContext) {
        for _ in 0..BATCH {
            let Some(id) = self.ready.pop_front() else {
                return;
            };
            let Some(socket) = self.socket(id) else {
                continue;
            };
            match (socket.receive(&mut context.buffer), id) {
                (Ok(datagram), _) => self.send(id, datagram, context),
                (Err(error), _) if error.kind() == ErrorKind::WouldBlock => {
                    socket.is_ready = false;
                    continue;
                }
                (Err(error), UdpSocketId::Upstream(flow)) => {
                    let refused = self.take_refused(flow, &error, context).unwrap_or_default();
                    self.send_upstream(refused, context);
                }
                // Windows reports here that a client has gone.
                (Err(_), UdpSocketId::Port(_)) => {}
            }
            self.ready.push_back(id);
        }
    }

    fn can_read(&self, _: &PacketLink) -> bool {
        !self.ready.is_empty()
    }

    fn deliver(&mut self, to: NodeId, packet: Packet, context: &mut RelayContext) {
        let Payload::Datagram(bytes) = packet.payload else {
            return;
        };
        let Some(flow) = self.flows.get_mut(&packet.flow) else {
            return;
        };
        flow.last_active = context.now();
        if to == NodeId::One {
            let UdpClient { port, route } = flow.client;
            let sent = self.ports[port].socket.send(&bytes, Some(route));
            context.link.counts(to).refused += u64::from(sent.is_err());
            return;
        }
        let attempt = Attempt {
            flow: packet.flow,
            bytes,
            sent: flow.last_active,
            failures: 0,
        };
        self.send_upstream([attempt], context);
    }

    fn tidy(&mut self, context: &mut RelayContext) {
        self.is_full = false;
        self.retries.expire(context.now());
        self.close_oldest(IDLE_TIMEOUT, context);
    }

    fn count_open(&self, open: &mut OpenFlows) {
        open.datagrams += self.flows.len();
    }
}

impl UdpEndpoint {
    pub(super) fn new(
        unwatched: Vec<ForwardedPort<UdpSocket>>,
        max_flows: usize,
        watcher: SocketWatcher,
    ) -> io::Result<Self> {
        let mut ports = Vec::new();
        for (index, ForwardedPort { socket, target }) in unwatched.into_iter().enumerate() {
            let socket = DatagramSocket::new(socket, UdpSocketId::Port(index).number(), &watcher)?;
            ports.push(ForwardedPort { socket, target });
        }
        Ok(Self {
            watcher,
            ports,
            flows: HashMap::new(),
            flow_of_client: HashMap::new(),
            max_flows,
            is_full: false,
            ready: VecDeque::new(),
            retries: Retries::default(),
        })
    }

    fn socket(&mut self, id: UdpSocketId) -> Option<&mut DatagramSocket> {
        match id {
            UdpSocketId::Port(port) => Some(&mut self.ports[port].socket),
            UdpSocketId::Upstream(flow) => {
                Some(&mut self.flows.get_mut(&flow)?.upstream.as_mut()?.socket)
            }
        }
    }

    /// Puts a datagram that came from `socket` on the link.
    fn send(
        &mut self,
        socket: UdpSocketId,
        datagram: ReceivedDatagram,
        context: &mut RelayContext,
    ) {
        let (to, flow) = match socket {
            UdpSocketId::Port(port) => (
                NodeId::Two,
                self.flow_of(
                    UdpClient {
                        port,
                        route: datagram.route,
                    },
                    context,
                ),
            ),
            UdpSocketId::Upstream(flow) => {
                let is_reply = self.take_reply(flow, &datagram);
                (NodeId::One, is_reply.then_some(flow))
            }
        };
        context
            .link
            .count_unseen(to, datagram.missed, Fate::DroppedLimit);
        let Some(flow) = flow else {
            let fate = match socket {
                UdpSocketId::Port(_) => Fate::DroppedLimit,
                UdpSocketId::Upstream(_) => Fate::DroppedForeign,
            };
            return context.link.count_unseen(to, 1, fate);
        };
        let now = context.advance();
        if let Some(flow) = self.flows.get_mut(&flow) {
            flow.last_active = now;
        }
        let entered = now.saturating_sub(datagram.age);
        let payload = Payload::Datagram(datagram.bytes);
        let packet = Packet::new(self.watcher.endpoint, flow, entered, payload);
        context.link.send(to, packet.with_headers(HEADER_BYTES));
    }

    /// The client's flow, which is begun if there is room.
    fn flow_of(&mut self, client: UdpClient, context: &mut RelayContext) -> Option<FlowId> {
        if let Some(&known) = self.flow_of_client.get(&client) {
            return Some(known);
        }
        if self.flows.len() >= self.max_flows && !self.is_full {
            self.close_oldest(CROWDED_TIMEOUT, context);
        }
        self.is_full = self.flows.len() >= self.max_flows;
        if self.is_full {
            return None;
        }
        let id = context.new_flow();
        self.flow_of_client.insert(client, id);
        self.flows.insert(
            id,
            UdpFlow {
                client,
                upstream: None,
                last_active: context.now(),
            },
        );
        Some(id)
    }

    /// Closes the flows that have been silent longest, if for at least `silence`.
    fn close_oldest(&mut self, silence: Duration, context: &RelayContext) {
        let now = context.now();
        let mut idle = Vec::new();
        for (&id, flow) in &self.flows {
            if flow.last_active + silence <= now && !context.link.carries(id) {
                idle.push((flow.last_active, id));
            }
        }
        idle.sort_unstable();
        for (_, id) in idle.into_iter().take(MAX_CLOSED_AT_ONCE) {
            if let Some(flow) = self.flows.remove(&id) {
                self.flow_of_client.remove(&flow.client);
            }
        }
    }

    /// Whether a datagram is a reply of the flow's target.
    fn take_reply(&mut self, id: FlowId, datagram: &ReceivedDatagram) -> bool {
        let Some(flow) = self.flows.get_mut(&id) else {
            return false;
        };
        let source = datagram.route.peer;
        let is_from_host = self.ports[flow.client.port].target.is_host(source.ip());
        let upstream = flow.upstream.as_mut().filter(|_| is_from_host);
        upstream.is_some_and(|upstream| upstream.take_reply(source, &datagram.bytes))
    }

    /// Sends one flow's datagrams in order, each until every address of the target has failed it.
    fn send_upstream(
        &mut self,
        attempts: impl IntoIterator<Item = Attempt>,
        context: &mut RelayContext,
    ) {
        let mut attempts = attempts.into_iter();
        // It stays empty, and so needs no memory, until a datagram fails.
        let mut waiting = VecDeque::new();
        while let Some(mut attempt) = waiting.pop_front().or_else(|| attempts.next()) {
            let Some(flow) = self.flows.get_mut(&attempt.flow) else {
                return;
            };
            let target = &mut self.ports[flow.client.port].target;
            if attempt.failures >= target.addresses.len() {
                context.link.counts(NodeId::Two).refused += 1;
                continue;
            }
            attempt.sent = context.now();
            if flow.upstream.is_none() {
                let number = UdpSocketId::Upstream(attempt.flow).number();
                flow.upstream = Upstream::open(target, number, &self.watcher, attempt.sent).ok();
            }
            let Some(upstream) = &mut flow.upstream else {
                target.pass_over(target.preferred);
                attempt.failures += 1;
                waiting.push_front(attempt);
                continue;
            };
            let Err(error) = upstream.send(&attempt.bytes) else {
                if target.addresses.len() > 1 {
                    self.retries.keep(attempt);
                }
                continue;
            };
            let earlier = self.take_refused(attempt.flow, &error, context);
            if earlier.is_none() {
                // The failure is this datagram's own, as when its address cannot be reached.
                attempt.failures += 1;
                if error.kind() != ErrorKind::WouldBlock {
                    self.leave_address(attempt.flow);
                }
            }
            waiting.push_front(attempt);
            for refused in earlier.into_iter().flatten().rev() {
                waiting.push_front(refused);
            }
        }
    }

    /// If a flow's `error` tells of refusals, returns the datagrams that can be sent again, and
    /// counts the others.
    fn take_refused(
        &mut self,
        id: FlowId,
        error: &io::Error,
        context: &mut RelayContext,
    ) -> Option<Vec<Attempt>> {
        let upstream = self.flows.get(&id)?.upstream.as_ref()?;
        let refusals = upstream.take_refusals(error);
        if refusals == 0 {
            return None;
        }
        let count = if upstream.is_on_trial(context.now()) {
            usize::MAX
        } else {
            refusals
        };
        let mut refused = self.retries.take(id, count);
        for attempt in &mut refused {
            attempt.failures += 1;
        }
        context.link.counts(NodeId::Two).refused += refusals.saturating_sub(refused.len()) as u64;
        self.leave_address(id);
        Some(refused)
    }

    /// Moves a flow on to its target's next address. Without another, it keeps its source port.
    fn leave_address(&mut self, id: FlowId) {
        let Some(flow) = self.flows.get_mut(&id) else {
            return;
        };
        let target = &mut self.ports[flow.client.port].target;
        if let Some(upstream) = flow.upstream.take_if(|_| target.addresses.len() > 1) {
            target.pass_over(upstream.address);
        }
    }
}

#[cfg(test)]
mod tests;
