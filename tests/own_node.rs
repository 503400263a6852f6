//! A user's node, through the library.

#![allow(clippy::unwrap_used)]

mod harness;

use std::sync::mpsc;

use chaoslink::{Ending, Join, Node, NodeError, Output, Record, Scenario};
use harness::Sandbox;

const LINK: &str = "duration = 20\nchannel = { delay = 0.3, noise = 0.01, loss = 0.05 }\n";

/// Sends a ramp and relays what it hears. At tick 1000 it does what its function does.
struct Ramp<F>(u32, F);

impl<F: FnMut() -> Result<f64, NodeError> + Send> Node for Ramp<F> {
    fn start(&mut self, _: f64) -> Result<Output, NodeError> {
        Ok(Output::new(0.0, 0.0, 0.0))
    }

    fn step(&mut self, heard: Option<(f64, f64)>) -> Result<Output, NodeError> {
        self.0 += 1;
        let signal = if self.0 == 1000 {
            (self.1)()?
        } else {
            f64::from(self.0) * 1e-3
        };
        let output = Output::new(signal, heard.map_or(0.0, |sample| sample.0), 0.25);
        Ok(output.with_amplitude(1.5).with_lock(self.0 >= 1500))
    }
}

fn sound() -> impl Node {
    Ramp(0, || Ok(1.0))
}

fn link(more: &str) -> Scenario {
    Scenario::parse(&format!("{LINK}{more}")).unwrap()
}

#[test]
fn it_is_scored_like_a_built_in_node_in_either_seat() {
    let first = link("").simulation().node1(sound()).run().unwrap().nodes[0];
    let second = link("").simulation().node2(sound()).run().unwrap().nodes[1];
    for node in [first, second] {
        assert!((node.delay_error - 0.05).abs() < 1e-12 && node.erased > 0);
        assert_eq!((node.amplitude_error, node.locked_share), (0.5, 6.0 / 11.0));
    }
}

#[test]
fn each_way_to_fail_names_the_node_and_the_cause_and_keeps_the_record() {
    let (_held, never) = mpsc::channel::<f64>();
    type Fault = Box<dyn FnMut() -> Result<f64, NodeError> + Send>;
    let faults: [(Fault, &str); 4] = [
        (
            Box::new(|| Err("no fix".into())),
            "node2 failed at tick 1000: no fix",
        ),
        (
            Box::new(|| panic!("lost")),
            "node2 failed at tick 1000: it panicked: lost",
        ),
        (
            Box::new(|| Ok(f64::NAN)),
            "node2 failed at tick 1000: its signal is NaN",
        ),
        (
            Box::new(move || Ok(never.recv()?)),
            "node2 hangs at tick 1000",
        ),
    ];
    for (fault, cause) in faults {
        let sandbox = Sandbox::new();
        let timeout = if cause.contains("hangs") {
            "timeout = '2s'"
        } else {
            "timeout = '1h'"
        };
        let run = link(timeout)
            .simulation()
            .node2(Ramp(0, fault))
            .out(sandbox.path("out"))
            .run();
        let error = run.unwrap_err().to_string();
        assert!(error.starts_with(cause), "{error}");
        let record = Record::open(sandbox.path("out")).unwrap();
        assert_eq!(
            (record.summary().status, &record.summary().cause),
            (Ending::Failed, &Some(error))
        );
        assert_eq!(record.rows().unwrap().count(), 8);
    }
}

#[test]
fn with_its_samples_a_run_replays_without_the_code_and_without_them_it_is_refused() {
    let sandbox = Sandbox::new();
    let run = |more, out| {
        link(more)
            .simulation()
            .node1(sound())
            .out(sandbox.path(out))
            .run()
            .unwrap()
    };
    let recorded = serde_json::to_value(run("record_samples = true", "kept")).unwrap();
    let replayed = sandbox.summary("simulate kept --out again");
    assert_eq!(
        [&replayed["digest"], &replayed["nodes"]],
        [&recorded["digest"], &recorded["nodes"]]
    );
    assert_eq!(
        sandbox.read("again/series.csv"),
        sandbox.read("kept/series.csv")
    );
    sandbox
        .run("simulate kept --set seed=2")
        .exits(1)
        .said("it hears something else");
    assert!(
        sandbox
            .run("check kept")
            .exits(0)
            .stdout
            .contains("samples.npy will take 130 kB")
    );

    run("", "bare");
    sandbox
        .run("simulate bare")
        .exits(2)
        .said("record_samples = true");
    sandbox
        .run("run bare")
        .exits(2)
        .said("node1 is a user's node");
}

/// Starts a run that waits for node 2, and returns it with its address.
fn waiting(sandbox: &Sandbox) -> (harness::Process, String) {
    sandbox.write(
        "link.toml",
        format!("{LINK}record_samples = true\ntimeout = '20min'"),
    );
    let line = "run link.toml --listen 127.0.0.1:0 --remote node2 --out live --json --wait 20min";
    let mut run = sandbox.start(line);
    let address = run.says("participants join at ");
    (run, address)
}

#[test]
fn over_udp_it_gives_the_digest_and_the_samples_that_it_gives_in_one_process() {
    let sandbox = Sandbox::new();
    let (run, address) = waiting(&sandbox);
    Join::new(address, 2).run(sound()).unwrap();
    let digest = run.finish().exits(0).said("node2 is a user's node").json()["digest"].clone();
    let alone = link("record_samples = true")
        .simulation()
        .node2(sound())
        .out(sandbox.path("alone"));
    assert_eq!(digest, alone.run().unwrap().digest);
    let samples = |out: &str| std::fs::read(sandbox.path(out).join("samples.npy")).unwrap();
    assert!(samples("live") == samples("alone"));
    assert_eq!(sandbox.summary("simulate live")["digest"], digest);
}

#[test]
fn over_udp_its_failure_reaches_the_run() {
    let sandbox = Sandbox::new();
    let (run, address) = waiting(&sandbox);
    let error = Join::new(address, 2)
        .run(Ramp(0, || Err("no fix".into())))
        .unwrap_err();
    assert_eq!(error.to_string(), "node2 failed at tick 1000: no fix");
    run.finish().exits(1).said(&error.to_string());
}

/// Relays what it hears, and fails on a large sample.
struct Fragile;

impl Node for Fragile {
    fn start(&mut self, _: f64) -> Result<Output, NodeError> {
        Ok(Output::new(1.0, 0.0, 0.3))
    }

    fn step(&mut self, heard: Option<(f64, f64)>) -> Result<Output, NodeError> {
        let (signal, _) = heard.unwrap_or_default();
        if signal.abs() < 1000.0 {
            Ok(Output::new(1.0, signal, 0.3))
        } else {
            Err("too loud".into())
        }
    }
}

#[test]
fn a_sweep_of_own_nodes_has_their_digests_and_goes_on_past_one_that_fails() {
    let scenario = Scenario::parse("duration = 20").unwrap();
    let folder = tempfile::tempdir().unwrap();
    let sweep = || {
        scenario
            .sweep()
            .vary("channel.noise=900,0.1")
            .seeds(2)
            .node2(|| Fragile)
    };
    for runs in [
        sweep().run().unwrap(),
        sweep().out(folder.path()).jobs(1).run().unwrap(),
    ] {
        assert!(
            runs[1]
                .result
                .as_ref()
                .unwrap_err()
                .to_string()
                .contains("too loud")
        );
        let set = |scenario: Scenario, (key, value): &(String, String)| {
            scenario.set(&format!("{key}={value}")).unwrap()
        };
        let alone = runs[3]
            .settings
            .iter()
            .fold(scenario.clone(), set)
            .simulation()
            .node2(Fragile)
            .run();
        assert_eq!(
            runs[3].result.as_ref().unwrap().digest,
            alone.unwrap().digest
        );
    }
    assert!(folder.path().join("sweep.svg").is_file());
    assert!(
        scenario
            .sweep()
            .vary("noise")
            .run()
            .unwrap_err()
            .to_string()
            .starts_with("vary: ")
    );
}
