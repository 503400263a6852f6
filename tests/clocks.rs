//! Clocks that drift, wander and step, under every kind of node and in every mode.

#![allow(clippy::unwrap_used)]

mod harness;
#[allow(dead_code)]
#[path = "harness/http.rs"]
mod http;
mod trial;

use chaoslink::{Node, NodeError, Output, Record, Scenario};
use harness::{Sandbox, number};
use serde_json::Value;
use trial::{Trial, step};

#[test]
fn a_constant_skew_and_offset_keep_their_released_digests() {
    let clocks = "duration=200; channel.snr=30dB; node1.clock_skew_ppm=-70; \
                  node2.clock_skew_ppm=300; node2.clock_offset=0.4";
    for (built_in, estimator, digest) in [
        (
            "paper-forced",
            "gradient",
            "a8f5d685739504be63ef557cc658c23e",
        ),
        (
            "paper-forced",
            "tracker",
            "113eea77ec37eaa1dad07891df839af7",
        ),
        (
            "paper-agreement",
            "transponder",
            "4048373ef7684afea7a0bf665f9b4d0e",
        ),
        (
            "paper-agreement",
            "rake",
            "49f7fc5f9aa29360552a008d281bb8be",
        ),
    ] {
        let trial = Trial::built_in(
            built_in,
            &format!("node.estimator={estimator}; {clocks}"),
            1,
        );
        assert_eq!(trial.summary.digest, digest, "{estimator}");
    }
}

#[test]
fn a_skew_that_is_set_during_a_run_biases_an_estimator_as_one_from_the_start_does() {
    let skew = step("node2.clock_skew_ppm", 100.0, [0.0, 500.0]);
    for estimator in ["transponder", "rake"] {
        let link = format!("duration=1000; channel.delay=9; node.estimator={estimator}; {skew}");
        let [one, two] = Trial::transponder(&link, 1).summary.nodes;
        assert!(one.delay_error < 5e-4, "{estimator}");
        assert!((two.delay_error - 9.0 * 500e-6).abs() < 5e-4, "{estimator}");
    }
}

#[test]
fn a_step_of_the_clock_moves_the_phase_of_a_forced_oscillator() {
    let offset = step("node2.clock_offset", 100.0, [0.0, 0.1]);
    let link = format!("method=rk4; step=0.01; duration=3000; channel.delay=0.7; {offset}");
    let last = *Trial::run("paper-forced", &link, 1).rows.last().unwrap();
    let [one, two] = last.nodes.map(|node| node.reading.delay_estimate.0);
    assert!(
        (one - 0.6).abs() < 0.01 && (two - 0.8).abs() < 0.01,
        "{one} {two}"
    );
}

/// The cells of `clock_stability.csv` at one `tau`.
fn stability_at(sandbox: &Sandbox, tau: &str) -> Vec<String> {
    let table = sandbox.read("out/clock_stability.csv");
    assert!(table.starts_with("tau,allan_deviation,time_deviation,mtie\n"));
    let row = table
        .lines()
        .find(|row| row.starts_with(&format!("{tau},")));
    row.unwrap().split(',').skip(1).map(String::from).collect()
}

#[test]
fn a_generated_clock_has_the_allan_deviation_that_was_set_whatever_the_time_unit() {
    // A time unit is a quarter of a second, so 4 and 20 of them are 1 s and 5 s.
    let link =
        "--set time_unit=250ms --set duration=40000 --set record_every=4 --set step=0.05 --out out";
    for (noise, expected) in [
        ("white", [1e-6, 1e-6 / 5.0_f64.sqrt()]),
        ("random_walk", [1e-6, 1e-6 * 5.0_f64.sqrt()]),
    ] {
        let sandbox = Sandbox::new();
        sandbox.summary(&format!(
            "simulate paper-agreement {link} --set node2.clock_noise.{noise}=1e-6"
        ));
        for (tau, expected) in ["4", "20"].into_iter().zip(expected) {
            let cells = stability_at(&sandbox, tau);
            let ratio = cells[0].parse::<f64>().unwrap() / expected;
            assert!((ratio - 1.0).abs() < 0.05, "{noise} at {tau}: {ratio}");
            assert_eq!(cells[1..], ["", ""]);
        }
    }
}

#[test]
fn a_steered_clock_shows_everywhere_and_replays_to_its_digest() {
    let sandbox = Sandbox::new();
    let mut run = sandbox.start("run clocks --set duration=forever --speed 300 --out live --json");
    let address = run.says("dashboard and control at http://");
    let has_offset = |offset: f64| {
        move |status: &Value| {
            let node = &status["nodes"][1];
            let truth = number(&node["clock_offset"]);
            node["lock"] == "locked"
                && (truth - offset).abs() < 1.0
                && (number(&node["clock_offset_estimate"]) - truth).abs() < 0.01
        }
    };
    sandbox.status_when("live", has_offset(3.0));
    let change = "set node1.clock_offset=-20s node1.clock_noise.white=1e-6";
    sandbox.steer("live", change).exits(0);
    sandbox.status_when("live", has_offset(23.0));
    run.says("ppm  error");

    let table = sandbox.steer("live", "status");
    assert!(table.exits(0).stdout.contains("clock skew (ppm)"));
    let metrics = http::call(address.trim_end_matches('/'), "GET /metrics", &[], "").body;
    assert!(metrics.contains("chaoslink_clock_offset_estimate{node=\"2\"} 2"));
    assert!(!metrics.contains("chaoslink_clock_offset{node=\"1\"}"));
    sandbox.steer("live", "stop").exits(0);

    let live = run.finish().exits(0).json();
    let replayed = sandbox.summary("simulate live --out again");
    assert_eq!(replayed["digest"], live["digest"]);
    for file in ["series.csv", "clock_stability.csv"] {
        let read = |folder| sandbox.read(&format!("{folder}/{file}"));
        assert!(read("live") == read("again"), "{file}");
    }
}

#[test]
fn a_sweep_has_node_2_s_scores_and_plots_them() {
    let sandbox = Sandbox::new();
    let sweep = "sweep clocks --set duration=400 --vary channel.noise=0.01,0.1 --out out";
    sandbox.run(sweep).exits(0);
    let table = sandbox.read("out/sweep.csv");
    assert!(table.contains(",clock_offset_error_2,clock_skew_error_ppm_2,"));
    assert!(
        sandbox
            .read("out/sweep.svg")
            .contains("clock skew error (ppm)")
    );
}

/// Sends its clock's reading, and takes the offset for what it hears, less a delay of 0.3.
#[derive(Default)]
struct OneWay {
    reading: f64,
}

impl Node for OneWay {
    fn on_clock_reading(&mut self, reading: f64) -> Result<(), NodeError> {
        self.reading = reading;
        Ok(())
    }

    fn start(&mut self, _: f64) -> Result<Output, NodeError> {
        Ok(Output::new(self.reading, 0.0, 0.3))
    }

    fn step(&mut self, heard: Option<(f64, f64)>) -> Result<Output, NodeError> {
        let (sent, _) = heard.unwrap();
        let output = Output::new(self.reading, 0.0, 0.3);
        Ok(output
            .with_clock_offset(self.reading - sent - 0.3)
            .with_clock_skew_ppm(1.0))
    }
}

#[test]
fn a_user_s_node_reads_its_clock_and_is_scored_and_replayed_with_its_offset() {
    let sandbox = Sandbox::new();
    let link = "duration = 20\nrecord_samples = true\nchannel.delay = 0.32\n\
                node2 = { clock_offset = -7, clock_skew_ppm = 50, clock_noise.white = 1e-4 }\n\
                [[event]]\nat = 12.5\nnode2.clock_offset = 40";
    let simulation = Scenario::parse(link).unwrap().simulation();
    let nodes = simulation.node1(OneWay::default()).node2(OneWay::default());
    let summary = nodes.out(sandbox.path("out")).run().unwrap();
    let [one, two] = summary.nodes;
    assert_eq!(one.clock_offset_error, None);
    assert!((two.clock_offset_error.unwrap() - 0.02).abs() < 1e-9);
    assert_eq!(two.clock_skew_error_ppm, Some(49.0));

    let record = Record::open(sandbox.path("out")).unwrap();
    let last = record.rows().unwrap().last().unwrap().unwrap();
    assert!((last.clock_offset.unwrap() - 40.001).abs() < 2e-3);
    let replayed = sandbox.summary("simulate out");
    assert_eq!(replayed["digest"], summary.digest);
    assert_eq!(
        replayed["nodes"],
        serde_json::to_value(summary.nodes).unwrap()
    );
}
