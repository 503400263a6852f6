//! `probe` and `estimate`, and the way back into the emulator, as a user meets them.

// A helper that cannot go on fails the test.
#![allow(clippy::unwrap_used)]

mod harness;
#[path = "harness/wav.rs"]
mod wav;

use std::fs;

use harness::{Sandbox, number};

const RATE: u32 = 8000;

/// Paths as samples of lag and gains. The first arrival rings, and its second peak is its strongest.
const PATHS: [(usize, f32); 3] = [(0, 0.15), (2, -0.4), (8, 0.15)];

/// A sandbox with two seconds of `probe.wav`, and its samples.
fn with_probe() -> (Sandbox, Vec<f32>) {
    let sandbox = Sandbox::new();
    let made = sandbox.run(&format!("probe --rate {RATE} --length 2s"));
    assert!(made.exits(0).stdout.contains("chua") && made.stdout.contains("300 to 3600 Hz"));
    let bytes = fs::read(sandbox.path("probe.wav")).unwrap();
    let (pairs, _) = bytes[44..].as_chunks();
    let samples = pairs
        .iter()
        .map(|&pair| f32::from(i16::from_le_bytes(pair)) / 32_768.0);
    (sandbox, samples.collect())
}

/// `sent` through the paths, with the strongest peak so many samples late.
fn heard(sent: &[f32], delay: i64) -> Vec<f32> {
    let sample = |n: usize| {
        let path = |(lag, gain): (usize, f32)| {
            let left_at = usize::try_from(n as i64 + 2 - delay - lag as i64).ok()?;
            Some(gain * sent.get(left_at)?)
        };
        PATHS.into_iter().filter_map(path).sum()
    };
    (0..sent.len()).map(sample).collect()
}

fn sound(channels: &[&[f32]]) -> Vec<u8> {
    let frame = |n: usize| {
        channels
            .iter()
            .flat_map(move |channel| channel[n].to_le_bytes())
    };
    let data: Vec<u8> = (0..channels[0].len()).flat_map(frame).collect();
    wav::file(3, 32, channels.len() as u16, RATE, &data)
}

#[track_caller]
fn assert_delay(summary: &serde_json::Value, samples: f64) {
    let found = number(&summary["delay_s"]) * f64::from(RATE);
    assert!((found - samples).abs() < 0.1, "{summary}");
}

#[test]
fn the_printed_command_plays_the_delays_that_were_found_and_they_are_found_again() {
    let (sandbox, sent) = with_probe();
    for (delay, out) in [(160, "room"), (-2400, "late")] {
        sandbox.write("heard.wav", sound(&[&heard(&sent, delay)]));
        let printed = sandbox.run(&format!("estimate probe.wav heard.wav --out {out}"));
        let command = printed
            .exits(0)
            .stdout
            .lines()
            .last()
            .unwrap()
            .replace('\'', "");
        assert!(
            command.contains("onset=") && command.contains("shift=") == (delay < 0),
            "{command}"
        );
        let summary = serde_json::from_str(&sandbox.read(&format!("{out}/summary.json"))).unwrap();
        assert_delay(&summary, delay as f64);
        assert_eq!(summary["inverted"], true);
        assert!(
            sandbox
                .read(&format!("{out}/delay.csv"))
                .starts_with("time_s,delay_s,standard_error_s,gain,lock\n0.2")
        );
        assert_eq!(
            sandbox
                .read(&format!("{out}/report.html"))
                .matches("<svg")
                .count(),
            6
        );

        let simulate = command.trim().replace("chaoslink run", "simulate");
        let played = sandbox.summary(&format!(
            "{simulate} --set record_samples=true --set duration=1s --out played-{out}"
        ));
        for node in played["nodes"].as_array().unwrap() {
            assert!(number(&node["locked_share"]) > 0.9, "{played}");
        }
        let again = sandbox.summary(&format!("estimate played-{out} --out again"));
        let shift = command.split_once("shift=").map_or(0.0, |(_, rest)| {
            rest.split_once("ms").unwrap().0.parse::<f64>().unwrap() * f64::from(RATE) / 1e3
        });
        assert_delay(&again, delay as f64 + shift);
    }
}

#[test]
fn two_channels_of_one_file_and_a_calibration_give_a_range() {
    let (sandbox, sent) = with_probe();
    sandbox.write("near.wav", sound(&[&sent, &heard(&sent, 60)]));
    sandbox.write("far.wav", sound(&[&heard(&sent, 100), &sent]));
    assert_delay(&sandbox.summary("estimate near.wav --out near"), 60.0);
    let far = sandbox.summary("estimate far.wav --sent 2 --heard 1 --calibration near --out far");
    assert!(
        (number(&far["range_m"]) - 343.2 * 40.0 / f64::from(RATE)).abs() < 1e-3,
        "{far}"
    );
    let back = sandbox.summary("estimate near.wav --calibration far --wave-speed 1500");
    assert!(
        (number(&back["range_m"]) + 1500.0 * 40.0 / f64::from(RATE)).abs() < 5e-3,
        "{back}"
    );

    let swapped = sandbox.run("estimate far.wav --out far --json");
    assert_eq!(swapped.exits(1).said("swapped").json()["locked_share"], 0.0);
    assert!(!sandbox.path("far/response.wav").exists());
    sandbox
        .run("estimate near.wav --calibration far")
        .exits(2)
        .said("did not lock");
}

#[test]
fn a_table_is_read_and_its_errors_name_flags() {
    let (sandbox, sent) = with_probe();
    sandbox
        .run("estimate probe.wav probe.wav --rate 100")
        .exits(0)
        .said("--rate does not apply");
    let rows = sent.iter().zip(heard(&sent, 60));
    let table: String = rows
        .map(|(sent, heard)| format!("{sent},{heard},0\n"))
        .collect();
    sandbox.write("scope.csv", format!("CH1,CH2,CH3\n{table}"));
    sandbox.run("estimate scope.csv").exits(2).said("--rate");
    sandbox
        .run("estimate scope.csv --rate 8kHz")
        .exits(2)
        .said("set --sent and --heard to one of");
    assert_delay(
        &sandbox.summary("estimate scope.csv --rate 8kHz --sent CH1 --heard CH2"),
        60.0,
    );
    sandbox
        .run("estimate probe.wav")
        .exits(2)
        .said("only one signal");
    sandbox
        .run("estimate probe.wav nothing.wav")
        .exits(2)
        .said("nothing.wav: cannot be read");
}

#[test]
fn results_replace_only_an_earlier_estimate() {
    let (sandbox, _) = with_probe();
    sandbox.summary("simulate --set duration=1 --out run");
    let kept = sandbox.read("run/summary.json");
    let estimate = |rest: &str| sandbox.run(&format!("estimate probe.wav probe.wav {rest}"));
    estimate("--out run").exits(2).said("holds other results");
    assert_eq!(sandbox.read("run/summary.json"), kept);
    estimate("--out first").exits(0);
    estimate("--out first").exits(0);
    estimate("--out first --calibration first")
        .exits(2)
        .said("holds what this estimate reads");
    estimate("--calibration run")
        .exits(2)
        .said("no summary of an estimate");
}

#[cfg(unix)]
#[test]
fn a_folders_name_stays_text_in_the_command_and_the_report() {
    let (sandbox, _) = with_probe();
    let name = "-it's <b>$(touch x) \"q\"";
    let mut estimate = sandbox.command("estimate probe.wav probe.wav");
    estimate.arg(format!("--out={name}"));
    let printed = sandbox.start_command(estimate).finish();
    assert!(!sandbox.read(&format!("{name}/report.html")).contains("<b>"));

    let command = printed.exits(0).stdout.lines().last().unwrap();
    let mut shell = std::process::Command::new("sh");
    shell.args([
        "-c",
        &command.replace("chaoslink run", "\"$0\" check"),
        env!("CARGO_BIN_EXE_chaoslink"),
    ]);
    sandbox.start_command(shell).finish().exits(0);
    assert!(!sandbox.path("x").exists());
}
