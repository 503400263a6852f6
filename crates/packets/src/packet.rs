//! What crosses the link.

use std::time::Duration;

/// The longest piece of a stream. Longer ones would save few system calls.
pub const MAX_SEGMENT_BYTES: usize = 64 << 10;

/// The memory that keeping a packet costs beyond its payload, so that empty ones are bounded too.
const BOOKKEEPING_BYTES: usize = 128;

/// Names packets that keep their order, such as a UDP client's or a TCP connection's.
/// No number is used twice.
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
}

/// What a packet carries, which decides what the link may do to it.
#[derive(Clone, Debug, PartialEq)]
pub enum Payload {
    /// Bytes that may be dropped, duplicated, reordered or corrupted.
    Datagram(Vec<u8>),
    /// A part of a stream. It is delayed, but never harmed, as nobody would send it again.
    Segment(Segment),
}

/// A part of a TCP connection.
#[derive(Clone, Debug, PartialEq)]
pub enum Segment {
    /// The request to connect, or the answer to it.
    Syn,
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
            Self::Syn | Self::Fin | Self::Reset => 0,
        }
    }
}

impl Packet {
    /// The length of its payload.
    pub fn payload_bytes(&self) -> usize {
        match &self.payload {
            Payload::Datagram(bytes) => bytes.len(),
            Payload::Segment(segment) => segment.payload_bytes(),
        }
    }

    /// Its length on the wire, which is what the bottleneck counts.
    pub fn wire_bytes(&self) -> usize {
        self.header_bytes + self.payload_bytes()
    }

    pub(crate) fn is_datagram(&self) -> bool {
        matches!(self.payload, Payload::Datagram(_))
    }

    /// The bytes of memory that it takes.
    pub(crate) fn footprint(&self) -> usize {
        self.payload_bytes() + BOOKKEEPING_BYTES
    }
}
