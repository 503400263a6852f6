//! Any frame is refused, or is split into packets that survive the link and are joined without loss.
#![no_main]

// These are private to their crates, and only a TUN device leads to them there.
#[path = "../../crates/traffic/src/endpoint/ip/coalescer.rs"]
mod coalescer;
#[path = "../../crates/traffic/src/endpoint/ip/frame.rs"]
mod frame;
#[path = "../../crates/packets/src/ip.rs"]
mod ip;

use chaoslink_model::NodeId;
use chaoslink_packets::FlowId;

use crate::{coalescer::Coalescer, frame::Frame, ip::IpFlow};

/// The packets that a frame stands for.
fn split(frame: &[u8]) -> Option<Vec<Vec<u8>>> {
    assert!(frame.len() <= frame::MAX_BYTES);
    let frame = Frame::parse(frame)?;
    if let Some(flow) = IpFlow::of(frame.packet, NodeId::One) {
        std::hint::black_box((flow.id(), flow.to_string()));
    }
    let mut packets = Vec::new();
    frame.split(|packet| packets.push(packet));
    Some(packets)
}

/// The packets that the host finds in the next frame.
fn deliver(coalescer: &mut Coalescer) -> Vec<Vec<u8>> {
    if coalescer.len() == 0 {
        return Vec::new();
    }
    let mut frame = Vec::new();
    coalescer.write_to(&mut frame).expect("a vector takes it");
    split(&frame).expect("a joined frame is sound")
}

/// Leaves out what joining may change: IPv4's number with its checksum, and which of its two forms
/// a checksum of zero has.
fn lasting_bytes(packet: &[u8]) -> Vec<u8> {
    let free = match packet.first() {
        Some(0x45) => &[4, 5, 10, 11, 36, 37][..],
        _ => &[56, 57],
    };
    let kept = (0..).zip(packet).filter(|(at, _)| !free.contains(at));
    kept.map(|(_, &byte)| byte).collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The first bytes choose a packet for the link to mark, and one in which it flips a bit.
    let Some((&[marked, corrupted, place], frame)) = bytes.split_first_chunk() else {
        return;
    };
    let Some(mut packets) = split(frame) else {
        return;
    };
    if let Some(packet) = packets.get_mut(usize::from(marked)) {
        let flow = IpFlow::of(packet, NodeId::Two);
        ip::mark_congestion(packet);
        assert_eq!(IpFlow::of(packet, NodeId::Two), flow);
    }
    let corrupted = packets.get_mut(usize::from(corrupted));
    if let Some(byte) = corrupted.and_then(|packet| packet.get_mut(usize::from(place))) {
        *byte ^= 1 << (place % 8);
    }

    let mut coalescer = Coalescer::default();
    let mut delivered = Vec::new();
    for packet in &packets {
        if let Err(packet) = coalescer.append(packet.clone()) {
            delivered.extend(deliver(&mut coalescer));
            coalescer.begin(packet);
        }
    }
    delivered.extend(deliver(&mut coalescer));
    assert_eq!(delivered.len(), packets.len());
    for (delivered, sent) in delivered.iter().zip(&packets) {
        assert_eq!(lasting_bytes(delivered), lasting_bytes(sent));
    }
});
