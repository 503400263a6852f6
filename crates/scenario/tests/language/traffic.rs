//! The keys and the picks of a run that carries traffic.

use std::{fs, path::Path, time::Duration};

use chaoslink_model::Profile;
use chaoslink_packets::{
    CodelSettings, Discipline, LimitUnit, PacketImpairment, QueueSettings, UNLIMITED_RATE,
};
use chaoslink_scenario::{Draft, Mode, Note, Request, Scenario};

fn carrying(file: Option<&Path>, trace: Option<&Path>, set: &[&str]) -> Result<Scenario, String> {
    let set: Vec<_> = set.iter().map(|&it| it.to_owned()).collect();
    Draft::from_arguments(Mode::Traffic, file, trace, &set)
        .and_then(Draft::resolve)
        .map_err(|it| it.to_string())
}

fn set_live(scenario: &mut Scenario, change: &str) -> Result<(), String> {
    let applied = Request::parse([change]).and_then(|it| scenario.timeline.apply_live(1, it));
    applied.map(drop).map_err(|error| error.to_string())
}

#[test]
fn any_usual_delay_can_be_set_at_the_start_or_live_whatever_the_trace() {
    let folder = tempfile::tempdir().unwrap();
    let traces = [0.05, 20.0, 900.0].map(|ms| {
        let path = folder.path().join(format!("{ms}.csv"));
        fs::write(
            &path,
            format!("time (s),delay (ms)\n0,{ms}\n1,{}\n2,{ms}\n", 1.1 * ms),
        )
        .unwrap();
        Some(path)
    });
    for delay in ["channel.delay=0.5ms", "channel.delay=10s"] {
        assert_eq!(carrying(None, None, &[delay]).unwrap().duration, None);
        for trace in traces.iter().chain([&None]) {
            let mut scenario = carrying(None, trace.as_deref(), &[]).unwrap();
            assert!(scenario.has_round_trips() && scenario.timeline.next_tick().is_none());
            let seconds = scenario
                .duration
                .map(|it| it as f64 * scenario.clock.tick_length().0);
            assert_eq!(seconds.map(f64::round), trace.as_ref().map(|_| 2.0));
            set_live(&mut scenario, delay).unwrap();
        }
    }
}

#[test]
fn the_speed_is_one_and_another_is_refused() {
    let mut demo = carrying(Some("demo".as_ref()), None, &["speed=1"]).unwrap();
    assert_eq!(demo.speed, Profile::Constant(1.0));
    for speed in ["speed=2", "speed=max"] {
        assert!(
            carrying(None, None, &[speed])
                .unwrap_err()
                .contains("wall clock")
        );
        assert!(
            set_live(&mut demo, speed)
                .unwrap_err()
                .contains("wall clock")
        );
    }
}

#[test]
fn a_clock_is_picked_for_a_scenario_only_if_that_changes_none_of_its_times() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("link.toml");
    fs::write(
        folder.path().join("link.csv"),
        "time (s),delay (ms)\n0,40\n9,41\n",
    )
    .unwrap();
    for (text, unit) in [
        (
            "channel.delay = '5ms'\n[[event]]\nat = '2s'\nchannel.loss = 0.1",
            1e-3,
        ),
        (
            "channel.loss = { kind = 'piecewise', points = [[0, 0.1], ['1s', 0.2]] }",
            1e-3,
        ),
        (
            "channel.loss = { kind = 'piecewise', points = [[0, 0.1], [1, 0.2]] }",
            1.0,
        ),
        (
            "channel.delay = '50ms'\n[[event]]\nat = 2\nchannel.loss = 0.1",
            1.0,
        ),
        ("channel.delay = 0.05", 1.0),
        ("time_unit = '2s'", 2.0),
        // Numbers under a delay that are no times.
        (
            "channel.delay = { kind = 'sine', mean = '20ms', amplitude = '5ms', period = '10s', phase = 1.5 }",
            1e-3,
        ),
        (
            "channel.delay = { kind = 'trace', file = 'link.csv', time = 1, value = 2, scale = 2 }",
            1e-3,
        ),
        (
            "channel.delay = { kind = 'tracks', wave_speed = 343, node1 = { x = 0, y = 0 }, node2.waypoints = [['0s', 90, 0], ['9s', 99, 0]] }",
            1e-3,
        ),
        (
            "channel.jitter.deviation = { kind = 'rician', rms = '1ms', k = 3, seed = 7, doppler = '1Hz' }",
            1e-3,
        ),
        (
            "channel.delay = { kind = 'trace', file = 'link.csv' }\n[[event]]\nat = '1s'\nchannel.delay.value = 2",
            1e-3,
        ),
        // Times and frequencies under keys that are none.
        (
            "channel.loss = { kind = 'sine', mean = 0.1, amplitude = 0.1, omega = 2 }",
            1.0,
        ),
        ("channel.loss = { kind = 'bursts', length = 3 }", 1.0),
        ("channel.queue = { kind = 'fq-codel', target = 0.005 }", 1.0),
        ("channel.queue = { kind = 'fq-codel', limit = 50 }", 1e-3),
        ("channel.reflections = [{ delay = 2, gain = 0.1 }]", 1.0),
        (
            "channel.reflections = [{ delay = '2ms', gain = { kind = 'rician', doppler = 0.01 } }]",
            1.0,
        ),
        (
            "channel.delay = { kind = 'tracks', wave_speed = 343, node1 = { x = 0, y = 0 }, node2.waypoints = [[0, 90, 0], [9, 99, 0]] }",
            1.0,
        ),
        (
            "channel.delay = { kind = 'constant', value = '50ms' }\n[[event]]\nat = '1s'\nchannel.delay.value = 2",
            1.0,
        ),
        ("node2.clock_offset = 3", 1.0),
    ] {
        fs::write(&file, text).unwrap();
        assert_eq!(
            carrying(Some(&file), None, &[]).unwrap().clock.unit.0,
            unit,
            "{text}"
        );
    }
}

#[test]
fn a_rate_is_in_bits_a_second_and_unset_keys_stay_out_of_the_record() {
    let rate = |text: &str| {
        let scenario = carrying(None, None, &[&format!("channel.rate={text}")])?;
        Ok::<_, String>(scenario.packets[0].impairments[PacketImpairment::Rate])
    };
    for (text, bits) in [
        ("10Mbit", 1e7),
        ("'1.5 gbit/s'", 1.5e9),
        ("9600", 9600.0),
        ("64kbit", 64e3),
    ] {
        assert_eq!(rate(text), Ok(bits));
    }
    assert_eq!(rate("unlimited"), Ok(UNLIMITED_RATE));
    for text in ["0", "10MB", "10Mbps", "-1kbit", "nanbit"] {
        assert!(rate(text).unwrap_err().contains("channel.rate"), "{text}");
    }

    let plain = carrying(None, None, &[]).unwrap();
    let values = [PacketImpairment::Rate, PacketImpairment::QueueLimit]
        .map(|it| plain.packets[0].impairments[it]);
    assert_eq!(values, [UNLIMITED_RATE, 1000.0]);
    for key in ["rate", "queue", "duplicate", "reorder", "corrupt"] {
        assert!(!plain.to_toml().contains(&format!("\n{key} =")), "{key}");
    }
}

#[test]
fn a_queue_holds_a_whole_number_of_datagrams() {
    let mut scenario = carrying(None, None, &["channel.queue=1e2"]).unwrap();
    assert_eq!(
        scenario.packets[0].impairments[PacketImpairment::QueueLimit],
        100.0
    );
    assert!(
        carrying(None, None, &["channel.queue=2.5"])
            .unwrap_err()
            .contains("whole number")
    );
    assert!(
        set_live(&mut scenario, "channel.queue=2.5")
            .unwrap_err()
            .contains("whole number")
    );
}

#[test]
fn only_a_run_with_traffic_renames_a_data_file_called_traffic_csv() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("traffic.csv");
    fs::write(&path, "time (s),delay (ms)\n0,20\n9,21\n").unwrap();
    let name = |scenario: Scenario| scenario.timeline.files().next().unwrap().name.clone();
    assert_eq!(
        name(Draft::from_trace(&path).and_then(Draft::resolve).unwrap()),
        "traffic.csv"
    );
    assert_eq!(
        name(carrying(None, Some(&path), &[]).unwrap()),
        "input-traffic.csv"
    );
}

#[test]
fn with_traffic_a_delay_may_fall_to_zero_and_the_record_replays_without_traffic() {
    let is_short = |note: &Note| matches!(note, Note::ShortDelay(_));
    for delay in [
        "0",
        "0.2ms",
        "{kind='sine',mean='1ms',amplitude='1ms',period='1s'}",
    ] {
        let change = format!("channel.delay={delay}");
        let short = carrying(None, None, &[&change]).unwrap();
        assert!(short.notes.iter().any(is_short), "{delay}");

        let mut usual = carrying(None, None, &[]).unwrap();
        let mut record = usual.to_toml();
        let applied = usual
            .timeline
            .apply_live(1, Request::parse([&*change]).unwrap())
            .unwrap();
        assert!(applied.notes.iter().any(is_short) && !usual.notes.iter().any(is_short));
        record += &applied.toml;
        for record in [record, short.to_toml()] {
            let replay =
                |text: &str| Draft::parse(text, "record", Path::new(".")).and_then(Draft::resolve);
            replay(&record).unwrap();
            assert!(replay(&record.replace("short_delays = true", "")).is_err());
        }
    }
    let refusal = carrying(None, None, &["channel.delay=-1ms"]).unwrap_err();
    assert!(refusal.contains("must not fall below 0"), "{refusal}");
}

#[test]
fn a_queue_is_a_limit_in_any_unit_or_a_discipline_and_is_recorded_as_it_was_read() {
    let codel = |target, ecn| CodelSettings {
        target: Duration::from_millis(target),
        interval: Duration::from_millis(100),
        ecn,
    };
    for (set, limit, unit, discipline) in [
        (&["=64kB"][..], 64e3, LimitUnit::Bytes, Discipline::DropTail),
        (
            &["='1.5 MiB'"],
            1_572_864.0,
            LimitUnit::Bytes,
            Discipline::DropTail,
        ),
        (&["=0.05s"], 50.0, LimitUnit::Time, Discipline::DropTail),
        (
            &["=CoDel"],
            1000.0,
            LimitUnit::Packets,
            Discipline::Codel(codel(5, false)),
        ),
        (
            &["=fq-codel", ".ecn=true", ".limit=9kB"],
            9e3,
            LimitUnit::Bytes,
            Discipline::FqCodel(codel(5, true)),
        ),
        (
            &["={kind='codel',target='20ms'}"],
            1000.0,
            LimitUnit::Packets,
            Discipline::Codel(codel(20, false)),
        ),
        (
            &["=codel", "=7"],
            7.0,
            LimitUnit::Packets,
            Discipline::DropTail,
        ),
    ] {
        let set: Vec<_> = set
            .iter()
            .map(|rest| format!("channel.queue{rest}"))
            .collect();
        let scenario = carrying(
            None,
            None,
            &set.iter().map(String::as_str).collect::<Vec<_>>(),
        )
        .unwrap();
        let replay =
            Draft::parse(&scenario.to_toml(), "record", Path::new(".")).and_then(Draft::resolve);
        for packets in [&scenario.packets[0], &replay.unwrap().packets[1]] {
            assert_eq!(
                packets.impairments[PacketImpairment::QueueLimit],
                limit,
                "{set:?}"
            );
            assert_eq!(packets.queue, QueueSettings { discipline, unit }, "{set:?}");
        }
    }
}

#[test]
fn a_bad_queue_or_mtu_is_refused_with_what_would_do() {
    for (change, remedy) in [
        ("channel.queue=64kb", "like \"64kB\""),
        ("channel.queue=fq_codel", "did you mean `fq-codel`"),
        ("channel.queue.ecn=true", "also set `kind`"),
        ("channel.queue={kind='red'}", "\"codel\""),
        ("channel.queue=0ms", "channel.queue"),
        ("channel.queue=-3kB", "channel.queue"),
        (
            "channel.queue={kind='codel',limit=0}",
            "channel.queue.limit",
        ),
        ("channel.queue={kind='codel',taget='5ms'}", "target"),
        (
            "channel.queue={kind='codel',interval='2h'}",
            "from 1us to 1h",
        ),
        ("mtu=100", "128"),
        ("mtu=1500.5", "whole number"),
    ] {
        let refusal = carrying(None, None, &[change]).unwrap_err();
        assert!(refusal.contains(remedy), "{refusal}");
    }
}

#[test]
fn a_queue_ramps_within_one_unit_and_else_steps_with_a_warning() {
    let mut scenario = carrying(None, None, &[]).unwrap();
    for (tick, (queue, ramp)) in
        (1..).zip([("50", 10_000), ("9kB", 0), ("1MB", 10_000), ("codel", 0)])
    {
        let request = Request::parse([&*format!("channel.queue={queue}"), "over=1s"]).unwrap();
        let applied = scenario.timeline.apply_live(tick, request).unwrap();
        assert_eq!(applied.changes[0].1.ramp, ramp, "{queue}");
        assert_eq!(applied.notes.len(), usize::from(ramp == 0), "{queue}");
    }
}

#[test]
fn a_rate_ramps_between_finite_ends_and_else_steps_with_a_warning() {
    let mut scenario = carrying(None, None, &[]).unwrap();
    for (tick, (rate, ramp)) in (1..).zip([("1Mbit", 0), ("2Mbit", 10_000), ("unlimited", 0)]) {
        let request = Request::parse([&*format!("channel.rate={rate}"), "over=1s"]).unwrap();
        let applied = scenario.timeline.apply_live(tick, request).unwrap();
        assert_eq!(
            applied
                .changes
                .iter()
                .map(|it| it.1.ramp)
                .collect::<Vec<_>>(),
            [ramp; 2]
        );
        assert_eq!(applied.notes.len(), usize::from(ramp == 0), "{rate}");
    }
}

#[test]
fn a_queue_without_any_rate_gets_a_warning() {
    let warns = |set: &[&str]| {
        carrying(None, None, set)
            .unwrap()
            .notes
            .contains(&Note::QueueWithoutRate)
    };
    assert!(warns(&["channel.queue=codel"]));
    assert!(!warns(&["channel.queue=codel", "channel.to_node1.rate=1Mbit"]) && !warns(&[]));
}

#[test]
fn a_jitter_that_holds_packets_up_is_warned_of_wherever_it_is_set() {
    let is_warned = |set: &[&str]| {
        let notes = carrying(None, None, set).unwrap().notes;
        notes.contains(&Note::OrderedJitter)
    };
    assert!(is_warned(&["channel.delay=100ms", "channel.jitter=20ms"]));
    assert!(!is_warned(&[
        "channel.jitter=20ms",
        "channel.jitter.time=1s"
    ]));

    let mut run = carrying(None, None, &[]).unwrap();
    let request = Request::parse(["channel.to_node1.jitter=2ms"]).unwrap();
    let applied = run.timeline.apply_live(1, request).unwrap();
    assert_eq!(applied.notes, [Note::OrderedJitter]);
}
