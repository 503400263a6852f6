//! The rake, against the truth.

mod trial;

use chaoslink_model::{Lock, TimeUnits};
use trial::{FOUR_MORE, SHIFTED, Trial, outage, reflections, scatter, step};

/// Checks a run's error and its lock, which must come within `after` of the start.
#[track_caller]
fn assert_ranges(trial: &Trial, error: f64, after: f64) {
    assert!(trial.error() < error, "an error of {}", trial.error());
    assert!(
        trial.locked_share() > 0.95,
        "locked for {}",
        trial.locked_share()
    );
    assert!(
        trial.wrongly_locked() <= 0.01,
        "wrong for {}",
        trial.wrongly_locked()
    );
    assert!(
        trial.locked_after(0.0, 200.0) < after,
        "locked at {}",
        trial.locked_after(0.0, 200.0)
    );
}

fn run(settings: &str, seed: u64) -> Trial {
    println!("{settings}, with seed {seed}");
    Trial::rake(&format!("duration=1500; {settings}"), seed)
}

#[test]
fn it_ranges_the_first_path_whether_a_reflection_is_weak_strong_or_inverted() {
    for (seed, path) in (11..).zip([
        [1.0, 0.01],
        [2.0, 0.3],
        [1.0, -0.9],
        [6.0, 1.5],
        [30.0, -1.5],
    ]) {
        assert_ranges(&run(&reflections(&[path]), seed), 4e-4, 436.0);
    }
    assert_ranges(&run(&reflections(&[[0.3, 0.3]]), 11), 2e-3, 436.0);
}

#[test]
fn it_reports_the_paths_of_the_echo() {
    let trial = run(&reflections(&[[2.0, 0.3]]), 11);
    let list = trial.paths.last().unwrap();
    assert_eq!(
        list.truth.iter().map(|path| path.gain).collect::<Vec<_>>(),
        [1.0, 0.6, 0.09]
    );
    assert_eq!(list.found.paths.len(), 3);
    for (found, truth) in list.found.paths.iter().zip(&list.truth) {
        assert!(
            (found.round_trip - truth.round_trip).abs() < TimeUnits(0.01),
            "{found:?}"
        );
        assert!((found.gain - truth.gain).abs() < 0.005, "{found:?}");
    }
    assert!(
        trial.summary.sync_error < 0.1,
        "{}",
        trial.summary.sync_error
    );
}

#[test]
fn it_ranges_through_five_paths_with_every_oscillator() {
    for oscillator in [
        "rossler",
        SHIFTED,
        "van-der-pol",
        "lorenz",
        "chua",
        "lorenz-stenflo",
        "{kind='ikeda', mu=5}",
    ] {
        let settings = format!(
            "duration=800; {}; node.oscillator={oscillator}",
            reflections(&FOUR_MORE)
        );
        assert_ranges(
            &run(&format!("channel.noise=0.02; {settings}"), 12),
            4e-4,
            436.0,
        );
    }
}

#[test]
fn it_ranges_through_fading_loss_interference_and_scatter() {
    for (settings, error) in [
        (
            "channel.amplitude={kind='sine', mean=1, amplitude=0.5, omega=0.02}",
            1e-3,
        ),
        (
            "channel.amplitude={kind='rician', k='10dB', doppler=0.002}",
            1e-3,
        ),
        ("channel.loss=0.2", 1e-3),
        ("channel.amplitude=0.01; channel.noise=0.0007", 1e-3),
        ("duration=4000; channel.interference=-10dB", 2e-3),
    ] {
        assert_ranges(&run(settings, 13), error, 436.0);
    }
    for settings in [scatter(13), "channel.interference=0dB".to_owned()] {
        assert_ranges(
            &run(&format!("duration=2000; {settings}"), 13),
            5e-3,
            1000.0,
        );
    }
}

#[test]
fn it_ranges_past_a_reflection_that_swings_or_fades_by_itself() {
    for (path, error) in [
        (
            "gain=0.5, delay={kind='sine', mean=3, amplitude=1, omega=0.002}",
            1e-3,
        ),
        (
            "delay=2, gain={kind='rician', rms=0.5, doppler=0.005}",
            2e-3,
        ),
    ] {
        let settings = format!("duration=3000; channel.reflections=[{{{path}}}]");
        assert_ranges(&run(&settings, 12), error, 1000.0);
    }
}

#[test]
fn it_ranges_a_vehicle_in_shallow_water() {
    assert_ranges(
        &Trial::built_in("shallow-water", "duration=10000", 11),
        1e-3,
        2540.0,
    );
}

#[test]
fn it_follows_a_path_that_appears_or_vanishes_and_a_delay_that_steps() {
    let path = |gains| {
        format!(
            "channel.reflections=[{{delay=2, {}}}]",
            step("gain", 700.0, gains)
        )
    };
    for change in [
        path([0.0, 0.3]),
        path([0.0, 0.02]),
        path([1.5, 0.0]),
        step("channel.delay", 700.0, [9.0, 40.0]),
    ] {
        let trial = run(&format!("duration=2400; {change}"), 14);
        assert!(
            trial.error() < 4e-4 && trial.locked_share() == 1.0,
            "{}",
            trial.error()
        );
        assert!(
            trial.wrongly_locked() <= 0.01,
            "wrong for {}",
            trial.wrongly_locked()
        );
    }
}

#[test]
fn it_holds_through_an_outage_and_never_locks_on_noise_or_silence() {
    let trial = run(&format!("channel.delay=9; {}", outage(500.0, 560.0)), 15);
    assert_eq!(trial.lock_states()[..2], [Lock::Locked, Lock::Holding]);
    assert!(
        trial.error() < 4e-4 && trial.locked_share() > 0.95,
        "{}",
        trial.error()
    );
    for alone in ["channel.noise=1", "channel.noise=0"] {
        assert_eq!(
            run(&format!("channel.amplitude=0; {alone}"), 15)
                .locked_rows()
                .count(),
            0
        );
    }
}

#[test]
fn the_amplitude_is_that_of_the_first_path_in_the_node_s_own_direction() {
    let unequal = "channel.to_node1.amplitude=0.5; channel.to_node2.amplitude=1.5";
    for settings in [
        format!("channel.amplitude=0.7; {}", reflections(&FOUR_MORE)),
        unequal.to_owned(),
    ] {
        let error = run(&settings, 16).amplitude_error();
        assert!(error < 0.01, "{error}");
    }
}
