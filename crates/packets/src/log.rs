//! What became of each datagram, for a run that records its packets.

use std::{fmt, time::Duration};

use chaoslink_model::NodeId;

use crate::{Effects, FlowId, IpFlow, Packet, Payload, TrafficCounts};

/// One moment in a datagram's way. An IP packet has two entries, and any other datagram one.
#[derive(Clone, Debug)]
pub struct LogEntry {
    /// When it happened.
    pub time: Duration,
    /// The node for whose side the packet is bound.
    pub to: NodeId,
    /// The IP packet as it was then, if it was at a host's interface.
    pub captured: Option<Vec<u8>>,
    /// How its way ended. An entry without one is that of a packet that has just entered.
    pub journey: Option<Journey>,
}

/// A datagram's whole way.
#[derive(Clone, Debug)]
pub struct Journey {
    /// When it reached the link.
    pub entered: Duration,
    /// The flow that it had then.
    pub flow: FlowName,
    /// Its bytes, as the counters have them.
    pub bytes: usize,
    /// How it ended.
    pub fate: Fate,
    /// What else was done to it.
    pub effects: Effects,
}

/// A flow, as a record names it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FlowName {
    /// The number of a port's client.
    Numbered(FlowId),
    /// The two ends on the hosts.
    Ip(IpFlow),
}

impl FlowName {
    pub(crate) fn of(packet: &Packet, to: NodeId) -> Self {
        let flow = match &packet.payload {
            Payload::Ip(bytes) => IpFlow::of(bytes, to),
            Payload::Datagram(_) | Payload::Segment(_) => None,
        };
        flow.map_or(Self::Numbered(packet.flow), Self::Ip)
    }
}

impl fmt::Display for FlowName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Numbered(number) => number.fmt(f),
            Self::Ip(flow) => flow.fmt(f),
        }
    }
}

/// How a datagram's way ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It left the link at the far side.
    Delivered,
    /// The loss model dropped it.
    DroppedLoss,
    /// An outage dropped it.
    DroppedOutage,
    /// The bottleneck's queue dropped it.
    DroppedQueue,
    /// The link had no memory for it.
    DroppedLimit,
    /// It was no reply of its flow's target, and never reached the link.
    DroppedForeign,
    /// The run ended first.
    UnderWay,
}

impl Fate {
    /// Its name in a record. That of a drop is the name of its count.
    pub fn name(self) -> &'static str {
        match self {
            Self::Delivered => "delivered",
            Self::DroppedLoss => "dropped_loss",
            Self::DroppedOutage => "dropped_outage",
            Self::DroppedQueue => "dropped_queue",
            Self::DroppedLimit => "dropped_limit",
            Self::DroppedForeign => "dropped_foreign",
            Self::UnderWay => "under_way",
        }
    }

    pub(crate) fn count_in(self, counts: &mut TrafficCounts, datagrams: u64) {
        match self {
            Self::Delivered => counts.datagrams_out += datagrams,
            Self::DroppedLoss => counts.dropped_loss += datagrams,
            Self::DroppedOutage => counts.dropped_outage += datagrams,
            Self::DroppedQueue => counts.dropped_queue += datagrams,
            Self::DroppedLimit => counts.dropped_limit += datagrams,
            Self::DroppedForeign => counts.dropped_foreign += datagrams,
            Self::UnderWay => {}
        }
    }
}

impl LogEntry {
    /// The bytes of memory that it takes.
    pub fn footprint(&self) -> usize {
        size_of::<Self>() + self.captured.as_ref().map_or(0, Vec::len)
    }
}

/// Whether the datagrams that enter the link are logged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Logging {
    /// Nobody has asked for it.
    #[default]
    Off,
    /// They are.
    On,
    /// The log's reader is behind, so they are counted instead. Those under way are still logged.
    Overrun,
}

/// One direction's entries, until they are taken. A datagram is logged whole or not at all.
pub(crate) struct PacketLog {
    to: NodeId,
    pub(crate) logging: Logging,
    pub(crate) entries: Vec<LogEntry>,
}

impl PacketLog {
    pub(crate) fn new(to: NodeId) -> Self {
        Self {
            to,
            logging: Logging::Off,
            entries: Vec::new(),
        }
    }

    pub(crate) fn note_entry(&mut self, packet: &mut Packet) {
        if self.logging != Logging::On {
            return;
        }
        packet.logged_as = Some(Box::new(FlowName::of(packet, self.to)));
        if let Payload::Ip(bytes) = &packet.payload {
            self.entries.push(LogEntry {
                time: packet.entered,
                to: self.to,
                captured: Some(bytes.clone()),
                journey: None,
            });
        }
    }

    pub(crate) fn note_fate(&mut self, packet: &Packet, fate: Fate, now: Duration) {
        let Some(flow) = &packet.logged_as else {
            return;
        };
        let captured = match &packet.payload {
            Payload::Ip(bytes) if fate == Fate::Delivered => Some(bytes.clone()),
            _ => None,
        };
        self.entries.push(LogEntry {
            time: now,
            to: self.to,
            captured,
            journey: Some(Journey {
                entered: packet.entered,
                flow: **flow,
                bytes: packet.payload_bytes(),
                fate,
                effects: packet.effects,
            }),
        });
    }

    /// Whether a record was asked for, and `packet` will be missing from it.
    pub(crate) fn misses(&self, packet: &Packet) -> bool {
        self.logging != Logging::Off && packet.logged_as.is_none()
    }
}
