//! Measures each figure of `docs/performance.md` and `docs/traffic.md` beside its baseline. It
//! needs Linux's `/proc`.
//!
//! `cargo bench --bench performance -- [SECTION…]`

#![allow(clippy::unwrap_used)]

#[path = "../../tests/harness/mod.rs"]
mod harness;
#[path = "../../tests/harness/http.rs"]
mod http;
#[path = "../../tests/harness/peers.rs"]
mod peers;
#[path = "../../tests/harness/wav.rs"]
mod wav;

mod baseline;
mod control;
mod floor;
mod footprint;
mod pacing;
mod soak;
mod speed;
mod traffic;

use std::{
    fmt,
    process::ExitCode,
    sync::atomic::{AtomicBool, Ordering},
};

/// Each section, and whether it is short enough to run when none is named.
const SECTIONS: [(&str, fn(), bool); 27] = [
    ("jitcdde", speed::against_jitcdde, true),
    ("transponder", speed::transponder, true),
    ("media", speed::media, true),
    ("baseline", baseline::compare, false),
    ("long-run", speed::long_run, true),
    ("run", speed::run, true),
    ("sweep", speed::sweep, true),
    ("pacing", pacing::lateness, true),
    ("death", pacing::death, true),
    ("cpu", footprint::cpu, true),
    ("scaling", footprint::scaling, true),
    ("growth", footprint::growth, true),
    ("set", control::set, true),
    ("browser", control::browser, true),
    ("report", control::report, true),
    ("drift", pacing::drift, false),
    ("soak", soak::soak, false),
    ("traffic/delay", traffic::timing::delay, false),
    ("traffic/trace", traffic::timing::trace, false),
    ("traffic/change", traffic::timing::change, false),
    ("traffic/datagrams", traffic::throughput::datagrams, false),
    ("traffic/streams", traffic::throughput::streams, false),
    ("traffic/rates", traffic::throughput::rates, false),
    ("traffic/chances", traffic::impairments::chances, false),
    ("traffic/flood", traffic::bounds::flood, false),
    ("traffic/clients", traffic::bounds::clients, false),
    ("traffic/idle", traffic::bounds::idle, false),
];

static MISSED: AtomicBool = AtomicBool::new(false);

fn main() -> ExitCode {
    if let Ok(part) = std::env::var(floor::RELAY_VARIABLE) {
        floor::echo(&part);
        return ExitCode::SUCCESS;
    }
    let named: Vec<_> = std::env::args()
        .skip(1)
        .filter(|it| !it.starts_with('-'))
        .collect();
    if let Some(unknown) = named
        .iter()
        .find(|name| !SECTIONS.iter().any(|it| selects(name, it.0)))
    {
        eprintln!(
            "{unknown} is no section; use any of {:?}",
            SECTIONS.map(|it| it.0)
        );
        return ExitCode::from(2);
    }
    for (name, measure, is_short) in SECTIONS {
        if named.iter().any(|it| selects(it, name)) || (named.is_empty() && is_short) {
            println!("{name}");
            measure();
        }
    }
    u8::from(MISSED.load(Ordering::Relaxed)).into()
}

/// Whether `word` is the section's name, or that of its group.
fn selects(word: &str, section: &str) -> bool {
    word == section || section.split('/').next() == Some(word)
}

/// Prints a figure, and whether it meets its target.
fn verdict(holds: bool, figure: String) {
    MISSED.fetch_or(!holds, Ordering::Relaxed);
    println!("  {} {figure}", if holds { "met   " } else { "MISSED" });
}

/// A figure's median over several rounds, and its range.
#[derive(Clone, Copy)]
struct Spread {
    median: f64,
    range: [f64; 2],
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:.2} ({:.2} to {:.2})",
            self.median, self.range[0], self.range[1]
        )
    }
}

/// Each of several figures over five rounds. Taking turns shares out any noise.
fn spreads<const N: usize>(mut round: impl FnMut() -> [f64; N]) -> [Spread; N] {
    let rounds = [(); 5].map(|()| round());
    std::array::from_fn(|figure| {
        let mut values = rounds.map(|round| round[figure]);
        values.sort_by(f64::total_cmp);
        Spread {
            median: values[2],
            range: [values[0], values[4]],
        }
    })
}

/// The seconds of some work, of its baseline, and the ratio of the two.
fn compared(mut work: impl FnMut() -> f64, mut baseline: impl FnMut() -> f64) -> [Spread; 3] {
    spreads(|| {
        let (work, baseline) = (work(), baseline());
        [work, baseline, work / baseline]
    })
}
