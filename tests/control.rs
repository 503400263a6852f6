//! The control API, the commands that call it, and `report`, against the real binary.

#![allow(clippy::unwrap_used)]

mod harness;
#[path = "harness/http.rs"]
mod http;

use std::{
    fs,
    io::{Read, Write},
    net::TcpListener,
};

use harness::{Process, Sandbox, eventually, number};
use http::call;
use serde_json::{Value, json};

/// A run in the folder `live` that goes on until it is stopped, and its control address.
fn live(sandbox: &Sandbox) -> (Process, String) {
    sandbox.write(
        "link.toml",
        "duration = 'forever'\nspeed = 20\nchannel.delay = 0.3",
    );
    let run = sandbox.start("run link.toml --out live");
    sandbox.status_when("live", |status| number(&status["time"]) > 0.0);
    (run, sandbox.read("live/control").trim().to_owned())
}

/// The data that a report's page draws.
fn report(sandbox: &Sandbox, out: &str) -> Value {
    let page = sandbox.read(&format!("{out}/report.html"));
    let (_, data) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(data.split_once("</script>").unwrap().0).unwrap()
}

#[test]
fn the_commands_steer_a_run_and_its_report_marks_the_change() {
    let sandbox = Sandbox::new();
    let (run, _) = live(&sandbox);
    assert!(
        sandbox
            .steer("live", "pause")
            .exits(0)
            .stdout
            .contains("link: paused at t = ")
    );
    let set = "set channel.delay=400ms channel.to_node2.noise=0.01 --over 1 --for 1e9 --json";
    let accepted = sandbox.steer("live", set).exits(0).json();
    assert_eq!(accepted["values"]["channel.to_node2.noise"], 0.01);
    assert_eq!(
        sandbox.steer("live", "resume --json").exits(0).json()["state"],
        "running"
    );
    sandbox.status_when("live", |status| status["nodes"][0]["delay"] == 0.4);
    assert!(
        sandbox
            .steer("live", "status")
            .exits(0)
            .stdout
            .contains("0.4000      0.4000")
    );
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);

    let written = report(&sandbox, "live");
    sandbox.run("report live").exits(0);
    assert!(report(&sandbox, "live") == written);
    let event = &written["view"]["events"][0];
    assert_eq!(event["time"], accepted["time"]);
    assert!(
        event["description"]
            .as_str()
            .unwrap()
            .ends_with("over 1 for 1000000000"),
        "{event}"
    );
}

#[test]
fn a_change_past_the_trackers_limit_is_made_with_a_warning() {
    let sandbox = Sandbox::new();
    let (mut run, _) = live(&sandbox);
    assert!(
        !sandbox
            .steer("live", "set channel.delay=0.5")
            .exits(0)
            .stdout
            .contains("warning")
    );
    assert!(
        sandbox
            .steer("live", "set channel.delay=5")
            .exits(0)
            .stdout
            .contains("transponder")
    );
    run.says("only up to a delay of");
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);
}

#[test]
fn a_bad_change_is_refused_whole_with_its_cause_and_leaves_the_run_untouched() {
    let sandbox = Sandbox::new();
    let (run, address) = live(&sandbox);
    let scenario = sandbox.read("live/scenario.toml");
    for (words, cause) in [
        ("channel.dealy=0.4", "did you mean `delay`?"),
        ("step=0.02", "cannot change during a run"),
        ("channel.delay=nan", "give a finite number"),
        ("channel.delay=1e6", "beyond the history's limit"),
        ("channel.delay", "write KEY=VALUE"),
        ("--over -1", "over: "),
    ] {
        sandbox
            .steer("live", &format!("set channel.noise=0.5 {words}"))
            .exits(2)
            .said(cause);
    }
    for (body, code, cause) in [
        (
            r#"{"channel.noise": 0.5, "channel.loss": 2}"#,
            400,
            "channel.loss",
        ),
        (
            r#"{"channel.noise": 0.5, "channel.noise": 0.6}"#,
            400,
            "duplicate",
        ),
        (r#"{"channel.noise": NaN}"#, 400, "finite"),
        (r#"{"channel.noise": null}"#, 400, "null"),
        ("[0.5]", 400, "not an object"),
        (&"[".repeat(9999), 400, "recursion limit"),
        (&" ".repeat((64 << 10) + 1), 413, "over 64 KiB"),
    ] {
        let answer = call(&address, "POST /api/set", &[], body);
        assert_eq!(answer.code, code, "{answer:?}");
        assert!(
            answer.json()["error"].as_str().unwrap().contains(cause),
            "{answer:?}"
        );
    }
    assert_eq!(sandbox.read("live/scenario.toml"), scenario);

    sandbox.let_pass("live", 1.0);
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);
    let summary: Value = serde_json::from_str(&sandbox.read("live/summary.json")).unwrap();
    let duration = &summary["simulated_time"];
    let untouched = sandbox.summary(&format!("simulate link.toml --set duration={duration}"));
    assert_eq!(summary["digest"], untouched["digest"]);
}

#[test]
fn another_site_s_page_can_neither_steer_nor_read() {
    let sandbox = Sandbox::new();
    let (_run, address) = live(&sandbox);
    for header in [
        "Host: rebound.test",
        "Origin: http://other.test",
        "Origin: null",
    ] {
        for request in [
            "POST /api/pause",
            "GET /api/status",
            "GET /dashboard/view",
            "GET /",
        ] {
            assert_eq!(
                call(&address, request, &[header], "").code,
                403,
                "{header} {request}"
            );
        }
    }
    // An image or a link can only GET.
    assert_eq!(call(&address, "GET /api/pause", &[], "").code, 405);
    let own = format!("Origin: http://{address}");
    assert_ne!(
        call(&address, "GET /api/status", &[&own], "").json()["state"],
        "paused"
    );
    assert_eq!(
        call(&address, "POST /api/pause", &[&own], "").json()["state"],
        "paused"
    );
}

#[test]
fn metrics_agree_with_the_status() {
    let sandbox = Sandbox::new();
    let (_run, address) = live(&sandbox);
    sandbox
        .steer("live", "set channel.to_node2.outage=true")
        .exits(0);
    sandbox.status_when("live", |status| status["nodes"][1]["outage"] == true);
    sandbox.steer("live", "pause").exits(0);
    let (status, metrics) = eventually("the last frames are in", || {
        let metrics = call(&address, "GET /metrics", &[], "").body;
        let status = call(&address, "GET /api/status", &[], "").json();
        let time = format!("chaoslink_simulated_time {}\n", status["time"]);
        metrics.contains(&time).then_some((status, metrics))
    });
    let node = &status["nodes"][1];
    for line in [
        r#"chaoslink_state{state="paused"} 1"#.to_owned(),
        r#"chaoslink_outage{node="1"} 0.0"#.to_owned(),
        format!(
            r#"chaoslink_delay_estimate{{node="2"}} {}"#,
            node["delay_estimate"]
        ),
        format!(
            r#"chaoslink_erased_samples_total{{node="2"}} {}"#,
            node["erased"]
        ),
        format!(r#"chaoslink_lock{{node="2",state={}}} 1"#, node["lock"]),
        "# EOF".to_owned(),
    ] {
        assert!(
            metrics.lines().any(|found| found == line),
            "no {line} in\n{metrics}"
        );
    }
}

#[test]
fn idle_and_stalled_clients_are_dropped_and_lock_nobody_out() {
    let sandbox = Sandbox::new();
    let (run, address) = live(&sandbox);
    let mut clients: Vec<_> = (0..100).map(|_| http::connect(&address)).collect();
    let page = format!("GET / HTTP/1.1\r\nHost: {address}\r\n\r\n");
    clients[98].write_all(page.repeat(500).as_bytes()).unwrap();
    clients[99].write_all(&page.as_bytes()[..9]).unwrap();

    assert_eq!(
        call(&address, "POST /api/set", &[], r#"{"speed": 21}"#).code,
        200
    );
    // The oldest has made room, and is answered no more.
    let _ = clients[0].write_all(page.as_bytes());
    assert_eq!(clients[0].read(&mut [0]).unwrap_or(0), 0);
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);
}

#[test]
fn a_run_whose_default_port_is_taken_says_where_it_listens() {
    // If this fails, something else holds the port, which does as well.
    let holder = TcpListener::bind("127.0.0.1:7700");
    let sandbox = Sandbox::new();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_chaoslink"));
    command
        .args(["run", "--set", "duration=forever", "--out"])
        .arg(sandbox.path("live"))
        .env_remove("RUST_LOG");
    let mut run = Process::start(command);
    let address = run.says("127.0.0.1:7700 is taken, so steer this run with --control ");
    drop(holder);
    assert_eq!(
        run.says("dashboard and control at "),
        format!("http://{address}/")
    );
    assert_eq!(call(&address, "GET /healthz", &[], "").body, "ok\n");
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);
}

#[test]
fn an_address_that_is_taken_or_unguarded_starts_nothing() {
    let sandbox = Sandbox::new();
    let holder = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = format!("run --out live --control {}", holder.local_addr().unwrap());
    sandbox
        .run(&taken)
        .exits(2)
        .said("choose another --control");
    sandbox
        .run("run --out live --control 0.0.0.0:0")
        .exits(2)
        .said("add --token-file");
    assert!(!sandbox.path("live").exists());
}

#[test]
fn a_client_gives_up_on_a_server_that_is_silent() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = format!(
        "status --timeout 100ms --control {}",
        silent.local_addr().unwrap()
    );
    Sandbox::new()
        .run(&line)
        .exits(1)
        .said("no answer within 100ms");
}

#[test]
fn a_report_is_rebuilt_alike_and_keeps_a_spike_of_one_row() {
    let sandbox = Sandbox::new();
    let spike = "duration = 100\nrecord_every = 0.01\n\
                 [[event]]\nat = 33.33\nfor = 0.01\nchannel.amplitude = 7";
    sandbox
        .write("spike.toml", spike)
        .summary("simulate spike.toml --out done");
    let first = sandbox.read("done/report.html");
    fs::remove_file(sandbox.path("done/report.html")).unwrap();
    sandbox.run("report done").exits(0);
    assert!(sandbox.read("done/report.html") == first);

    let buckets = report(&sandbox, "done")["view"]["buckets"].take();
    assert_eq!(buckets[3333 / 8]["rows"], 8);
    assert_eq!(
        buckets[3333 / 8]["nodes"][0]["amplitude"],
        json!([1.0, 7.0])
    );
}

#[test]
fn a_run_that_was_cut_short_has_a_report_and_an_empty_folder_has_none() {
    let sandbox = Sandbox::new();
    sandbox.summary("simulate paper-agreement --set duration=100 --out cut");
    fs::remove_file(sandbox.path("cut/summary.json")).unwrap();
    let series = sandbox.read("cut/series.csv");
    for (kept, rows) in [(series.find("\n40.0,").unwrap() + 9, 40), (0, 0)] {
        sandbox
            .write("cut/series.csv", &series[..kept])
            .run("report cut")
            .exits(0);
        let report = report(&sandbox, "cut");
        assert_eq!(report["summary"]["status"], "failed");
        assert_eq!(report["view"]["buckets"].as_array().unwrap().len(), rows);
    }
    sandbox.run("report .").exits(2).said("holds no run");
}
