//! Prints the tables of the estimators and of time transfer in `docs/measurements.md`, in full:
//! `cargo bench --bench estimators [-- TABLE…]`.
//!
//! A cell is the median of ten seeds, and in brackets the worst. Rows of measured data need
//! `../shared/data`, or the folder that `CHAOSLINK_DATA` names. `CHAOSLINK_ROWS` picks the
//! rows of the rake and of time transfer by words in their names, parted by `|`.

mod rake;
mod time_transfer;
mod tracker;
mod transponder;
#[path = "../../tests/trial/mod.rs"]
mod trial;

use std::{env, path::PathBuf};

use rayon::prelude::*;

/// The number of runs behind each cell.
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
    println!(
        "\n| {} |\n|{}",
        columns.join(" | "),
        "---|".repeat(columns.len())
    );
}

/// The median, and in brackets the `worst` seed.
fn cell(sorted: &[f64], worst: fn(f64, f64) -> f64, spell: impl Fn(f64) -> String) -> String {
    let worst = worst(sorted[0], sorted[sorted.len() - 1]);
    format!("{} ({})", spell(median(sorted)), spell(worst))
}

fn error_cell(sorted: &[f64]) -> String {
    cell(sorted, f64::max, |error| format!("{error:.1e}"))
}

fn time_cell(sorted: &[f64]) -> String {
    cell(sorted, f64::max, |time| format!("{time:.0}")).replace("inf", "never")
}

/// Whether `CHAOSLINK_ROWS` leaves the row of this name in.
fn is_wanted(name: &str) -> bool {
    let names_it = |words: String| words.split('|').any(|word| name.contains(word));
    env::var("CHAOSLINK_ROWS").map_or(true, names_it)
}

/// The share of time locked, of locked time wrong, and of locked time covered, as table cells.
fn lock_cells([locked, wrong, covered]: [&[f64]; 3]) -> String {
    let percent = |digits| move |share: f64| format!("{:.digits$}%", 100.0 * share);
    [
        cell(locked, f64::min, percent(0)),
        cell(wrong, f64::max, percent(2)),
        cell(covered, f64::min, percent(0)),
    ]
    .join(" | ")
}

/// A file of measured data, if it is there.
fn data(name: &str) -> Option<PathBuf> {
    let beside = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let folder = env::var_os("CHAOSLINK_DATA").map_or_else(beside, PathBuf::from);
    let path = folder.join(name);
    path.is_file().then_some(path)
}

fn main() {
    let wanted: Vec<_> = env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let tables: [(&str, fn()); _] = [
        ("accuracy", tracker::accuracy),
        ("settling", tracker::settling),
        ("robustness", tracker::robustness),
        ("ranging", transponder::ranging),
        ("acquisition", transponder::acquisition),
        ("traces", transponder::traces),
        ("media", rake::media),
        ("changes", rake::changes),
        ("oscillators", rake::oscillators),
        ("delayed", rake::delayed),
        ("offsets", time_transfer::offsets),
        ("wander", time_transfer::wandering),
        ("directions", time_transfer::directions),
        ("recovery", time_transfer::recovery),
        ("links", time_transfer::links),
        ("orbits", time_transfer::orbits),
    ];
    for (name, print) in tables {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            print();
        }
    }
}
