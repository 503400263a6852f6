//! The tracker and the lock states, in short runs. `benches/estimators.rs` has the long ones.

mod trial;

use chaoslink_model::{
    Lock::{Holding, Locked, Lost},
    TimeUnits,
};
use trial::{Trial, outage, step};

const FORCED: &str = "method='rk4'; step=0.01";

fn rossler(settings: &str) -> impl Iterator<Item = Trial> {
    Trial::over_seeds("paper-agreement", settings)
}

/// For figures that vary much by seed: one limit for the median seed, and one for the worst.
#[track_caller]
fn assert_below(figures: impl Iterator<Item = f64>, [median, worst]: [f64; 2]) {
    let mut figures: Vec<_> = figures.collect();
    figures.sort_by(f64::total_cmp);
    assert!(
        figures[figures.len() / 2] < median && figures[figures.len() - 1] < worst,
        "{figures:?}"
    );
}

#[test]
fn it_settles_quickly_from_the_papers_first_guesses_and_then_does_not_lag() {
    for trial in rossler("duration=600") {
        assert!(
            trial.settled_after(0.0) < 200.0 && trial.error() < 3e-5,
            "{:?}",
            trial.summary
        );
        assert_eq!(trial.lock_states(), [Locked]);
    }
}

#[test]
fn it_settles_from_any_first_guess_without_diverging() {
    for (seed, [one, two]) in (1..).zip([[0.0, 0.0], [3.0, 3.0], [0.0, 3.0], [1.7, 1.2]]) {
        let guesses = format!("duration=400; node1.initial_delay={one}; node2.initial_delay={two}");
        let trial = Trial::run("paper-agreement", &guesses, seed);
        assert!(
            trial.settled_after(0.0) < 300.0 && trial.divergences() == 0,
            "{guesses}"
        );
    }
}

#[test]
fn a_step_of_delay_loses_lock_at_once_and_is_found_within_a_cycle_or_two() {
    let settings = format!("duration=400; {}", step("channel.delay", 300.0, [0.3, 0.6]));
    let settling = rossler(&settings).map(|trial| {
        assert_eq!(trial.lock_states(), [Locked, Lost, Locked]);
        assert!(trial.locks[1].0 < 301.0, "{:?}", trial.locks);
        trial.settled_after(300.0)
    });
    assert_below(settling, [7.0, 12.0]);
}

#[test]
fn a_sudden_fade_does_not_disturb_the_delay() {
    for trial in rossler(&format!(
        "duration=400; {}",
        step("channel.amplitude", 300.0, [1.0, 0.2])
    )) {
        let last = trial.rows.last().unwrap();
        assert!(
            last.nodes
                .iter()
                .all(|node| node.amplitude_error() < 1e-3 && node.reading.lock == Locked)
        );
        assert!(trial.settled_after(300.0) < 7.0, "{:?}", trial.summary);
    }
}

#[test]
fn an_outage_is_held_through_with_a_growing_standard_error() {
    let settings = format!(
        "duration=800; channel.noise=0.066; {}",
        outage(300.0, 400.0)
    );
    let settling = rossler(&settings).map(|trial| {
        let [early, late] = [310, 399].map(|row| trial.rows[row].nodes[0].reading);
        assert_eq!([early.lock, late.lock], [Holding; 2]);
        assert!(late.delay_standard_error > early.delay_standard_error);
        assert_eq!(trial.lock_states().last(), Some(&Locked));
        trial.settled_after(400.0)
    });
    assert_below(settling, [200.0, 300.0]);
}

#[test]
fn a_spike_beyond_synchrony_loses_lock_and_regains_it() {
    // At 60, the tracker can take one cycle of its past for another.
    for (peak, worst) in [(1.5, 0.01), (3.0, 0.01), (60.0, 0.04)] {
        let points = format!("[[200, 0.3], [210, {peak}], [350, {peak}], [360, 0.3]]");
        let settings = format!("duration=800; channel.delay={{kind='piecewise', points={points}}}");
        let wrong = rossler(&settings).map(|trial| {
            assert!(
                trial.lock_states().ends_with(&[Lost, Locked]),
                "{peak}: {:?}",
                trial.locks
            );
            assert!(trial.summary.nodes[0].bursts > 0, "{peak}");
            trial.wrongly_locked()
        });
        assert_below(wrong, [0.01, worst]);
    }
}

#[test]
fn lock_holds_under_weak_and_strong_signals_loss_and_skew() {
    let cases = [
        "channel.amplitude=0.1",
        "channel.amplitude=3",
        "channel.loss=0.2",
        "node2.clock_skew_ppm=100",
    ];
    for case in cases {
        for trial in rossler(&format!("duration=900; {case}")) {
            assert!(
                trial.locked_share() == 1.0 && trial.error() < 3e-4,
                "{case}: {:?}",
                trial.summary
            );
            assert!(trial.summary.nodes[0].amplitude_error < 1e-3, "{case}");
        }
    }
}

#[test]
fn unlike_oscillators_bias_the_estimate_but_stay_within_the_tolerance() {
    for trial in rossler("duration=600; node2.oscillator={kind='rossler', parameters={c=7.07}}") {
        assert!((3e-4..5e-3).contains(&trial.error()), "{}", trial.error());
    }
}

#[test]
fn under_noise_it_meets_its_target_and_its_standard_error_is_true() {
    for trial in rossler("duration=8000; channel.noise=0.066") {
        assert!(
            trial.error() < 4.5e-4 && trial.wrongly_locked() == 0.0,
            "{:?}",
            trial.summary
        );
        assert!(
            (0.9..0.99).contains(&trial.coverage()),
            "{}",
            trial.coverage()
        );
    }
}

#[test]
fn neither_estimator_locks_on_noise_alone() {
    for kind in ["tracker", "gradient"] {
        for noise in [0.0, 0.01, 5.0] {
            let silence = format!("duration=400; channel.amplitude=0; channel.noise={noise}");
            for trial in rossler(&format!("{silence}; node.estimator={{kind='{kind}'}}")) {
                assert_eq!(trial.lock_states(), [], "{kind} at {noise}");
            }
        }
    }
}

#[test]
fn the_gradient_law_locks_only_within_the_tolerance() {
    let law = "duration=2000; node.estimator={kind='gradient', alpha=1e-3}; channel.delay=0.3";
    for trial in rossler(law) {
        assert_eq!(trial.lock_states(), [Locked]);
        assert!(
            trial.wrongly_locked() < 0.01
                && trial.rows[0].nodes[0]
                    .reading
                    .delay_standard_error
                    .is_none()
        );
    }
}

#[test]
fn autonomous_nodes_find_the_mean_of_unequal_delays() {
    for trial in rossler("duration=500; channel.to_node1.delay=0.2; channel.to_node2.delay=0.4") {
        assert!(
            trial
                .summary
                .nodes
                .iter()
                .all(|node| node.mean_delay_error.unwrap() < 1e-4)
        );
    }
}

#[test]
fn forced_nodes_resolve_each_direction() {
    let delays = "duration=3000; channel.to_node1.delay=0.8; channel.to_node2.delay=1.2";
    for trial in Trial::over_seeds("paper-forced", &format!("{FORCED}; {delays}")) {
        assert!(trial.error() < 0.01, "{:?}", trial.summary);
    }
}

#[test]
fn a_clock_offset_passes_for_a_difference_between_the_directions() {
    let offset = "duration=3000; channel.delay=0.7; node2.clock_offset=0.1";
    for trial in Trial::over_seeds("paper-forced", &format!("{FORCED}; {offset}")) {
        let [one, two] = trial
            .rows
            .last()
            .unwrap()
            .nodes
            .map(|node| node.reading.delay_estimate);
        assert!(
            (one - TimeUnits(0.6)).abs() < TimeUnits(0.01)
                && (two - TimeUnits(0.8)).abs() < TimeUnits(0.01),
            "{one} and {two}"
        );
    }
}

#[test]
fn the_same_defaults_suit_other_oscillators_from_a_poor_guess() {
    for name in ["lorenz", "chua", "lorenz-stenflo"] {
        for trial in Trial::over_seeds(name, "duration=300; node.initial_delay=1") {
            assert!(
                trial.error() < 1e-3 && trial.locked_share() > 0.9,
                "{name}: {:?}",
                trial.summary
            );
            assert_eq!(trial.divergences(), 0, "{name}");
        }
    }
}

#[test]
fn the_demo_locks_again_after_its_step_and_its_outage() {
    let states = [Locked, Lost, Locked, Holding, Lost, Locked];
    assert_eq!(Trial::run("demo", "", 1).lock_states(), states);
    for trial in Trial::over_seeds("demo", "") {
        let seen = trial.lock_states();
        assert!(
            seen.starts_with(&states[..4]) && seen[4..].contains(&Locked),
            "{seen:?}"
        );
        assert!(trial.wrongly_locked() < 0.01);
    }
}
