//! The tables of time transfer. A figure that misses its target is marked.

use crate::{
    cell, data, error_cell, header, is_wanted, lock_cells, over_seeds, time_cell,
    trial::{
        SHIFTED, Trial,
        clocks::{OFF_AND_FAST, wander},
        outage, reflections, step,
    },
};

/// A lock counts if it lasts this many time units.
const MIN_LOCK_TIME: f64 = 200.0;

/// The most of its locked time for which a node may be wrong.
const MAX_WRONG_SHARE: f64 = 0.01;

/// The most that each figure of a row may be, at its worst seed.
#[derive(Clone, Copy)]
struct Targets {
    offset: f64,
    skew_ppm: f64,
    sync: f64,
    unlocked: f64,
}

const NO_TARGETS: Targets = Targets {
    offset: f64::INFINITY,
    skew_ppm: f64::INFINITY,
    sync: f64::INFINITY,
    unlocked: 1.0,
};

/// A mark, if the worst of the `sorted` figures is above its `target`.
fn verdict(sorted: &[f64], target: f64) -> &'static str {
    if sorted[sorted.len() - 1] <= target {
        ""
    } else {
        " MISSED"
    }
}

fn accuracy_header(first: &str) {
    header(&[
        first,
        "Offset error",
        "Skew error, ppm",
        "Delay error",
        "Sync error",
        "Locked",
        "Wrong",
        "Covered",
        "Locked after",
    ]);
}

fn accuracy_row(name: &str, targets: Targets, run: impl Fn(u64) -> Trial + Send + Sync) {
    if !is_wanted(name) {
        return;
    }
    let [offset, skew, delay, sync, locked, wrong, covered, after] = over_seeds(|seed| {
        let trial = run(seed);
        [
            trial.offset_error(),
            trial.skew_error(),
            trial.error(),
            trial.summary.sync_error,
            trial.locked_share(),
            trial.wrongly_timed().max(trial.wrongly_locked()),
            trial.offset_coverage(),
            trial.locked_after(0.0, MIN_LOCK_TIME),
        ]
    });
    let judged = |sorted: &[f64], target| error_cell(sorted) + verdict(sorted, target);
    println!(
        "| {name} | {} | {} | {} | {} | {}{}{} | {} |",
        judged(&offset, targets.offset),
        judged(&skew, targets.skew_ppm),
        error_cell(&delay),
        judged(&sync, targets.sync),
        lock_cells([&locked, &wrong, &covered]),
        verdict(&[1.0 - locked[0]], targets.unlocked),
        verdict(&wrong, MAX_WRONG_SHARE),
        time_cell(&after),
    );
}

pub(crate) fn offsets() {
    accuracy_header("Node 2's clock");
    let targets = Targets {
        offset: 1e-4,
        skew_ppm: 0.5,
        unlocked: 0.02,
        ..NO_TARGETS
    };
    for [offset, skew] in [
        [0, 0],
        [1000, 1000],
        [-1000, -1000],
        [1000, -1000],
        [-3, 20],
    ] {
        let settings = format!("node2.clock_offset={offset}; node2.clock_skew_ppm={skew}");
        let name = format!("offset {offset}, {skew} ppm");
        accuracy_row(&name, targets, |seed| Trial::time_transfer(&settings, seed));
    }
    let targets = Targets {
        sync: 0.02,
        ..NO_TARGETS
    };
    for delay in [0.3, 9.0, 100.0] {
        let settings = format!("{OFF_AND_FAST}; channel.delay.mean={delay}");
        let name = format!("offset 100, 100 ppm, mean delay {delay}");
        accuracy_row(&name, targets, |seed| Trial::time_transfer(&settings, seed));
    }
}

pub(crate) fn wandering() {
    /// The multiple of the least possible error that is aimed for.
    const MAX_RATIO: f64 = 2.5;
    accuracy_header("`white`, `random_walk`");
    // The bounds are a Kalman filter's steady state, when it is told the noise.
    for [white, random_walk, offset_bound, skew_bound] in [
        [1e-7, 1e-9, 2.6e-5, 0.04],
        [1e-6, 1e-8, 4.7e-5, 0.23],
        [1e-5, 1e-7, 9.1e-5, 1.4],
        [1e-4, 1e-6, 2.1e-4, 11.0],
    ] {
        let targets = Targets {
            offset: MAX_RATIO * offset_bound,
            skew_ppm: MAX_RATIO * skew_bound,
            ..NO_TARGETS
        };
        let name = format!("{white:e}, {random_walk:e}");
        let settings = wander("node2", white, random_walk);
        accuracy_row(&name, targets, |seed| Trial::time_transfer(&settings, seed));
    }
}

pub(crate) fn directions() {
    let unequal = "channel.to_node1.delay.mean=12";
    header(&[
        "9 to node 2, 12 back",
        "Error",
        "Locked",
        "Wrong",
        "Covered",
    ]);
    let [delay, locked, wrong, covered] = over_seeds(|seed| {
        let trial = Trial::time_transfer(&format!("{unequal}; node.estimator.trust=clocks"), seed);
        let wrong = trial.wrongly_locked();
        [trial.error(), trial.locked_share(), wrong, trial.coverage()]
    });
    println!(
        "| trusting the clocks, each delay | {}{} | {}{} |",
        error_cell(&delay),
        verdict(&delay, 3e-4),
        lock_cells([&locked, &wrong, &covered]),
        verdict(&wrong, MAX_WRONG_SHARE),
    );
    let [offset, locked, wrong, covered] = over_seeds(|seed| {
        let trial = Trial::time_transfer(unequal, seed);
        [
            trial.offset_error(),
            trial.locked_share(),
            trial.wrongly_timed(),
            trial.offset_coverage(),
        ]
    });
    println!(
        "| trusting symmetry, the offset | {} | {} |",
        cell(&offset, f64::max, |error| format!("{error:.4}")),
        lock_cells([&locked, &wrong, &covered]),
    );
}

pub(crate) fn recovery() {
    /// When each change is made.
    const AT: f64 = 4000.0;
    const OUTAGE: f64 = 500.0;
    header(&[
        "At t = 4,000",
        "Mean delay",
        "Locked after",
        "Wrong",
        "Standard error grows by",
        "Largest error, in standard errors",
    ]);
    let clock_step = |node, by: f64| step(&format!("node{node}.clock_offset"), AT, [0.0, by]);
    let skew_step = step("node2.clock_skew_ppm", AT, [100.0, 1000.0]);
    let silence = |clock: String| format!("{}; {clock}", outage(AT, AT + OUTAGE));
    let all_delays = &[0.3, 9.0, 100.0][..];
    for (name, settings, length, delays) in [
        (
            "node 2's clock steps by 0.03",
            clock_step(2, 0.03),
            0.0,
            all_delays,
        ),
        ("by 5", clock_step(2, 5.0), 0.0, all_delays),
        ("by −1,000", clock_step(2, -1000.0), 0.0, all_delays),
        (
            "node 1's clock steps by 50",
            clock_step(1, 50.0),
            0.0,
            all_delays,
        ),
        ("the skew steps by 900 ppm", skew_step, 0.0, &[9.0]),
        (
            "an outage of 500",
            silence(String::new()),
            OUTAGE,
            all_delays,
        ),
        (
            "the same, with noise of 1e-6 and 1e-8",
            silence(wander("node2", 1e-6, 1e-8)),
            OUTAGE,
            &[9.0],
        ),
        (
            "the same, with noise of 1e-4 and 1e-6",
            silence(wander("node2", 1e-4, 1e-6)),
            OUTAGE,
            &[9.0],
        ),
    ] {
        for delay in delays.iter().filter(|_| is_wanted(name)) {
            let all = format!(
                "duration=20000; node2.clock_skew_ppm=100; channel.delay.mean={delay}; {settings}"
            );
            let [after, wrong, growth, sigmas] = over_seeds(|seed| {
                let trial = Trial::time_transfer(&all, seed);
                let [growth, sigmas] = trial.holdover(AT, AT + length);
                let wrong = trial.wrongly_timed().max(trial.wrongly_locked());
                [
                    trial.locked_after(AT + length, 2000.0),
                    wrong,
                    growth,
                    sigmas,
                ]
            });
            let tenths = |value: f64| format!("{value:.1}");
            let holdover = if length > 0.0 {
                let growth = cell(&growth, f64::min, tenths);
                format!("{growth} | {}", cell(&sigmas, f64::max, tenths))
            } else {
                "|".to_owned()
            };
            println!(
                "| {name} | {delay} | {}{} | {}{} | {holdover} |",
                time_cell(&after),
                verdict(&after, 4.0 * delay + 200.0),
                cell(&wrong, f64::max, |share| format!("{:.2}%", 100.0 * share)),
                verdict(&wrong, MAX_WRONG_SHARE),
            );
        }
    }
}

pub(crate) fn links() {
    accuracy_header("Case");
    let swing = "node2.clock_skew_ppm={kind='sine', mean=20, amplitude=2, period='1h'}";
    let fading = "channel.amplitude={kind='sine', mean=1.55, amplitude=1.45, omega=5e-4}";
    let restless_and_far = format!("{}; channel.delay.mean=100", wander("node2", 1e-4, 1e-6));
    let restless_leader = wander("node1", 1e-4, 1e-6);
    let reflection = format!("duration=5000; {}", reflections(&[[2.0, 0.3]]));
    for (name, settings) in [
        ("a skew of 20 ± 2 ppm, over an hour", swing),
        ("a skew of 10%", "node2.clock_skew_ppm=1e5"),
        ("an offset of 100,000", "node2.clock_offset=1e5"),
        ("noise of 1e-4 and 1e-6, mean delay 100", &restless_and_far),
        ("the same noise at node 1, mean delay 9", &restless_leader),
        ("mean delay 1,000", "channel.delay.mean=1000"),
        (
            "a delay of 9 ± 3 at ω = 0.01",
            "channel.delay.amplitude=3; channel.delay.omega=0.01",
        ),
        ("jitter of 0.003", "channel.jitter=0.003"),
        ("no noise", "channel.noise=0"),
        (
            "noise 2, `tolerance` 0.05",
            "channel.noise=2; tolerance=0.05",
        ),
        ("amplitude 0.1", "channel.amplitude=0.1"),
        ("fading from 0.1 to 3", fading),
        ("20% loss", "channel.loss=0.2"),
        ("a reflection of 0.3, 2 later", &reflection),
        (
            "noise alone",
            "duration=5000; channel.amplitude=0; channel.noise=1",
        ),
    ] {
        let all = format!("{OFF_AND_FAST}; {settings}");
        accuracy_row(name, NO_TARGETS, |seed| Trial::time_transfer(&all, seed));
    }
    if let Some(file) = data("starlink_leoreplayer_delay.txt") {
        let all = "channel.delay.interval=10ms; channel.delay.unit=ms; node.estimator=time-transfer; \
                   node2.clock_offset=100ms; node2.clock_skew_ppm=100";
        accuracy_row("the Starlink trace", NO_TARGETS, |seed| {
            Trial::trace(&file, all, seed)
        });
    }
}

pub(crate) fn orbits() {
    accuracy_header("Oscillator");
    let all = format!("node.estimator=time-transfer; channel.delay=9; {OFF_AND_FAST}");
    for name in ["lorenz", "chua", "lorenz-stenflo", "mackey-glass", "ikeda"] {
        let row = format!("`{name}`");
        accuracy_row(&row, NO_TARGETS, |seed| Trial::built_in(name, &all, seed));
    }
    let cycle = "{kind='equations', equations=[\"x' = v\", \"v' = -x + 2*v*(1 - x*x)\"]}";
    for (name, oscillator) in [
        ("Rössler, shifted by 100", SHIFTED),
        ("a limit cycle", cycle),
    ] {
        let all = format!("{OFF_AND_FAST}; node.oscillator={oscillator}");
        accuracy_row(name, NO_TARGETS, |seed| Trial::time_transfer(&all, seed));
    }
}
