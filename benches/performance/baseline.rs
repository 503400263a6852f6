//! Speed and pacing beside those of an earlier release, which `CHAOSLINK_BASELINE` names.

use std::{ffi::OsStr, process::Command, time::Instant};

use serde_json::Value;

use crate::{
    compared_over,
    harness::{Process, Sandbox, number},
    spreads, verdict,
};

/// The Rössler oscillator, typed out as equations.
const TYPED_OSCILLATOR: &str = "--set node.oscillator={kind='equations',equations=[\"x'=-y-z\",\"y'=x+0.2*y\",\"z'=0.2+z*(x-7)\"]}";

/// One round's ratio can be off by half on a shared host, so it takes this many to resolve 5%.
const ROUNDS: usize = 61;

/// A command that has been timed.
struct TimedRun {
    seconds: f64,
    summary: Value,
}

fn run(program: &OsStr, line: &str) -> TimedRun {
    let sandbox = Sandbox::new();
    let started = Instant::now();
    let mut command = Command::new(program);
    command
        .args(sandbox.command(line).get_args())
        .arg("--json")
        .current_dir(sandbox.path(""));
    let finished = Process::start(command).finish();
    TimedRun {
        seconds: started.elapsed().as_secs_f64(),
        summary: finished.exits(0).json(),
    }
}

pub(crate) fn compare() {
    let Some(earlier) = std::env::var_os("CHAOSLINK_BASELINE") else {
        return verdict(
            false,
            "no baseline; set CHAOSLINK_BASELINE to an earlier binary".into(),
        );
    };
    let present = OsStr::new(env!("CARGO_BIN_EXE_chaoslink"));
    for line in [
        "simulate paper-agreement",
        "simulate paper-agreement --set node.estimator=tracker --set channel.noise=0.066",
        "simulate paper-agreement --set node.estimator=transponder --set channel.delay.mean=9",
        &format!("simulate paper-agreement {TYPED_OSCILLATOR}"),
        "run paper-agreement --speed max",
    ] {
        let [ours, theirs, ratio] = compared_over(
            ROUNDS,
            || run(present, line).seconds,
            || run(&earlier, line).seconds,
        );
        verdict(
            ratio.median <= 1.05,
            format!("{ours} s, against {theirs} s: {ratio}× for {line}"),
        );
    }
    for speed in [1, 100] {
        let line = format!(
            "run paper-agreement --speed {speed} --set duration={}",
            5 * speed
        );
        let [p50, p99, old_p50, old_p99] = spreads(|| {
            let [ours, theirs] = [present, &earlier].map(|program| {
                let pacing = &run(program, &line).summary["pacing"];
                ["lateness_p50_ms", "lateness_p99_ms"].map(|key| number(&pacing[key]))
            });
            [ours[0], ours[1], theirs[0], theirs[1]]
        });
        verdict(
            p50.median <= old_p50.greatest && p99.median <= old_p99.greatest,
            format!(
                "speed {speed}, ms late: p50 {p50} against {old_p50}, p99 {p99} against {old_p99}"
            ),
        );
    }
}
