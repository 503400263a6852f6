//! The transponder's tables.

use chaoslink_model::TimeUnits;

use crate::{
    cell, data, error_cell, header, lock_cells, over_seeds,
    trial::{Trial, outage, step},
};

fn percent(sorted: &[f64], worst: fn(f64, f64) -> f64, digits: usize) -> String {
    cell(sorted, worst, |share| {
        format!("{:.digits$}%", 100.0 * share)
    })
}

pub(crate) fn ranging() {
    let at = |mean: f64, more: &str| format!("channel.delay.mean={mean}; {more}");
    let unlike = "node2.oscillator={kind='rossler', a=0.202, b=0.202, c=7.07}";
    let fading = "channel.amplitude={kind='sine', mean=1.55, amplitude=1.45, omega=5e-4}";
    header(&[
        "Case",
        "Delay error",
        "Round-trip error",
        "Sync error",
        "Amplitude error",
        "Locked",
        "Wrong",
        "Covered",
    ]);
    for (name, settings) in [
        ("mean delay 0.3", at(0.3, "")),
        ("9", at(9.0, "")),
        ("30", at(30.0, "")),
        ("100", at(100.0, "")),
        ("1,000", at(1000.0, "")),
        (
            "100, noise 2, `tolerance` 0.05",
            at(100.0, "channel.noise=2; tolerance=0.05"),
        ),
        ("9, amplitude 0.1", at(9.0, "channel.amplitude=0.1")),
        ("9, amplitude 3", at(9.0, "channel.amplitude=3")),
        ("9, fading between the two", at(9.0, fading)),
        ("9, 20% loss", at(9.0, "channel.loss=0.2")),
        (
            "9 one way, 12 the other",
            at(9.0, "channel.to_node1.delay.mean=12"),
        ),
        ("9, a, b and c 1% apart", at(9.0, unlike)),
        ("9, 100 ppm of skew", at(9.0, "node2.clock_skew_ppm=100")),
        (
            "9, an echo of 0.2, 1 later",
            at(9.0, "channel.echo={gain=0.2, delay=1}"),
        ),
        (
            "noise alone",
            "duration=5000; channel.amplitude=0; channel.noise=1".into(),
        ),
    ] {
        let [delay, round_trip, sync, amplitude, locked, wrong, covered] = over_seeds(|seed| {
            let trial = Trial::transponder(&settings, seed);
            let against_mean = trial
                .summary
                .nodes
                .iter()
                .filter_map(|node| node.mean_delay_error);
            let delay = against_mean.reduce(f64::max).unwrap_or(trial.error());
            let locked = trial.locked_share();
            let wrong = trial.wrongly_locked();
            [
                delay,
                trial.round_trip_error(),
                trial.summary.sync_error,
                trial.amplitude_error(),
                locked,
                wrong,
                trial.coverage(),
            ]
        });
        let delay = error_cell(&delay);
        let round_trip = error_cell(&round_trip);
        let sync = cell(&sync, f64::max, |error| format!("{error:.3}"));
        // Where nothing arrives, the amplitude has no relative error.
        let amplitude = if amplitude[0].is_finite() {
            percent(&amplitude, f64::max, 2)
        } else {
            String::new()
        };
        let lock_cells = lock_cells([&locked, &wrong, &covered]);
        println!("| {name} | {delay} | {round_trip} | {sync} | {amplitude} | {lock_cells} |");
    }
}

pub(crate) fn acquisition() {
    /// A lock counts if it lasts this many time units.
    const MIN_LOCK_TIME: f64 = 200.0;
    header(&[
        "After",
        "Locked after",
        "Two round trips and 150",
        "Largest error from then on",
        "Wrong",
    ]);
    let cold = |delay: f64| (0.0, delay, format!("channel.delay.mean={delay}"));
    let silent = |delay| {
        (
            2500.0,
            delay,
            format!("channel.delay={delay}; {}", outage(2000.0, 2500.0)),
        )
    };
    let faded = |to| {
        (
            2000.0,
            9.0,
            format!(
                "channel.delay=9; {}",
                step("channel.amplitude", 2000.0, [1.0, to])
            ),
        )
    };
    for (name, (start, delay, settings)) in [
        ("a cold start at 0.3", cold(0.3)),
        ("at 9", cold(9.0)),
        ("at 100", cold(100.0)),
        ("at 1,000", cold(1000.0)),
        (
            "a step from 5 to 50",
            (2000.0, 50.0, step("channel.delay", 2000.0, [5.0, 50.0])),
        ),
        ("an outage of 500 at 0.3", silent(0.3)),
        ("at 9", silent(9.0)),
        ("at 100", silent(100.0)),
        ("a sudden fade to 0.1 at 9", faded(0.1)),
        ("a sudden gain to 3 at 9", faded(3.0)),
    ] {
        let limit = 4.0 * delay + 150.0;
        let settings = format!("duration={}; {settings}", start + limit + 1000.0);
        let [locked, largest, wrong] = over_seeds(|seed| {
            let trial = Trial::transponder(&settings, seed);
            let later = trial
                .rows
                .iter()
                .filter(|row| row.time > TimeUnits(start))
                .flat_map(|row| row.nodes);
            let largest = later.map(|node| node.delay_error().0).fold(0.0, f64::max);
            [
                trial.locked_after(start, MIN_LOCK_TIME),
                largest,
                trial.wrongly_locked(),
            ]
        });
        let locked = cell(&locked, f64::max, |time| format!("{time:.0}"));
        let largest = if settings.contains("outage") {
            error_cell(&largest)
        } else {
            String::new()
        };
        // A sudden change of amplitude has no target: both nodes' gains must settle in turn.
        let limit = if settings.contains("amplitude") {
            String::new()
        } else {
            format!("{limit:.0}")
        };
        println!(
            "| {name} | {locked} | {limit} | {largest} | {} |",
            percent(&wrong, f64::max, 2)
        );
    }
}

pub(crate) fn traces() {
    header(&[
        "File",
        "Within 2%",
        "Locked",
        "Locked and 10% off",
        "Covered",
        "Seconds",
    ]);
    for (name, settings) in [
        (
            "starlink_leoreplayer_delay.txt",
            "channel.delay.interval=10ms; channel.delay.unit=ms",
        ),
        (
            "5g_rural_drive.txt",
            "channel.delay.time='pub_time(ms)'; channel.delay.value='delay(ms)'",
        ),
        ("ping_macos.txt", ""),
        ("ping_windows.log", ""),
    ] {
        let Some(file) = data(name) else { continue };
        let [within, locked, off, covered, seconds] = over_seeds(|seed| {
            let trial = Trial::trace(&file, settings, seed);
            let [within, locked, off] = trial.following();
            [
                within,
                locked,
                off,
                trial.coverage(),
                trial.summary.wall_seconds,
            ]
        });
        let [within, locked, covered] =
            [within, locked, covered].map(|shares| percent(&shares, f64::min, 1));
        let off = percent(&off, f64::max, 2);
        let seconds = cell(&seconds, f64::max, |seconds| format!("{seconds:.1}"));
        println!("| `{name}` | {within} | {locked} | {off} | {covered} | {seconds} |");
    }
}
