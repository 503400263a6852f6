//! What releases have promised. The files in `tests/golden/` are added to, never regenerated.

use std::{fs, path::Path, time::Duration};

use chaoslink_channel::{ChannelOrder, ChannelSetup, Impairment};
use chaoslink_node::{Gain, NodeOrder, NodeSetup};
use chaoslink_proto::{
    Admission, ChannelAddress, Command, Endpoint, FaultKind, Frame, Hello, Incident, Keys, Layer,
    LinkHealth, Lock, NodeId, Profile, Progress, Reading, Report, Role, Sample, Slot, Tally, codec,
};
use chaoslink_scenario::Draft;
use serde_json::Value;

use crate::harness::Sandbox;

const GOLDEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");

#[test]
fn a_run_of_format_1_opens_and_replays() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("old")).unwrap();
    for file in fs::read_dir(Path::new(GOLDEN).join("format-1")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), sandbox.path("old").join(file.file_name())).unwrap();
    }
    let recorded: Value = serde_json::from_str(&sandbox.read("old/summary.json")).unwrap();
    sandbox.run("report old").exits(0);
    assert!(sandbox.read("old/report.html").contains(recorded["digest"].as_str().unwrap()));

    assert_eq!(sandbox.summary("run old --speed max")["digest"], recorded["digest"]);
    assert_eq!(sandbox.summary("simulate old --out new")["digest"], recorded["digest"]);
    // A later release may add columns on the right.
    let (old, new) = (sandbox.read("old/series.csv"), sandbox.read("new/series.csv"));
    assert_eq!(old.lines().count(), new.lines().count());
    old.lines().zip(new.lines()).for_each(|(old, new)| assert!(new.starts_with(old), "{old}"));
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn encoded(message: impl serde::Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    codec::encode(&message, &mut bytes);
    bytes
}

fn frame<K>(knob: K) -> Frame<K> {
    let layer = Layer { profile: Profile::Constant(0.5), start: 201, ramp: 7, end: Some(900) };
    Frame { until: 300, changes: vec![(knob, layer)], patience: Some(Duration::from_millis(100)) }
}

fn datagram(keys: Keys) -> Vec<u8> {
    let (mut link, mut bytes) = (Endpoint::new(keys, 300, 290), Vec::new());
    let slots = [Slot::Heard(Sample { signal: -1.5, estimate: 0.25 }), Slot::Erased, Slot::Missed];
    slots.into_iter().for_each(|slot| link.push(slot));
    assert!(link.poll(Duration::from_secs(1), &mut bytes));
    bytes
}

fn progress() -> Progress {
    let reading = Reading {
        output: 1.0,
        delay_estimate: 0.25,
        amplitude_estimate: 0.5,
        delay_standard_error: Some(0.125),
        lock: Lock::Locked,
    };
    let tally = Tally { divergences: 1, bursts: 2, erased: 4, late: 3, ..Tally::default() };
    let incidents =
        vec![(7, Incident::Diverged), (8, Incident::Burst), (9, Incident::Lock(Lock::Lost))];
    Progress { tick: 300, reading, tally, rows: vec![reading], incidents }
}

#[test]
fn the_wire_format_changes_only_with_its_version() {
    type ToNode = Command<NodeSetup, NodeOrder>;
    type ToChannel = Command<ChannelSetup, ChannelOrder>;
    let scenario = Draft::open(Path::new("paper-agreement")).and_then(Draft::resolve).unwrap();
    let (keys, second) = (Keys { send: [1; 16], expect: [2; 16] }, Duration::from_secs(1));
    let address = Some(ChannelAddress { host: Some("lab".into()), port: 7701 });
    let node = NodeSetup {
        settings: scenario.nodes[0].clone(),
        keys,
        resume: Some((9, Tally::default())),
    };
    let channel = ChannelSetup { paths: scenario.paths, keys: [keys, keys.mirrored()] };
    let faults = vec![(1, FaultKind::Late(5)), (2, FaultKind::Left), (3, FaultKind::Rejoined)];
    let health = LinkHealth { silence: Some(second), rejected: 1, repeated: 2 };
    let hello =
        Hello { role: Role::Channel, token: Some("secret".into()), address: address.clone() };

    let messages = [
        ("datagram", datagram(keys)),
        ("hello", encoded(hello)),
        ("admitted", encoded(Admission::Admitted { timeout: second })),
        ("refused", encoded(Admission::Refused("no".into()))),
        ("heartbeat", encoded(ToNode::Heartbeat(Role::ALL.into()))),
        ("end", encoded(ToNode::End(Some("why".into())))),
        ("start-node", encoded(ToNode::Start(node, address))),
        ("start-channel", encoded(ToChannel::Start(channel, None))),
        ("frame-node", encoded(ToNode::Order(NodeOrder { frame: frame(Gain::Nu), faults }))),
        (
            "frame-channel",
            encoded(ToChannel::Order(ChannelOrder::Frame(frame((
                NodeId::Two,
                Impairment::Quantization,
            ))))),
        ),
        ("left", encoded(ToChannel::Order(ChannelOrder::Left(NodeId::Two)))),
        ("rejoined", encoded(ToChannel::Order(ChannelOrder::Rejoined(NodeId::One, keys)))),
        ("health", encoded(Report::Heartbeat(vec![health]))),
        ("failed", encoded(Report::Failed("why".into()))),
        ("ready", encoded(Report::Ready)),
        ("late", encoded(Report::Late(5, 9))),
        ("progress", encoded(Report::Progress(progress()))),
    ];
    let actual: String = messages.map(|(name, bytes)| format!("{name} {}\n", hex(&bytes))).concat();
    let pinned = fs::read_to_string(format!("{GOLDEN}/wire-{}.txt", codec::VERSION));
    assert!(
        pinned.is_ok_and(|pinned| pinned == actual),
        "a new format needs a new version:\n{actual}"
    );
}
