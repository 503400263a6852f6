//! How fast results come. Times are those of whole commands, records and report included.

use std::{process::Command, time::Instant};

use crate::{
    compared, floor,
    harness::{Sandbox, number},
    verdict,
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
    let output = Command::new("python3")
        .arg(script)
        .current_dir(Sandbox::new().path(""))
        .output()
        .map_err(|it| it.to_string())?;
    let printed = String::from_utf8_lossy(&output.stdout);
    let figures: Vec<f64> = printed.split_whitespace().filter_map(|it| it.parse().ok()).collect();
    figures.try_into().map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())
}

pub(crate) fn against_jitcdde() {
    const RUNS: u32 = 16;
    const LINK: &str = "paper-agreement --set step=0.04";
    let error =
        number(&Sandbox::new().summary(&format!("simulate {LINK}"))["nodes"][0]["delay_error"]);
    let their_error = match jitcdde() {
        Ok([_, error]) => error,
        Err(cause) => return verdict(false, format!("no baseline; pip install jitcdde\n{cause}")),
    };
    let swept = || seconds(&format!("sweep {LINK} --seeds {RUNS} --jobs 1")) / f64::from(RUNS);
    let [theirs, ours, gain] = compared(|| jitcdde().unwrap()[0], swept);
    verdict(
        gain.median >= 30.0 && (error / REFERENCE - 1.0).abs() <= 0.01,
        format!(
            "{:.4} s a run (error {error:.5}), JiTCDDE {theirs} s (error {their_error:.5}): {gain}× faster",
            ours.median
        ),
    );
}

pub(crate) fn transponder() {
    let time = |estimator: &str, delay: f64| {
        let link = format!("--set node.estimator={estimator} --set channel.delay.mean={delay}");
        seconds(&format!("simulate paper-agreement --set channel.noise=0.066 {link}"))
    };
    let [ours, tracker, ratio] = compared(|| time("transponder", 0.3), || time("tracker", 0.3));
    verdict(ratio.median <= 1.5, format!("{ours} s, the tracker {tracker} s: {ratio}×"));
    for delay in [0.3, 3.0, 30.0] {
        let [.., ratio] =
            compared(|| time("transponder", 10.0 * delay), || time("transponder", delay));
        verdict(ratio.median <= 1.3, format!("at ten times a delay of {delay}: {ratio}×"));
    }
}

pub(crate) fn run() {
    let [ours, floor, ratio] =
        compared(|| seconds("run paper-agreement --speed max"), floor::seconds);
    verdict(ratio.median <= 1.3, format!("{ours} s, the floor {floor} s: {ratio}×"));
}

pub(crate) fn long_run() {
    const LINK: &str =
        "paper-agreement --set node.estimator=transponder --set channel.delay.mean=100";
    let [run, simulated, ratio] = compared(
        || seconds(&format!("run {LINK} --speed max")),
        || seconds(&format!("simulate {LINK}")),
    );
    verdict(ratio.median <= 1.2, format!("{run} s, simulate {simulated} s: {ratio}×"));
}

pub(crate) fn sweep() {
    const RUNS: u32 = 16;
    let swept =
        || seconds("sweep paper-agreement --vary node.coupling=0.4,0.6 --seeds 8 --out out");
    let [.., gain] = compared(|| seconds("simulate paper-agreement") * f64::from(RUNS), swept);
    verdict(gain.median >= 1.8, format!("{RUNS} runs on all cores, against one by one: {gain}×"));
}
