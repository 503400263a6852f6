//! The keys of a node's clock, and of time transfer.

use chaoslink_node::ClockParameter;

use crate::{Folder, assert_replays, assert_says, refusal, scenario};

const TIME_TRANSFER: &str = "node.estimator = 'time-transfer'\n";

#[test]
fn a_scenario_without_the_new_keys_records_none_of_them() {
    let plain = scenario("");
    assert!(!plain.has_clocks());
    assert!(!plain.to_toml().contains("clock_noise") && !plain.to_toml().contains("trust"));
}

#[test]
fn profiles_noise_and_events_of_a_clock_replay() {
    let clocks = scenario(
        "node.estimator = { kind = 'time-transfer', trust = 'clocks' }\n\
         node2.clock_skew_ppm = { kind = 'sine', mean = 20, amplitude = 2, period = '1h' }\n\
         node2.clock_noise = { white = 1e-6 }\n\
         [[event]]\nat = 5\nfor = 9\nnode1.clock_offset = '-3ms'\nnode.clock_noise.random_walk = 1e-8",
    );
    assert_replays(&clocks);
    assert_says(clocks.broken_assumption().unwrap(), &["The clocks differ"]);
}

#[test]
fn a_trace_of_skew_may_be_negative_and_is_read_in_its_header_s_unit() {
    for (header, values, more) in [
        ("skew", ["-2", "3"], ""),
        ("drift (ppb)", ["-2000", "3000"], ""),
        ("y", ["-2e-6", "3e-6"], ", unit = 'fractional'"),
        ("freq_ppm", ["-70", "3"], ", clamp = [-2, 9]"),
    ] {
        let [first, second] = values;
        let table = format!("time_s,{header}\n0,{first}\n100,{second}\n");
        let key = format!("node2.clock_skew_ppm = {{ kind = 'trace', file = 'c.csv'{more} }}");
        let scenario = Folder::with(&[("c.csv", &table)]).scenario(key);
        let skew = scenario.nodes[1].clock.profile(ClockParameter::SkewPpm);
        let [low, high] = skew.range().ends();
        assert!(
            (low + 2.0).abs() < 1e-9 && (high - 3.0).abs() < 1e-9,
            "{header}"
        );
        assert_replays(&scenario);
    }
}

#[test]
fn a_trace_of_offset_may_be_negative_too() {
    let folder = Folder::with(&[("c.csv", "time_s,offset_us,rtt_ms\n0,-5,9\n100,20,9\n")]);
    let key = "time_unit = '1ms'\nnode2.clock_offset = { kind = 'trace', file = 'c.csv' }";
    let scenario = folder.scenario(key);
    let offset = scenario.nodes[1].clock.profile(ClockParameter::Offset);
    let [low, high] = offset.range().ends();
    assert!((low + 0.005).abs() < 1e-12 && (high - 0.02).abs() < 1e-12);
    assert_replays(&scenario);
}

#[test]
fn what_cannot_work_is_refused_with_its_cause() {
    for (text, parts) in [
        (
            "node.clock_noise = 1e-6",
            &["node.clock_noise", "white = 1e-6"][..],
        ),
        ("node.clock_noise.whte = 1e-6", &["`white`"]),
        (
            "node.clock_noise.white = 0.1",
            &["clock_noise.white", "0.00125"],
        ),
        (
            "node.estimator.trust = 'clocks'",
            &["the tracker takes no `trust`"],
        ),
        (
            "node1.estimator = 'time-transfer'",
            &["node2.estimator", "the same at both"],
        ),
    ] {
        assert_says(&refusal(text), parts);
    }
    for (text, parts) in [
        (
            "node2.estimator.trust = 'clocks'",
            &["the same at both"][..],
        ),
        (
            "node2.oscillator.c = 7.01",
            &["node2.oscillator", "one orbit"],
        ),
        ("node.oscillator = 'van-der-pol'", &["without forcing"]),
        (
            "[[event]]\nat = 1\nnode.estimator.trust = 'clocks'",
            &["cannot change"],
        ),
    ] {
        assert_says(&refusal(&format!("{TIME_TRANSFER}{text}")), parts);
    }
}

#[test]
fn time_transfer_warns_of_several_paths_and_of_an_offset_beyond_its_search() {
    let warning = |text: &str| scenario(&format!("{TIME_TRANSFER}{text}")).limit_warning();
    assert_eq!(
        warning("channel.delay = 50\nnode2.clock_offset = 1e5"),
        None
    );
    let paths = warning("channel.reflections = [{ delay = 2, gain = 0.3 }]");
    assert_says(&paths.unwrap(), &["time transfer expects one steady path"]);
    let far = warning("[[event]]\nat = 9\nnode1.clock_offset = 2e5");
    assert_says(&far.unwrap(), &["200000", "131072"]);
}
