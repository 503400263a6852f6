//! Any bytes from UDP are refused, or are a datagram that an endpoint survives.
#![no_main]

use std::time::Duration;

use chaoslink_model::Slot;
use chaoslink_proto::{Datagram, Keys, SampleStream, codec};

libfuzzer_sys::fuzz_target!(|bodies: Vec<&[u8]>| {
    let mut endpoint = SampleStream::new(
        Keys {
            send: [0; 16],
            expect: [0; 16],
            is_local: false,
        },
        0,
        0,
    );
    let mut bytes = Vec::new();
    let mut tick = 0;
    for (turn, body) in (0..).zip(bodies) {
        let _ = Datagram::decode(body);
        // An empty message is the envelope alone. The key follows it.
        codec::encode(&(), &mut bytes);
        bytes.extend([0; 16].iter().chain(body));
        let Ok(datagram) = Datagram::decode(&bytes) else {
            continue;
        };
        codec::encode(&datagram, &mut bytes);
        assert_eq!(Datagram::decode(&bytes).as_ref(), Ok(&datagram));

        let now = Duration::from_millis(30 * turn);
        endpoint.push(Slot::Erased);
        endpoint.receive(now, datagram);
        // Like a node, take only what was granted: a peer may give up on any number of ticks.
        while tick < 64 * turn && endpoint.take(tick).is_some() {
            tick += 1;
        }
        while endpoint.poll(now, &mut bytes) {
            Datagram::decode(&bytes).expect("an endpoint sends only sound datagrams");
        }
    }
});
