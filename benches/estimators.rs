//! Prints the tables of `docs/estimators.md`: `cargo bench --bench estimators [-- TABLE…]`.
//!
//! The tables are `accuracy`, `settling` and `robustness`. The tracker's figures are medians of
//! ten seeds.
//! Rows of measured data need `../shared/data`, or the folder that `CHAOSLINK_DATA` names.

#[path = "../tests/trial/mod.rs"]
mod trial;

use std::{env, path::PathBuf};

use rayon::prelude::*;
use trial::{Trial, outage, step};

const ROSSLER: &str = "paper-agreement";
const SEEDS: u64 = 10;

/// Each of `N` figures, in rising order over the seeds.
fn over_seeds<const N: usize>(figures: impl Fn(u64) -> [f64; N] + Send + Sync) -> [Vec<f64>; N] {
    let runs: Vec<_> = (1..=SEEDS).into_par_iter().map(figures).collect();
    std::array::from_fn(|index| {
        let mut values: Vec<_> = runs.iter().map(|run| run[index]).collect();
        values.sort_by(f64::total_cmp);
        values
    })
}

fn median(sorted: &[f64]) -> f64 {
    sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2])
}

fn header(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

/// The share of time locked, of locked time wrong, and of locked time covered, as table cells.
fn honesty([locked, wrong, covered]: [&[f64]; 3]) -> String {
    let [locked, wrong, covered] = [locked, wrong, covered].map(|it| 100.0 * median(it));
    format!("{locked:.0}% | {wrong:.2}% | {covered:.0}%")
}

fn judged(trial: &Trial) -> [f64; 4] {
    [trial.error(), trial.locked_share(), trial.wrongly_locked(), trial.coverage()]
}

/// A file of measured data as a TOML string, if it is there.
fn data(name: &str) -> Option<String> {
    let beside = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let path = env::var_os("CHAOSLINK_DATA").map_or_else(beside, PathBuf::from).join(name);
    path.is_file().then(|| format!("{:?}", path.to_string_lossy()))
}

fn accuracy() {
    let noise = |level| (ROSSLER, format!("channel.noise={level}"));
    let mut cases = vec![
        ("no noise", noise(0.0), 3e-5),
        ("noise 0.011", noise(0.011), 1.3e-4),
        ("noise 0.066", noise(0.066), 4.5e-4),
        ("noise 0.275", noise(0.275), 1.3e-3),
        (
            "`paper-forced`, RK4 at step 0.01",
            ("paper-forced", "method='rk4'; step=0.01".into()),
            0.01,
        ),
    ];
    if let Some(file) = data("acoustic_twtt_waveglider.txt") {
        let columns = "time='time0_transmit', value='TWTT(s)', round_trip=true";
        let trace = format!("channel.delay={{kind='trace', file={file}, {columns}}}");
        let settings = format!("time_unit='250ms'; duration='5876s'; {trace}");
        cases.push(("acoustic trace, 250 ms a unit", (ROSSLER, settings), 1e-4));
    }
    header(&["Case", "Paper's law", "Tracker", "Target", "Locked", "Wrong", "Covered"]);
    for (name, (built_in, settings), target) in cases {
        let kappa = u8::from(built_in == ROSSLER);
        let law =
            format!("{settings}; node.estimator={{kind='gradient', alpha=5e-5, kappa={kappa}}}");
        let paper = Trial::run(built_in, &law, 1).error();
        let [error, locked, wrong, covered] =
            over_seeds(|seed| judged(&Trial::run(built_in, &settings, seed)));
        let (error, honesty) = (median(&error), honesty([&locked, &wrong, &covered]));
        let missed = if error > target { " (missed)" } else { "" };
        println!("| {name} | {paper:.3} | {error:.1e} | {target:.1e}{missed} | {honesty} |");
    }
}

fn settling() {
    header(&["After", "Settles in", "Worst seed", "Locked after", "Divergences"]);
    let row = |name: &str, start: f64, settings: &(dyn Fn(u64) -> String + Sync)| {
        let [settled, locked, divergences] = over_seeds(|seed| {
            let settings = format!("duration={}; {}", start + 1200.0, settings(seed));
            let trial = Trial::run(ROSSLER, &settings, seed);
            let locked = trial.locks.last().filter(|_| trial.locked_share() > 0.0);
            let locked = locked.map_or(f64::INFINITY, |&(time, _)| (time - start).max(0.0));
            [trial.settled_after(start), locked, trial.divergences() as f64]
        });
        let (worst, divergences) = (settled[settled.len() - 1], divergences.iter().sum::<f64>());
        let (settled, locked) = (median(&settled), median(&locked));
        println!("| {name} | {settled:.0} | {worst:.0} | {locked:.0} | {divergences} |");
    };
    row("the paper's first guesses", 0.0, &|_| String::new());
    row("first guesses from 0 to 3", 0.0, &|seed| {
        let [one, two] = [seed - 1, 3 * seed % SEEDS].map(|thirds| thirds as f64 / 3.0);
        format!("node1.initial_delay={one}; node2.initial_delay={two}")
    });
    row("a step from 0.3 to 0.6", 500.0, &|_| step("channel.delay", 500.0, [0.3, 0.6]));
    row("a sudden fade to 0.2", 500.0, &|_| step("channel.amplitude", 500.0, [1.0, 0.2]));
    row("an outage of 100", 600.0, &|_| outage(500.0, 600.0));
    row("the same, with noise 0.066", 600.0, &|_| outage(500.0, 600.0) + "; channel.noise=0.066");
    row("a spike to 3 for 200", 710.0, &|_| {
        "channel.delay={kind='piecewise', points=[[500, 0.3], [510, 3], [700, 3], [710, 0.3]]}"
            .into()
    });
}

fn robustness() {
    let mismatch = "node2.oscillator={kind='rossler', parameters={a=0.202, b=0.202, c=7.07}}";
    let fast =
        "channel.noise=0.066; channel.delay={kind='sine', mean=0.4, amplitude=0.2, omega=0.01}";
    let unequal = "method='rk4'; step=0.01; channel.to_node1.delay=0.8; channel.to_node2.delay=1.2";
    header(&["Case", "Error", "Locked", "Wrong", "Covered"]);
    for (name, built_in, settings) in [
        ("amplitude 0.1", ROSSLER, "channel.amplitude=0.1"),
        ("amplitude 3", ROSSLER, "channel.amplitude=3"),
        ("20% loss", ROSSLER, "channel.loss=0.2"),
        ("100 ppm of skew", ROSSLER, "node2.clock_skew_ppm=100"),
        ("a, b and c 1% apart", ROSSLER, mismatch),
        ("a delay of 0.4 ± 0.2 at ω = 0.01, noise 0.066", ROSSLER, fast),
        ("a constant delay of 0.8, noise 0.066", ROSSLER, "channel.noise=0.066; channel.delay=0.8"),
        ("noise alone", ROSSLER, "channel.amplitude=0; channel.noise=1"),
        ("forced, delays of 0.8 and 1.2", "paper-forced", unequal),
        ("`lorenz`", "lorenz", "duration=1000"),
        ("`chua`", "chua", "duration=1000"),
        ("`lorenz-stenflo`", "lorenz-stenflo", "duration=1000"),
    ] {
        let settings = format!("duration=4000; {settings}");
        let [error, locked, wrong, covered] =
            over_seeds(|seed| judged(&Trial::run(built_in, &settings, seed)));
        println!("| {name} | {:.1e} | {} |", median(&error), honesty([&locked, &wrong, &covered]));
    }
}

fn main() {
    let wanted: Vec<_> = env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    let tables: [(&str, fn()); 3] =
        [("accuracy", accuracy), ("settling", settling), ("robustness", robustness)];
    for (name, print) in tables {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            print();
        }
    }
}
