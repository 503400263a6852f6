//! How fast results come. Times are those of whole commands, records and report included.

use std::{process::Command, time::Instant};

use crate::{
    floor,
    harness::{Sandbox, number},
    medians, verdict,
};

/// The reference delay error of node 1 in `paper-agreement`.
const REFERENCE: f64 = 0.0295;

pub(crate) fn seconds(line: &str) -> f64 {
    let (sandbox, started) = (Sandbox::new(), Instant::now());
    sandbox.run(line).exits(0);
    started.elapsed().as_secs_f64()
}

/// The seconds that JiTCDDE takes, and its delay error.
fn jitcdde() -> Result<[f64; 2], String> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/performance/jitcdde_baseline.py");
    let output = Command::new("python3").arg(script).output().map_err(|it| it.to_string())?;
    let printed = String::from_utf8_lossy(&output.stdout);
    let figures: Vec<f64> = printed.split_whitespace().filter_map(|it| it.parse().ok()).collect();
    figures.try_into().map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())
}

pub(crate) fn simulate() {
    let line = |step| format!("simulate paper-agreement --set step={step}");
    let error = |step| number(&Sandbox::new().summary(&line(step))["nodes"][0]["delay_error"]);
    let mut tried = [0.05, 0.04, 0.025, 0.02, 0.01].into_iter().map(|step| (step, error(step)));
    let (step, error) = tried.find(|(_, error)| (error / REFERENCE - 1.0).abs() <= 0.01).unwrap();
    let their_error = match jitcdde() {
        Ok([_, error]) => error,
        Err(cause) => return verdict(false, format!("no baseline; pip install jitcdde\n{cause}")),
    };
    let [ours, usual, theirs] =
        medians(|| [seconds(&line(step)), seconds(&line(0.01)), jitcdde().unwrap()[0]]);
    verdict(
        theirs >= 10.0 * ours,
        format!(
            "{ours:.3} s at step {step} (error {error:.5}; {usual:.3} s at step 0.01), \
             JiTCDDE {theirs:.2} s (error {their_error:.5}): {:.1}× faster",
            theirs / ours
        ),
    );
}

pub(crate) fn run() {
    let [ours, floor] = medians(|| [seconds("run paper-agreement --speed max"), floor::seconds()]);
    let round = floor * 1e6 / f64::from(floor::ROUNDS);
    verdict(
        ours <= 1.3 * floor && ours < 10.0,
        format!(
            "{ours:.2} s, the floor {floor:.2} s ({round:.0} µs a round): {:.2}×",
            ours / floor
        ),
    );
}

pub(crate) fn sweep() {
    const RUNS: u32 = 16;
    let [swept, one] = medians(|| {
        let swept =
            seconds("sweep paper-agreement --vary node.coupling=0.4,0.6 --seeds 8 --out out");
        [swept, seconds("simulate paper-agreement")]
    });
    let gain = one * f64::from(RUNS) / swept;
    verdict(
        gain >= 1.8,
        format!("{RUNS} runs in {swept:.2} s, one simulate {one:.3} s: {gain:.2}×"),
    );
}
