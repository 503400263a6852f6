//! The transponder, in short runs. `benches/estimators` has the long ones.

#![allow(clippy::unwrap_used)]

mod harness;
mod trial;

use chaoslink_model::{
    Lock::{Holding, Locked},
    NodeId, RandomStream, StreamId, TimeUnits,
};
use harness::Sandbox;
use trial::{Trial, outage, step};

/// The same run with each of three seeds. A failing test's output ends with the seed at fault.
fn trials(settings: &str) -> impl Iterator<Item = Trial> {
    (1..=3)
        .inspect(|seed| println!("seed {seed}"))
        .map(|seed| Trial::transponder(settings, seed))
}

#[test]
fn it_locks_from_a_cold_start_at_any_delay() {
    for delay in [0.3, 9.0, 100.0, 1000.0] {
        let limit = 4.0 * delay + 150.0;
        for trial in trials(&format!(
            "channel.delay={delay}; duration={}",
            limit + 600.0
        )) {
            assert!(trial.locked_after(0.0, 400.0) < limit, "at {delay}");
            assert!(
                trial.round_trip_error() < 4e-4 && trial.wrongly_locked() < 0.01,
                "at {delay}"
            );
        }
    }
}

#[test]
fn the_oscillators_synchronize_far_past_the_papers_limit() {
    for trial in trials("channel.delay.mean=9; duration=1500") {
        assert!(
            trial.summary.sync_error < 0.03 && trial.error() < 3e-4,
            "{:?}",
            trial.summary
        );
    }
}

#[test]
fn a_step_is_found_and_the_true_round_trip_passes_through_the_sum_of_old_and_new() {
    for trial in trials(&format!(
        "duration=900; {}",
        step("channel.delay", 300.0, [5.0, 50.0])
    )) {
        let truth = [299, 325, 360].map(|row| trial.rows[row].nodes[0].round_trip);
        assert_eq!(truth, [10.0, 55.0, 100.0].map(|time| Some(TimeUnits(time))));
        assert!(trial.locked_after(300.0, 200.0) < 350.0);
    }
}

#[test]
fn an_outage_is_held_through_within_the_tolerance() {
    for trial in trials(&format!(
        "duration=1300; channel.delay=9; {}",
        outage(500.0, 1000.0)
    )) {
        assert_eq!(trial.lock_states(), [Locked, Holding, Locked]);
        assert!(
            trial.rows[500..]
                .iter()
                .flat_map(|row| row.nodes)
                .all(|node| node.delay_error() < TimeUnits(0.01))
        );
    }
}

#[test]
fn it_stays_locked_and_measures_the_amplitude_on_impaired_links() {
    for impairment in [
        "channel.amplitude=0.1",
        "channel.amplitude=3",
        "channel.loss=0.2",
        "channel.to_node1.delay=12",
        "channel.noise=2; tolerance=0.05",
        "node2.oscillator={kind='rossler', a=0.202, b=0.202, c=7.07}",
    ] {
        for trial in trials(&format!("duration=2000; channel.delay=9; {impairment}")) {
            assert!(
                trial.locked_share() > 0.95 && trial.amplitude_error() < 0.02,
                "{impairment}"
            );
        }
    }
}

#[test]
fn noise_alone_never_locks() {
    for trial in trials("duration=1000; channel.amplitude=0; channel.noise=1") {
        assert_eq!(trial.locked_rows().count(), 0);
    }
}

#[test]
fn it_works_with_every_oscillator() {
    for name in ["lorenz", "chua", "lorenz-stenflo", "paper-forced"] {
        let settings = "node.estimator={kind='transponder'}; channel.delay=20; duration=400";
        let trial = Trial::run(name, settings, 1);
        assert!(
            trial.locked_share() > 0.95 && trial.error() < 1e-3,
            "{:?}",
            trial.summary
        );
    }
}

/// A made-up link: 30 ms that jitter by 2 ms from row to row, and a spike in each hundred rows.
fn restless_trace() -> String {
    let mut random = RandomStream::new(1, StreamId::Jitter, NodeId::One);
    let row = |row| {
        let spike = if row % 100 == 70 { 40.0 } else { 0.0 };
        format!(
            "{},{:.2}\n",
            20 * row,
            30.0 + 2.0 * random.normal_pair()[0] + spike
        )
    };
    "time (ms),delay (ms)\n".to_owned() + &(0..300).map(row).collect::<String>()
}

#[test]
fn a_restless_trace_is_followed_with_no_tuning() {
    let sandbox = Sandbox::new();
    sandbox.write("link.csv", restless_trace());
    for seed in 1..=10 {
        let [within, locked, off] = Trial::trace(&sandbox.path("link.csv"), "", seed).following();
        assert!(
            within > 0.85 && locked > 0.8 && off < 0.01,
            "{within}, {locked}, {off}"
        );
    }
}

#[test]
fn a_trace_picks_the_transponder_only_if_the_user_chose_no_estimator_and_the_tracker_would_fail() {
    const PICK: &str = "picked estimator = \"transponder\"";
    let sandbox = Sandbox::new();
    sandbox.write("link.csv", restless_trace());
    sandbox.write("calm.csv", "time (s),delay (ms)\n0,30\n100,31\n");
    let explained = |arguments: &str| {
        sandbox
            .run(&format!("check --trace {arguments}"))
            .exits(0)
            .stdout
            .clone()
    };
    let picked = explained("link.csv");
    assert!(
        picked.contains(PICK) && !picked.contains("warning"),
        "{picked}"
    );
    assert!(explained("calm.csv").contains("uses the tracker"));
    assert!(explained("link.csv --set time_unit=auto").contains(PICK));
    let text = explained("link.csv --set node.estimator=tracker");
    assert!(
        text.contains("uses the tracker") && text.contains("\"transponder\""),
        "{text}"
    );
}

#[test]
fn a_run_has_one_digest_and_its_record_holds_the_round_trips() {
    let sandbox = Sandbox::new();
    let link = "long-link --set duration=300 --set record_every=1";
    let simulated = sandbox.summary(&format!("simulate {link} --out first"));
    assert_eq!(
        sandbox.summary(&format!("run {link} --speed max"))["digest"],
        simulated["digest"]
    );
    assert_eq!(
        sandbox.summary("simulate first")["digest"],
        simulated["digest"]
    );
    let header = sandbox
        .read("first/series.csv")
        .lines()
        .next()
        .unwrap()
        .to_owned();
    assert!(header.ends_with(
        "round_trip_1,round_trip_estimate_1,round_trip_2,round_trip_estimate_2,\
         round_trip_standard_error_1,round_trip_standard_error_2"
    ));

    std::fs::remove_file(sandbox.path("first/summary.json")).unwrap();
    sandbox.run("report first").exits(0);
    let error = simulated["nodes"][0]["round_trip_error"].as_f64().unwrap();
    assert!(
        error < 5e-3
            && sandbox
                .read("first/report.html")
                .contains(&format!("{:?}", error)[..8])
    );
}

#[test]
fn a_tracker_opposite_a_transponder_is_refused() {
    let refused = Sandbox::new().run("check --set node2.estimator=transponder");
    refused
        .exits(2)
        .said("node.estimator = \"transponder\" for both");
}

#[test]
fn a_delay_past_the_trackers_limit_warns_with_the_remedy_and_physical_units_are_shown() {
    let link = "--set duration=50 --set channel.delay=5 --set time_unit=2ms";
    for command in ["simulate", "run --speed max"] {
        let ended = Sandbox::new().run(&format!("{command} {link}"));
        ended.exits(0).said("node.estimator = \"transponder\"");
        assert!(
            ended.log.contains("delay 10.0000 ms") && ended.stdout.contains("Completed 100ms in")
        );
    }
}

#[test]
fn the_true_round_trip_is_the_sum_of_the_recorded_delays_under_jitter_and_events() {
    let text = "duration = 30\nrecord_every = 0.01\nmax_delay = 5\nnode.estimator = 'transponder'
        channel.delay = 2
        [[event]]\nat = 5\nfor = 6\nchannel.jitter = 0.05
        [[event]]\nat = 9\nover = 8\nchannel.to_node2.delay = 4";
    let mut rows = Vec::new();
    chaoslink::Scenario::parse(text)
        .unwrap()
        .simulate_with(|row| rows.push(row.nodes))
        .unwrap();
    for (tick, [one, _]) in rows.iter().enumerate().skip(300) {
        let back = one.delay / 0.01;
        let [later, earlier] = [0, 1].map(|more| rows[tick - back as usize - more][1].delay);
        let expected = one.delay + later + back.fract() * (earlier - later);
        assert!(
            (one.round_trip.unwrap() - expected).abs() < 1e-12,
            "at {tick}"
        );
    }
}
