//! TCP: each connection is two sockets, and its bytes, ends and resets cross the link in order.

mod buffers;
mod dial;
mod reset;
mod stream_end;
mod window;

use std::{
    collections::{HashMap, VecDeque},
    io,
};

use chaoslink_model::NodeId;
use chaoslink_packets::{FlowId, Packet, PacketLink, Payload, Segment};
use mio::{Interest, event::Event, net::TcpListener};
use socket2::SockRef;

use self::{
    buffers::BufferSize,
    dial::{DialOutcome, Dialling},
    stream_end::{ReadState, StreamEnd},
};
use super::{BATCH, Endpoint, RelayContext, SocketWatcher};
use crate::{
    OpenFlows,
    port::{ForwardedPort, TargetAddresses},
};

/// Clients are on the side of node 1, and targets on that of node 2.
const CLIENT: NodeId = NodeId::One;
const TARGET: NodeId = NodeId::Two;

/// The segments that a direction reads in a turn. Each takes far longer than a datagram.
const SEGMENTS_PER_TURN: usize = 4;

const BOTH_EVENTS: Interest = Interest::READABLE.add(Interest::WRITABLE);

pub(super) struct TcpEndpoint {
    watcher: SocketWatcher,
    ports: Vec<TcpPort>,
    connections: HashMap<FlowId, TcpConnection>,
    max_connections: usize,
    /// By the side that is read: the connections that may have bytes, in the order of their turns.
    ready: [VecDeque<FlowId>; 2],
    /// By the side that is written: the memory that all connections take.
    in_flight: [usize; 2],
}

struct TcpPort {
    listener: TcpListener,
    target: TargetAddresses,
    /// What its new connections inherit. Nothing, if its clients may be on other hosts.
    buffer: Option<BufferSize>,
    /// Whether a client may be waiting to be accepted.
    is_ready: bool,
}

struct TcpConnection {
    /// The index of the port that accepted it.
    port: usize,
    /// The client's end, and then the target's.
    ends: [StreamEnd; 2],
    dialling: Option<Dialling>,
    /// How many of the target's addresses have been called.
    attempts: usize,
}

#[derive(Clone, Copy)]
enum TcpSocketId {
    /// The port of this index.
    Port(usize),
    /// A connection's socket on the side of this node.
    End(FlowId, NodeId),
}

impl TcpSocketId {
    /// The remainder by three says which of the three kinds it is.
    fn number(self) -> usize {
        match self {
            Self::End(flow, side) => 3 * flow + side.index(),
            Self::Port(port) => 3 * port + 2,
        }
    }

    fn of(number: usize) -> Self {
        match NodeId::BOTH.get(number % 3) {
            Some(&side) => Self::End(number / 3, side),
            None => Self::Port(number / 3),
        }
    }
}

impl Endpoint for TcpEndpoint {
    fn notice(&mut self, socket: usize, event: &Event, context: &mut RelayContext) {
        match TcpSocketId::of(socket) {
            TcpSocketId::Port(port) => self.ports[port].is_ready = true,
            TcpSocketId::End(id, side) => {
                if side == TARGET {
                    self.finish_dialling(id, context);
                }
                let Some(end) = self.end(id, side).filter(|end| end.is_attached()) else {
                    return;
                };
                end.is_broken |= event.is_error();
                self.wake(id, side, ReadState::Idle);
                self.flush(id, side, context);
            }
        }
    }

    /// Accepts clients, and reads a segment from each connection in turn while the link has room.
    fn read(&mut self, context: &mut RelayContext) {
        for port in 0..self.ports.len() {
            self.accept(port, context);
        }
        for side in NodeId::BOTH {
            for _ in 0..SEGMENTS_PER_TURN {
                let Some(room) = context.link.segment_room(side.peer()) else {
                    break;
                };
                let Some(id) = self.ready[side.index()].pop_front() else {
                    break;
                };
                self.read_segment(id, side, room, context);
            }
        }
    }

    fn can_read(&self, link: &PacketLink) -> bool {
        let has_segment = |side: NodeId| {
            !self.ready[side.index()].is_empty() && link.segment_room(side.peer()).is_some()
        };
        self.ports.iter().any(|port| port.is_ready) || NodeId::BOTH.into_iter().any(has_segment)
    }

    fn deliver(&mut self, to: NodeId, packet: Packet, context: &mut RelayContext) {
        let Packet {
            flow: id,
            payload: Payload::Segment(segment),
            ..
        } = packet
        else {
            return;
        };
        let footprint = segment.footprint();
        let Some(connection) = self.connections.get_mut(&id) else {
            self.in_flight[to.index()] -= footprint;
            return;
        };
        let is_syn = segment == Segment::Syn;
        let is_ack = segment == Segment::Ack;
        connection.ends[to.index()].push(segment, context.now());
        // The target is called at once, so that a refusal takes one round trip. It is heard only
        // after the handshake, when a real server would have accepted.
        match to {
            TARGET if is_syn => self.dial(id, context),
            CLIENT if is_syn => {
                self.send(TARGET, id, Segment::Ack, context);
                self.wake(id, CLIENT, ReadState::NotYet);
            }
            TARGET if is_ack => self.wake(id, TARGET, ReadState::NotYet),
            _ => {}
        }
        self.flush(id, to, context);
    }

    fn tidy(&mut self, context: &mut RelayContext) {
        let buffers = NodeId::BOTH.map(|side| buffer_for(side, &context.link));
        for port in &mut self.ports {
            // A client that could not be accepted for want of descriptors raises no second event.
            port.is_ready = true;
            if let Some(buffer) = &mut port.buffer {
                buffer.change(buffers[CLIENT.index()], SockRef::from(&port.listener));
            }
        }
        let mut resetting = Vec::new();
        for (&id, connection) in &mut self.connections {
            for side in NodeId::BOTH {
                let end = &mut connection.ends[side.index()];
                end.grow_buffer(buffers[side.index()]);
                if end.is_broken {
                    resetting.push((id, side.peer()));
                }
            }
        }
        for (id, side) in resetting {
            self.flush(id, side, context);
        }
    }

    fn count_open(&self, open: &mut OpenFlows) {
        open.streams += self.connections.len();
    }
}

impl TcpEndpoint {
    pub(super) fn new(
        unwatched: Vec<ForwardedPort<std::net::TcpListener>>,
        max_connections: usize,
        watcher: SocketWatcher,
    ) -> io::Result<Self> {
        let mut ports = Vec::new();
        for (index, ForwardedPort { socket, target }) in unwatched.into_iter().enumerate() {
            let mut listener = TcpListener::from_std(socket);
            watcher.watch(
                &mut listener,
                TcpSocketId::Port(index).number(),
                Interest::READABLE,
            )?;
            let is_local = listener.local_addr()?.ip().is_loopback();
            ports.push(TcpPort {
                buffer: is_local.then_some(BufferSize::SYSTEM),
                listener,
                target,
                is_ready: false,
            });
        }
        Ok(Self {
            watcher,
            ports,
            connections: HashMap::new(),
            max_connections,
            ready: Default::default(),
            in_flight: [0; 2],
        })
    }

    fn end(&mut self, id: FlowId, side: NodeId) -> Option<&mut StreamEnd> {
        Some(&mut self.connections.get_mut(&id)?.ends[side.index()])
    }

    /// Gives a socket a turn to be read, if it is in the state `from`.
    fn wake(&mut self, id: FlowId, side: NodeId, from: ReadState) {
        if let Some(end) = self.end(id, side).filter(|end| end.reading == from) {
            end.reading = ReadState::Ready;
            self.ready[side.index()].push_back(id);
        }
    }

    fn send(&mut self, to: NodeId, id: FlowId, segment: Segment, context: &mut RelayContext) {
        let Some(end) = self.end(id, to) else { return };
        end.window.send(segment.footprint());
        self.in_flight[to.index()] += segment.footprint();
        // The link cuts a stream where it likes, so a rate counts the stream's bytes and no headers.
        let packet = Packet::new(
            self.watcher.endpoint,
            id,
            context.advance(),
            Payload::Segment(segment),
        );
        context.link.send(to, packet);
    }

    fn accept(&mut self, port: usize, context: &mut RelayContext) {
        for _ in 0..BATCH {
            let TcpPort {
                listener,
                buffer,
                is_ready,
                ..
            } = &mut self.ports[port];
            if !*is_ready {
                return;
            }
            let Ok((mut socket, _)) = listener.accept() else {
                *is_ready = false;
                return;
            };
            let id = context.new_flow();
            let number = TcpSocketId::End(id, CLIENT).number();
            let has_room = self.connections.len() < self.max_connections
                && self.watcher.watch(&mut socket, number, BOTH_EVENTS).is_ok();
            let mut ends: [StreamEnd; 2] = Default::default();
            ends[CLIENT.index()].attach(socket, buffer.unwrap_or(BufferSize::SYSTEM));
            if has_room {
                context.link.counts(TARGET).connections += 1;
                self.connections.insert(
                    id,
                    TcpConnection {
                        port,
                        ends,
                        dialling: None,
                        attempts: 0,
                    },
                );
                self.send(TARGET, id, Segment::Syn, context);
            } else {
                context.link.counts(TARGET).connections_over_limit += 1;
            }
        }
    }

    /// Calls the target's next address, or resets the client once all have refused.
    fn dial(&mut self, id: FlowId, context: &mut RelayContext) {
        let Some(connection) = self.connections.get_mut(&id) else {
            return;
        };
        let TargetAddresses {
            addresses,
            preferred,
        } = &self.ports[connection.port].target;
        let buffer = buffer_for(TARGET, &context.link);
        let number = TcpSocketId::End(id, TARGET).number();
        while connection.attempts < addresses.len() {
            let index = (preferred + connection.attempts) % addresses.len();
            connection.attempts += 1;
            if let Ok(mut call) = Dialling::start(addresses, index, buffer)
                && self
                    .watcher
                    .watch(&mut call.socket, number, BOTH_EVENTS)
                    .is_ok()
            {
                connection.dialling = Some(call);
                return;
            }
        }
        let end = &mut connection.ends[TARGET.index()];
        end.is_broken = true;
        end.reading = ReadState::Reset;
        context.link.counts(TARGET).refused += 1;
        self.send(CLIENT, id, Segment::Reset, context);
    }

    /// Answers the client if the target has connected, or calls the next address if it has not.
    fn finish_dialling(&mut self, id: FlowId, context: &mut RelayContext) {
        let Some(connection) = self.connections.get_mut(&id) else {
            return;
        };
        let Some(call) = connection.dialling.take() else {
            return;
        };
        let end = &mut connection.ends[TARGET.index()];
        match call.outcome() {
            DialOutcome::Pending => {
                connection.dialling = Some(call);
                return;
            }
            DialOutcome::Refused => return self.dial(id, context),
            DialOutcome::Broken(error) => end.note_failure(error),
            DialOutcome::Connected => {}
        }
        self.ports[connection.port].target.preferred = call.address;
        end.attach(call.socket, call.buffer);
        self.send(CLIENT, id, Segment::Syn, context);
    }

    /// Puts up to `room` bytes from one `side` on the link, unless too many are in flight already.
    fn read_segment(&mut self, id: FlowId, side: NodeId, room: usize, context: &mut RelayContext) {
        let to = side.peer();
        let Some(TcpConnection { ends, .. }) = self.connections.get_mut(&id) else {
            return;
        };
        let room = room.min(ends[to.index()].window.room(self.in_flight[to.index()]));
        let end = &mut ends[side.index()];
        if room == 0 {
            end.reading = ReadState::PushedBack;
            context.link.counts(to).pushed_back += 1;
            return;
        }
        let now = context.now();
        let Some(segment) = end.read(&mut context.buffer[..room], now) else {
            return;
        };
        let reading = end.reading;
        self.send(to, id, segment, context);
        match reading {
            ReadState::Ready => self.ready[side.index()].push_back(id),
            // A reset may be waiting behind the end of the stream.
            ReadState::Finished => self.flush(id, side, context),
            _ => {}
        }
    }

    /// Writes what waits for a socket, and draws the consequences for both ends.
    fn flush(&mut self, id: FlowId, side: NodeId, context: &mut RelayContext) {
        let Some(TcpConnection { ends, .. }) = self.connections.get_mut(&id) else {
            return;
        };
        let now = context.now();
        let freed = ends[side.index()].flush(now);
        self.in_flight[side.index()] -= freed;
        if ends[side.index()].is_reset_due(&ends[side.peer().index()], now) {
            return self.close(id);
        }
        let end = &mut ends[side.index()];
        if end.is_broken && end.reading == ReadState::Finished {
            end.reading = ReadState::Reset;
            self.send(side.peer(), id, Segment::Reset, context);
        } else if end.is_broken {
            self.wake(id, side, ReadState::Idle);
        } else if ends.iter().all(|end| end.is_shut) {
            return self.close(id);
        }
        if freed > 0 {
            self.wake(id, side.peer(), ReadState::PushedBack);
        }
    }

    fn close(&mut self, id: FlowId) {
        let Some(TcpConnection { ends, .. }) = self.connections.remove(&id) else {
            return;
        };
        // What is still on the link is given back as it arrives.
        for (total, end) in self.in_flight.iter_mut().zip(&ends) {
            *total -= end.window.backlog;
        }
    }
}

/// The receive buffer for the sockets on one `side`, at the rate that leads away from it.
fn buffer_for(side: NodeId, link: &PacketLink) -> BufferSize {
    BufferSize::for_rate(link.rates()[side.peer().index()])
}
