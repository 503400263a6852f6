//! The tracker's tables, and the gradient law's.

use crate::{
    SEEDS, cell, data, error_cell, header, lock_cells, median, over_seeds,
    trial::{Trial, outage, step},
};

const ROSSLER: &str = "paper-agreement";

/// The paper's adaptation gain.
const PAPER_ALPHA: f64 = 5e-5;

/// The gains that the gradient law is tuned over for each case.
const ALPHAS: [f64; 9] = [2e-4, 1e-3, 2e-3, 3e-3, 5e-3, 7e-3, 1e-2, 2e-2, 5e-2];

/// The delay error, and the shares of time locked, wrongly locked and covered.
fn judged(trial: &Trial) -> [f64; 4] {
    [
        trial.error(),
        trial.locked_share(),
        trial.wrongly_locked(),
        trial.coverage(),
    ]
}

pub(crate) fn accuracy() {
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
        let trace = format!("channel.delay={{kind='trace', file={file:?}, {columns}}}");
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
        let errors = |alpha| over_seeds(|seed| [law(alpha, seed)])[0].clone();
        // The best median is the strongest baseline, even where its worst seed diverges.
        let tried = ALPHAS.map(|alpha| (errors(alpha), alpha));
        let best = tried
            .iter()
            .min_by(|(one, _), (other, _)| median(one).total_cmp(&median(other)));
        let (tuned, alpha) = best.expect("there are gains");
        let paper = error_cell(&errors(PAPER_ALPHA));
        let tuned = error_cell(tuned);
        let [error, locked, wrong, covered] =
            over_seeds(|seed| judged(&Trial::run(built_in, &settings, seed)));
        let missed = if median(&error) > target {
            " (missed)"
        } else {
            ""
        };
        let error = error_cell(&error);
        let lock_cells = lock_cells([&locked, &wrong, &covered]);
        println!(
            "| {name} | {paper} | {tuned} at α = {alpha} | {error} | {target:.1e}{missed} | {lock_cells} |"
        );
    }
}

pub(crate) fn settling() {
    header(&["After", "Settles in", "Locked after", "Divergences"]);
    let row = |name: &str, start: f64, settings: &(dyn Fn(u64) -> String + Sync)| {
        let [settled, locked, divergences] = over_seeds(|seed| {
            let settings = format!("duration={}; {}", start + 1200.0, settings(seed));
            let trial = Trial::run(ROSSLER, &settings, seed);
            let locked = trial.locks.last().filter(|_| trial.locked_share() > 0.0);
            let locked = locked.map_or(f64::INFINITY, |&(time, _)| (time - start).max(0.0));
            [
                trial.settled_after(start),
                locked,
                trial.divergences() as f64,
            ]
        });
        let [settled, locked] =
            [settled, locked].map(|times| cell(&times, f64::max, |time| format!("{time:.0}")));
        println!(
            "| {name} | {settled} | {locked} | {} |",
            divergences.iter().sum::<f64>()
        );
    };
    row("the paper's first guesses", 0.0, &|_| String::new());
    row("first guesses from 0 to 3", 0.0, &|seed| {
        let [one, two] = [seed - 1, 3 * seed % SEEDS].map(|thirds| thirds as f64 / 3.0);
        format!("node1.initial_delay={one}; node2.initial_delay={two}")
    });
    row("a step from 0.3 to 0.6", 500.0, &|_| {
        step("channel.delay", 500.0, [0.3, 0.6])
    });
    row("a sudden fade to 0.2", 500.0, &|_| {
        step("channel.amplitude", 500.0, [1.0, 0.2])
    });
    row("an outage of 100", 600.0, &|_| outage(500.0, 600.0));
    row("the same, with noise 0.066", 600.0, &|_| {
        outage(500.0, 600.0) + "; channel.noise=0.066"
    });
    row("a spike to 3 for 200", 710.0, &|_| {
        "channel.delay={kind='piecewise', points=[[500, 0.3], [510, 3], [700, 3], [710, 0.3]]}"
            .into()
    });
}

pub(crate) fn robustness() {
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
        (
            "a delay of 0.4 ± 0.2 at ω = 0.01, noise 0.066",
            ROSSLER,
            fast,
        ),
        (
            "a constant delay of 0.8, noise 0.066",
            ROSSLER,
            "channel.noise=0.066; channel.delay=0.8",
        ),
        (
            "noise alone",
            ROSSLER,
            "channel.amplitude=0; channel.noise=1",
        ),
        ("forced, delays of 0.8 and 1.2", "paper-forced", unequal),
        ("`lorenz`", "lorenz", "duration=1000"),
        ("`chua`", "chua", "duration=1000"),
        ("`lorenz-stenflo`", "lorenz-stenflo", "duration=1000"),
    ] {
        let settings = format!("duration=4000; {settings}");
        let [error, locked, wrong, covered] =
            over_seeds(|seed| judged(&Trial::run(built_in, &settings, seed)));
        println!(
            "| {name} | {} | {} |",
            error_cell(&error),
            lock_cells([&locked, &wrong, &covered])
        );
    }
}
