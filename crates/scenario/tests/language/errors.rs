//! Bad input is refused with its file, line, key and remedy.

use super::*;

/// Checks scenarios whose last line is at fault, each with its key and a part of its remedy.
#[track_caller]
fn assert_refused(cases: &[(&str, &str, &str)]) {
    for (text, key, remedy) in cases {
        let message = refusal(&format!("# a comment\n\n{text}"));
        let place = format!("s.toml:{}: {key}: ", 2 + text.lines().count());
        assert!(
            message.starts_with(&place),
            "{place:?} does not begin: {message}"
        );
        assert_says(&message, &[remedy]);
    }
}

#[test]
fn a_misspelt_key_or_word_gets_the_nearest_one() {
    assert_refused(&[
        ("duraton = 5", "duraton", "did you mean `duration`?"),
        ("[node]\ncopling = 1", "node.copling", "`coupling`"),
        ("[node2]\ncopling = 1", "node2.copling", "`coupling`"),
        (
            "[channel.to_node2]\nnoize = 1",
            "channel.to_node2.noize",
            "`noise`",
        ),
        (
            "[channel.jitter]\ndeviation = 0.1\ntme = 1",
            "channel.jitter.tme",
            "`time`",
        ),
        ("method = 'rk45'", "method", "`rk4`"),
        (
            "channel.delay = { kind = 'sin' }",
            "channel.delay.kind",
            "`sine`",
        ),
        (
            "channel.delay = { kind = 'gps' }",
            "channel.delay.kind",
            "`tracks`",
        ),
        (
            "channel.loss = { kind = 'burst' }",
            "channel.loss.kind",
            "`bursts`",
        ),
        (
            "node.oscillator = 'rosler'",
            "node.oscillator.kind",
            "`rossler`",
        ),
        ("colour = 'red'", "colour", "use one of: format, duration"),
        (
            "[channel.to_node3]\nnoise = 1",
            "channel.to_node3",
            "`to_node1`",
        ),
        ("[[events]]", "events", "`event`"),
    ]);
}

#[test]
fn a_value_out_of_range_gets_its_bound() {
    assert_refused(&[
        ("step = nan", "step", "finite"),
        ("channel.noise = inf", "channel.noise", "finite"),
        ("duration = -5", "duration", "above 0"),
        ("duration = 0.001", "duration", "under one step"),
        ("duration = 1e14", "duration", "\"forever\""),
        ("seed = -1", "seed", "whole number"),
        ("speed = 0", "speed", "\"max\""),
        ("channel.loss = 5", "channel.loss", "at most 1.0"),
        ("time_unit = '-1s'", "time_unit", "above 0"),
        ("format = 7", "format", "upgrade"),
        ("timeout = '10ms'", "timeout", "at least 1s"),
        (
            "node1.initial_state = [1, 2]",
            "node1.initial_state",
            "3 numbers",
        ),
        (
            "channel.noise = { kind = 'sine', mean = 0, amplitude = 1 }",
            "channel.noise",
            "at least 0",
        ),
    ]);
}

#[test]
fn a_value_of_the_wrong_shape_gets_an_example() {
    assert_refused(&[
        ("step = '0.01'", "step", "write a number"),
        ("duration = '5 fortnights'", "duration", "like \"40ms\""),
        ("channel.outage = 'yes'", "channel.outage", "true or false"),
        ("channel.echo = 0.2", "channel.echo", "a table"),
        ("channel = 1", "channel", "a table"),
        (
            "channel.delay = { mean = 1 }",
            "channel.delay.kind",
            "missing",
        ),
        (
            "channel.delay = { kind = 'sine', mean = 1 }",
            "channel.delay.amplitude",
            "add it",
        ),
        (
            "channel.delay = { kind = 'piecewise', points = [1] }",
            "channel.delay.points",
            "pairs",
        ),
        (
            "node.estimator.alpha = 1e-3",
            "node.estimator.alpha",
            "kind = \"gradient\"",
        ),
        ("event = 1", "event", "[[event]]"),
        ("time_unit = 'auto'", "time_unit", "that has a unit"),
    ]);
}

#[test]
fn a_delay_under_three_steps_gets_a_step_that_will_do() {
    assert_refused(&[
        ("channel.delay = 0.02", "channel.delay", "step = 0.005"),
        ("channel.delay = '1ms'", "channel.delay", "step = 0.0002"),
        ("channel.delay = 0", "channel.delay", "above 0"),
        (
            "max_delay = 1\nchannel.delay = 2",
            "channel.delay",
            "larger max_delay",
        ),
    ]);
    scenario("channel.delay = 0.02\nstep = 0.005");
    scenario("channel.delay = 0.03");
}

#[test]
fn a_bad_event_is_found_before_the_run() {
    assert_refused(&[
        (
            "[[event]]\nat = 5\nchannel.noise = -1",
            "channel.noise",
            "at least 0",
        ),
        (
            "[[event]]\nat = 5\nchannel.nois = 1",
            "channel.nois",
            "`noise`",
        ),
        (
            "[[event]]\nat = 5\nstep = 0.1",
            "step",
            "cannot change during a run",
        ),
        (
            "[[event]]\nat = 5\nnode.oscillator = 'lorenz'",
            "node.oscillator",
            "cannot change",
        ),
        ("[[event]]\nchannel.noise = 1\nat = -5", "at", "at least 0"),
        (
            "[[event]]\nat = 5\nchannel.delay = 0.001",
            "channel.delay",
            "three steps",
        ),
        (
            "[[fault]]\ntick = 5\nkind = 'left'\nnode = 3",
            "node",
            "1 or 2",
        ),
    ]);
    assert_says(
        &refusal("[[event]]\nchannel.noise = 1"),
        &["s.toml:1: at:", "like at = 100"],
    );
    assert_says(
        &refusal("\n[[event]]\nat = 1"),
        &["s.toml:2:", "nothing is changed"],
    );
}

#[test]
fn text_that_is_not_toml_gets_the_likely_remedy() {
    for (line, remedy) in [
        ("step = 0,01", "decimal point"),
        ("duration = 40ms", "\"40ms\""),
        ("My experiment", "begin a comment with #"),
        (
            r#"channel.delay.file = "C:\data\ping.txt""#,
            "single quotes",
        ),
        ("[channel", "closing bracket"),
        ("seed = 3", "each key once"),
    ] {
        assert_says(
            &refusal(&format!("seed = 2\n{line}\n")),
            &["s.toml:2:", line, remedy],
        );
    }
}

#[test]
fn an_override_is_blamed_on_its_flag() {
    let mut draft = Draft::open(Path::new("demo")).unwrap();
    assert_says(
        &draft.set("--set", "noise").unwrap_err().to_string(),
        &["--set", "KEY=VALUE"],
    );
    draft.set("--set", "channel.noise=NaN").unwrap();
    assert!(
        draft
            .resolve()
            .unwrap_err()
            .to_string()
            .starts_with("--set: channel.noise: NaN")
    );
}

#[test]
fn a_missing_scenario_is_told_from_a_misspelt_built_in() {
    let message = |name| Draft::open(Path::new(name)).unwrap_err().to_string();
    assert_says(&message("rangin"), &["did you mean `ranging`?"]);
    assert_says(&message("absent.toml"), &["absent.toml", "check the path"]);
}

#[test]
fn only_an_oscillator_that_escapes_is_marked_unbounded() {
    assert!(resolve("node.oscillator.a = 3").unwrap_err().is_unbounded());
    assert!(
        !resolve("node.oscillator = 'it has no bounded attractor'")
            .unwrap_err()
            .is_unbounded()
    );
}

#[test]
fn a_tiny_step_does_not_make_an_attractor_look_like_a_drift() {
    let tiny = "step = 1e-6\nduration = 1\nnode.estimator = 'gradient'\nchannel.delay = 0.01";
    let with = |oscillator: &str| {
        resolve(&format!(
            "{tiny}\nnode.initial_delay = 0.01\nnode.oscillator = {oscillator}"
        ))
    };
    with("'rossler'").unwrap();
    let drift = with("{ kind = 'equations', equations = [\"x' = 1\"] }");
    assert!(drift.unwrap_err().is_unbounded());
}
