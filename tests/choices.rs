//! What `--trace` and `"auto"` pick passes `check`, and locks unless a warning says otherwise.
#![allow(clippy::unwrap_used)]

use chaoslink_scenario::{Draft, Note};
use chaoslink_simulation::Simulation;
use proptest::{prelude::*, test_runner::RngSeed};

const TRACKS: &str = r#"
time_unit = "auto"
step = "auto"
channel.delay = { kind = "tracks", node1.file = "data.csv", node2 = { x = 0, y = 0 }, wave_speed = 343 }
"#;

/// Whether the run locks, and whether a warning spoke of lock. Without a scenario, a trace.
fn outcome(scenario: Option<&str>, table: &str) -> (bool, bool) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("data.csv");
    std::fs::write(&file, table).unwrap();
    let draft = match scenario {
        Some(text) => Draft::parse(text, "test", folder.path()),
        None => Draft::from_trace(&file),
    };
    let scenario = draft
        .and_then(Draft::resolve)
        .unwrap_or_else(|it| panic!("{it}\n{table}"));
    let is_about_lock = |note: &Note| matches!(note, Note::Warning(it) if it.contains(" lock"));
    let is_warned = scenario.notes.iter().any(is_about_lock) || scenario.limit_warning().is_some();
    let summary = Simulation::new(scenario).unwrap().run(|_| ()).unwrap();
    (
        summary.nodes.iter().all(|node| node.locked_share >= 0.9),
        is_warned,
    )
}

fn trace(interval: f64, delays: impl Iterator<Item = f64>) -> String {
    let rows = delays
        .zip(0..)
        .map(|(delay, n)| format!("{},{delay}\n", f64::from(n) * interval));
    "time,delay_ms\n".to_owned() + &rows.collect::<String>()
}

fn track(interval: f64, places: impl Iterator<Item = [f64; 2]>) -> String {
    let rows = places
        .zip(0..)
        .map(|([x, y], n)| format!("{},{x},{y}\n", f64::from(n) * interval));
    "time,x,y\n".to_owned() + &rows.collect::<String>()
}

#[test]
fn spikes_a_short_track_and_a_close_start_all_lock_without_a_warning() {
    let spikes = trace(
        1.0,
        (0..200).map(|n| if n % 13 == 5 { 100.0 } else { 85.0 }),
    );
    assert_eq!(outcome(None, &spikes), (true, false));
    let short = track(1.0, (0..25).map(|n| [400.0, f64::from(n)]));
    let launch = track(
        1.0,
        (0..90).map(|n| [f64::min(2.0 + 20.0 * f64::from(n), 600.0), 0.0]),
    );
    for table in [short, launch] {
        assert_eq!(outcome(Some(TRACKS), &table), (true, false), "{table}");
    }
}

#[test]
fn a_track_that_is_over_before_an_echo_returns_is_warned_of() {
    assert_eq!(
        outcome(Some(TRACKS), "time,x,y\n0,900,0\n4,901,0\n"),
        (false, true)
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0,
        ..Default::default()
    })]

    #[test]
    fn what_is_picked_for_a_trace_locks_unless_a_warning_says_otherwise(
        level in 20.0..300.0_f64,
        interval in prop::sample::select(vec![0.1, 0.5, 1.0]),
        unrest in prop::sample::select(vec![0.0, 0.003, 0.03, 0.3]),
        spike in 0.0..1.0_f64,
        draws in prop::collection::vec((-1.0..1.0_f64, prop::bool::weighted(0.05)), 2..60),
    ) {
        let delay = |&(draw, spikes): &(f64, bool)| level * (1.0 + unrest * draw + spike * f64::from(spikes));
        let (locks, is_warned) = outcome(None, &trace(interval, draws.iter().map(delay)));
        prop_assert!(locks || is_warned);
    }

    #[test]
    fn what_is_picked_for_a_track_locks_unless_a_warning_says_otherwise(
        start in 20.0..1000.0_f64,
        speed in 0.0..15.0_f64,
        interval in prop::sample::select(vec![0.2, 1.0, 3.0]),
        noise in prop::collection::vec(-1.0..1.0_f64, 2..60),
    ) {
        let place = |(noise, n)| [start + noise, speed * interval * f64::from(n)];
        let (locks, is_warned) = outcome(Some(TRACKS), &track(interval, noise.iter().zip(0..).map(place)));
        prop_assert!(locks || is_warned);
    }
}
