//! Defaults, units, overrides and profiles.

use chaoslink_channel::Impairment::*;
use chaoslink_node::Gain;
use chaoslink_scenario::BUILT_INS;

use super::*;

fn overridden(text: &str, assignments: &[&str]) -> Scenario {
    let mut draft = Draft::parse(text, "s.toml", Path::new(".")).expect("it is TOML");
    for assignment in assignments {
        draft.set("--set", assignment).expect("it is an assignment");
    }
    draft.resolve().unwrap_or_else(|error| panic!("{error}"))
}

fn couplings(scenario: &Scenario) -> [f64; 2] {
    scenario
        .nodes
        .each_ref()
        .map(|node| node.gains[Gain::Coupling])
}

#[test]
fn an_empty_file_has_the_documented_defaults() {
    let empty = scenario("");
    assert_eq!((empty.clock.step.0, empty.clock.unit.0), (0.01, 1.0));
    assert_eq!((empty.duration, empty.record_every), (Some(2_000_000), 100));
    assert_eq!(couplings(&empty), [0.5; 2]);
    assert_eq!(
        [Delay, Amplitude, Noise].map(|it| values(&empty, it, &[0.0])[0]),
        [0.3, 1.0, 0.0]
    );
    assert_replays(&empty);
}

#[test]
fn every_built_in_resolves_without_warnings_and_replays() {
    for built_in in BUILT_INS {
        let scenario = Draft::open(Path::new(built_in.name))
            .unwrap()
            .resolve()
            .unwrap();
        assert!(
            scenario.notes.iter().all(|it| !it.is_warning()),
            "{:?}",
            scenario.notes
        );
        assert_replays(&scenario);
    }
}

#[test]
fn a_physical_time_is_divided_by_the_time_unit() {
    let physical = scenario("time_unit = '250ms'\nduration = '1.5 min'\nchannel.delay = '50000us'");
    assert_eq!(physical.duration, Some(36_000));
    assert_eq!(values(&physical, Delay, &[0.0]), [0.2]);
}

#[test]
fn a_nodes_own_key_wins_until_it_is_set_for_both() {
    let text = "node2.coupling = 0.2\nnode.coupling = 0.7";
    assert_eq!(couplings(&scenario(text)), [0.7, 0.2]);
    assert_eq!(
        couplings(&overridden(text, &["node.coupling=0.4"])),
        [0.4, 0.4]
    );
    assert_eq!(
        couplings(&overridden(text, &["node1.coupling=0.4"])),
        [0.4, 0.2]
    );
}

#[test]
fn a_table_is_amended_unless_its_kind_changes() {
    let sine = "channel.delay = { kind = 'sine', mean = 0.3, amplitude = 0.1 }";
    let range = |sets| {
        overridden(sine, sets)
            .delay_range(NodeId::Two)
            .ends()
            .map(|it| (it * 10.0).round())
    };
    assert_eq!(range(&["channel.delay.mean=0.6"]), [5.0, 7.0]);
    assert_eq!(
        range(&["channel.delay={kind='constant', value=0.5}"]),
        [5.0, 5.0]
    );
    assert_eq!(range(&["channel.delay=400ms"]), [4.0, 4.0]);
}

#[test]
fn piecewise_points_interpolate_hold_or_loop() {
    let noise = |options| {
        let points = "points = [[0, 0], ['2s', 1], [4, 0.5]]";
        let text = format!("channel.noise = {{ kind = 'piecewise', {points}{options} }}");
        values(&scenario(&text), Noise, &[1.0, 3.0, 5.0])
    };
    assert_eq!(noise(""), [0.5, 0.75, 0.5]);
    assert_eq!(noise(", hold = true"), [0.0, 1.0, 0.5]);
    assert_eq!(noise(", hold = true, loop = true"), [0.0, 1.0, 0.0]);
}

#[test]
fn each_impairment_reaches_its_parameter() {
    let impaired = scenario(
        "[channel]
        loss = { kind = 'bursts', rate = 0.2, length = 3, in_burst = 0.9, between = 0.01 }
        outage = true
        jitter = 0.02
        echo = { delay = 0.4, gain = -0.3 }
        quantization = 0.125",
    );
    for (parameter, value) in [
        (LossRate, 0.2),
        (BurstLength, 3.0),
        (LossInBurst, 0.9),
        (LossBetween, 0.01),
        (Outage, 1.0),
        (JitterDeviation, 0.02),
        (JitterTime, 10.0),
        (EchoDelay, 0.4),
        (EchoGain, -0.3),
        (Quantization, 0.125),
    ] {
        assert_eq!(
            values(&impaired, parameter, &[0.0]),
            [value],
            "{parameter:?}"
        );
    }
    assert_replays(&impaired);
}

#[test]
fn only_forced_oscillators_resolve_unequal_delays() {
    let unequal = "channel.to_node1.delay = 0.2\n";
    assert!(scenario(unequal).resolves_only_mean_delay());
    assert!(
        !scenario(&format!("{unequal}node.oscillator = 'van-der-pol'")).resolves_only_mean_delay()
    );
    assert!(!scenario("channel.delay = 0.2").resolves_only_mean_delay());
}
