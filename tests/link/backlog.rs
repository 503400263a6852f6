//! A node that computes faster than it can send.

use std::{iter, time::Duration};

use chaoslink_model::{Sample, Slot};
use chaoslink_node::{NetworkedNode, NodeOrder, NodeSetup};
use chaoslink_proto::{Datagram, Frame, Keys, MAX_LEAD_TICKS, Participant, SampleStream};
use chaoslink_scenario::Draft;

/// More than a stream holds. A delay of that many ticks lets a node hear them all before it sends.
const TICKS: u64 = 3 * MAX_LEAD_TICKS;

#[test]
fn under_wait_no_sample_is_dropped_for_want_of_room() {
    let scenario = Draft::open("demo".as_ref())
        .and_then(Draft::resolve)
        .unwrap();
    let keys = Keys {
        send: [1; 16],
        expect: [2; 16],
        is_local: true,
    };
    let setup = NodeSetup {
        settings: scenario.nodes[0].clone(),
        keys,
        resume: None,
        timeout: Duration::MAX,
        clock: scenario.clock,
    };
    let mut node = NetworkedNode::start(setup).unwrap();
    let mut channel = SampleStream::new(keys.mirrored(), 1, 0);
    let mut now = Duration::ZERO;
    let mut bytes = Vec::new();
    let frame = Frame {
        until: TICKS,
        changes: Vec::new(),
        max_wait: None,
    };
    let faults = Vec::new();
    node.handle_order(now, NodeOrder { frame, faults });

    let mut unsent = iter::repeat_n(Slot::Heard(Sample::default()), TICKS as usize);
    let mut next_tick = 0;
    for round in 0..1000 {
        now += Duration::from_secs(1);
        while !channel.is_backlogged()
            && let Some(slot) = unsent.next()
        {
            channel.push(slot);
        }
        while channel.poll(now, &mut bytes) {
            node.receive(now, &bytes);
        }
        node.advance(now);
        // For a while the node's acknowledgements arrive, but not its first block, which all others wait for.
        let mut is_lost = round < 100;
        while node.poll_datagram(now, &mut bytes).is_some() {
            if !std::mem::take(&mut is_lost) {
                channel.receive(now, Datagram::decode(&bytes).unwrap());
            }
        }
        while let Some(slot) = channel.take(next_tick) {
            assert_ne!(slot, Slot::Missed, "tick {next_tick}");
            next_tick += 1;
        }
    }
    assert_eq!(next_tick, TICKS + 1);
}
