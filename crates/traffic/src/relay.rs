//! Moves packets between the sockets and the link. It waits on nothing else, and so never logs.

mod alarm;
mod datagram_socket;
mod stream_end;
mod tcp;
mod udp;

use std::{
    io::{self, ErrorKind},
    sync::mpsc::{Receiver, SyncSender, TrySendError},
    time::{Duration, Instant},
};

use chaoslink_model::NodeId;
use chaoslink_record::Traffic;
use mio::{Events, Poll, Registry, Token, Waker};

use self::{alarm::Alarm, tcp::TcpRelay, udp::UdpRelay};
use crate::{
    Interval, Ports,
    link::{FlowId, Link, MAX_SEGMENT_BYTES, Packet, Payload},
    messages::Order,
};

/// The time between two rows of `traffic.csv`.
const ROW_INTERVAL: Duration = Duration::from_millis(100);

/// The most reads or deliveries of one kind in a turn, so that a flood holds up nothing else.
const BATCH: usize = 32;

/// The most UDP flows and TCP connections, where the system allows enough descriptors.
const MAX_FLOWS: usize = 4096;
const MAX_CONNECTIONS: usize = 1024;

/// The descriptors that are left to the record, the participants and the API's clients.
const RESERVED_DESCRIPTORS: usize = 192;

/// What a socket's events are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    /// The alarm, or an order.
    Wake,
    UdpPort(usize),
    UdpFlow(FlowId),
    TcpPort(usize),
    /// A connection's socket on the side of this node.
    TcpEnd(FlowId, NodeId),
}

impl Source {
    const KINDS: usize = 6;

    fn token(self) -> Token {
        let (index, kind) = match self {
            Self::Wake => (0, 0),
            Self::UdpPort(port) => (port, 1),
            Self::UdpFlow(flow) => (flow, 2),
            Self::TcpPort(port) => (port, 3),
            Self::TcpEnd(flow, side) => (flow, 4 + side.index()),
        };
        Token(index * Self::KINDS + kind)
    }

    fn of(Token(token): Token) -> Self {
        match (token / Self::KINDS, token % Self::KINDS) {
            (_, 0) => Self::Wake,
            (port, 1) => Self::UdpPort(port),
            (flow, 2) => Self::UdpFlow(flow),
            (port, 3) => Self::TcpPort(port),
            (flow, kind) => Self::TcpEnd(flow, NodeId::BOTH[kind - 4]),
        }
    }
}

/// What both protocols work with.
struct Shared {
    link: Link,
    registry: Registry,
    opened: Instant,
    last_flow: FlowId,
    /// Holds the longest datagram or segment.
    buffer: Vec<u8>,
}

impl Shared {
    fn now(&self) -> Duration {
        self.opened.elapsed()
    }

    fn new_flow(&mut self) -> FlowId {
        self.last_flow += 1;
        self.last_flow
    }

    /// Puts on the link what has waited in a socket for `age`.
    fn send(&mut self, to: NodeId, flow: FlowId, payload: Payload, age: Duration) {
        let now = self.now();
        self.link.advance(now);
        self.link.send(
            to,
            Packet {
                flow,
                entered: now.saturating_sub(age),
                payload,
            },
        );
    }
}

pub(crate) struct Relay {
    poll: Poll,
    alarm: Alarm,
    shared: Shared,
    udp: UdpRelay,
    tcp: TcpRelay,
    intervals: SyncSender<Interval>,
    /// One that found no room. No row is closed until it has.
    unsent: Option<Interval>,
    next_row: Duration,
}

impl Relay {
    /// The relay, and what makes it look at its orders.
    pub(crate) fn new(
        ports: Ports,
        link: Link,
        intervals: SyncSender<Interval>,
    ) -> io::Result<(Self, Waker)> {
        let poll = Poll::new()?;
        let registry = poll.registry().try_clone()?;
        let waker = Waker::new(&registry, Source::Wake.token())?;
        let spare = descriptor_limit()
            .saturating_sub(RESERVED_DESCRIPTORS + ports.udp.len() + ports.tcp.len());
        // Half for each protocol, and a connection takes two.
        let udp = UdpRelay::new(ports.udp, MAX_FLOWS.min(spare / 2), &registry)?;
        let tcp = TcpRelay::new(ports.tcp, MAX_CONNECTIONS.min(spare / 4), &registry)?;
        let alarm = Alarm::new(&registry, Source::Wake.token())?;
        let buffer = vec![0; MAX_SEGMENT_BYTES];
        let shared = Shared {
            link,
            registry,
            opened: Instant::now(),
            last_flow: 0,
            buffer,
        };
        let (unsent, next_row) = (None, ROW_INTERVAL);
        Ok((
            Self {
                poll,
                alarm,
                shared,
                udp,
                tcp,
                intervals,
                unsent,
                next_row,
            },
            waker,
        ))
    }

    pub(crate) fn run(mut self, orders: Receiver<Order>) -> io::Result<()> {
        let mut events = Events::with_capacity(1024);
        loop {
            let now = self.shared.now();
            let link = &mut self.shared.link;
            link.advance(now);
            for order in orders.try_iter() {
                match order {
                    Order::Pause => link.pause(),
                    Order::Resume(since) => link.resume(since - self.shared.opened),
                    Order::Change(event) => link.change(event),
                    Order::Revise(events) => link.revise(events),
                    Order::Stop => {
                        self.close_rows(now);
                        return Ok(());
                    }
                }
            }
            self.deliver();
            self.udp.read(&mut self.shared);
            self.tcp.read(&mut self.shared);
            if now >= self.next_row {
                self.next_row += ROW_INTERVAL
                    * (1 + (now - self.next_row).div_duration_f64(ROW_INTERVAL) as u32);
                self.close_rows(now);
                self.udp.expire(&self.shared);
                self.tcp.retry_ports();
            }
            self.wait(&mut events)?;
        }
    }

    fn deliver(&mut self) {
        for to in NodeId::BOTH {
            // Twice as many as are read, so that duplicates cannot pile up.
            for _ in 0..2 * BATCH {
                let Some(Packet { flow, payload, .. }) = self.shared.link.receive(to) else {
                    break;
                };
                match payload {
                    Payload::Datagram(bytes) => {
                        self.udp.deliver(to, flow, &bytes, &mut self.shared)
                    }
                    Payload::Segment(it) => self.tcp.deliver(to, flow, it, &mut self.shared),
                }
            }
        }
    }

    fn wait(&mut self, events: &mut Events) -> io::Result<()> {
        let Shared { link, opened, .. } = &self.shared;
        let timeout = if self.udp.is_ready() || self.tcp.is_ready(link) {
            Some(Duration::ZERO)
        } else {
            let deadline = link
                .deadline()
                .map_or(self.next_row, |it| it.min(self.next_row));
            self.alarm.set(*opened + deadline)?
        };
        match self.poll.poll(events, timeout) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(()),
            polled => polled?,
        }
        for event in events.iter() {
            match Source::of(event.token()) {
                Source::Wake => {}
                source @ (Source::UdpPort(_) | Source::UdpFlow(_)) => self.udp.notice(source),
                Source::TcpPort(port) => self.tcp.notice_port(port),
                Source::TcpEnd(flow, side) => self.tcp.notice(flow, side, event, &mut self.shared),
            }
        }
        Ok(())
    }

    fn close_rows(&mut self, now: Duration) {
        if let Some(interval) = self.unsent.take() {
            self.hand_over(interval);
        }
        if self.unsent.is_none() {
            let [(one, to_node1), (two, to_node2)] = self.shared.link.close_rows(now);
            self.hand_over(Interval {
                rows: [one, two],
                totals: Traffic::new(to_node1, to_node2),
                rates: self.shared.link.rates(),
                flows: self.udp.flows(),
                connections: self.tcp.connections(),
            });
        }
    }

    fn hand_over(&mut self, interval: Interval) {
        if let Err(TrySendError::Full(interval)) = self.intervals.try_send(interval) {
            self.unsent = Some(interval);
        }
    }
}

/// How many descriptors the process may have, after asking for as many as the relay can use.
#[cfg(unix)]
fn descriptor_limit() -> usize {
    use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
    let wanted = (2 * (MAX_FLOWS + RESERVED_DESCRIPTORS)) as u64;
    let Rlimit { current, maximum } = getrlimit(Nofile);
    if current.is_some_and(|current| current < wanted) {
        // A refusal only lowers the bounds.
        let current = Some(maximum.map_or(wanted, |most| most.min(wanted)));
        let _ = setrlimit(Nofile, Rlimit { current, maximum });
    }
    getrlimit(Nofile)
        .current
        .and_then(|it| it.try_into().ok())
        .unwrap_or(usize::MAX)
}

#[cfg(not(unix))]
fn descriptor_limit() -> usize {
    usize::MAX
}
