//! What crosses the link.

use std::time::Duration;

use crate::{FlowName, ip};

/// The longest piece of a stream. Longer ones would save few system calls.
pub const MAX_SEGMENT_BYTES: usize = 64 << 10;

/// The memory that keeping a packet costs beyond its payload, so that empty ones are bounded too.
const BOOKKEEPING_BYTES: usize = 128;

/// Names packets that keep their order, such as a UDP client's or a TCP connection's.
/// A port uses no number twice, and an IP packet's is a hash of its ends.
pub type FlowId = usize;

/// One datagram, or one piece of a stream.
#[derive(Clone, Debug, PartialEq)]
pub struct Packet {
    /// The number of the endpoint that sent it, and that takes it at the far side.
    pub endpoint: usize,
    /// The flow that it belongs to.
    pub flow: FlowId,
    /// When it reached the link.
    pub entered: Duration,
    /// The bytes of headers that it has on the wire, and that its payload leaves out.
    pub header_bytes: usize,
    /// What it carries.
    pub payload: Payload,
    /// What the link has done to it so far.
    pub effects: Effects,
    /// The flow that it had on entering, if it is logged.
    pub(crate) logged_as: Option<Box<FlowName>>,
}

/// What the link can do to a datagram, short of dropping it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effects {
    /// The queue has marked it as having met congestion.
    pub marked: bool,
    /// It has had a bit flipped.
    pub corrupted: bool,
    /// It is the copy of another.
    pub duplicated: bool,
    /// It has skipped the delay.
    pub reordered: bool,
}

/// What a packet carries, which decides what the link may do to it.
#[derive(Clone, Debug, PartialEq)]
pub enum Payload {
    /// Bytes that may be dropped, duplicated, reordered or corrupted.
    Datagram(Vec<u8>),
    /// A whole IP packet. It is a datagram that can also be marked.
    Ip(Vec<u8>),
    /// A part of a stream. It is delayed, but never harmed, as nobody would send it again.
    Segment(Segment),
}

/// A part of a TCP connection.
#[derive(Clone, Debug, PartialEq)]
pub enum Segment {
    /// The request to connect, or the answer to it.
    Syn,
    /// The handshake's third step.
    Ack,
    /// The next bytes of the stream.
    Data(Vec<u8>),
    /// The orderly end of the stream.
    Fin,
    /// The abrupt end of the connection.
    Reset,
}

impl Segment {
    /// The bytes of memory that it takes.
    pub fn footprint(&self) -> usize {
        self.payload_bytes() + BOOKKEEPING_BYTES
    }

    fn payload_bytes(&self) -> usize {
        match self {
            Self::Data(bytes) => bytes.len(),
            Self::Syn | Self::Ack | Self::Fin | Self::Reset => 0,
        }
    }
}

impl Packet {
    /// A packet that reaches the link at `entered`, with no headers beyond its payload.
    pub fn new(endpoint: usize, flow: FlowId, entered: Duration, payload: Payload) -> Self {
        Self {
            endpoint,
            flow,
            entered,
            header_bytes: 0,
            payload,
            effects: Effects::default(),
            logged_as: None,
        }
    }

    /// The same packet, with so many bytes of headers on the wire.
    pub fn with_headers(self, header_bytes: usize) -> Self {
        Self {
            header_bytes,
            ..self
        }
    }

    /// The length of its payload.
    pub fn payload_bytes(&self) -> usize {
        match &self.payload {
            Payload::Datagram(bytes) | Payload::Ip(bytes) => bytes.len(),
            Payload::Segment(segment) => segment.payload_bytes(),
        }
    }

    /// Its length on the wire, which is what the bottleneck counts.
    pub fn wire_bytes(&self) -> usize {
        self.header_bytes + self.payload_bytes()
    }

    pub(crate) fn is_datagram(&self) -> bool {
        !matches!(self.payload, Payload::Segment(_))
    }

    /// Marks it as having met congestion, if it can carry such a mark.
    pub(crate) fn mark_congestion(&mut self) -> bool {
        if let Payload::Ip(bytes) = &mut self.payload {
            self.effects.marked = ip::mark_congestion(bytes);
        }
        self.effects.marked
    }

    /// The bytes of memory that it takes.
    pub(crate) fn footprint(&self) -> usize {
        self.payload_bytes() + BOOKKEEPING_BYTES
    }
}
