//! Any scenario that `check` accepts simulates without a panic, and its record replays.

use std::cell::Cell;

use proptest::{
    collection::vec,
    prelude::*,
    sample::select,
    test_runner::{RngSeed, TestRunner},
};

use crate::harness::Sandbox;

/// Keys with the usual and the extreme values of each.
type Choices = &'static [(&'static str, &'static [&'static str])];

const FIXED: Choices = &[
    ("step", &["1e-4", "0.003", "0.05", "0.1"]),
    ("method", &["'euler'"]),
    ("seed", &["0", "9223372036854775807"]),
    ("time_unit", &["'1ns'", "'70ms'", "1e15"]),
    ("record_every", &["1e-15", "0.37", "1e15"]),
    ("tolerance", &["1e-15", "1e15"]),
    ("max_delay", &["0.3", "50"]),
    ("format", &["1"]),
    (
        "node.oscillator",
        &[
            "'lorenz'",
            "'chua'",
            "'van-der-pol'",
            "'lorenz-stenflo'",
            "'ikeda'",
        ],
    ),
    (
        "node2.oscillator",
        &[
            "'lorenz'",
            "{ kind = 'equations', equations = [\"x' = -x\"] }",
        ],
    ),
    (
        "node1.estimator",
        &[
            "'gradient'",
            "{ kind = 'gradient', alpha = 1e15, beta = 9, nu = 1e9 }",
        ],
    ),
    ("node.initial_delay", &["0", "3"]),
    ("node.initial_amplitude", &["1e-6", "1e5"]),
    ("node1.initial_state", &["[0, 0, 0]", "[1e5, -1e5, 1e5]"]),
];

const LIVE: Choices = &[
    ("node2.clock_skew_ppm", &["-1e5", "1e5"]),
    ("node1.clock_offset", &["-1e9", "1e9"]),
    (
        "node.clock_noise",
        &["{ white = 1e-4, random_walk = 1e-2 }"],
    ),
    (
        "channel.delay",
        &[
            "0.03",
            "40",
            "{ kind = 'sine', mean = 1, amplitude = 0.6, omega = 1e15 }",
        ],
    ),
    (
        "channel.to_node1.delay",
        &[
            "{ kind = 'trace', file = 'a.csv', lost = 0, loop = true }",
            "{ kind = 'piecewise', points = [[0, 0.3], [1, 9], [1, 0.3]], loop = true }",
            "{ kind = 'tracks', wave_speed = 9, spreading = 4, node1 = { x = 0, y = 0 }, node2.waypoints = [[0, 3, 0], [9, 90, 0]] }",
        ],
    ),
    ("channel.amplitude", &["0", "'-300dB'", "1e6"]),
    ("channel.noise", &["1e-300", "1e6"]),
    ("channel.to_node2.snr", &["'-60dB'", "'20dB'", "'9000dB'"]),
    (
        "channel.loss",
        &[
            "'50%'",
            "1",
            "{ kind = 'bursts', rate = 1, length = 1e-15 }",
        ],
    ),
    ("channel.outage", &["true"]),
    (
        "channel.jitter",
        &["1e15", "{ deviation = 0.1, time = 1e-15 }"],
    ),
    (
        "channel.echo",
        &["{ gain = -1, delay = 0 }", "{ gain = '100%', delay = 30 }"],
    ),
    (
        "channel.reflections",
        &[
            "[{ delay = 0, gain = -1 }]",
            "[{ delay = 0.1, gain = 1e6 }, { delay = 9, gain = { kind = 'rician', doppler = 2 } }]",
        ],
    ),
    ("channel.interference", &["'-10dB'", "1e6"]),
    ("channel.quantization", &["1e-300", "1e6"]),
    ("node.coupling", &["0", "1e15"]),
];

fn lines(choices: Choices, most: usize) -> impl Strategy<Value = String> {
    let line = |(key, values): (&'static str, &'static [&'static str])| {
        select(values).prop_map(move |value| format!("{key} = {value}\n"))
    };
    let keys = prop::sample::subsequence(choices, 1..=most);
    keys.prop_flat_map(move |keys| keys.into_iter().map(line).collect::<Vec<_>>())
        .prop_map(|lines| lines.concat())
}

fn scenario() -> impl Strategy<Value = String> {
    // Lorenz is fast enough for a rake to search, track and fit several times in so short a run.
    const RAKE: &str = "duration = 120\nnode = { estimator = 'rake', oscillator = 'lorenz' }\n";
    let fixed = prop_oneof![
        3 => lines(FIXED, 3).prop_map(|fixed| format!("duration = 12\n{fixed}")),
        1 => Just(RAKE.to_owned()),
    ];
    let timing = select(&["", "over = 2\n", "for = 1e-9\n", "over = 1e15\nfor = 3\n"][..]);
    let event = (select(&[0, 1, 5, 11, 70][..]), timing, lines(LIVE, 2))
        .prop_map(|(at, timing, changes)| format!("[[event]]\nat = {at}\n{timing}{changes}"));
    (fixed, lines(LIVE, 3), vec(event, 0..3))
        .prop_map(|(fixed, live, events)| format!("{fixed}{live}{}", events.concat()))
}

#[test]
fn any_scenario_that_check_accepts_simulates_and_replays() {
    let usual = ProptestConfig::default();
    // PROPTEST_CASES raises the number; each case starts three processes.
    let cases = usual.cases / 4;
    let rng_seed = RngSeed::Fixed(1);
    let config = ProptestConfig {
        cases,
        rng_seed,
        failure_persistence: None,
        ..usual
    };
    let accepted = Cell::new(0);
    let outcome = TestRunner::new(config).run(&scenario(), |text| {
        let sandbox = Sandbox::new();
        sandbox
            .write("s.toml", text)
            .write("a.csv", "t,delay_s\n0,0.4\n1,0\n2,0.9\n");
        let checked = sandbox.run("check s.toml");
        if checked.code != Some(2) {
            checked.exits(0);
            accepted.set(accepted.get() + 1);
            let first = sandbox.summary("simulate s.toml --out first");
            let again = sandbox.summary("simulate first --out again");
            prop_assert_eq!(
                (&again["digest"], &again["nodes"]),
                (&first["digest"], &first["nodes"])
            );
            prop_assert!(sandbox.read("again/series.csv") == sandbox.read("first/series.csv"));
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(
        2 * accepted.get() > cases,
        "only {accepted:?} were accepted"
    );
}
