//! What time transfer achieves, on short runs. `benches/estimators` has the long ones.

#![allow(clippy::unwrap_used)]

mod harness;
mod trial;

use chaoslink_model::Lock;
use harness::Sandbox;
use trial::{
    Trial,
    clocks::{OFF_AND_FAST, wander},
    outage, step,
};

fn run(settings: &str) -> Trial {
    Trial::time_transfer(&format!("duration=3000; {settings}"), 1)
}

#[track_caller]
fn assert_follows(trial: &Trial, offset_error: f64) {
    assert!(trial.offset_error() < offset_error, "{:?}", trial.summary);
    assert!(trial.locked_share() > 0.98, "{:?}", trial.summary);
    assert!(trial.wrongly_timed().max(trial.wrongly_locked()) < 0.01);
}

#[test]
fn it_finds_a_far_offset_and_a_large_skew_of_either_clock() {
    for clocks in [
        "node2.clock_offset=1000; node2.clock_skew_ppm=-1000",
        "node1.clock_offset=1e9; node2.clock_offset=999997000; node1.clock_skew_ppm=500",
        "node2.clock_skew_ppm=1e5",
    ] {
        let trial = run(clocks);
        assert_follows(&trial, 2e-4);
        assert!(trial.skew_error() < 0.5, "{clocks}");
    }
}

#[test]
fn node_2_gives_the_delay_by_node_1_s_clock_and_its_output_has_no_lag_at_any_delay() {
    for delay in [0.3, 100.0] {
        let trial = run(&format!("{OFF_AND_FAST}; channel.delay.mean={delay}"));
        assert!(trial.summary.sync_error < 2e-3 && trial.error() < 5e-4);
    }
}

#[test]
fn the_filter_suits_itself_to_the_clock_s_noise_and_knows_its_error() {
    for (white, bound) in [(1e-6, 4.7e-5), (1e-4, 2.1e-4)] {
        let trial = run(&format!(
            "duration=8000; {}",
            wander("node2", white, white / 100.0)
        ));
        assert_follows(&trial, 2.5 * bound);
        assert!(trial.offset_coverage() > 0.85);
    }
}

#[test]
fn it_claims_no_lock_that_a_long_link_and_the_wander_of_either_clock_rule_out() {
    for node in ["node1", "node2"] {
        let clock = wander(node, 1e-4, 1e-6);
        let over = |delay| {
            run(&format!(
                "duration=8000; channel.delay.mean={delay}; {clock}"
            ))
        };
        let near = over(50);
        assert!(near.locked_share() > 0.5, "{node}");
        assert!(near.wrongly_timed() < 0.01, "{node}");
        assert!(over(300).wrongly_timed() < 0.01, "{node}");
    }
}

#[test]
fn clocks_that_are_trusted_give_each_direction_and_pass_their_offset_for_delay() {
    let unequal = "channel.to_node1.delay.mean=12; node.estimator.trust=clocks";
    let trial = run(unequal);
    assert!(trial.error() < 3e-4 && trial.locked_share() == 1.0);
    assert_eq!(trial.summary.nodes[1].clock_offset_error, None);

    let trial = run(&format!("{unequal}; node2.clock_offset=2"));
    let last = trial.rows.last().unwrap().nodes;
    let [one, two] = last.map(|node| (node.reading.delay_estimate - node.delay).0);
    assert!((one + 2.0).abs() < 1e-3 && (two - 2.0).abs() < 1e-3);
}

#[test]
fn unequal_delays_pass_for_half_as_much_offset_and_the_summary_and_check_say_why() {
    let sandbox = Sandbox::new();
    let link = "clocks --set duration=1000 --set channel.to_node1.delay.mean=12";
    let why = "The offset is wrong by half of the difference";
    for command in ["simulate", "check"] {
        let finished = sandbox.run(&format!("{command} {link}"));
        assert!(finished.exits(0).stdout.contains(why), "{command}");
    }
    let node = &sandbox.summary(&format!("simulate {link}"))["nodes"][1];
    for score in ["clock_offset_error", "clock_offset_bias"] {
        assert!((harness::number(&node[score]) - 1.5).abs() < 1e-3);
    }
    assert!(!sandbox.run("check clocks").exits(0).stdout.contains(why));
}

#[test]
fn lock_returns_after_a_step_of_either_clock_however_small_or_large() {
    for (node, by) in [(2, 0.03), (2, -1000.0), (1, 50.0)] {
        let offset = step(&format!("node{node}.clock_offset"), 1000.0, [0.0, by]);
        let trial = run(&format!("node2.clock_skew_ppm=100; {offset}"));
        assert_follows(&trial, 2e-4);
        let after = trial.locked_after(1000.0, 1000.0);
        assert!((10.0..236.0).contains(&after), "{by}: {after}");
    }
}

#[test]
fn in_an_outage_it_holds_and_its_standard_error_grows_and_covers_the_truth() {
    let clock = wander("node2", 1e-6, 1e-8);
    let trial = run(&format!(
        "{OFF_AND_FAST}; {clock}; {}",
        outage(1800.0, 2300.0)
    ));
    assert_eq!(trial.rows[2200].nodes[1].reading.lock, Lock::Holding);
    let [growth, sigmas] = trial.holdover(1800.0, 2300.0);
    assert!(growth > 3.0 && sigmas < 3.0, "{growth} {sigmas}");
    assert!(trial.locked_after(2300.0, 400.0) < 236.0);
}

#[test]
fn it_works_for_other_oscillators_with_a_delay_of_their_own_or_without_chaos() {
    let clock = "node.estimator=time-transfer; node2.clock_offset=30; channel.delay=2";
    assert_follows(
        &Trial::built_in("lorenz", &format!("{clock}; duration=300"), 1),
        1e-4,
    );
    assert_follows(
        &Trial::built_in(
            "ikeda",
            &format!("{clock}; duration=1000; node.oscillator.mu=5"),
            1,
        ),
        1e-3,
    );
    let cycle = "{kind='equations', equations=[\"x' = v\", \"v' = -x + 2*v*(1 - x*x)\"]}";
    assert_follows(&run(&format!("{clock}; node.oscillator={cycle}")), 1e-3);
}

#[test]
fn without_a_signal_it_never_locks() {
    let trial = run("duration=1000; channel.amplitude=0; channel.noise=1");
    assert_eq!(trial.locked_rows().count(), 0);
}
