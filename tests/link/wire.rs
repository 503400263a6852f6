//! The bytes between the processes of one release.

use std::{fs, path::Path, time::Duration};

use chaoslink_channel::{ChannelOrder, ChannelSetup, DirectionChange, Impairment};
use chaoslink_model::{
    Change, ClockEstimate, EchoPath, Exchange, Lock, NodeEvent, NodeId, Profile, Reading, Sample,
    Slot, TimeUnits,
};
use chaoslink_node::{Gain, NodeOrder, NodeParameter, NodeSetup};
use chaoslink_proto::{
    Admission, ChannelAddress, Command, Counters, FaultKind, Frame, Hello, Hold, Keys, LinkHealth,
    Progress, Report, Role, RunEnd, RunState, SampleStream, codec,
};
use chaoslink_scenario::Draft;

use crate::golden::GOLDEN;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn encoded(message: impl serde::Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    codec::encode(&message, &mut bytes);
    bytes
}

fn frame<C>(of: impl FnOnce(Change) -> C) -> Frame<C> {
    let change = Change {
        profile: Profile::Constant(0.5),
        start: 201,
        ramp: 7,
        end: Some(900),
    };
    Frame {
        until: 300,
        changes: vec![of(change)],
        max_wait: Some(Duration::from_millis(100)),
    }
}

fn datagram(keys: Keys) -> Vec<u8> {
    let mut link = SampleStream::new(keys, 300, 290);
    let mut bytes = Vec::new();
    let slots = [
        Slot::Heard(Sample {
            signal: -1.5,
            second: 0.25,
        }),
        Slot::Erased,
        Slot::Missed,
    ];
    slots.into_iter().for_each(|slot| link.push(slot));
    assert!(link.poll(Duration::from_secs(1), &mut bytes));
    bytes
}

fn progress() -> Progress {
    let reading = Reading {
        output: 1.0,
        delay_estimate: TimeUnits(0.25),
        amplitude_estimate: 0.5,
        delay_standard_error: Some(TimeUnits(0.125)),
        lock: Lock::Locked,
        round_trip_estimate: Some(TimeUnits(0.5)),
        round_trip_standard_error: Some(TimeUnits(0.25)),
        clock: ClockEstimate {
            offset: Some(TimeUnits(-2.0)),
            skew_ppm: Some(20.0),
            ..ClockEstimate::default()
        },
    };
    let counters = Counters {
        divergences: 1,
        bursts: 2,
        erased: 4,
        late: 3,
        ..Counters::default()
    };
    let events = vec![
        (7, NodeEvent::Diverged),
        (8, NodeEvent::Burst),
        (9, NodeEvent::Lock(Lock::Lost)),
    ];
    Progress {
        tick: 300,
        reading,
        counters,
        rows: vec![reading],
        events,
        samples: vec![Exchange::new(Sample::default(), None)],
        waveform: vec![(296, 1.0)],
        paths: vec![(
            300,
            vec![EchoPath {
                round_trip: TimeUnits(0.5),
                gain: 1.0,
            }],
        )],
    }
}

#[test]
fn the_wire_format_changes_only_with_its_version() {
    type ToNode = Command<NodeSetup, NodeOrder>;
    type ToChannel = Command<ChannelSetup, ChannelOrder>;
    let scenario = Draft::open(Path::new("paper-agreement"))
        .and_then(Draft::resolve)
        .unwrap();
    let keys = Keys {
        send: [1; 16],
        expect: [2; 16],
        is_local: false,
    };
    let second = Duration::from_secs(1);
    let address = Some(ChannelAddress {
        host: Some("lab".into()),
        port: 7701,
    });
    let node = NodeSetup {
        settings: scenario.nodes[0].clone(),
        keys,
        resume: Some((9, Counters::default())),
        timeout: second,
        clock: scenario.clock,
    };
    let channel = ChannelSetup {
        directions: scenario.directions,
        keys: [keys, keys.mirrored()],
    };
    let faults = vec![
        (1, FaultKind::Late(5)),
        (2, FaultKind::Left),
        (3, FaultKind::Rejoined),
    ];
    let health = LinkHealth {
        silence: Some(second),
        rejected: 1,
        repeated: 2,
    };
    let hello = Hello {
        role: Role::Channel,
        token: Some("secret".into()),
        address: address.clone(),
        external: false,
    };

    let run = RunState {
        missing: Role::ALL.into(),
        hold: Some(Hold::Stalled("why".into())),
    };

    let messages = [
        ("datagram", datagram(keys)),
        ("hello", encoded(hello)),
        ("admitted", encoded(Admission::Admitted { timeout: second })),
        ("refused", encoded(Admission::Refused("no".into()))),
        ("heartbeat", encoded(ToNode::Heartbeat(run))),
        ("end", encoded(ToNode::End(RunEnd::Failed("why".into())))),
        ("start-node", encoded(ToNode::Start(node, address))),
        ("start-channel", encoded(ToChannel::Start(channel, None))),
        (
            "frame-node",
            encoded(ToNode::Order(NodeOrder {
                frame: frame(|change| (NodeParameter::Gain(Gain::Nu), change)),
                faults,
            })),
        ),
        (
            "frame-channel",
            encoded(ToChannel::Order(ChannelOrder::Frame(frame(|change| {
                (
                    NodeId::Two,
                    DirectionChange::Impairment(Impairment::Quantization, change),
                )
            })))),
        ),
        (
            "left",
            encoded(ToChannel::Order(ChannelOrder::Left(NodeId::Two))),
        ),
        (
            "rejoined",
            encoded(ToChannel::Order(ChannelOrder::Rejoined(NodeId::One, keys))),
        ),
        ("health", encoded(Report::Heartbeat(vec![health]))),
        ("failed", encoded(Report::Failed("why".into()))),
        ("ready", encoded(Report::Ready)),
        ("late", encoded(Report::Late(5, 9))),
        ("progress", encoded(Report::Progress(progress().into()))),
    ];
    let actual: String = messages
        .map(|(name, bytes)| format!("{name} {}\n", hex(&bytes)))
        .concat();
    let pinned = fs::read_to_string(format!("{GOLDEN}/wire-{}.txt", codec::VERSION));
    assert!(
        pinned.is_ok_and(|pinned| pinned == actual),
        "a new format needs a new version:\n{actual}"
    );
}
