//! IP: whatever one host's interface sends crosses the link in packets, and reaches the other's.
//!
//! The interfaces hand over and take many TCP segments in one frame, as a network card with
//! offloads does, which saves most system calls. The link still sees each packet by itself.

mod coalescer;
mod frame;
#[cfg(test)]
mod tests;

use std::{
    io::{self, ErrorKind, Read},
    os::fd::AsRawFd,
    time::Duration,
};

use chaoslink_hosts::Interface;
use chaoslink_model::NodeId;
use chaoslink_packets::{Fate, IpFlow, Packet, PacketLink, Payload};
use mio::{Interest, event::Event, unix::SourceFd};

use self::{coalescer::Coalescer, frame::Frame};
use super::{BATCH, Endpoint, RelayContext, SocketWatcher};
use crate::OpenFlows;

pub(super) struct IpEndpoint {
    /// The endpoint's number.
    number: usize,
    /// In the order of the nodes.
    sides: [Side; 2],
    /// Room for the longest frame.
    buffer: Vec<u8>,
}

/// One host's end of the link.
struct Side {
    interface: Interface,
    /// Whether the device may have frames to read.
    is_ready: bool,
    /// When the next frame was first known to be there, if that is known.
    noticed: Option<Duration>,
    /// The packets that have left the link in this turn, and are not yet written.
    arriving: Coalescer,
    /// The interface's overflows that have been counted.
    overflows: u64,
}

impl IpEndpoint {
    pub(super) fn new(interfaces: [Interface; 2], watcher: &SocketWatcher) -> io::Result<Self> {
        for (index, interface) in interfaces.iter().enumerate() {
            let device = interface.device.as_raw_fd();
            watcher.watch(&mut SourceFd(&device), index, Interest::READABLE)?;
        }
        let side = |interface| Side {
            interface,
            is_ready: true,
            noticed: None,
            arriving: Coalescer::default(),
            overflows: 0,
        };
        Ok(Self {
            number: watcher.endpoint,
            sides: interfaces.map(side),
            buffer: vec![0; frame::MAX_BYTES],
        })
    }

    /// Puts the next frame of a host on the link, and returns how many packets it held.
    fn read_frame(&mut self, from: NodeId, context: &mut RelayContext) -> usize {
        let side = &mut self.sides[from.index()];
        let noticed = side.noticed.take();
        let Ok(length) = side.interface.device.read(&mut self.buffer) else {
            side.is_ready = false;
            return 0;
        };
        let to = from.peer();
        let Some(frame) = Frame::parse(&self.buffer[..length]) else {
            context.link.count_unseen(to, 1, Fate::DroppedLimit);
            return 1;
        };
        let now = context.advance();
        let entered = noticed.unwrap_or(now);
        let flow = IpFlow::of(frame.packet, to).map_or(0, |flow| flow.id());
        let mut count = 0;
        frame.split(|bytes| {
            context.link.send(
                to,
                Packet::new(self.number, flow, entered, Payload::Ip(bytes)),
            );
            count += 1;
        });
        count
    }
}

impl Side {
    /// Writes what has arrived, and returns how many packets the interface refused.
    fn flush(&mut self) -> u64 {
        let packets = self.arriving.len() as u64;
        match self.arriving.write_to(&mut self.interface.device) {
            // The host has found a corrupted packet to be no IP at all, and dropped it.
            Err(error) if error.kind() == ErrorKind::InvalidInput => 0,
            Err(_) => packets,
            Ok(()) => 0,
        }
    }
}

impl Endpoint for IpEndpoint {
    fn notice(&mut self, socket: usize, _: &Event, context: &mut RelayContext) {
        // A device gives no time of arrival, and this is the earliest that is sure to be after it.
        let side = &mut self.sides[socket];
        side.noticed = Some(context.now());
        side.is_ready = true;
    }

    fn read(&mut self, context: &mut RelayContext) {
        for from in NodeId::BOTH {
            let mut packets = 0;
            while self.sides[from.index()].is_ready && packets < BATCH {
                packets += self.read_frame(from, context);
            }
        }
    }

    fn can_read(&self, _: &PacketLink) -> bool {
        self.sides.iter().any(|side| side.is_ready)
    }

    fn deliver(&mut self, to: NodeId, packet: Packet, context: &mut RelayContext) {
        let Payload::Ip(bytes) = packet.payload else {
            return;
        };
        let side = &mut self.sides[to.index()];
        if let Err(bytes) = side.arriving.append(bytes) {
            context.link.counts(to).refused += side.flush();
            side.arriving.begin(bytes);
        }
    }

    fn flush(&mut self, context: &mut RelayContext) {
        for to in NodeId::BOTH {
            let side = &mut self.sides[to.index()];
            if side.arriving.len() > 0 {
                context.link.counts(to).refused += side.flush();
                // The kernel answers within the write, so its reply need not wait for an event.
                side.is_ready = true;
            }
        }
    }

    fn tidy(&mut self, context: &mut RelayContext) {
        for from in NodeId::BOTH {
            let side = &mut self.sides[from.index()];
            let overflows = side.interface.overflows().unwrap_or(side.overflows);
            context.link.count_unseen(
                from.peer(),
                overflows.saturating_sub(side.overflows),
                Fate::DroppedLimit,
            );
            side.overflows = overflows;
        }
    }

    fn count_open(&self, _: &mut OpenFlows) {}
}
