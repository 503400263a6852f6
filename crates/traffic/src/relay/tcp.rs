//! TCP: each connection is two sockets, and its bytes, ends and resets cross the link in order.

use std::{
    collections::{HashMap, VecDeque},
    io::{self, ErrorKind},
    time::Duration,
};

use chaoslink_model::NodeId;
use mio::{
    Interest, Registry,
    event::Event,
    net::{TcpListener, TcpStream},
};

use super::{
    BATCH, Shared, Source,
    stream_end::{End, Reading},
};
use crate::{
    link::{FlowId, Link, Payload, Segment},
    port::Target,
};

const CLIENT: NodeId = NodeId::One;
const TARGET: NodeId = NodeId::Two;

/// The memory that a direction's streams may take: a second of a gigabit.
const MAX_BYTES: usize = 128 << 20;

/// One connection may take half of that, so that a reader that has stalled leaves room for others.
const MAX_CONNECTION_BYTES: usize = MAX_BYTES / 2;

/// Whatever the others hold, a connection may have this much in flight.
const MIN_CONNECTION_BYTES: usize = 16 << 10;

/// A sender waits while this much has crossed the link and its receiver has not taken it.
const MAX_BACKLOG_BYTES: usize = 4 << 20;

/// The segments that a direction reads in a turn. Each takes far longer than a datagram.
const READS: usize = 4;

const EVENTS: Interest = Interest::READABLE.add(Interest::WRITABLE);

pub(super) struct TcpRelay {
    ports: Vec<Port>,
    connections: HashMap<FlowId, Connection>,
    max_connections: usize,
    /// By the side that is read: the connections that may have bytes, in the order of their turns.
    ready: [VecDeque<FlowId>; 2],
    /// By the side that is written: the memory that all connections take.
    in_flight: [usize; 2],
}

struct Port {
    listener: TcpListener,
    target: Target,
    is_ready: bool,
}

struct Connection {
    port: usize,
    /// By side.
    ends: [End; 2],
    /// A socket that is connecting, and the index of the target's address that it calls.
    dialling: Option<(TcpStream, usize)>,
    attempts: usize,
}

impl TcpRelay {
    pub(super) fn new(
        ports: Vec<(std::net::TcpListener, Target)>,
        max_connections: usize,
        registry: &Registry,
    ) -> io::Result<Self> {
        let watch = |(index, (listener, target))| {
            let mut listener = TcpListener::from_std(listener);
            registry.register(
                &mut listener,
                Source::TcpPort(index).token(),
                Interest::READABLE,
            )?;
            Ok(Port {
                listener,
                target,
                is_ready: false,
            })
        };
        Ok(Self {
            ports: ports
                .into_iter()
                .enumerate()
                .map(watch)
                .collect::<io::Result<_>>()?,
            connections: HashMap::new(),
            max_connections,
            ready: Default::default(),
            in_flight: [0; 2],
        })
    }

    pub(super) fn connections(&self) -> usize {
        self.connections.len()
    }

    pub(super) fn is_ready(&self, link: &Link) -> bool {
        let can_read = |side: NodeId| {
            !self.ready[side.index()].is_empty() && link.segment_room(side.peer()).is_some()
        };
        self.ports.iter().any(|port| port.is_ready) || NodeId::BOTH.into_iter().any(can_read)
    }

    pub(super) fn notice_port(&mut self, port: usize) {
        self.ports[port].is_ready = true;
    }

    /// A client that could not be accepted for want of descriptors raises no second event.
    pub(super) fn retry_ports(&mut self) {
        self.ports.iter_mut().for_each(|port| port.is_ready = true);
    }

    /// Takes an event of a connection's socket.
    pub(super) fn notice(&mut self, id: FlowId, side: NodeId, event: &Event, shared: &mut Shared) {
        if side == TARGET {
            self.finish_dialling(id, shared);
        }
        let Some(end) = self.end(id, side).filter(|end| end.is_attached()) else {
            return;
        };
        end.is_broken |= event.is_error();
        self.wake(id, side, Reading::Idle);
        self.flush(id, side, shared);
    }

    /// Accepts clients, and reads a segment from each connection in turn while the link has room.
    pub(super) fn read(&mut self, shared: &mut Shared) {
        (0..self.ports.len()).for_each(|port| self.accept(port, shared));
        for side in NodeId::BOTH {
            for _ in 0..READS {
                let Some(room) = shared.link.segment_room(side.peer()) else {
                    break;
                };
                let Some(id) = self.ready[side.index()].pop_front() else {
                    break;
                };
                self.read_segment(id, side, room, shared);
            }
        }
    }

    /// Takes a segment that has crossed the link.
    pub(super) fn deliver(
        &mut self,
        to: NodeId,
        id: FlowId,
        segment: Segment,
        shared: &mut Shared,
    ) {
        let (footprint, total) = (segment.footprint(), &mut self.in_flight[to.index()]);
        let Some(connection) = self.connections.get_mut(&id) else {
            return *total -= footprint;
        };
        let end = &mut connection.ends[to.index()];
        if matches!(segment, Segment::Syn | Segment::Reset) {
            (*total, end.in_flight) = (*total - footprint, end.in_flight - footprint);
        }
        match (segment, to) {
            (Segment::Syn, TARGET) => self.send(CLIENT, id, Segment::Syn, shared),
            (Segment::Syn, CLIENT) => {
                self.wake(id, CLIENT, Reading::NotYet);
                self.dial(id, shared);
            }
            (Segment::Reset, _) => self.close(id),
            (segment, _) => {
                end.push(segment);
                self.flush(id, to, shared);
            }
        }
    }

    fn end(&mut self, id: FlowId, side: NodeId) -> Option<&mut End> {
        Some(&mut self.connections.get_mut(&id)?.ends[side.index()])
    }

    /// Gives a socket a turn to be read, if it is in the state `from`.
    fn wake(&mut self, id: FlowId, side: NodeId, from: Reading) {
        if let Some(end) = self.end(id, side).filter(|end| end.reading == from) {
            end.reading = Reading::Ready;
            self.ready[side.index()].push_back(id);
        }
    }

    fn send(&mut self, to: NodeId, id: FlowId, segment: Segment, shared: &mut Shared) {
        let Some(end) = self.end(id, to) else { return };
        end.in_flight += segment.footprint();
        self.in_flight[to.index()] += segment.footprint();
        shared.send(to, id, Payload::Segment(segment), Duration::ZERO);
    }

    fn accept(&mut self, port: usize, shared: &mut Shared) {
        for _ in 0..BATCH {
            let Port {
                listener,
                is_ready: is_ready @ true,
                ..
            } = &mut self.ports[port]
            else {
                return;
            };
            let Ok((mut socket, _)) = listener.accept() else {
                return *is_ready = false;
            };
            let id = shared.new_flow();
            let token = Source::TcpEnd(id, CLIENT).token();
            let has_room = self.connections.len() < self.max_connections
                && shared.registry.register(&mut socket, token, EVENTS).is_ok();
            let mut ends: [End; 2] = Default::default();
            ends[CLIENT.index()].attach(socket);
            if has_room {
                shared.link.counts(TARGET).connections += 1;
                self.connections.insert(
                    id,
                    Connection {
                        port,
                        ends,
                        dialling: None,
                        attempts: 0,
                    },
                );
                self.send(TARGET, id, Segment::Syn, shared);
            } else {
                shared.link.counts(TARGET).connections_over_limit += 1;
            }
        }
    }

    /// Calls the target's next address, or resets the client once all have refused.
    fn dial(&mut self, id: FlowId, shared: &mut Shared) {
        let Some(connection) = self.connections.get_mut(&id) else {
            return;
        };
        let Target {
            addresses,
            preferred,
        } = &self.ports[connection.port].target;
        while connection.attempts < addresses.len() {
            let index = (preferred + connection.attempts) % addresses.len();
            connection.attempts += 1;
            let token = Source::TcpEnd(id, TARGET).token();
            if let Ok(mut socket) = TcpStream::connect(addresses[index])
                && shared.registry.register(&mut socket, token, EVENTS).is_ok()
            {
                return connection.dialling = Some((socket, index));
            }
        }
        let end = &mut connection.ends[TARGET.index()];
        (end.is_broken, end.reading) = (true, Reading::Reset);
        shared.link.counts(TARGET).refused += 1;
        self.send(CLIENT, id, Segment::Reset, shared);
    }

    fn finish_dialling(&mut self, id: FlowId, shared: &mut Shared) {
        let Some(connection) = self.connections.get_mut(&id) else {
            return;
        };
        let Some((socket, index)) = connection.dialling.take() else {
            return;
        };
        let error = socket
            .take_error()
            .unwrap_or_else(Some)
            .map(|error| error.kind());
        // A target may answer and reset before this is called.
        let is_reset = matches!(
            error,
            Some(ErrorKind::ConnectionReset | ErrorKind::BrokenPipe)
        );
        match (error, socket.peer_addr().ok()) {
            (None, None) => connection.dialling = Some((socket, index)),
            (Some(_), _) if !is_reset => self.dial(id, shared),
            // While the target is down, the system may hand its port to this very socket.
            (None, peer) if peer == socket.local_addr().ok() => self.dial(id, shared),
            _ => {
                self.ports[connection.port].target.preferred = index;
                let end = &mut connection.ends[TARGET.index()];
                end.attach(socket);
                (end.is_broken, end.reading) = (is_reset, Reading::Idle);
            }
        }
    }

    fn read_segment(&mut self, id: FlowId, side: NodeId, room: usize, shared: &mut Shared) {
        let (to, total) = (side.peer(), self.in_flight[side.peer().index()]);
        let Some(Connection { ends, .. }) = self.connections.get_mut(&id) else {
            return;
        };
        let End {
            in_flight, backlog, ..
        } = ends[to.index()];
        let allowed = if total < MAX_BYTES {
            MAX_CONNECTION_BYTES
        } else {
            MIN_CONNECTION_BYTES
        };
        let end = &mut ends[side.index()];
        if in_flight >= allowed || backlog >= MAX_BACKLOG_BYTES {
            end.reading = Reading::PushedBack;
            return shared.link.counts(to).pushed_back += 1;
        }
        let Some(segment) = end.read(&mut shared.buffer[..room.min(allowed - in_flight)]) else {
            return;
        };
        if end.reading == Reading::Ready {
            self.ready[side.index()].push_back(id);
        }
        self.send(to, id, segment, shared);
    }

    /// Writes what waits for a socket, and draws the consequences for both ends.
    fn flush(&mut self, id: FlowId, side: NodeId, shared: &mut Shared) {
        let Some(Connection { ends, .. }) = self.connections.get_mut(&id) else {
            return;
        };
        let end = &mut ends[side.index()];
        let freed = end.flush();
        self.in_flight[side.index()] -= freed;
        if end.is_broken && end.reading == Reading::Finished {
            end.reading = Reading::Reset;
            self.send(side.peer(), id, Segment::Reset, shared);
        } else if end.is_broken {
            self.wake(id, side, Reading::Idle);
        } else if ends.iter().all(|end| end.is_shut) {
            return self.close(id);
        }
        if freed > 0 {
            self.wake(id, side.peer(), Reading::PushedBack);
        }
    }

    fn close(&mut self, id: FlowId) {
        let Some(Connection { ends, .. }) = self.connections.remove(&id) else {
            return;
        };
        // What is still on the link is given back as it arrives.
        for (total, end) in self.in_flight.iter_mut().zip(&ends) {
            *total -= end.backlog;
        }
    }
}
