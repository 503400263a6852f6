//! What `--trace` and `"auto"` pick passes `check`, and locks unless a warning says otherwise.
#![allow(clippy::unwrap_used)]

use std::ops::Range;

use chaoslink_model::Seconds;
use chaoslink_scenario::{Draft, Note, Scenario, ScenarioError};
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
        .unwrap_or_else(|error| panic!("{error}\n{table}"));
    let is_about_lock = |note: &Note| {
        matches!(
            note,
            Note::TooFast { .. }
                | Note::SeldomLocked { .. }
                | Note::LostProbes(_)
                | Note::EndsBeforeEcho
        )
    };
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

/// `text` with an automatic clock, beside a trace of this `delay` and a response of these `paths`.
fn automatic(text: &str, delay: f64, paths: &[[f64; 2]]) -> Result<Scenario, ScenarioError> {
    let folder = tempfile::tempdir().unwrap();
    let delays = [1.0, 1.01, 1.0]
        .into_iter()
        .map(|factor| 1e3 * delay * factor);
    std::fs::write(
        folder.path().join("trace.csv"),
        trace(100.0 * delay, delays),
    )
    .unwrap();
    let rows: String = paths
        .iter()
        .map(|[time, gain]| format!("{time:e},{gain}\n"))
        .collect();
    std::fs::write(
        folder.path().join("paths.csv"),
        format!("time (s),gain\n0,1\n{rows}"),
    )
    .unwrap();
    let text = format!("time_unit = 'auto'\nstep = 'auto'\n{text}");
    Draft::parse(&text, "test", folder.path())?.resolve()
}

#[test]
fn a_written_delay_gets_a_clock_and_with_reflections_the_rake_and_both_lock() {
    for (more, estimator) in [
        ("", "tracker"),
        (
            "[[event]]\nat = 100\nchannel.reflections = [{ delay = '1ms', gain = 0.5 }]",
            "rake",
        ),
        ("reflections = [{ delay = '1ms', gain = 0.5 }]", "rake"),
    ] {
        let scenario = automatic(
            &format!("duration = 800\n[channel]\ndelay = '10ms'\n{more}"),
            1.0,
            &[],
        )
        .unwrap();
        assert_eq!(scenario.nodes[0].estimator.info().name, estimator);
        assert_eq!(scenario.limit_warning(), None);
        let summary = Simulation::new(scenario).unwrap().run(|_| ()).unwrap();
        assert!(
            summary.nodes.iter().all(|node| node.locked_share >= 0.9),
            "{summary:?}"
        );
    }
}

#[test]
fn the_clock_slows_only_as_far_as_the_longest_path_needs() {
    let response = "channel.impulse_response = 'paths.csv'";
    let close_pair = [[5e-6, 0.5]];
    let scenario = automatic(
        &format!("channel.delay = '1s'\n{response}"),
        1.0,
        &close_pair,
    )
    .unwrap();
    let steps = Seconds(1.0) / scenario.clock.tick_length();
    assert!((8e5..=1e6).contains(&steps), "{steps}");
    assert!(scenario.notes.contains(&Note::EndsBeforeEcho));
}

#[test]
fn times_that_no_clock_can_hold_together_are_refused_as_that() {
    let text = "channel.delay = '1us'\n[[event]]\nat = 1\nchannel.delay = '100s'";
    let refusal = automatic(text, 1.0, &[]).unwrap_err().to_string();
    assert!(refusal.contains("No automatic clock fits"), "{refusal}");
}

/// A time between two powers of ten of a second.
fn seconds(powers: Range<f64>) -> impl Strategy<Value = f64> {
    powers.prop_map(libm::exp10)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0,
        ..Default::default()
    })]

    /// Every time is a multiple of the delay, and the longest is under 100,000 times the shortest
    /// delay, so some clock fits.
    #[test]
    fn what_is_picked_for_any_medium_passes_the_check_and_replays(
        delay in seconds(-7.0..1.0),
        kind in 0..3_usize,
        reflections in prop::collection::vec(seconds(-5.0..3.0), 0..3),
        paths in prop::collection::vec(seconds(-5.0..3.5), 0..3),
        echo in prop::option::of(seconds(-3.0..3.0)),
        later_delay in prop::option::of(seconds(-1.0..3.0)),
    ) {
        let time = |factor: f64| format!("'{:e}s'", factor * delay);
        let mut text = format!("[channel]\ndelay = {}\n", [
            time(1.0),
            format!("{{ kind = 'sine', mean = {}, amplitude = {}, omega = 0.01 }}", time(1.0), time(0.5)),
            "{ kind = 'trace', file = 'trace.csv' }".to_owned(),
        ][kind]);
        let listed = reflections.iter().map(|&later| format!("{{ delay = {}, gain = 0.3 }}", time(later)));
        text += &format!("reflections = [{}]\n", listed.collect::<Vec<_>>().join(", "));
        if !paths.is_empty() {
            text += "impulse_response = 'paths.csv'\n";
        }
        text.extend(echo.map(|later| format!("echo = {{ delay = {}, gain = 0.3 }}\n", time(later))));
        text.extend(later_delay.map(|factor| format!("[[event]]\nat = 1\nchannel.delay = {}", time(factor))));
        let mut paths: Vec<_> = paths.iter().map(|later| [later * delay, 0.4]).collect();
        paths.sort_by(|a, b| a[0].total_cmp(&b[0]));

        let scenario = automatic(&text, delay, &paths).unwrap_or_else(|error| panic!("{error}\n{text}\n{paths:?}"));
        let record = tempfile::tempdir().unwrap();
        for file in scenario.timeline.files() {
            std::fs::write(record.path().join(&file.name), file.bytes()).unwrap();
        }
        let replay = Draft::parse(&scenario.to_toml(), "replay", record.path()).and_then(Draft::resolve);
        prop_assert_eq!(replay.unwrap().clock, scenario.clock);
    }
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
