//! How fast results come. Times are those of whole commands, records and report included.

use std::{process::Command, time::Instant};

use chaoslink_model::{NodeId, RandomStream, StreamId};

use crate::{
    compared, floor,
    harness::{Sandbox, number},
    spreads, verdict, wav,
};

pub(crate) fn seconds(line: &str) -> f64 {
    let sandbox = Sandbox::new();
    let started = Instant::now();
    sandbox.run(line).exits(0);
    started.elapsed().as_secs_f64()
}

/// What JiTCDDE took for a scenario, and what it found.
struct JitcddeRun {
    seconds: f64,
    delay_error: f64,
}

/// Why JiTCDDE gave no figures.
#[derive(Debug, thiserror::Error)]
enum JitcddeError {
    #[error(transparent)]
    Start(#[from] std::io::Error),
    /// The script printed no figures, and wrote this to stderr.
    #[error("{0}")]
    Script(String),
}

fn jitcdde(scenario: &str) -> Result<JitcddeRun, JitcddeError> {
    let script = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/benches/performance/jitcdde_baseline.py"
    );
    let output = Command::new("python3")
        .args([script, scenario])
        .current_dir(Sandbox::new().path(""))
        .output()?;
    let printed = String::from_utf8_lossy(&output.stdout);
    let figures: Vec<f64> = printed
        .split_whitespace()
        .filter_map(|word| word.parse().ok())
        .collect();
    match figures[..] {
        [seconds, delay_error] => Ok(JitcddeRun {
            seconds,
            delay_error,
        }),
        _ => Err(JitcddeError::Script(
            String::from_utf8_lossy(&output.stderr).into_owned(),
        )),
    }
}

/// A sweep of a `scenario` with these `settings`, on one core, against JiTCDDE's solution of it.
fn race(scenario: &str, settings: &str, least_gain: f64) {
    const RUNS: u32 = 16;
    let link = format!("{scenario} {settings}");
    let error =
        number(&Sandbox::new().summary(&format!("simulate {link}"))["nodes"][0]["delay_error"]);
    let their_error = match jitcdde(scenario) {
        Ok(run) => run.delay_error,
        Err(cause) => return verdict(false, format!("no baseline; pip install jitcdde\n{cause}")),
    };
    let swept = || seconds(&format!("sweep {link} --seeds {RUNS} --jobs 1")) / f64::from(RUNS);
    let [theirs, ours, gain] = compared(|| jitcdde(scenario).unwrap().seconds, swept);
    verdict(
        gain.median >= least_gain && (error / their_error - 1.0).abs() <= 0.01,
        format!(
            "{scenario}: {:.4} s a run (error {error:.5}), JiTCDDE {theirs} s (error {their_error:.5}): {gain}× faster",
            ours.median
        ),
    );
}

pub(crate) fn against_jitcdde() {
    race("paper-agreement", "--set step=0.04", 30.0);
    let law = "--set channel.noise=0 --set node.estimator={kind='gradient',alpha=2,kappa=0.002}";
    let pasts = "--set node1.initial_state=[1.2] --set node2.initial_state=[0.9]";
    race(
        "mackey-glass",
        &format!("--set step=0.5 {law} {pasts}"),
        10.0,
    );
}

pub(crate) fn transponder() {
    let time = |estimator: &str, delay: f64| {
        let link = format!("--set node.estimator={estimator} --set channel.delay.mean={delay}");
        seconds(&format!(
            "simulate paper-agreement --set channel.noise=0.066 {link}"
        ))
    };
    let [ours, tracker, ratio] = compared(|| time("transponder", 0.3), || time("tracker", 0.3));
    verdict(
        ratio.median <= 1.5,
        format!("{ours} s, the tracker {tracker} s: {ratio}×"),
    );
    for delay in [0.3, 3.0, 30.0] {
        let [.., ratio] = compared(
            || time("transponder", 10.0 * delay),
            || time("transponder", delay),
        );
        verdict(
            ratio.median <= 1.3,
            format!("at ten times a delay of {delay}: {ratio}×"),
        );
    }
}

pub(crate) fn time_transfer() {
    let wander = "--set node2.clock_offset=1000 --set node2.clock_skew_ppm=100 \
                  --set node2.clock_noise={white=1e-6,random_walk=1e-8}";
    let time = |estimator: &str, clock: &str| {
        let link = "--set channel.noise=0.066 --set channel.delay.mean=9";
        seconds(&format!(
            "simulate paper-agreement {link} --set node.estimator={estimator} {clock}"
        ))
    };
    for (name, clock) in [("perfect clocks", ""), ("a clock that wanders", wander)] {
        // The transponder has perfect clocks either way, so the clock's own cost counts too.
        let [ours, transponder, ratio] =
            compared(|| time("time-transfer", clock), || time("transponder", ""));
        verdict(
            ratio.median <= 2.5,
            format!("{name}: {ours} s, the transponder {transponder} s: {ratio}×"),
        );
    }
}

pub(crate) fn run() {
    let [ours, floor, ratio] = compared(
        || seconds("run paper-agreement --speed max"),
        floor::seconds,
    );
    verdict(
        ratio.median <= 1.3,
        format!("{ours} s, the floor {floor} s: {ratio}×"),
    );
}

pub(crate) fn long_run() {
    const LINK: &str =
        "paper-agreement --set node.estimator=transponder --set channel.delay.mean=100";
    let [run, simulated, ratio] = compared(
        || seconds(&format!("run {LINK} --speed max")),
        || seconds(&format!("simulate {LINK}")),
    );
    verdict(
        ratio.median <= 1.2,
        format!("{run} s, simulate {simulated} s: {ratio}×"),
    );
}

pub(crate) fn sweep() {
    const RUNS: u32 = 16;
    let swept =
        || seconds("sweep paper-agreement --vary node.coupling=0.4,0.6 --seeds 8 --out out");
    let [.., gain] = compared(
        || seconds("simulate paper-agreement") * f64::from(RUNS),
        swept,
    );
    verdict(
        gain.median >= 1.8,
        format!("{RUNS} runs on all cores, against one by one: {gain}×"),
    );
}

/// A WAV file of decaying noise at 44.1 kHz, after a first path.
fn reverberation(seconds: usize) -> Vec<u8> {
    let length = 44_100 * seconds;
    let mut random = RandomStream::new(1, StreamId::Noise, NodeId::One);
    let tail =
        (1..length).map(|n| 0.003 * random.normal_pair()[0] * (1.0 - n as f64 / length as f64));
    let samples: Vec<_> = [1.0]
        .into_iter()
        .chain(tail)
        .flat_map(|sample| (sample as f32).to_le_bytes())
        .collect();
    wav::file(3, 32, 1, 44_100, &samples)
}

pub(crate) fn media() {
    const LINK: &str =
        "simulate paper-agreement --set channel.noise=0.066 --set channel.delay.mean=9";
    let time = |estimator: &str, more: &str| {
        seconds(&format!("{LINK} --set node.estimator={estimator} {more}"))
    };
    let five = "--set channel.reflections=[{delay=1.3,gain=-0.8},{delay=3.1,gain=0.5},{delay=7.4,gain=-0.4},{delay=12,gain=0.25}]";
    let [ours, theirs, ratio] = compared(|| time("rake", five), || time("transponder", ""));
    verdict(
        ratio.median <= 3.0,
        format!("the rake on five paths {ours} s, the transponder on one {theirs} s: {ratio}×"),
    );

    // A tick is then a sample of the file. The gradient law costs least, whatever it hears.
    let sandbox = Sandbox::new();
    let with_room = |seconds: usize| {
        let file = sandbox
            .write("room.wav", reverberation(seconds))
            .path("room.wav");
        time(
            "gradient",
            &format!(
                "--set time_unit=2.2676ms --set channel.impulse_response={}",
                file.display()
            ),
        )
    };
    let [longer, ratio] = spreads(|| {
        let none = time("gradient", "");
        let one = with_room(1);
        let ten = with_room(10);
        [ten / one, one / none]
    });
    verdict(
        ratio.median <= 3.0,
        format!("with a response of a second at 44.1 kHz: {ratio}×"),
    );
    verdict(
        longer.median < 2.0,
        format!("with one of ten seconds: {longer}× that"),
    );
}
