//! What releases have promised. The files in `tests/golden/` are added to, never regenerated.

use std::{fs, ops::RangeInclusive, path::Path, time::Duration};

use chaoslink_channel::{ChannelOrder, ChannelSetup, Impairment, PathChange};
use chaoslink_model::{
    Change, EchoPath, Exchange, Lock, NodeEvent, NodeId, Profile, Reading, Sample, Slot,
};
use chaoslink_node::{Gain, NodeOrder, NodeSetup};
use chaoslink_proto::{
    Admission, ChannelAddress, Command, Counters, Endpoint, FaultKind, Frame, Hello, Keys,
    LinkHealth, Progress, Report, Role, codec,
};
use chaoslink_scenario::Draft;
use rayon::prelude::*;
use serde_json::Value;

use crate::harness::Sandbox;

const GOLDEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");

/// The released formats, each of which has its own goldens.
const FORMATS: RangeInclusive<u32> = 1..=3;

/// Copies a golden folder to `old` in a new sandbox.
fn sandbox_with(golden: &Path) -> Sandbox {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("old")).unwrap();
    for file in fs::read_dir(golden).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), sandbox.path("old").join(file.file_name())).unwrap();
    }
    sandbox
}

/// A later release may add columns on the right.
#[track_caller]
fn assert_same_table(old: &str, new: &str) {
    assert_eq!(old.lines().count(), new.lines().count());
    for (old, new) in old.lines().zip(new.lines()) {
        assert!(
            new == old || new.starts_with(&format!("{old},")),
            "{old}\n{new}"
        );
    }
}

#[test]
fn every_stored_run_opens_and_replays() {
    let runs: Vec<_> = FORMATS
        .flat_map(|format| fs::read_dir(format!("{GOLDEN}/runs-{format}")).unwrap())
        .collect();
    assert!(runs.len() > 20);
    for run in runs.into_iter().map(|it| it.unwrap().path()) {
        let sandbox = sandbox_with(&run);
        let mut recorded: Value = serde_json::from_str(&sandbox.read("old/summary.json")).unwrap();
        sandbox.run("report old").exits(0);
        assert!(
            sandbox
                .read("old/report.html")
                .contains(recorded["digest"].as_str().unwrap())
        );

        let replayed = sandbox.summary("simulate old --out new");
        // 0.1.0 counted a node without lock as settled if its last rows happened to be close.
        let recorded_format = recorded["format"].as_u64().unwrap();
        let late = 0.95 * recorded["simulated_time"].as_f64().unwrap();
        for (index, node) in recorded["nodes"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .enumerate()
        {
            if node["settle_time"].as_f64() > Some(late)
                && replayed["nodes"][index]["settle_time"].is_null()
            {
                node["settle_time"] = Value::Null;
            }
            // 0.2.0 went by the one-way error, even where a node vouches only for the round trip.
            if node["round_trip_error"].is_number() && recorded_format == 2 {
                node["settle_time"] = replayed["nodes"][index]["settle_time"].clone();
            }
        }
        for key in ["digest", "sync_error", "nodes"] {
            assert_eq!(replayed[key], recorded[key], "{key} of {run:?}");
        }
        assert_same_table(
            &sandbox.read("old/series.csv"),
            &sandbox.read("new/series.csv"),
        );
    }
}

#[test]
fn stored_runs_with_faults_replay_over_udp() {
    for name in ["everything", "erase"] {
        let sandbox = sandbox_with(&Path::new(GOLDEN).join("runs-1").join(name));
        let recorded: Value = serde_json::from_str(&sandbox.read("old/summary.json")).unwrap();
        assert_eq!(
            sandbox.summary("run old --speed max")["digest"],
            recorded["digest"]
        );
    }
}

#[test]
fn every_released_built_in_keeps_its_digest() {
    let list = |format| fs::read_to_string(format!("{GOLDEN}/built-ins-{format}.txt")).unwrap();
    FORMATS
        .map(list)
        .collect::<String>()
        .par_lines()
        .for_each(|line| {
            let (name, digest) = line.split_once(' ').unwrap();
            assert_eq!(
                chaoslink::Scenario::open(name)
                    .unwrap()
                    .simulate()
                    .unwrap()
                    .digest,
                digest
            );
        });
}

#[test]
fn a_stored_sweep_opens_and_is_computed_again_the_same() {
    for (golden, sweep) in [
        (
            "sweep-1",
            "sweep.toml --vary node.coupling=0.4,0.6 --vary node.oscillator.a=0.2,5",
        ),
        (
            "sweep-2",
            "paper-agreement --set duration=100 --vary node.estimator=tracker,transponder",
        ),
        (
            "sweep-3",
            "ikeda --set duration=200 --vary node.estimator=tracker,rake",
        ),
    ] {
        let sandbox = sandbox_with(&Path::new(GOLDEN).join(golden));
        let table = sandbox.read("old/sweep.csv");
        fs::remove_file(sandbox.path("old/sweep.csv")).unwrap();
        sandbox.run("report old").exits(0);
        assert_same_table(&table, &sandbox.read("old/sweep.csv"));

        sandbox.write(
            "sweep.toml",
            fs::read(format!("{GOLDEN}/sweep-1-scenario.toml")).unwrap(),
        );
        sandbox
            .run(&format!("sweep {sweep} --seeds 2 --out new"))
            .exits(0);
        assert_same_table(&table, &sandbox.read("new/sweep.csv"));
    }
}

#[test]
fn a_sweep_of_an_earlier_release_resumes_with_the_reading_that_it_began_with() {
    let sweep = "sweep --trace old/ping.txt --vary channel.noise=0,0.1 --seeds 2";
    // Without `--out`, the folders have the names that the releases gave them.
    for (golden, option, folder) in [
        ("sweep-1-ping", "--out out", "out"),
        ("sweep-1-ping", "", "runs/sweep-ping-9ff757f8"),
        ("sweep-2-ping", "", "runs/sweep-ping-d02086ea"),
    ] {
        let sandbox = sandbox_with(&Path::new(GOLDEN).join(golden));
        let journal = sandbox.read("old/runs-1-of-1.jsonl");
        fs::create_dir_all(sandbox.path(folder)).unwrap();
        sandbox.write(
            &format!("{folder}/sweep.toml"),
            sandbox.read("old/sweep.toml"),
        );
        sandbox.write(
            &format!("{folder}/runs-1-of-1.jsonl"),
            journal.lines().next().unwrap(),
        );
        let resumed = sandbox.run(&format!("{sweep} {option}"));
        assert!(
            resumed
                .exits(0)
                .said("misread")
                .stdout
                .contains("Runs made now: 3.")
        );
        let table = sandbox.read(&format!("{folder}/sweep.csv"));
        assert_same_table(&sandbox.read("old/sweep.csv"), &table);
    }
}

#[test]
fn a_record_whose_file_was_misread_says_so_and_format_3_reads_it_anew() {
    let first = ["interval", "code-page", "clock", "status"].map(|name| (1, name));
    let second = [
        "edges",
        "time-outs",
        "clock-step",
        "compact-stamps",
        "hemisphere",
        "null-island",
    ];
    for (format, name) in first.into_iter().chain(second.map(|name| (2, name))) {
        let sandbox =
            sandbox_with(&Path::new(GOLDEN).join(format!("runs-{format}/misread-{name}")));
        let recorded: Value = serde_json::from_str(&sandbox.read("old/summary.json")).unwrap();
        assert_eq!(
            sandbox.run("simulate old --json").said("misread").json()["format"],
            format
        );
        let anew = sandbox.summary("simulate old --set format=3");
        assert!(
            anew["format"] == 3 && anew["digest"] != recorded["digest"],
            "{name}"
        );
    }
}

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
    let (mut link, mut bytes) = (Endpoint::new(keys, 300, 290), Vec::new());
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
        delay_estimate: 0.25,
        amplitude_estimate: 0.5,
        delay_standard_error: Some(0.125),
        lock: Lock::Locked,
        round_trip_estimate: Some(0.5),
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
                round_trip: 0.5,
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
    let (keys, second) = (
        Keys {
            send: [1; 16],
            expect: [2; 16],
            is_local: false,
        },
        Duration::from_secs(1),
    );
    let address = Some(ChannelAddress {
        host: Some("lab".into()),
        port: 7701,
    });
    let node = NodeSetup {
        settings: scenario.nodes[0].clone(),
        keys,
        resume: Some((9, Counters::default())),
        timeout: second,
        clock: [0.01, 1.0],
    };
    let channel = ChannelSetup {
        paths: scenario.paths,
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

    let messages = [
        ("datagram", datagram(keys)),
        ("hello", encoded(hello)),
        ("admitted", encoded(Admission::Admitted { timeout: second })),
        ("refused", encoded(Admission::Refused("no".into()))),
        ("heartbeat", encoded(ToNode::Heartbeat(Role::ALL.into()))),
        ("end", encoded(ToNode::End(Some("why".into())))),
        ("start-node", encoded(ToNode::Start(node, address))),
        ("start-channel", encoded(ToChannel::Start(channel, None))),
        (
            "frame-node",
            encoded(ToNode::Order(NodeOrder {
                frame: frame(|it| (Gain::Nu, it)),
                faults,
            })),
        ),
        (
            "frame-channel",
            encoded(ToChannel::Order(ChannelOrder::Frame(frame(|it| {
                (
                    NodeId::Two,
                    PathChange::Impairment(Impairment::Quantization, it),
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
