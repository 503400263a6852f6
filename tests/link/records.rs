//! A run's folder says what the docs say that it does.

use crate::harness::{Sandbox, number};

#[test]
fn the_summary_is_the_mean_over_the_second_half_of_the_series() {
    let sandbox = Sandbox::new();
    // Enough rows for the recorder to thin its checkpoints.
    let summary = sandbox.summary(
        "simulate paper-agreement --set duration=333.33 --set record_every=0.01 --out out",
    );
    let series = sandbox.read("out/series.csv");
    let (header, rows) = series.split_once('\n').unwrap();
    assert!(header.starts_with(
        "t,delay_1,delay_estimate_1,amplitude_1,amplitude_estimate_1,output_1,\
         delay_2,delay_estimate_2,amplitude_2,amplitude_estimate_2,output_2,"
    ));
    let cells = |row: &str| {
        row.split(',')
            .take(11)
            .map(|cell| cell.parse().unwrap())
            .collect()
    };
    let rows: Vec<Vec<f64>> = rows.lines().map(cells).collect();
    assert_eq!(rows.len(), 33_334);
    let half = &rows[rows.len() / 2..];
    let mean = |a: usize, b: usize| {
        half.iter().map(|row| (row[a] - row[b]).abs()).sum::<f64>() / half.len() as f64
    };
    assert!((number(&summary["nodes"][1]["delay_error"]) - mean(6, 7)).abs() < 1e-12);
    assert!((number(&summary["sync_error"]) - mean(5, 10)).abs() < 1e-12);
}

#[test]
fn settle_time_is_when_the_error_last_came_within_the_tolerance() {
    let sandbox = Sandbox::new();
    let frozen = "duration = 40\n[node]\ninitial_delay = 0.3\nestimator = { kind = 'gradient', alpha = 0 }\n";
    let excursion = "[channel]\ndelay = 0.3\n[[event]]\nat = 10\nchannel.delay = 0.4\n";
    let settle_time = |ending: &str| {
        sandbox.write("link.toml", format!("{frozen}{excursion}{ending}"));
        sandbox.summary("simulate link.toml")["nodes"][0]["settle_time"].as_f64()
    };
    assert_eq!(settle_time("for = 5"), Some(15.0));
    assert_eq!(settle_time(""), None);
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.summary("simulate --set duration=5 --out out");
    sandbox.write("out/summary.json", r#"{ "format": 7 }"#);
    sandbox.run("report out").exits(2).said("format 7 is newer");
    sandbox.write("out/scenario.toml", "format = 7\nwarp = 9");
    sandbox
        .run("simulate out")
        .exits(2)
        .said("format 7 is newer");
}

#[test]
fn a_node_that_times_its_echo_settles_by_the_round_trip() {
    // The one-way delays are unequal, so neither is ever known.
    let link = "--set channel.to_node1.delay=5 --set channel.to_node2.delay=6 --set duration=300";
    let line = format!("simulate paper-agreement --set node.estimator=transponder {link}");
    let node = &Sandbox::new().summary(&line)["nodes"][0];
    assert!(node["delay_error"].as_f64() > Some(0.4), "{node}");
    assert!(
        node["settle_time"]
            .as_f64()
            .is_some_and(|time| time < 100.0),
        "{node}"
    );
}

#[test]
fn an_endless_run_that_never_began_is_not_replayed_for_ever() {
    let sandbox = Sandbox::new();
    let run =
        sandbox.start("run --set duration=forever --listen 127.0.0.1:0 --remote node2 --out out");
    sandbox.steer("out", "stop").exits(0);
    run.finish().exits(0);
    sandbox
        .run("simulate out")
        .exits(2)
        .said("nothing to replay");
    sandbox.run("simulate out --set duration=5").exits(0);
}
