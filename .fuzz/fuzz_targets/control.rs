//! Any bytes from TCP are refused, or are a message that means the same when it is sent again.
#![no_main]

use chaoslink_channel::NetworkedChannel;
use chaoslink_node::NetworkedNode;
use chaoslink_proto::{Admission, Command, Hello, Participant, Report, codec};
use serde::{Serialize, de::DeserializeOwned};

type CommandTo<P> = Command<<P as Participant>::Setup, <P as Participant>::Order>;

fn check<T: Serialize + DeserializeOwned>(bytes: &[u8]) {
    let Ok(message) = codec::decode::<T>(bytes) else {
        return;
    };
    let mut once = Vec::new();
    let mut twice = Vec::new();
    codec::encode(&message, &mut once);
    codec::encode(
        &codec::decode::<T>(&once).expect("what is sent can be read"),
        &mut twice,
    );
    assert_eq!(once, twice);
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    // An empty message is the envelope alone.
    let mut bytes = Vec::new();
    codec::encode(&(), &mut bytes);
    bytes.extend(body);
    check::<Hello>(&bytes);
    check::<Admission>(&bytes);
    check::<Report>(&bytes);
    check::<CommandTo<NetworkedNode>>(&bytes);
    check::<CommandTo<NetworkedChannel>>(&bytes);
});
