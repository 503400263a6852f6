//! The rake's tables.

use crate::{
    cell, data, error_cell, header, is_wanted, lock_cells, over_seeds, time_cell,
    trial::{FOUR_MORE, SHIFTED, Trial, outage, reflections, scatter, step},
};

/// Long enough for the delay to swing through more than a cycle.
const DURATION: &str = "duration=10000";

/// A lock counts if it lasts this many time units.
const MIN_LOCK_TIME: f64 = 200.0;

const COLUMNS: [&str; 6] = [
    "Delay error",
    "Locked",
    "Wrong",
    "Covered",
    "Locked after",
    "Sync error",
];

/// Prints the [`COLUMNS`] of a case, with the time to lock counted from `start`.
fn row(name: &str, start: f64, trial: impl Fn(u64) -> Trial + Send + Sync) {
    if !is_wanted(name) {
        return;
    }
    let [error, locked, wrong, covered, after, sync] = over_seeds(|seed| {
        let trial = trial(seed);
        let after = trial.locked_after(start, MIN_LOCK_TIME);
        let sync = trial.summary.sync_error;
        [
            trial.error(),
            trial.locked_share(),
            trial.wrongly_locked(),
            trial.coverage(),
            after,
            sync,
        ]
    });
    let error = error_cell(&error);
    let lock_cells = lock_cells([&locked, &wrong, &covered]);
    let after = time_cell(&after);
    let sync = cell(&sync, f64::max, |error| format!("{error:.2}"));
    println!("| {name} | {error} | {lock_cells} | {after} | {sync} |");
}

fn one_reflection(gain: f64, later: f64) -> (String, String) {
    (
        format!("a reflection of {gain}, {later} later"),
        reflections(&[[later, gain]]),
    )
}

pub(crate) fn media() {
    header(&[&["Channel"], &COLUMNS[..]].concat());
    let named = |name: &str, settings: &str| (name.to_owned(), settings.to_owned());
    let five = reflections(&FOUR_MORE);
    let room = data("room_simulated.wav").map(|file| {
        let settings = format!(
            "time_unit=0.5ms; channel.impulse_response='{}'",
            file.display()
        );
        named("`room_simulated.wav`, 0.5 ms a time unit", &settings)
    });
    let cases = [
        named("one path", ""),
        one_reflection(0.01, 1.0),
        one_reflection(0.3, 2.0),
        one_reflection(-0.9, 1.0),
        one_reflection(1.0, 3.0),
        one_reflection(1.5, 6.0),
        one_reflection(-1.5, 100.0),
        one_reflection(0.3, 0.3),
        one_reflection(0.3, 0.1),
        named("five paths", &five),
        named(
            "five paths, noise 0.5",
            &format!("{five}; channel.noise=0.5"),
        ),
        named(
            "five paths, at a delay of 1,000",
            &format!("{five}; channel.delay.mean=1000"),
        ),
        named("another pair at −10 dB", "channel.interference=-10dB"),
        named("another pair at 0 dB", "channel.interference=0dB"),
        named(
            "a fade of ±50%, ω = 0.02",
            "channel.amplitude={kind='sine', mean=1, amplitude=0.5, omega=0.02}",
        ),
        named(
            "Rician, k of 10 dB, `doppler` 0.002",
            "channel.amplitude={kind='rician', k='10dB', doppler=0.002}",
        ),
        named(
            "Rayleigh, `doppler` 0.002",
            "channel.amplitude={kind='rician', doppler=0.002}",
        ),
        named(
            "a reflection that fades by itself",
            "channel.reflections=[{delay=2, gain={kind='rician', rms=0.5, doppler=0.005}}]",
        ),
        named(
            "a reflection that swings by 1 at ω = 0.002",
            "channel.reflections=[{gain=0.5, delay={kind='sine', mean=3, amplitude=1, omega=0.002}}]",
        ),
        named("20% loss", "channel.loss=0.2"),
        named(
            "noise alone",
            "duration=5000; channel.amplitude=0; channel.noise=1",
        ),
    ];
    for (name, settings) in cases.into_iter().chain(room) {
        row(&name, 0.0, |seed| {
            Trial::rake(&format!("{DURATION}; {settings}"), seed)
        });
    }
    row("60 random paths", 0.0, |seed| {
        Trial::rake(&format!("{DURATION}; {}", scatter(seed)), seed)
    });
    row("`shallow-water`", 0.0, |seed| {
        Trial::built_in("shallow-water", DURATION, seed)
    });
}

pub(crate) fn changes() {
    const CHANGE_TIME: f64 = 2000.0;
    header(&[&["At t = 2,000"], &COLUMNS[..]].concat());
    let path = |[before, after]: [f64; 2]| {
        format!(
            "channel.reflections=[{{delay=2, {}}}]",
            step("gain", CHANGE_TIME, [before, after])
        )
    };
    let five = reflections(&FOUR_MORE);
    for (name, settings) in [
        ("a path of 0.3 appears", path([0.0, 0.3])),
        ("a path of 0.02 appears", path([0.0, 0.02])),
        ("a path of 1.5 vanishes", path([1.5, 0.0])),
        (
            "five paths step from 9 to 50",
            format!(
                "{five}; {}",
                step("channel.delay", CHANGE_TIME, [9.0, 50.0])
            ),
        ),
        (
            "five paths fade to 0.2",
            format!(
                "{five}; {}",
                step("channel.amplitude", CHANGE_TIME, [1.0, 0.2])
            ),
        ),
        (
            "five paths return from an outage of 500",
            format!("{five}; {}", outage(CHANGE_TIME - 500.0, CHANGE_TIME)),
        ),
    ] {
        // A lock that is about to end must not count as the new one.
        row(name, CHANGE_TIME + 50.0, |seed| {
            Trial::rake(&format!("duration=6000; {settings}"), seed)
        });
    }
}

/// Each oscillator through the five paths, with the noise 38 dB below its own power.
pub(crate) fn oscillators() {
    header(&[&["Oscillator"], &COLUMNS[..]].concat());
    for (name, oscillator) in [
        ("Rössler", "rossler"),
        (
            "Rössler, shifted by 100",
            &format!("{SHIFTED}; channel.noise=0.066"),
        ),
        ("Van der Pol", "van-der-pol"),
        ("Lorenz", "lorenz"),
        ("Chua", "chua"),
        ("Lorenz–Stenflo", "lorenz-stenflo"),
        ("Mackey–Glass", "mackey-glass"),
        (
            "Mackey–Glass, ten times as fast",
            "{kind='mackey-glass', beta=2, gamma=1, delay=1.7}",
        ),
        ("Ikeda", "ikeda"),
        ("Ikeda, `mu` = 5", "{kind='ikeda', mu=5}"),
    ] {
        let five = reflections(&FOUR_MORE);
        let settings =
            format!("duration=5000; {five}; channel.snr=38dB; node.oscillator={oscillator}");
        row(name, 0.0, |seed| Trial::rake(&settings, seed));
    }
}

/// The built-in oscillators that have a delay of their own, at 30 dB.
pub(crate) fn delayed() {
    header(&[&["Scenario, estimator and mean delay"], &COLUMNS[..]].concat());
    for (name, mean, own) in [("mackey-glass", 2.0, 17.0), ("ikeda", 0.15, 2.0)] {
        let two_way =
            [30.0 * mean, own, own / 2.0].map(|delay| [("transponder", delay), ("rake", delay)]);
        for (estimator, mean) in [("tracker", mean)].iter().chain(two_way.as_flattened()) {
            let settings = format!("node.estimator={estimator}; channel.delay.mean={mean}");
            row(&format!("`{name}`, {estimator}, {mean}"), 0.0, |seed| {
                Trial::built_in(name, &settings, seed)
            });
        }
    }
}
