//! Traces and platforms, from the command line to the record.

mod harness;

use std::{fs, io::Write, process::Stdio};

use flate2::{Compression, write::GzEncoder};
use harness::{Sandbox, number};

/// Half a minute of pings at 40 ms, with a spike, a loss and a late reply in the first half.
fn ping_log() -> String {
    let line = |sequence| match sequence {
        5 => "64 bytes from 192.0.2.1: icmp_seq=5 ttl=55 time=900 ms\n".to_owned(),
        8 | 9 => format!("Request timeout for icmp_seq {sequence}\n"),
        _ => format!("64 bytes from 192.0.2.1: icmp_seq={sequence} ttl=55 time=40 ms\n"),
    };
    (0..=30).map(line).collect::<String>() + "64 bytes from 192.0.2.1: icmp_seq=9 ttl=55 time=40 ms"
}

#[test]
fn a_ping_log_needs_no_scenario_and_lock_returns_after_its_spike() {
    let sandbox = Sandbox::new();
    sandbox.write("ping.txt", ping_log());
    let finished = sandbox.run("simulate --trace ping.txt --set node.estimator=tracker --json");
    let summary = finished
        .exits(0)
        .said("picked time_unit = \"67ms\"")
        .said("picked step")
        .json();

    assert_eq!(number(&summary["simulated_time"]), 447.76);
    for node in [0, 1].map(|index| &summary["nodes"][index]) {
        // One probe of a second is lost, in ticks of 0.67 ms.
        assert!(
            (1492.0..=1493.0).contains(&number(&node["erased"])),
            "{node}"
        );
        assert!(number(&node["settle_time"]) > 5.0 / 0.067, "{node}");
        assert!(number(&node["delay_error"]) < 0.01, "{node}");
    }
}

#[test]
fn a_tracker_that_was_seldom_locked_on_a_trace_names_the_remedy() {
    let rows = (0..60).map(|row| format!("{row},{}\n", 75 + [0, 1, 0, 1, 9][row % 5]));
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.csv",
        format!("time,delay_ms\n{}", rows.collect::<String>()),
    );
    let line = "simulate --trace a.csv --json --set node.estimator=";
    sandbox
        .run(&format!("{line}tracker"))
        .exits(0)
        .said("a restless delay, which node.estimator = \"transponder\" follows better");
    let remedied = sandbox.run(&format!("{line}transponder")).exits(0).json();
    assert!(number(&remedied["nodes"][0]["locked_share"]) > 0.9);
}

#[test]
fn a_record_replays_without_the_original_file_and_over_udp() {
    let sandbox = Sandbox::new();
    sandbox.write("ping.txt", ping_log());
    let first = sandbox.summary("simulate --trace ping.txt --set duration=150 --out first");
    fs::remove_file(sandbox.path("ping.txt")).unwrap();
    assert_eq!(sandbox.read("first/ping.txt"), ping_log());
    assert_eq!(
        sandbox.summary("run first --speed max")["digest"],
        first["digest"]
    );
}

#[test]
fn a_record_replays_from_the_values_that_it_keeps_whatever_becomes_of_its_files() {
    let sandbox = Sandbox::new();
    sandbox.write("ping.txt", ping_log());
    sandbox.write("boat.csv", "t,x,y\n0,40,0\n9,47.3,1\n");
    sandbox.write("room.csv", "delay_ms,gain\n0,1\n70,0.3\n");
    sandbox.write("link.txt", "1\n3\n9\n");
    sandbox.write(
        "s.toml",
        r#"time_unit = "100ms"
        duration = 60
        [channel]
        to_node1.delay = { kind = "trace", file = "ping.txt", interval = 3, scale = 1.1 }
        to_node2.delay = { kind = "tracks", node1.file = "boat.csv", node2 = { x = 0, y = 0 }, wave_speed = 1500 }
        impulse_response = "room.csv"
        rate = { kind = "mahimahi", file = "link.txt" }
        [[event]]
        at = 30
        channel.to_node1.delay.round_trip = false"#,
    );
    let digest = sandbox.summary("simulate s.toml --out first")["digest"].clone();
    for name in ["ping.txt", "boat.csv", "room.csv"] {
        sandbox.write(&format!("first/{name}"), "what no reader takes");
    }
    fs::remove_file(sandbox.path("first/link.txt")).unwrap();
    let replayed = sandbox.run("simulate first --out second --json");
    assert_eq!(
        replayed.exits(0).said("ping.txt has changed").json()["digest"],
        digest
    );
    assert_eq!(sandbox.summary("simulate second")["digest"], digest);

    sandbox.write("second/boat.csv.played.json", "{}");
    sandbox
        .run("simulate second")
        .exits(2)
        .said("boat.csv.played.json is damaged");
}

#[test]
fn jitter_that_would_be_clipped_is_warned_of() {
    let warns = |jitter| {
        let line = format!("check demo --set channel.delay=0.5 --set channel.jitter={jitter}");
        Sandbox::new()
            .run(&line)
            .exits(0)
            .stdout
            .contains("jitter is clipped")
    };
    assert_eq!([0.05, 1.0].map(warns), [false, true]);
}

#[test]
fn a_table_saved_by_a_spreadsheet_gives_the_digest_of_its_clean_form() {
    let messy = "\u{feff}Messung März\r\n\r\nZEIT (s);Latenz (ms)\r\n2;31,5\r\n0;30,25\r\n\
                 # Pause\r\n0,5;\r\n1;29\r\n1;29\r\n;\r\n";
    let sandbox = Sandbox::new();
    sandbox.write("clean.csv", "time,delay_ms\n0,30.25\n1,29\n2,31.5\n");
    sandbox.write(
        "messy.csv",
        messy
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    let digest = |file| sandbox.summary(&format!("simulate --trace {file}"))["digest"].clone();
    assert_eq!(digest("messy.csv"), digest("clean.csv"));
}

#[test]
fn check_says_what_it_read_and_warns_of_delays_that_cannot_synchronize() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "time,delay_ms\n0,300\n50,n/a\n100,2500\n");
    let finished = sandbox.run("check --trace a.csv --set time_unit=1s");
    for words in [
        "2 rows used, 1 skipped, over 100 s",
        "value: \"delay_ms\" in ms",
        "300 to 2500 ms",
        "without a value (first on line 3)",
        "synchronize only up to",
    ] {
        assert!(
            finished.exits(0).stdout.contains(words),
            "{words:?}: {finished:?}"
        );
    }
}

#[test]
fn an_ambiguous_file_stops_the_run_until_its_keys_are_set() {
    let sandbox = Sandbox::new();
    sandbox.write("bare.txt", "12\n13\n12\n");
    sandbox
        .run("run --trace bare.txt --out out")
        .exits(2)
        .said("`interval`")
        .said("`unit`");
    assert!(!sandbox.path("out").exists());
    let keys = "--set channel.delay.interval=1s --set channel.delay.unit=ms";
    sandbox
        .run(&format!("check --trace bare.txt {keys}"))
        .exits(0);
}

#[test]
fn a_file_past_the_size_limit_is_refused_unread() {
    let sandbox = Sandbox::new();
    fs::File::create(sandbox.path("huge.csv"))
        .unwrap()
        .set_len((512 << 20) + 1)
        .unwrap();
    sandbox
        .run("check --trace huge.csv")
        .exits(2)
        .said("limit of 512 MiB");
}

#[test]
fn a_packed_pipe_gives_the_run_of_its_file_and_a_record_that_replays() {
    let sandbox = Sandbox::new();
    sandbox.write("ping.txt", ping_log());
    let piped = |line: &str| {
        let mut command = sandbox.command(&format!("{line} --trace - --set duration=20"));
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut packer = GzEncoder::new(child.stdin.take().unwrap(), Compression::fast());
        packer.write_all(ping_log().as_bytes()).unwrap();
        drop(packer);
        let output = child.wait_with_output().unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
    };
    piped("simulate --out out");
    piped("sweep --vary seed=2,1 --out grid");
    let expected = sandbox.summary("simulate --trace ping.txt --set duration=20")["digest"].clone();
    assert_eq!(sandbox.summary("simulate out")["digest"], expected);
    assert!(
        sandbox
            .read("grid/sweep.csv")
            .contains(expected.as_str().unwrap())
    );
}

#[test]
fn a_run_of_months_says_what_it_needs_before_it_begins() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "time,delay_ms\n2024-01-01,20\n2024-03-01,30\n");
    let options = "--trace a.csv --set record_every=1";
    let checked = sandbox.run(&format!("check {options}"));
    let begun = sandbox
        .start(&format!("simulate {options}"))
        .says("this run needs");
    for words in [" GB for ", "the disk has", "--set duration="] {
        assert!(
            checked.stdout.contains(words) && begun.contains(words),
            "{checked:?}\n{begun}"
        );
    }
}

#[test]
fn a_sweep_takes_percentages_and_decibels() {
    let sandbox = Sandbox::new();
    let base = "demo --set duration=9";
    let grid = "--vary channel.loss=0%..10%:3 --vary channel.snr=-3dB,20dB";
    sandbox
        .run(&format!("sweep {base} {grid} --out grid"))
        .exits(0);
    let one = sandbox.summary(&format!(
        "simulate {base} --set channel.loss=0.05 --set channel.snr=20dB"
    ));
    let table = sandbox.read("grid/sweep.csv");
    let row = table
        .lines()
        .find(|row| row.starts_with("5%,20dB,"))
        .unwrap();
    assert!(row.contains(one["digest"].as_str().unwrap()));
}

#[test]
fn platforms_learn_their_range_while_the_signal_spreads() {
    let sandbox = Sandbox::new();
    let summary = sandbox.summary("simulate ranging --set duration=120s --out out");
    for node in [0, 1].map(|index| &summary["nodes"][index]) {
        assert!(number(&node["range_error_m"]) < 1.0, "{node}");
    }

    let series = sandbox.read("out/series.csv");
    let [header, row] = [series.lines().next(), series.lines().last()].map(Option::unwrap);
    let last = |name| {
        let cell = header
            .split(',')
            .zip(row.split(','))
            .find(|(column, _)| *column == name);
        cell.unwrap().1.parse::<f64>().unwrap()
    };
    // By their waypoints, the boat is at (36, 6, 0) and the diver at (120, 110, -30).
    let range = 18_772_f64.sqrt();
    assert!((last("range_m_1") - range).abs() < 0.01);
    assert!((last("range_estimate_m_1") - range).abs() < 3.0);
    assert!((last("amplitude_1") - (75.5 / range).sqrt()).abs() < 1e-3);
}

#[test]
fn the_manual_has_every_key_of_the_schema() {
    let manual = [
        include_str!("../docs/scenarios.md"),
        include_str!("../docs/inputs.md"),
        include_str!("../docs/media.md"),
        include_str!("../docs/traffic.md"),
    ]
    .concat();
    let code = manual
        .lines()
        .flat_map(|line| line.split('`').skip(1).step_by(2));
    let words: Vec<_> = code
        .flat_map(|span| span.split(['.', '[', ']', ' ', '"']))
        .collect();

    let schema = Sandbox::new().run("schema").exits(0).json();
    let tables = schema["definitions"]
        .as_object()
        .unwrap()
        .values()
        .chain([&schema]);
    for key in tables
        .filter_map(|table| table["properties"].as_object())
        .flat_map(|table| table.keys())
    {
        assert!(words.contains(&key.as_str()), "`{key}` is not documented");
    }
}

#[test]
fn a_hemisphere_in_another_language_is_not_passed_over_in_silence() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "boat.csv",
        "time_s,lat,lat_h,lon,lon_h\n0,33.9,S,70.5,O\n10,33.9001,S,70.5,O\n",
    );
    let tracks = "kind='tracks',wave_speed=3e8,node1.file='boat.csv',node2={lat=-33.9,lon=-70.5}";
    let finished = sandbox.run(&format!(
        "check --set channel.delay={{{tracks}}} --set time_unit=0.1s paper-noise"
    ));
    let printed = format!("{}{}", finished.stdout, finished.log);
    assert!(
        printed.contains("says O, but was not taken for the sign"),
        "{printed}"
    );
}
