//! What holds for any scenario.

use chaoslink_scenario::BUILT_INS;
use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use super::{events::set, *};

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

fn profile() -> impl Strategy<Value = String> {
    (0.1..0.4, 0.0..0.05, 0..4).prop_map(|(a, b, kind)| match kind {
        0 => format!("{{ kind = 'sine', mean = {a}, amplitude = {b} }}"),
        1 => format!("{{ kind = 'piecewise', points = [[{b}, {a}], ['9s', 0.2]], loop = true }}"),
        _ => format!("{a}"),
    })
}

/// A `KEY=VALUE` that may change during a run. Some fit only after others.
fn change() -> impl Strategy<Value = String> {
    let channel = select(&["channel", "channel.to_node1", "Channel.to_node2"][..]);
    let node = select(&["node", "node1", "node2"][..]);
    const CHANNEL: &[&str] = &[
        "delay",
        "delay",
        "delay.mean",
        "amplitude",
        "noise",
        "loss",
        "outage",
        "jitter.deviation",
        "jitter.time",
        "echo.gain",
        "echo.delay",
        "quantization",
    ];
    let key = prop_oneof![
        4 => (channel, select(CHANNEL)).prop_map(|(section, key)| format!("{section}.{key}")),
        2 => (node, select(&["coupling", "estimator.alpha"][..])).prop_map(|(section, key)| format!("{section}.{key}")),
        1 => Just("speed".to_owned()),
    ];
    (key, profile()).prop_map(|(key, value)| format!("{key} = {value}"))
}

fn timing() -> impl Strategy<Value = Vec<String>> {
    let span = |key| prop::option::of((0.001..9.0).prop_map(move |it| format!("{key} = {it}")));
    (span("over"), span("for")).prop_map(|(over, length)| over.into_iter().chain(length).collect())
}

/// A built-in, with some of its characters replaced by those that TOML or the keys care about.
fn damaged() -> impl Strategy<Value = String> {
    const PIECES: &[&str] = &[
        "",
        "-",
        "0",
        "9e99",
        "1e-99",
        "nan",
        "\"",
        "[",
        "]",
        "{}",
        ".",
        ",",
        "\n",
        "=",
        "#",
        "é",
        "\r",
        "True",
        ".kind",
        "[[event]]\n",
    ];
    let edits = vec(
        (any::<prop::sample::Index>(), 0..4_usize, select(PIECES)),
        1..3,
    );
    (select(BUILT_INS), edits).prop_map(|(built_in, edits)| {
        let mut text = built_in.text.to_owned();
        for (place, length, piece) in edits {
            let start = text.floor_char_boundary(place.index(text.len()));
            text.replace_range(start..text.floor_char_boundary(start + length), piece);
        }
        text
    })
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn a_record_with_live_changes_gives_the_same_layers_again(
        step in select(&[0.01, 0.003, 0.007, 1.0 / 64.0][..]),
        settings in vec(change(), 0..4),
        events in vec((0.0..20.0, timing(), change()), 0..3),
        live in vec((0..900_u64, timing(), vec(change(), 1..3)), 0..5),
    ) {
        let mut text = format!("step = {step}\ntime_unit = '70ms'\nnode.estimator = 'gradient'\n");
        for (at, timing, change) in events {
            text += &format!("[[event]]\nat = {at}\n{}\n{change}\n", timing.join("\n"));
        }
        let mut draft = Draft::parse(&text, "s.toml", Path::new(".")).unwrap();
        for setting in &settings {
            draft.set("--set", setting).unwrap();
        }
        let start = draft.resolve().map_err(|error| TestCaseError::reject(error.to_string()))?;

        let mut run = start.clone();
        let mut tick = 0;
        let mut happened = vec![];
        let mut appended = String::new();
        for (wait, timing, changes) in live {
            tick += wait;
            happened.extend(std::iter::from_fn(|| run.timeline.take_through(tick)));
            let words: Vec<_> = timing.iter().chain(&changes).map(String::as_str).collect();
            if let Ok(applied) = set(&mut run, tick, &words) {
                appended += &applied.toml;
                happened.push(applied);
            }
        }
        happened.extend(std::iter::from_fn(|| run.timeline.take_through(u64::MAX)));

        let mut again = replay(&start, &run, &appended);
        for event in happened {
            prop_assert_eq!(again.timeline.take_through(event.tick).unwrap().changes, event.changes);
        }
        prop_assert_eq!(again.timeline.next_tick(), None);
        assert_replays(&start);
    }

    #[test]
    fn a_damaged_scenario_replays_or_is_refused_with_its_place(text in damaged()) {
        match resolve(&text) {
            Ok(scenario) => assert_replays(&scenario),
            Err(error) => prop_assert!(error.to_string().starts_with("s.toml:"), "{error}"),
        }
    }
}
