//! Participants that join by themselves, and callers who should not.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream, UdpSocket},
};

use chaoslink_proto::{Admission, Hello, Role, codec};

use crate::harness::{Process, Sandbox, number};

const LINK: &str = "paper-agreement --set duration=30 --set channel.noise=0.05 --json";
const ENDLESS: &str = "paper-agreement --set duration=forever --speed 20 --out out --json";

fn listen(sandbox: &Sandbox, line: &str) -> (Process, String) {
    let mut run = sandbox.start(&format!("run {line} --listen 127.0.0.1:0"));
    let address = run.says("participants join at ");
    (run, address)
}

#[test]
fn participants_may_start_first_and_join_by_name_or_ipv6() {
    let expected = Sandbox::new().run(&format!("simulate {LINK}")).json();
    for host in ["localhost", "[::1]"] {
        // Some hosts have no IPv6.
        let Ok(free) = TcpListener::bind(format!("{host}:0")) else {
            continue;
        };
        let address = format!("{host}:{}", free.local_addr().unwrap().port());
        drop(free);
        let sandbox = Sandbox::new();
        let early = ["node --id 2", "channel"].map(|role| {
            let mut participant =
                sandbox.start(&format!("{role} --join {address} --token-file token"));
            participant.says("for the orchestrator at");
            participant
        });
        let hosting = format!("--listen {address} --remote node2,channel --token-file token");
        assert_eq!(
            sandbox
                .run(&format!("run {LINK} {hosting}"))
                .exits(0)
                .json()["digest"],
            expected["digest"]
        );
        early
            .into_iter()
            .for_each(|participant| _ = participant.finish().exits(0).said("it was completed"));
    }
}

#[test]
fn each_side_says_whom_it_waits_for_and_gives_up() {
    let sandbox = Sandbox::new();
    // The wait is about a hundred times what a process takes to start and join.
    let (run, address) = listen(&sandbox, &format!("{LINK} --remote node1,node2 --wait 4s"));
    let node = sandbox.run(&format!("node --id 1 --join {address}"));
    node.exits(1)
        .said("waiting for node2")
        .said("node2 did not join");
    run.finish()
        .exits(1)
        .said("waiting up to")
        .said("gave up after 4s: node2 did not join");

    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let alone = sandbox.run(&format!(
        "channel --join {} --wait 300ms",
        mute.local_addr().unwrap()
    ));
    alone.exits(1).said("gave up on the orchestrator");
}

/// Sends `bytes` as a first message, and returns why the run refuses them.
fn refusal(address: &str, bytes: &[u8]) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.write_all(bytes).unwrap();
    let mut answer = Vec::new();
    stream.read_to_end(&mut answer).unwrap();
    match codec::decode(&answer[4..]).unwrap() {
        Admission::Refused(why) => why,
        admitted => panic!("{admitted:?}"),
    }
}

fn next_version() -> String {
    format!("protocol version {}", codec::VERSION + 1)
}

fn in_the_next_version(message: &impl serde::Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    codec::encode(message, &mut bytes);
    bytes[4] += 1;
    [&(bytes.len() as u32).to_be_bytes()[..], &bytes].concat()
}

#[test]
fn idle_connections_cannot_keep_a_participant_out() {
    let sandbox = Sandbox::new();
    let (run, address) = listen(&sandbox, &format!("{LINK} --remote node2"));
    let _idle: Vec<_> = (0..100)
        .map(|_| TcpStream::connect(&address).unwrap())
        .collect();
    sandbox
        .run(&format!("node --id 2 --join {address}"))
        .exits(0);
    assert_eq!(run.finish().exits(0).json()["status"], "completed");
}

#[test]
fn strangers_are_refused_on_both_sides_and_the_run_is_undisturbed() {
    let sandbox = Sandbox::new();
    let (mut run, address) = listen(
        &sandbox,
        &format!("{ENDLESS} --remote node2 --token-file token"),
    );
    sandbox.write("other", "not the token");
    let join = format!("node --id 2 --join {address}");
    let mut node = sandbox.start(&format!("{join} --token-file token"));
    run.says("starting");

    for (option, words) in [
        ("--token-file other", "wrong token"),
        ("", "no token"),
        ("--token-file token", "already taken"),
    ] {
        sandbox
            .run(&format!("{join} {option}"))
            .exits(1)
            .said(words);
        run.says(words);
    }
    let newer = in_the_next_version(&Hello {
        role: Role::Channel,
        token: None,
        address: None,
        external: false,
    });
    for (bytes, words) in [
        (&newer[..], &*next_version()),
        (&[127; 4], "oversized"),
        (&[], "idle"),
    ] {
        assert!(refusal(&address, bytes).contains(words));
        run.says(words);
    }

    node.says(": estimate ");
    sandbox.steer("out", "stop --token-file token").exits(0);
    let summary = run.finish().exits(0).json();
    node.finish().exits(0);
    assert_eq!(sandbox.summary("simulate out")["digest"], summary["digest"]);
}

#[test]
fn a_participant_names_the_version_of_a_newer_orchestrator() {
    let newer = TcpListener::bind("127.0.0.1:0").unwrap();
    let node = Sandbox::new().start(&format!(
        "node --id 1 --join {}",
        newer.local_addr().unwrap()
    ));
    let (mut stream, _) = newer.accept().unwrap();
    stream
        .write_all(&in_the_next_version(&Admission::Refused(String::new())))
        .unwrap();
    node.finish().exits(1).said(&next_version());
}

#[test]
fn blocked_udp_is_named_by_its_port_and_that_run_s_datagrams_are_junk_to_the_next() {
    let sandbox = Sandbox::new();
    let sink = UdpSocket::bind("127.0.0.1:0").unwrap();
    let blocked = sink.local_addr().unwrap();
    let (run, address) = listen(
        &sandbox,
        &format!("{LINK} --set timeout=3s --remote channel"),
    );
    let channel = sandbox.start(&format!(
        "channel --join {address} --bind 127.0.0.1:0 --advertise {blocked}"
    ));
    run.finish()
        .exits(1)
        .said("UDP is blocked")
        .said(&format!("UDP port {}", blocked.port()));
    channel.finish().exits(1).said("UDP is blocked");
    let mut stale = vec![0; 2000];
    let length = sink.recv(&mut stale).unwrap();
    stale.truncate(length);

    let (mut run, address) = listen(&sandbox, &format!("{ENDLESS} --remote channel"));
    let mut channel = sandbox.start(&format!("channel --join {address} --bind 127.0.0.1:0"));
    let port = channel.says("taking datagrams at ");
    run.says("starting");
    let newer = [&stale[..4], &[9], &stale[5..]].concat();
    for junk in [
        &stale[..],
        &newer,
        &stale[..length / 2],
        b"hello",
        &[0; 5000],
    ] {
        sink.send_to(junk, &port).unwrap();
    }
    run.says("were dropped");
    sandbox.status_when("out", |status| {
        number(&status["datagrams"]["rejected"]) >= 5.0
    });
    sandbox.steer("out", "stop").exits(0);
    let summary = run.finish().exits(0).json();
    assert_eq!(number(&summary["datagrams"]["rejected"]), 5.0);
    assert_eq!(sandbox.summary("simulate out")["digest"], summary["digest"]);
}

#[test]
fn a_remote_participant_exits_when_the_orchestrator_vanishes() {
    let sandbox = Sandbox::new();
    let (mut run, address) = listen(&sandbox, &format!("{ENDLESS} --remote node1"));
    let node = sandbox.start(&format!("node --id 1 --join {address}"));
    run.says("starting");
    drop(run);
    node.finish().exits(1).said("the orchestrator vanished");
}

#[test]
#[cfg(unix)]
fn a_remote_node_s_log_has_each_change_of_lock_each_stall_and_the_run_s_end() {
    use rustix::process::Signal;

    use crate::endings::signal;

    let sandbox = Sandbox::new();
    let line = "demo --set duration=forever --speed 200 --out out --remote node1,node2";
    let (run, address) = listen(&sandbox, &format!("{line} --set timeout=10min"));
    let [peer, mut node] =
        [1, 2].map(|id| sandbox.start(&format!("node --id {id} --join {address}")));
    // The demo's step costs the lock for much less than the second between two estimates.
    for change in ["node2: locked", "node2: lost lock", "node2: locked"] {
        node.line_with(change);
    }

    signal(peer.id(), Signal::STOP);
    node.line_with("stalled: node1");
    signal(peer.id(), Signal::CONT);
    node.line_with("recovered from a stall");
    signal(run.id(), Signal::STOP);
    node.line_with("stalled: nothing comes from the orchestrator");
    signal(run.id(), Signal::CONT);
    node.line_with("recovered from a stall");

    sandbox.steer("out", "pause").exits(0);
    node.line_with("node2: paused");
    sandbox.steer("out", "stop").exits(0);
    node.finish()
        .exits(0)
        .said("the run is over: it was asked to stop");
    run.finish().exits(0);
}
