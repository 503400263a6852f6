//! Public measurements, read as their authors saved them. The project does not ship them.
//!
//! `cargo test --test shared_data -- --ignored` reads them from `../shared/data`, or from the folder
//! that `CHAOSLINK_DATA` names. The expected counts and ranges are those of the README there.

// A helper that cannot go on fails the test.
#![allow(clippy::unwrap_used)]

mod harness;

use std::{fs, path::PathBuf};

use chaoslink_channel::Impairment::Delay;
use chaoslink_scenario::Draft;
use harness::{Finished, Sandbox, number};
use serde_json::Value;

const REGATTA: &str = r#"
time_unit = "150ms"
step = 0.002

[channel.delay]
kind = "tracks"
node1 = { file = "regatta_boat2.gpx" }
node2 = { file = "regatta_boat3.gpx" }
wave_speed = 1500
"#;

const SOLENT: &str = r#"
time_unit = "auto"
step = "auto"

[channel.delay]
kind = "tracks"
node1 = { file = "ais_solent.csv", filter = { MMSI = 235061621 } }
node2 = { file = "ais_solent.csv", filter = { MMSI = 235070762 } }
wave_speed = 1500
"#;

const ACOUSTIC: &str = r#"
time_unit = "250ms"
node.estimator = { kind = "gradient", alpha = 5e-3, kappa = 10 }
node1 = { coupling = 0.6, initial_delay = 0.65 }
node2 = { coupling = 0.5, initial_delay = 0.10 }

[channel.delay]
kind = "trace"
file = "acoustic_twtt_waveglider.txt"
time = "time0_transmit"
value = "TWTT(s)"
round_trip = true
"#;

fn sandbox(files: &[&str]) -> Sandbox {
    let beside = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let data = std::env::var_os("CHAOSLINK_DATA").map_or_else(beside, PathBuf::from);
    let sandbox = Sandbox::new();
    for file in files {
        sandbox.write(
            file,
            fs::read(data.join(file)).expect("the data folder has the file"),
        );
    }
    sandbox
}

/// Runs `line` to the end, however long a busy host needs, and finds each of the `facts` in its log.
#[track_caller]
fn completes(sandbox: &Sandbox, line: &str, facts: &[&str]) -> Value {
    let output = sandbox.command(&format!("{line} --json")).output().unwrap();
    let [stdout, log] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let finished = Finished {
        code: output.status.code(),
        stdout,
        log,
    };
    let summary = facts
        .iter()
        .fold(finished.exits(0), |it, fact| it.said(fact))
        .json();
    assert_eq!(summary["status"], "completed");
    summary
}

#[track_caller]
fn trace_completes(file: &str, keys: &str, facts: &[&str]) -> Value {
    completes(
        &sandbox(&[file]),
        &format!("simulate --trace {file} {keys}"),
        facts,
    )
}

fn of_both_nodes(summary: &Value, field: &str) -> [f64; 2] {
    let values = [0, 1].map(|index| number(&summary["nodes"][index][field]));
    println!("{field}: {values:?}");
    values
}

/// The least, mean and greatest horizontal range of `s.toml` at the seconds that `when` picks,
/// given those of node 1's fixes.
fn ranges(sandbox: &Sandbox, when: impl FnOnce(Vec<f64>) -> Vec<f64>) -> [f64; 3] {
    let mut draft = Draft::open(&sandbox.path("s.toml")).unwrap();
    draft.set("", "channel.delay.horizontal=true").unwrap();
    let scenario = draft.resolve().unwrap();
    let ranging = scenario.ranging.unwrap();
    let unit = scenario.clock.unit.0;
    let delay = scenario.directions[0].impairments.base(Delay);
    let seconds = when(
        ranging.plan[0]
            .1
            .iter()
            .map(|point| point[0] * unit)
            .collect(),
    );
    let metres = || {
        seconds
            .iter()
            .map(|at| delay.at(at / unit, &mut Default::default()) * ranging.metres_per_unit)
    };
    let mean = metres().sum::<f64>() / seconds.len() as f64;
    [
        metres().fold(f64::MAX, f64::min),
        mean,
        metres().fold(0.0, f64::max),
    ]
}

#[test]
#[ignore = "needs the shared data"]
fn the_acoustic_table_is_read_without_any_key() {
    let facts = [
        "555 rows used, 0 skipped, over 5876 s",
        "time0_transmit",
        "0.089058 to 0.278395 s",
    ];
    trace_completes("acoustic_twtt_waveglider.txt", "", &facts);
}

#[test]
#[ignore = "needs the shared data"]
fn the_gradient_law_follows_the_acoustic_delay_over_udp() {
    let sandbox = sandbox(&["acoustic_twtt_waveglider.txt"]);
    let summary = completes(
        sandbox.write("s.toml", ACOUSTIC),
        "run s.toml --speed max",
        &[],
    );
    assert_eq!(number(&summary["simulated_time"]), 23_504.0);
    assert!(
        of_both_nodes(&summary, "delay_error")
            .iter()
            .all(|&error| error < 1e-3)
    );
}

#[test]
#[ignore = "needs the shared data"]
fn the_5g_drive_keeps_its_short_rows() {
    let facts = ["1219 rows used, 0 skipped, over 67.692 s", "14 to 8182 ms"];
    trace_completes(
        "5g_rural_drive.txt",
        "--set channel.delay.round_trip=true",
        &facts,
    );
}

#[test]
#[ignore = "needs the shared data"]
fn the_starlink_column_needs_only_its_interval_and_unit() {
    let keys = "--set channel.delay.interval=10ms --set channel.delay.unit=ms";
    let facts = ["11999 rows used, 0 skipped, over 119.98 s", "7 to 68 ms"];
    trace_completes("starlink_leoreplayer_delay.txt", keys, &facts);
}

#[test]
#[ignore = "needs the shared data"]
fn macos_pings_that_come_late_are_no_losses() {
    let counts = "3660 replies, 68 of them after their time-out, 19 sequence numbers missing";
    trace_completes("ping_macos.txt", "", &[counts, "4.798 to 62881.9 ms"]);
}

#[test]
#[ignore = "needs the shared data"]
fn linux_pings_without_an_answer_are_erased() {
    let facts = ["15 replies, 5 unanswered", "21.4 to 159 ms"];
    let summary = trace_completes("ping_linux_timestamps.txt", "", &facts);
    assert!(
        of_both_nodes(&summary, "erased")
            .iter()
            .all(|&ticks| ticks > 0.0)
    );
}

#[test]
#[ignore = "needs the shared data"]
fn windows_pings_are_found_in_a_wrappers_log() {
    let facts = [
        "105 replies, 1 unanswered, 4 failed to start",
        "23 to 408 ms",
    ];
    trace_completes("ping_windows.log", "", &facts);
}

#[test]
#[ignore = "needs the shared data"]
fn the_regatta_boats_learn_their_range_to_fifteen_centimetres() {
    let sandbox = sandbox(&["regatta_boat2.gpx", "regatta_boat3.gpx"]);
    sandbox.write("s.toml", REGATTA);
    let [least, mean, greatest] = ranges(&sandbox, |_| (0..=1714).map(f64::from).collect());
    assert_eq!(
        [
            (10.0 * least).round() / 10.0,
            mean.round(),
            greatest.round()
        ],
        [2.4, 79.0, 176.0]
    );

    let facts = ["337 rows used", "535 rows used", "common span: 1714 s"];
    let summary = completes(&sandbox, "simulate s.toml", &facts);
    assert!(
        of_both_nodes(&summary, "range_error_m")
            .iter()
            .all(|&metres| metres < 0.15)
    );
}

#[test]
#[ignore = "needs the shared data"]
fn two_ships_are_picked_out_of_the_ais_log() {
    let sandbox = sandbox(&["ais_solent.csv"]);
    sandbox.write("s.toml", SOLENT);
    // The README's figures hold at the first ship's fixes, and on a sphere.
    let [least, _, greatest] = ranges(&sandbox, |fixes| fixes);
    assert!((least / 68.0 - 1.0).abs() < 0.005, "{least}");
    assert!((greatest / 4326.0 - 1.0).abs() < 0.005, "{greatest}");
    completes(
        &sandbox,
        "simulate s.toml",
        &["259 rows used, 3741 skipped", "255 rows used, 3745 skipped"],
    );

    sandbox.write(
        "all.toml",
        SOLENT.replace(", filter = { MMSI = 235061621 }", ""),
    );
    sandbox
        .run("check all.toml")
        .exits(2)
        .said("79 platforms, told apart by \"MMSI\"");
}

#[test]
#[ignore = "needs the shared data"]
fn a_real_loudspeaker_is_found_inverted_and_drifting() {
    let sandbox = sandbox(&["speech_sent.wav", "speech_heard.wav"]);
    let summary = sandbox.summary("estimate speech_sent.wav speech_heard.wav");
    assert!(
        (number(&summary["delay_s"]) - 35.534e-3).abs() < 5e-6,
        "{summary}"
    );
    assert!(
        (number(&summary["drift_ppm"]) + 126.0).abs() < 1.0,
        "{summary}"
    );
    assert!(summary["inverted"] == true && number(&summary["locked_share"]) >= 0.9);
    let swapped = sandbox.run("estimate speech_heard.wav speech_sent.wav");
    swapped.exits(1).said("swapped");
}
