//! Prints the tables of `docs/estimators.md`: `cargo bench --bench estimators [-- TABLE…]`.
//!
//! The tables are `accuracy`, `settling` and `robustness`. A cell is the median of ten seeds, and
//! in brackets the worst.
//! Rows of measured data need `../shared/data`, or the folder that `CHAOSLINK_DATA` names.

#[path = "../tests/trial/mod.rs"]
mod trial;

use std::{env, path::PathBuf};

use rayon::prelude::*;
use trial::{Trial, outage, step};

const ROSSLER: &str = "paper-agreement";
const SEEDS: u64 = 10;

/// The gains that the gradient law is tuned over, for each case. The first is the paper's.
const ALPHAS: [f64; 12] = [5e-5, 2e-4, 5e-4, 1e-3, 2e-3, 3e-3, 5e-3, 7e-3, 1e-2, 2e-2, 3e-2, 5e-2];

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

/// The median, and in brackets the `worst` seed.
fn cell(sorted: &[f64], worst: fn(f64, f64) -> f64, spell: impl Fn(f64) -> String) -> String {
    format!("{} ({})", spell(median(sorted)), spell(worst(sorted[0], sorted[sorted.len() - 1])))
}

fn error_cell(sorted: &[f64]) -> String {
    cell(sorted, f64::max, |error| format!("{error:.1e}"))
}

/// The share of time locked, of locked time wrong, and of locked time covered, as table cells.
fn honesty([locked, wrong, covered]: [&[f64]; 3]) -> String {
    let percent = |digits| move |share: f64| format!("{:.digits$}%", 100.0 * share);
    [
        cell(locked, f64::min, percent(0)),
        cell(wrong, f64::max, percent(2)),
        cell(covered, f64::min, percent(0)),
    ]
    .join(" | ")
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
    header(&[
        "Case",
        "Paper's gains",
        "Law, tuned",
        "Tracker",
        "Target",
        "Locked",
        "Wrong",
        "Covered",
    ]);
    for (name, (built_in, settings), target) in cases {
        let kappa = u8::from(built_in == ROSSLER);
        let law = |alpha: f64, seed| {
            let gains = format!("node.estimator={{kind='gradient', alpha={alpha}, kappa={kappa}}}");
            Trial::run(built_in, &format!("{settings}; {gains}"), seed).error()
        };
        let tried: Vec<_> = ALPHAS.into_par_iter().map(|alpha| (law(alpha, 1), alpha)).collect();
        let &(_, alpha) = tried.iter().min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are gains");
        let [paper, tuned] =
            over_seeds(|seed| [law(ALPHAS[0], seed), law(alpha, seed)]).map(|it| error_cell(&it));
        let [error, locked, wrong, covered] =
            over_seeds(|seed| judged(&Trial::run(built_in, &settings, seed)));
        let missed = if median(&error) > target { " (missed)" } else { "" };
        let (error, honesty) = (error_cell(&error), honesty([&locked, &wrong, &covered]));
        println!(
            "| {name} | {paper} | {tuned} at α = {alpha} | {error} | {target:.1e}{missed} | {honesty} |"
        );
    }
}

fn settling() {
    header(&["After", "Settles in", "Locked after", "Divergences"]);
    let row = |name: &str, start: f64, settings: &(dyn Fn(u64) -> String + Sync)| {
        let [settled, locked, divergences] = over_seeds(|seed| {
            let settings = format!("duration={}; {}", start + 1200.0, settings(seed));
            let trial = Trial::run(ROSSLER, &settings, seed);
            let locked = trial.locks.last().filter(|_| trial.locked_share() > 0.0);
            let locked = locked.map_or(f64::INFINITY, |&(time, _)| (time - start).max(0.0));
            [trial.settled_after(start), locked, trial.divergences() as f64]
        });
        let [settled, locked] =
            [settled, locked].map(|it| cell(&it, f64::max, |time| format!("{time:.0}")));
        println!("| {name} | {settled} | {locked} | {} |", divergences.iter().sum::<f64>());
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
        println!("| {name} | {} | {} |", error_cell(&error), honesty([&locked, &wrong, &covered]));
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
