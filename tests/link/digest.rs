//! One seed gives one result, however the run is driven.

use crate::harness::{Sandbox, number};

const SHORT: &str = "paper-agreement --set duration=60";

#[test]
fn run_and_simulate_agree_at_any_speed_and_any_record_every() {
    let sandbox = Sandbox::new();
    let digests = ["0", "0.066"].map(|noise| {
        let digest = |line: &str| {
            let (command, options) = line.split_once(' ').unwrap();
            let line = format!("{command} {SHORT} --set channel.noise={noise} {options}");
            sandbox.summary(&line)["digest"].clone()
        };
        let expected = digest("simulate ");
        assert_eq!(digest("run --speed max --set record_every=0.01"), expected);
        assert_eq!(digest("run --speed 300 --set record_every=7"), expected);
        assert_ne!(digest("simulate --set seed=2"), expected);
        expected
    });
    assert_ne!(digests[0], digests[1]);
}

#[test]
fn two_runs_at_once_do_not_collide_and_write_the_series_of_simulate() {
    let sandbox = Sandbox::new();
    let runs = [(); 2].map(|()| sandbox.start(&format!("run {SHORT} --speed 200")));
    runs.into_iter().for_each(|run| _ = run.finish().exits(0));
    sandbox.summary(&format!("simulate {SHORT} --out simulated"));
    let folders = std::fs::read_dir(sandbox.path("runs")).unwrap();
    let series = folders
        .map(|entry| std::fs::read_to_string(entry.unwrap().path().join("series.csv")).unwrap());
    assert_eq!(
        series.collect::<Vec<_>>(),
        [(); 2].map(|()| sandbox.read("simulated/series.csv"))
    );
}

#[test]
fn the_library_gives_the_summary_of_the_command() {
    let scenario = chaoslink::Scenario::open("paper-agreement")
        .unwrap()
        .set("duration=60")
        .unwrap();
    let library = scenario.simulate().unwrap();
    let command = Sandbox::new().summary(&format!("simulate {SHORT}"));
    assert_eq!(command["digest"], library.digest);
    assert_eq!(
        command["nodes"],
        serde_json::to_value(library.nodes).unwrap()
    );
}

#[test]
fn a_steered_run_replays_bit_for_bit() {
    let sandbox = Sandbox::new();
    let run =
        sandbox.start("run paper-agreement --set duration=forever --speed 100 --out live --json");
    let steer = |line| _ = sandbox.steer("live", line).exits(0);
    sandbox.let_pass("live", 1.0);
    steer("set channel.delay=0.45 --over 5");
    steer("set channel.amplitude=0.8 channel.to_node1.noise=0.05");
    steer("pause");
    steer("set channel.loss=0.1 --for 10");
    steer("set node.estimator.alpha=1e-3 node2.coupling=0.7");
    steer("resume");
    sandbox.status_when("live", |status| number(&status["nodes"][0]["erased"]) > 0.0);
    sandbox.let_pass("live", 5.0);
    steer("set speed=300");
    sandbox.let_pass("live", 20.0);
    steer("stop");

    let live = run.finish().exits(0).json();
    assert_eq!(live["status"], "stopped");
    assert!(number(&live["nodes"][0]["erased"]) > 0.0);
    for replay in [
        "simulate live/scenario.toml",
        "run live/scenario.toml --speed max",
    ] {
        let replayed = sandbox.summary(replay);
        assert_eq!(
            (&replayed["digest"], &replayed["nodes"]),
            (&live["digest"], &live["nodes"])
        );
    }
}
