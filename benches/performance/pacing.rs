//! How well a run keeps to the wall clock.

use std::{
    process::Command,
    thread,
    time::{Duration, Instant},
};

use crate::{
    footprint::MonitoredRun,
    harness::{Sandbox, number},
    spreads, verdict,
};

/// The median and the 99th percentile of a bare sleep loop's lateness, in milliseconds.
fn bare_sleep(period: Duration, length: Duration) -> [f64; 2] {
    let started = Instant::now();
    let late = |count| {
        let due = started + period * count;
        thread::sleep(due.saturating_duration_since(Instant::now()));
        due.elapsed()
    };
    let mut lateness: Vec<_> = (1..=length.div_duration_f64(period) as u32)
        .map(late)
        .collect();
    lateness.sort();
    [50, 99].map(|percent| lateness[lateness.len() * percent / 100].as_secs_f64() * 1e3)
}

/// How well a run kept to the clock.
struct PacedRun {
    lateness_p50_ms: f64,
    lateness_p99_ms: f64,
    wall_seconds: f64,
}

/// Makes a run that should take `seconds`.
fn paced(speed: u64, seconds: u64) -> PacedRun {
    let sandbox = Sandbox::new();
    let duration = speed * seconds;
    let run = sandbox.start(&format!(
        "run paper-agreement --speed {speed} --set duration={duration} --json"
    ));
    thread::sleep(Duration::from_secs(seconds));
    let summary = run.finish().exits(0).json();
    let pacing = &summary["pacing"];
    PacedRun {
        lateness_p50_ms: number(&pacing["lateness_p50_ms"]),
        lateness_p99_ms: number(&pacing["lateness_p99_ms"]),
        wall_seconds: number(&summary["wall_seconds"]),
    }
}

pub(crate) fn lateness() {
    // Each baseline wakes as often as the run grants a frame.
    for (speed, frame) in [(1, 40_000), (100, 12_800)] {
        let [p50, p99] = spreads(|| {
            let run = paced(speed, 5);
            let [bare_p50, bare_p99] =
                bare_sleep(Duration::from_micros(frame), Duration::from_secs(5));
            [
                run.lateness_p50_ms - bare_p50,
                run.lateness_p99_ms - bare_p99,
            ]
        });
        verdict(
            p50.median <= 0.4 && p99.median <= 1.0,
            format!("speed {speed}, in ms over a bare sleep: p50 {p50}, p99 {p99}"),
        );
    }
    let wall = paced(100, 5).wall_seconds;
    verdict(
        (wall / 5.0 - 1.0).abs() <= 0.01,
        format!("500 units at speed 100 take {wall:.4} s"),
    );
}

pub(crate) fn drift() {
    let run = paced(100, 600);
    let p50 = run.lateness_p50_ms;
    let behind = (run.wall_seconds - 600.0) * 1e3;
    // The last frame has its own lateness, so less than one frame's length is no drift.
    verdict(
        behind.abs() < 12.8,
        format!("10 minutes at speed 100 end {behind:.1} ms late (p50 {p50:.2} ms)"),
    );
}

pub(crate) fn death() {
    let monitored = MonitoredRun::start("paper-agreement --speed 100");
    monitored.sandbox.let_pass("out", 10.0);
    let killed = Instant::now();
    Command::new("sh")
        .args(["-c", &format!("kill -KILL {}", monitored.ids[1])])
        .status()
        .unwrap();
    monitored.run.finish().exits(1);
    let seconds = killed.elapsed().as_secs_f64();
    verdict(
        seconds < 5.0,
        format!("the run ends {seconds:.2} s after a node is killed"),
    );
}
