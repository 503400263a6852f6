//! What crosses the link.

use std::time::Duration;

/// The longest piece of a stream. Longer ones would save few system calls.
pub(crate) const MAX_SEGMENT_BYTES: usize = 64 << 10;

/// The IPv4 and UDP headers, which a datagram counts at the bottleneck.
const HEADER_BYTES: usize = 28;

/// What keeping a packet costs beyond its payload, so that empty ones are bounded too.
const OVERHEAD_BYTES: usize = 128;

/// A UDP client or a TCP connection. None is used twice.
pub(crate) type FlowId = usize;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Packet {
    pub(crate) flow: FlowId,
    /// When it reached the proxy.
    pub(crate) entered: Duration,
    pub(crate) payload: Payload,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Payload {
    Datagram(Vec<u8>),
    Segment(Segment),
}

/// A part of a TCP connection, which the link never drops.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Segment {
    Syn,
    Data(Vec<u8>),
    Fin,
    Reset,
}

impl Segment {
    /// The memory that it takes.
    pub(crate) fn footprint(&self) -> usize {
        self.length() + OVERHEAD_BYTES
    }

    fn length(&self) -> usize {
        if let Self::Data(bytes) = self {
            bytes.len()
        } else {
            0
        }
    }
}

impl Packet {
    pub(super) fn is_datagram(&self) -> bool {
        matches!(self.payload, Payload::Datagram(_))
    }

    /// The bytes of its payload.
    pub(super) fn length(&self) -> usize {
        match &self.payload {
            Payload::Datagram(bytes) => bytes.len(),
            Payload::Segment(segment) => segment.length(),
        }
    }

    /// What it counts at the bottleneck.
    pub(super) fn bits(&self) -> f64 {
        8.0 * (self.length() + if self.is_datagram() { HEADER_BYTES } else { 0 }) as f64
    }

    /// The memory that it takes.
    pub(super) fn footprint(&self) -> usize {
        self.length() + OVERHEAD_BYTES
    }
}
