//! Hosts with several addresses, and what fping and irtt really write. These need root, iproute2,
//! nftables, fping and irtt. Every packet stays within network namespaces that they made.

#![cfg(target_os = "linux")]
#![allow(clippy::unwrap_used)]

mod harness;

use std::{
    process::Command,
    sync::atomic::{AtomicU32, Ordering},
};

use harness::{Finished, Process, Sandbox, eventually, number};
use serde_json::Value;

/// A network namespace, whose commands work in a sandbox.
struct Host<'a> {
    name: String,
    sandbox: &'a Sandbox,
}

impl<'a> Host<'a> {
    fn new(sandbox: &'a Sandbox) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let count = COUNT.fetch_add(1, Ordering::Relaxed);
        let host = Self {
            name: format!("chaoslink-{}-{count}", std::process::id()),
            sandbox,
        };
        assert!(
            Command::new("ip")
                .args(["netns", "add", &host.name])
                .status()
                .unwrap()
                .success()
        );
        host.run("ip link set lo up");
        host
    }

    /// Starts a shell's `line`, in which `$C` is the binary.
    fn start(&self, line: &str) -> Process {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.name, "sh", "-ec", line]);
        command
            .env("C", self.sandbox.command("").get_program())
            .current_dir(self.sandbox.path("."));
        Process::start(command)
    }

    #[track_caller]
    fn run(&self, line: &str) -> Finished {
        let finished = self.start(line).finish();
        finished.exits(0);
        finished
    }

    /// Silently drops the arriving packets that `rule` matches.
    fn drop_input(&self, rule: &str) {
        let chain = "add chain inet test input { type filter hook input priority 0; }";
        self.run(&format!(
            "nft 'add table inet test; {chain}; add rule inet test input {rule} drop'"
        ));
    }
}

impl Drop for Host<'_> {
    fn drop(&mut self) {
        let _ = Command::new("ip")
            .args(["netns", "delete", &self.name])
            .status();
    }
}

/// A server with two addresses of each family, .1 and .2, and a client on its wire.
fn pair(sandbox: &Sandbox) -> [Host<'_>; 2] {
    let [server, client] = [(); 2].map(|()| Host::new(sandbox));
    server.run(&format!(
        "ip link add wire type veth peer name wire netns {}",
        client.name
    ));
    for (host, number) in [(&server, 1), (&server, 2), (&client, 9)] {
        host.run(&format!(
            "ip address add 192.0.2.{number}/24 dev wire; ip link set wire up
             ip address add 2001:db8::{number}/64 dev wire nodad"
        ));
    }
    sandbox.write("token", "secret");
    [server, client]
}

const RUN: &str = "exec $C run paper-agreement --set duration=20 --token-file token --json";
const NODE: &str = "$C node --id 2 --token-file token --wait 30s";

#[test]
#[ignore = "needs root and namespaces"]
fn a_name_whose_ipv6_address_is_silent_is_reached_over_ipv4() {
    let sandbox = Sandbox::new();
    let [server, client] = pair(&sandbox);
    server.drop_input("iifname wire meta nfproto ipv6 meta l4proto tcp");
    let mut run = server.start(&format!(
        "{RUN} --listen [::]:7701 --remote node2 --control [::]:7700"
    ));
    run.says("dashboard and control");

    // `ip netns exec` gives each command mounts of its own.
    sandbox.write("hosts", "2001:db8::1 lab\n192.0.2.1 lab\n");
    let named = |line: &str| client.run(&format!("mount --bind hosts /etc/hosts; exec {line}"));
    assert!(named("getent ahosts lab").stdout.starts_with("2001:db8::1"));
    named("$C status --control lab:7700 --token-file token --timeout 60s");
    named(&format!("{NODE} --join lab:7701"));
    assert_eq!(run.finish().exits(0).json()["status"], "completed");
}

#[test]
#[ignore = "needs root and namespaces"]
fn the_channel_answers_from_the_address_that_was_dialled() {
    for (listen, dialled) in [
        ("0.0.0.0", "192.0.2.2"),
        ("[::]", "192.0.2.2"),
        ("[::]", "[2001:db8::1]"),
        ("[::]", "[2001:db8::2]"),
    ] {
        let sandbox = Sandbox::new();
        let [server, client] = pair(&sandbox);
        // As a NAT does, the client lets in only answers from where it has sent to.
        client.drop_input("meta l4proto udp ct state != established");
        let run = server.start(&format!("{RUN} --listen {listen}:7701 --remote node2"));
        client.run(&format!("exec {NODE} --join {dialled}:7701"));
        assert_eq!(run.finish().exits(0).json()["status"], "completed");
    }
}

/// Loopback's microseconds, made a delay that a test need not compute for long.
const SLOWED: &str =
    "--set 'channel.delay.clamp=[\"20ms\",\"1h\"]' --set time_unit=100ms --set step=0.01";

#[test]
#[ignore = "needs root, namespaces and fping"]
fn what_fping_writes_is_read_with_its_losses() {
    let sandbox = Sandbox::new();
    let host = Host::new(&sandbox);
    host.drop_input("icmp type echo-request numgen inc mod 4 == 1");
    for options in ["-c 4", "-D -C 4", "-q -C 4", "-D -e -s -A -n -c 4"] {
        // A reply has a second to come. fping itself fails if one is lost.
        host.start(&format!(
            "fping {options} -p 1000 -t 1000 127.0.0.1 >log 2>&1"
        ))
        .finish();
        let said = sandbox.run("check --trace log");
        assert!(
            said.exits(0).stdout.contains("3 replies, 1 unanswered"),
            "{}",
            sandbox.read("log")
        );
    }
    host.start("fping -c 2 127.0.0.2 ::1 >log 2>&1").finish();
    sandbox
        .run("check --trace log")
        .exits(2)
        .said("127.0.0.2")
        .said("::1")
        .said("`filter`");
    let picked = sandbox.run("check --trace log --set channel.delay.filter.host=::1");
    assert!(picked.exits(0).stdout.contains("2 replies\n"), "{picked:?}");
}

#[test]
#[ignore = "needs root, namespaces and irtt"]
fn what_irtt_writes_sets_each_direction_and_its_losses() {
    // The server's port is the destination on the way to node 2, and the source on the way back.
    for (port, lossy_node) in [("dport", 1), ("sport", 0)] {
        let sandbox = Sandbox::new();
        let host = Host::new(&sandbox);
        host.drop_input(&format!("udp {port} 2112 numgen inc mod 1000 == 3"));
        let _server = host.start("exec irtt server -b 127.0.0.1:2112 -i 0");
        eventually("it listens", || {
            host.run("ss -Hlun").stdout.contains("2112").then_some(())
        });
        host.run("irtt client -Q -i 200ms -d 2s --wait=2s -o log 127.0.0.1:2112");

        let summary = host
            .run(&format!("$C simulate --trace log.json.gz {SLOWED} --json"))
            .json();
        let erased = |node: usize| number(&summary["nodes"][node]["erased"]);
        assert!(
            erased(lossy_node) > 0.0 && erased(1 - lossy_node) == 0.0,
            "{summary}"
        );

        let measured: Value = host.run("gzip -dc log.json.gz").json();
        let said = sandbox.run("check --trace log.json.gz");
        for (way, key) in [
            ("client to server", "send_delay"),
            ("server to client", "receive_delay"),
        ] {
            let line = said
                .stdout
                .lines()
                .find(|line| line.contains(&format!("{way}: ")) && line.contains("values"));
            let least = line
                .unwrap()
                .split("in the file: ")
                .nth(1)
                .unwrap()
                .split(' ')
                .next()
                .unwrap();
            let expected = number(&measured["stats"][key]["min"]) / 1e6;
            assert!(
                (least.parse::<f64>().unwrap() / expected - 1.0).abs() < 1e-5,
                "{said:?}"
            );
        }
    }
}
