//! Measures each figure of `docs/performance.md`, and those of ports and hosts in
//! `docs/measurements.md`, beside its baseline. It needs Linux's `/proc`.
//!
//! `cargo bench --bench performance -- [SECTION…]`

#![allow(clippy::unwrap_used)]

#[path = "../../tests/harness/mod.rs"]
mod harness;
#[path = "../../tests/harness/http.rs"]
mod http;
#[path = "../../tests/harness/peers.rs"]
mod peers;
#[path = "../../tests/harness/user.rs"]
mod user;
#[path = "../../tests/harness/wav.rs"]
mod wav;

mod baseline;
mod control;
mod floor;
mod footprint;
mod hosts;
mod pacing;
mod soak;
mod speed;
mod traffic;

use std::{
    fmt,
    process::ExitCode,
    sync::atomic::{AtomicBool, Ordering},
};

/// A measurement that can be named on the command line.
struct Section {
    name: &'static str,
    measure: fn(),
    /// Whether it is short enough to run when none is named.
    is_short: bool,
}

const fn short(name: &'static str, measure: fn()) -> Section {
    Section {
        name,
        measure,
        is_short: true,
    }
}

const fn long(name: &'static str, measure: fn()) -> Section {
    Section {
        name,
        measure,
        is_short: false,
    }
}

const SECTIONS: [Section; 39] = [
    short("jitcdde", speed::against_jitcdde),
    short("transponder", speed::transponder),
    short("time-transfer", speed::time_transfer),
    short("media", speed::media),
    long("baseline", baseline::compare),
    short("long-run", speed::long_run),
    short("run", speed::run),
    short("sweep", speed::sweep),
    short("pacing", pacing::lateness),
    short("death", pacing::death),
    short("cpu", footprint::cpu),
    short("scaling", footprint::scaling),
    short("growth", footprint::growth),
    short("set", control::set),
    short("browser", control::browser),
    short("report", control::report),
    long("drift", pacing::drift),
    long("soak", soak::soak),
    long("traffic/delay", traffic::timing::delay),
    long("traffic/trace", traffic::timing::trace),
    long("traffic/change", traffic::timing::change),
    long("traffic/datagrams", traffic::throughput::datagrams),
    long("traffic/streams", traffic::throughput::streams),
    long("traffic/buffers", traffic::throughput::buffers),
    long("traffic/rates", traffic::throughput::rates),
    long("traffic/chances", traffic::impairments::chances),
    long("traffic/flood", traffic::bounds::flood),
    long("traffic/clients", traffic::bounds::clients),
    long("traffic/idle", traffic::bounds::idle),
    long("hosts/ping", hosts::timing::ping),
    long("hosts/congestion", hosts::throughput::congestion),
    long("hosts/queues", hosts::timing::queues),
    long("hosts/speed", hosts::throughput::speed),
    long("hosts/trace", hosts::starlink::pings),
    long("hosts/capacity", hosts::starlink::capacity),
    long("hosts/outage", hosts::resilience::outage),
    long("hosts/capture", hosts::record::capture),
    long("hosts/chrony", hosts::record::chrony),
    long("hosts/flood", hosts::resilience::flood),
];

/// Whether any figure has missed its target.
static MISSED: AtomicBool = AtomicBool::new(false);

fn main() -> ExitCode {
    if let Ok(part) = std::env::var(floor::RELAY_VARIABLE) {
        floor::echo(&part);
        return ExitCode::SUCCESS;
    }
    let named: Vec<_> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let names = SECTIONS.map(|section| section.name);
    let is_known = |word: &str| names.iter().any(|name| selects(word, name));
    if let Some(unknown) = named.iter().find(|word| !is_known(word)) {
        eprintln!("{unknown} is no section; use any of {names:?}");
        return ExitCode::from(2);
    }
    for Section {
        name,
        measure,
        is_short,
    } in SECTIONS
    {
        if named.iter().any(|word| selects(word, name)) || (named.is_empty() && is_short) {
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
    least: f64,
    greatest: f64,
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:.2} ({:.2} to {:.2})",
            self.median, self.least, self.greatest
        )
    }
}

/// Five rounds outvote two disturbed ones, and keep the short sections to ten minutes.
const USUAL_ROUNDS: usize = 5;

/// Each of several figures over the usual rounds. Taking turns shares out any noise.
fn spreads<const N: usize>(round: impl FnMut() -> [f64; N]) -> [Spread; N] {
    spreads_over(USUAL_ROUNDS, round)
}

/// The same over `count` rounds, which is odd so that one of them is the median.
fn spreads_over<const N: usize>(count: usize, round: impl FnMut() -> [f64; N]) -> [Spread; N] {
    let rounds: Vec<_> = std::iter::repeat_with(round).take(count).collect();
    std::array::from_fn(|figure| {
        let mut values: Vec<_> = rounds.iter().map(|round| round[figure]).collect();
        values.sort_by(f64::total_cmp);
        Spread {
            median: values[count / 2],
            least: values[0],
            greatest: values[count - 1],
        }
    })
}

/// The seconds of some work, of its baseline, and the ratio of the two.
fn compared(work: impl FnMut() -> f64, baseline: impl FnMut() -> f64) -> [Spread; 3] {
    compared_over(USUAL_ROUNDS, work, baseline)
}

/// The same over `count` rounds.
fn compared_over(
    count: usize,
    mut work: impl FnMut() -> f64,
    mut baseline: impl FnMut() -> f64,
) -> [Spread; 3] {
    spreads_over(count, || {
        let work = work();
        let baseline = baseline();
        [work, baseline, work / baseline]
    })
}
