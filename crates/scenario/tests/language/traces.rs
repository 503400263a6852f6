//! Measured traces in scenarios.

use chaoslink_channel::Impairment::*;
use chaoslink_model::TimeUnits;

use super::{events::set, *};

const RTT: &str = "time (s),rtt (ms),gain (dB)\n100,200,0\n110,400,-20\n120,600,0\n";

const PING: &str = "64 bytes from a: icmp_seq=0 ttl=5 time=400 ms
64 bytes from a: icmp_seq=1 ttl=5 time=600 ms
Request timeout for icmp_seq 2
64 bytes from a: icmp_seq=3 ttl=5 time=400 ms
";

fn delay(options: &str) -> String {
    format!("time_unit = '500ms'\n[channel.delay]\nkind = 'trace'\nfile = 'a.csv'\n{options}")
}

fn picked(text: &str, assignments: &[&str]) -> Result<Scenario, ScenarioError> {
    let folder = Folder::with(&[("a.txt", text)]);
    let mut draft = Draft::from_trace(&folder.0.path().join("a.txt"))?;
    draft.set("--set", "node.estimator=tracker")?;
    for assignment in assignments {
        draft.set("--set", assignment)?;
    }
    draft.resolve()
}

#[test]
fn a_trace_is_converted_to_time_units_and_sets_the_duration() {
    let folder = Folder::with(&[("a.csv", RTT)]);
    let traced = folder.scenario(delay("round_trip = true"));
    assert_eq!(
        values(&traced, Delay, &[0.0, 10.0, 40.0, 99.0]),
        [0.2, 0.3, 0.6, 0.6]
    );
    assert_eq!(traced.duration, Some(4000));
    assert_replays(&traced);
}

#[test]
fn options_hold_loop_scale_shift_clamp_and_smooth() {
    let folder = Folder::with(&[("a.csv", RTT)]);
    for (options, expected) in [
        ("hold = true", [0.4, 0.8, 1.2, 1.2]),
        ("loop = true", [0.6, 1.0, 0.8, 0.6]),
        ("scale = 0.5", [0.3, 0.5, 0.6, 0.6]),
        ("scale = 0.5\nshift = '500ms'", [1.3, 1.5, 1.6, 1.6]),
        ("clamp = ['300ms', 0.8]", [0.7, 0.8, 0.8, 0.8]),
        ("clamp = [0.8, inf]", [0.8, 1.0, 1.2, 1.2]),
        ("smooth = '20s'", [0.7, 0.9, 1.0, 1.0]),
    ] {
        let traced = folder.scenario(delay(options));
        assert_eq!(
            values(&traced, Delay, &[10.0, 30.0, 50.0, 70.0]),
            expected,
            "{options}"
        );
        assert_replays(&traced);
    }
}

#[test]
fn a_level_finds_its_own_column_and_ignores_the_time_unit() {
    let text = "time_unit = '2s'\nchannel.amplitude = { kind = 'trace', file = 'a.csv' }";
    let traced = Folder::with(&[("a.csv", RTT)]).scenario(text);
    assert_eq!(values(&traced, Amplitude, &[0.0, 5.0]), [1.0, 0.1]);
}

#[test]
fn lost_replies_are_gaps_for_as_long_as_the_trace_is_the_delay() {
    let folder = Folder::with(&[("a.csv", PING)]);
    let text = delay("loop = true\n[[event]]\nat = 16\nchannel.delay = 0.3");
    let times = [2.9, 3.1, 4.9, 5.1, 12.0, 20.0];
    assert_eq!(
        values(&folder.scenario(text), Gap, &times),
        [0.0, 1.0, 1.0, 0.0, 1.0, 0.0]
    );
}

#[test]
fn a_trace_in_an_event_plays_from_then_and_is_noted() {
    let text = "[[event]]\nat = 100\nchannel.delay = { kind = 'trace', file = 'a.csv' }";
    let traced = Folder::with(&[("a.csv", RTT)]).scenario(text);
    assert_eq!(
        values(&traced, Delay, &[99.0, 100.0, 110.0]),
        [0.3, 0.2, 0.4]
    );
    assert_says(&notes(&traced).concat(), &["3 rows used"]);
    assert_replays(&traced);
}

#[test]
fn a_live_trace_is_recorded_with_its_file() {
    let folder = Folder::with(&[("a.csv", RTT), ("other/a.csv", PING)]);
    let start = folder.scenario(delay(""));
    let mut run = start.clone();
    let word = format!(
        "channel.delay.file={}",
        folder.0.path().join("other/a.csv").display()
    );
    let applied = set(&mut run, 500, &[&word]).unwrap();
    assert_eq!(
        values(&replay(&start, &run, &applied.toml), Delay, &[5.0, 7.0]),
        [0.4, 0.6]
    );
}

#[test]
fn a_live_trace_must_be_a_regular_file() {
    let words = ["channel.delay.kind=trace", "channel.delay.file=."];
    assert_says(
        &set(&mut scenario(""), 5, &words).unwrap_err().to_string(),
        &["a regular file"],
    );
}

#[test]
fn copies_take_no_name_that_the_record_or_each_other_need() {
    let traced = Folder::with(&[("Series.csv", RTT), ("b/series.csv", PING)]).scenario(
        "channel.to_node1.delay = { kind = 'trace', file = 'Series.csv' }
        channel.to_node2.delay = { kind = 'trace', file = 'b/series.csv' }",
    );
    let names: Vec<_> = traced.timeline.files().map(|file| file.name).collect();
    let copies = ["input-Series.csv", "input-input-series.csv"];
    assert_eq!(
        names,
        copies
            .map(|it| [it.to_owned(), format!("{it}.played.json")])
            .concat()
    );
    assert_replays(&traced);
}

#[test]
fn a_filter_may_name_any_column() {
    let folder = Folder::with(&[(
        "a.csv",
        "t,File,delay_s\n0,a,0.1\n0,b,0.2\n1,a,0.1\n1,b,0.2",
    )]);
    let traced = folder.scenario(delay("filter = { file = 'b' }"));
    assert_eq!(values(&traced, Delay, &[0.0]), [0.4]);
    assert_replays(&traced);
}

#[test]
fn a_filter_finds_a_number_however_a_spreadsheet_spelt_it() {
    for id in [
        "1234567",
        "1234567.0",
        "1,234,567",
        "1.234.567",
        "1 234 567",
    ] {
        let table = format!("t;id;delay_ms\n0;{id};100\n0;7;200\n1;{id};100\n1;7;200");
        let traced = Folder::with(&[("a.csv", &table)]).scenario(delay("filter.id = 1234567"));
        assert_eq!(traced.delay_range(NodeId::One).ends(), [0.2; 2], "{id}");
    }
}

#[test]
fn notes_say_once_what_was_read_and_warn_of_a_restless_delay() {
    let notes = notes(&Folder::with(&[("a.csv", RTT)]).scenario(delay("round_trip = false")));
    let [facts @ .., warning] = &notes[..] else {
        panic!("there are no notes")
    };
    let expected = [
        "a.csv: comma-separated table: 3 rows used, 0 skipped, over 20 s",
        "a.csv: time: \"time (s)\" in s",
        "a.csv: value: \"rtt (ms)\" in ms",
        "a.csv: values in the file: 200 to 600 ms",
        "a.csv: one-way delay: 0.4 to 1.2 time units",
    ];
    assert_eq!(facts, expected);
    assert_says(
        warning,
        &[
            "warning: a.csv:",
            "moves by 2.0e-2 per time unit",
            "`smooth`",
        ],
    );
}

#[test]
fn a_fault_in_a_file_names_both_files_and_the_key() {
    let folder = Folder::with(&[("a.csv", RTT)]);
    let missing = folder.refusal(&delay("value = 'ping'"));
    assert_says(
        &missing,
        &["s.toml:5: channel.delay.value: a.csv:1:", "\"rtt (ms)\""],
    );
    assert_says(
        &folder.refusal(&delay("scale = 0.01")),
        &["three steps", "`clamp`"],
    );
    assert_says(
        &folder.refusal(&delay("smoth = 1")),
        &["s.toml:5:", "`smooth`"],
    );
    let absent = Folder::with(&[]).refusal(&delay(""));
    assert_says(
        &absent,
        &["s.toml:4: channel.delay.file: a.csv: cannot be read"],
    );
}

#[test]
fn a_picked_clock_fits_delays_of_any_size_and_says_so() {
    for (unit, time_unit) in [
        ("ns", "100ns"),
        ("us", "100us"),
        ("ms", "100ms"),
        ("s", "100s"),
    ] {
        let text = format!("t ({unit}),delay ({unit})\n0,20\n500,30\n900,40\n");
        let fitted = picked(&text, &[]).unwrap();
        assert_eq!(values(&fitted, Delay, &[0.0, 5.0, 9.0]), [0.2, 0.3, 0.4]);
        assert_says(
            &notes(&fitted).concat(),
            &[&format!("time_unit = \"{time_unit}\""), "step = 0.01"],
        );
        assert_replays(&fitted);
    }
}

#[test]
fn extremes_that_the_channel_cannot_carry_are_clamped_with_a_warning() {
    let text = "0\n".to_owned() + &"30\n".repeat(500) + "900000\n";
    let fitted = picked(
        &text,
        &["channel.delay.interval=1s", "channel.delay.unit=ms"],
    )
    .unwrap();
    assert_eq!(fitted.clock.step, TimeUnits(0.001));
    assert_eq!(
        values(&fitted, Delay, &[0.0, 10.0, 6000.0]),
        [0.003, 0.3, 1000.0]
    );
    assert_says(&notes(&fitted).concat(), &["warning: picked clamp"]);
    assert_replays(&fitted);
}

#[test]
fn a_trace_without_a_scenario_is_told_where_its_keys_go() {
    let message = picked("t,delay\n0,1\n1,2", &[]).unwrap_err().to_string();
    assert_says(
        &message,
        &[
            "--trace: channel.delay.unit:",
            "(with --set channel.delay.unit=…)",
        ],
    );
}

#[test]
fn what_the_user_sets_is_not_picked() {
    let fitted = picked(RTT, &["time_unit=10s"]).unwrap();
    assert_eq!((fitted.clock.unit.0, fitted.clock.step.0), (10.0, 0.005));
    let circular = picked(RTT, &["channel.delay.smooth=5"])
        .unwrap_err()
        .to_string();
    assert_says(&circular, &["channel.delay.smooth", "\"5s\""]);
}

#[test]
fn a_column_of_losses_is_pointed_out_only_until_loss_is_set() {
    let is_advised = |assignments: &[&str]| {
        let scenario = picked("t,delay_ms,loss_pct\n0,30,0\n60,31,40\n", assignments).unwrap();
        scenario
            .notes
            .iter()
            .any(|note| note.to_string().contains("`channel.loss`"))
    };
    assert!(is_advised(&[]));
    assert!(!is_advised(&["channel.loss=20%"]));
}

#[test]
fn an_error_that_a_misreading_may_have_caused_gives_the_reader_s_warning() {
    let folder = Folder::with(&[(
        "a.csv",
        "t,delay_ms\n20240315.105950,400\n20240315.105951,500\n",
    )]);
    let draft = Draft::parse(&delay(""), "test", folder.0.path()).unwrap();
    let error = draft.resolve().unwrap_err().to_string();
    assert!(
        error.contains("the data file's span") && error.contains("may hold dates"),
        "{error}"
    );
}
