//! The JSON Schema keeps in step with the parser.

use std::collections::BTreeSet;

use chaoslink_scenario::{BUILT_INS, schema};
use serde_json::Value;

use super::*;

fn json(text: &str) -> Value {
    toml::from_str(text).expect("it is TOML")
}

fn validator() -> impl Fn(&str) -> Result<(), String> {
    let mut schemas = boon::Schemas::new();
    let mut compiler = boon::Compiler::new();
    compiler
        .add_resource("urn:scenario", schema())
        .expect("the name is free");
    let index = compiler
        .compile("urn:scenario", &mut schemas)
        .expect("it is a JSON Schema");
    move |text| {
        schemas
            .validate(&json(text), index)
            .map_err(|error| format!("{error:#}"))
    }
}

/// What the parser lists in place of the `@` in `text`, which it does not know.
fn listed(text: &str) -> BTreeSet<String> {
    let message = refusal(&text.replace('@', "qqqqqqqqqqqqqqqq"));
    let (_, list) = message
        .split_once("use one of: ")
        .unwrap_or_else(|| panic!("{message}"));
    list.split(", ").map(str::to_owned).collect()
}

fn keys(table: &Value) -> BTreeSet<String> {
    table["properties"]
        .as_object()
        .expect("it is a table")
        .keys()
        .cloned()
        .collect()
}

const TRACKS: &str = "[channel.delay]\nkind = 'tracks'\nwave_speed = 1\n";

#[test]
fn every_table_has_the_keys_of_the_parser() {
    let schema = schema();
    assert_eq!(
        keys(&schema),
        &listed("@ = 1") | &["fault".to_owned()].into()
    );

    let profile = |kind| format!("channel.delay = {{ kind = '{kind}', @ = 1 }}");
    let platform = |key| format!("{TRACKS}node1 = {{ {key}, @ = 1 }}");
    let tables = [
        ("node", "node.@ = 1".to_owned()),
        ("estimator", "node.estimator.@ = 1".to_owned()),
        ("channel", "channel.@ = 1".to_owned()),
        (
            "bursts",
            "channel.loss = { kind = 'bursts', @ = 1 }".to_owned(),
        ),
        ("jitter", "channel.jitter.@ = 1".to_owned()),
        ("echo", "channel.echo.@ = 1".to_owned()),
        ("fault", "fault = [{ @ = 1 }]".to_owned()),
        ("constant", profile("constant")),
        ("sine", profile("sine")),
        ("piecewise", profile("piecewise")),
        ("trace", profile("trace")),
        ("tracks", profile("tracks")),
        ("track_file", platform("file = 'a'")),
        ("waypoints", platform("waypoints = []")),
        ("local_point", platform("x = 0")),
        ("geographic_point", platform("lat = 0")),
    ];
    for (name, text) in tables {
        assert_eq!(keys(&schema["definitions"][name]), listed(&text), "{name}");
    }
}

#[test]
fn every_choice_has_the_words_of_the_parser() {
    let schema = schema();
    for (pointer, text) in [
        ("/properties/method", "method = '@'"),
        ("/properties/on_late", "on_late = '@'"),
        ("/definitions/oscillator_kind", "node.oscillator = '@'"),
        ("/definitions/estimator_kind", "node.estimator = '@'"),
        (
            "/definitions/fault/properties/kind",
            "fault = [{ node = 1, kind = '@' }]",
        ),
        (
            "/definitions/waypoints/properties/frame",
            &format!("{TRACKS}node1 = {{ waypoints = [], frame = '@' }}"),
        ),
    ] {
        let words = schema.pointer(pointer).unwrap()["enum"].clone();
        assert_eq!(
            serde_json::from_value::<BTreeSet<String>>(words).unwrap(),
            listed(text)
        );
    }
    for kind in listed("channel.noise.kind = '@'") {
        validator()(&format!("channel.noise.kind = '{kind}'")).unwrap();
    }
}

#[test]
fn the_defaults_are_those_of_the_parser() {
    let schema = schema();
    let empty = json(&scenario("").to_toml());
    let definitions = &schema["definitions"];
    for (table, values) in [
        (&schema, &empty),
        (&definitions["node"], &empty["node"]),
        (&definitions["channel"], &empty["channel"]),
    ] {
        for key in keys(table) {
            if let Some(default) = table["properties"][&key].get("default") {
                assert_eq!(default, &values[&key], "{key}");
            }
        }
    }
}

#[test]
fn the_built_ins_and_their_records_are_valid_and_mistakes_are_not() {
    let validate = validator();
    for built_in in BUILT_INS {
        validate(built_in.text).unwrap();
        validate(&scenario(built_in.text).to_toml()).unwrap();
    }
    validate("channel = { loss = '5%', amplitude = '-6dB', snr = '20 dB' }").unwrap();
    for mistake in [
        "channel.loss = '-6dB'",
        "duraton = 5",
        "duration = '5 fortnights'",
        "channel.to_node1.to_node2.noise = 1",
        "channel.noise = { kind = 'tracks' }",
        "channel.delay = { kind = 'sine', file = 'a' }",
        "event = [{ channel.noise = 1 }]",
        "event = [{ at = 1, step = 1 }]",
    ] {
        assert!(
            validate(mistake).is_err() && resolve(mistake).is_err(),
            "{mistake}"
        );
    }
}

#[test]
fn an_event_takes_exactly_the_keys_that_are_declared_live() {
    let schema = schema();
    let live = keys(&schema["definitions"]["event"]);
    for (key, property) in schema["properties"].as_object().unwrap() {
        let Some(default) = property.get("default") else {
            continue;
        };
        let event = format!("[[event]]\nat = 1\n{key} = {default}");
        assert_eq!(resolve(&event).is_ok(), live.contains(key), "{key}");
    }
}

#[test]
fn the_bounds_of_every_number_are_those_of_the_parser() {
    let schema = schema();
    let mut checked = 0;
    for (table, section) in [
        ("node", "node"),
        ("channel", "channel"),
        ("echo", "channel.echo"),
    ] {
        for (key, property) in schema["definitions"][table]["properties"]
            .as_object()
            .unwrap()
        {
            let number = property.pointer("/anyOf/0").unwrap_or(property);
            for (bound, beyond) in [("minimum", -1.0), ("maximum", 1.0)] {
                let Some(limit) = number[bound].as_f64() else {
                    continue;
                };
                let set = |value: f64| format!("{section}.{key} = {value:?}");
                scenario(&set(limit));
                assert_says(&refusal(&set(limit + beyond)), &["out of range"]);
                checked += 1;
            }
        }
    }
    assert!(checked >= 15, "{checked}");
}
