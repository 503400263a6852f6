//! Real traffic through a run of the real binary.

#![allow(clippy::unwrap_used)]

mod harness;
#[path = "harness/http.rs"]
mod http;
#[path = "harness/peers.rs"]
mod peers;

use std::{
    fs,
    net::{SocketAddr, UdpSocket},
    time::{Duration, Instant},
};

use harness::{Sandbox, number};
use peers::{echo_server, port, udp};

fn round_trip(client: &UdpSocket, address: SocketAddr) -> Duration {
    let sent = Instant::now();
    let mut reply = [0; 9];
    client.send_to(b"ping", address).unwrap();
    assert_eq!(
        (client.recv(&mut reply).unwrap(), &reply[..4]),
        (4, &b"ping"[..])
    );
    sent.elapsed()
}

#[test]
fn traffic_is_steered_shown_and_recorded_and_changes_no_digest() {
    let sandbox = Sandbox::new();
    let client = udp();
    let mut run = sandbox.start(&format!("run --udp 0={} --out out", echo_server()));
    run.says("any delay from 0 to 10s can be set");
    let address = port(&sandbox, "out", 0);
    assert!(round_trip(&client, address) > Duration::from_millis(19));

    sandbox
        .steer("out", "set speed=2")
        .exits(2)
        .said("the speed is 1");
    sandbox.steer("out", "pause").exits(0);
    sandbox
        .steer("out", "set channel.to_node2.delay=90ms channel.rate=1Mbit")
        .exits(0);
    assert!(round_trip(&client, address) > Duration::from_millis(100));
    sandbox.steer("out", "resume").exits(0);
    sandbox.steer("out", "set channel.outage=true").exits(0);
    client.send_to(b"lost", address).unwrap();
    sandbox.status_when("out", |status| {
        status["traffic"]["to_node2"]["dropped_outage"] == 1
    });

    assert!(
        sandbox
            .steer("out", "status")
            .stdout
            .contains("dropped: outage")
    );
    let call = |request, body| http::call(sandbox.read("out/control").trim(), request, &[], body);
    assert_eq!(call("POST /api/set", r#"{"udp": "0=9"}"#).code, 400);
    assert_eq!(call("GET /api/status", "").json()["traffic"]["flows"], 1);
    let metrics = call("GET /metrics", "").body;
    let counted = "chaoslink_traffic_datagrams_in_total{direction=\"to_node2\"} 3\n";
    assert!(
        metrics.contains(counted) && metrics.contains("chaoslink_traffic_flows 1\n"),
        "{metrics}"
    );
    run.says("to node2 ");
    sandbox.steer("out", "stop").exits(0);
    assert!(run.finish().exits(0).stdout.contains("from clients"));

    let summary: serde_json::Value =
        serde_json::from_str(&sandbox.read("out/summary.json")).unwrap();
    assert_eq!(summary["traffic"]["to_node1"]["bytes_out"], 8);
    let mut table = csv::Reader::from_path(sandbox.path("out/traffic.csv")).unwrap();
    let column = table
        .headers()
        .unwrap()
        .iter()
        .position(|name| name == "datagrams_out")
        .unwrap();
    let left = table
        .records()
        .map(|row| row.unwrap()[column].parse::<u64>().unwrap());
    assert_eq!(left.sum::<u64>(), 4);

    let replay = sandbox.summary("simulate out --out replay");
    assert!(replay["digest"] == summary["digest"] && replay["traffic"].is_null());
    assert!(!sandbox.path("replay/traffic.csv").exists());
    let plots = || {
        sandbox
            .read("out/report.html")
            .rsplit_once("\"spans\":")
            .unwrap()
            .1
            .to_owned()
    };
    let written = plots();
    fs::remove_file(sandbox.path("out/report.html")).unwrap();
    sandbox.run("report out").exits(0);
    assert!(plots() == written && written.contains("\"dropped\":1"));
}

#[test]
fn the_keys_of_traffic_leave_the_samples_alone() {
    let sandbox = Sandbox::new();
    let line = "simulate --set duration=20 --set channel.loss=0.1";
    let keys = [
        "rate=1kbit",
        "queue=1",
        "duplicate=1",
        "reorder=1",
        "corrupt=1",
    ];
    let keys: String = keys.map(|key| format!(" --set channel.{key}")).concat();
    assert_eq!(
        sandbox.summary(&format!("{line}{keys}"))["digest"],
        sandbox.summary(line)["digest"]
    );
}

#[test]
fn check_plans_a_scenario_as_run_does_and_opens_no_port() {
    let sandbox = Sandbox::new();
    sandbox.write("link.toml", "duration = '200ms'\nchannel.delay = '10ms'");
    let refused = sandbox.run("check link.toml");
    refused
        .exits(2)
        .said("time_unit = \"auto\"")
        .said("With --udp or --tcp");
    sandbox
        .run("check link.toml --set time_unit=auto --set step=auto")
        .exits(0);

    let taken = udp();
    let forward = format!("--udp {}=9", taken.local_addr().unwrap());
    let resolved = sandbox.run(&format!("check link.toml {forward} --resolved"));
    sandbox.run("run link.toml --udp 0=9 --out out").exits(0);
    assert_eq!(resolved.exits(0).stdout, sandbox.read("out/scenario.toml"));
    sandbox
        .run(&format!("check link.toml {forward} --speed 2"))
        .exits(2)
        .said("the speed is 1");
    assert!(
        sandbox
            .run("check demo --speed max")
            .exits(0)
            .stdout
            .contains("at top speed")
    );
}

#[test]
fn bad_ports_and_speeds_are_refused_before_anything_is_recorded() {
    let sandbox = Sandbox::new();
    let taken = udp();
    for (arguments, said) in [
        ("--udp 9000".to_owned(), "write LISTEN=TARGET"),
        (
            format!("--udp {}=9", taken.local_addr().unwrap()),
            "cannot listen on",
        ),
        ("--tcp 0=9 --speed 2".into(), "the speed is 1"),
        ("--tcp 0=9 --set speed=max".into(), "the speed is 1"),
        ("--set udp=0=9".into(), "udp"),
    ] {
        sandbox
            .run(&format!("run {arguments} --out out"))
            .exits(2)
            .said(said);
        assert!(!sandbox.path("out").exists());
    }
}

#[cfg(unix)]
#[test]
fn scheduled_events_reach_the_traffic_while_a_node_is_stalled() {
    use rustix::process::{Pid, Signal, kill_process};
    let sandbox = Sandbox::new();
    let client = udp();
    sandbox.write(
        "link.toml",
        "timeout = '1h'\n[[event]]\nat = '1s'\nchannel.delay = '60ms'",
    );
    let mut run = sandbox.start(&format!(
        "run link.toml --udp 0={} --out out",
        echo_server()
    ));
    let node = Pid::from_raw(run.children()[0] as i32).unwrap();
    run.says("starting");
    kill_process(node, Signal::STOP).unwrap();
    let address = port(&sandbox, "out", 0);
    sandbox.status_when("out", |status| status["state"] == "stalled");
    let delayed = round_trip(&client, address);
    kill_process(node, Signal::CONT).unwrap();
    assert!(delayed > Duration::from_millis(119), "{delayed:?}");
    sandbox.steer("out", "stop").exits(0);
    run.finish().exits(0);
}

#[cfg(target_os = "linux")]
#[test]
fn clients_beyond_the_descriptors_are_counted_and_idle_ones_give_way() {
    let sandbox = Sandbox::new();
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    // Less the reserve and the two ports, this leaves 16: eight flows and four connections.
    let line = format!(
        "sh -c 'ulimit -n 66; exec {} run --udp 0={} --tcp 0={} --control 127.0.0.1:0 --out out'",
        env!("CARGO_BIN_EXE_chaoslink"),
        echo_server(),
        server.local_addr().unwrap(),
    );
    let run = peers::program(&sandbox, &line);
    let [datagrams, streams] = [0, 1].map(|index| port(&sandbox, "out", index));
    let clients = [(); 10].map(|()| udp());
    clients
        .iter()
        .for_each(|client| _ = client.send_to(b"ping", datagrams).unwrap());
    let _streams = [(); 5].map(|()| std::net::TcpStream::connect(streams));
    let status = sandbox.status_when("out", |status| {
        let counts = &status["traffic"]["to_node2"];
        counts["datagrams_in"] == 10 && counts["connections_over_limit"] == 1
    });
    let traffic = &status["traffic"];
    let held = [
        &traffic["flows"],
        &traffic["open_connections"],
        &traffic["to_node2"]["dropped_limit"],
    ];
    assert_eq!(held, [8, 4, 2]);

    clients[9]
        .set_read_timeout(Some(Duration::from_millis(100)))
        .unwrap();
    harness::eventually("a flow has given way", || {
        clients[9]
            .send_to(b"ping", datagrams)
            .and_then(|_| clients[9].recv(&mut [0; 9]))
            .ok()
    });
    sandbox.steer("out", "stop").exits(0);
    run.finish()
        .exits(0)
        .said("66 open files leaves room for 8 UDP flows and 4 TCP connections")
        .said("had no room")
        .said("too many were open");

    let refused = peers::program(&sandbox, &line.replace("-n 66", "-n 50")).finish();
    refused
        .exits(2)
        .said("cannot carry traffic")
        .said("ulimit -n");
}

#[test]
#[ignore = "needs irtt"]
fn what_irtt_measures_through_the_proxy_gives_the_same_link_back() {
    let sandbox = Sandbox::new();
    let (_server, target) = peers::irtt_server(&sandbox);
    let measure = |link: &str, out: &str| {
        let run = sandbox.start(&format!("run {link} --udp 0={target} --out {out}"));
        let measured = peers::irtt(&sandbox, port(&sandbox, out, 0), 4);
        sandbox.steer(out, "stop").exits(0);
        run.finish().exits(0);
        let least = |kind| peers::quantile(&peers::delays(&measured, kind), 0.0);
        let lost = |way| number(&measured["stats"][format!("{way}stream_loss_percent")]);
        [least("send"), least("receive"), lost("up"), lost("down")]
    };
    let link = "--set channel.to_node2={delay='200ms',loss=0.2} --set channel.to_node1.delay=80ms";
    let first = measure(link, "first");
    let second = measure("--trace irtt.json --set channel.delay.loop=true", "second");
    // A host can only add to a delay, so the fastest probe counts, with room for a slow host. The
    // benchmarks measure the precision. 400 probes give a loss within 2 points.
    for [there, back, lost_there, lost_back] in [first, second] {
        let has_delays = (199.0..280.0).contains(&there) && (79.0..140.0).contains(&back);
        let has_losses = (10.0..30.0).contains(&lost_there) && lost_back < 3.0;
        assert!(has_delays && has_losses, "{first:?}, then {second:?}");
    }
}
