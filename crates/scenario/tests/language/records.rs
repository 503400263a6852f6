//! What keeps a record whole: versions of its files, its room, its length and its end.

use chaoslink_channel::Impairment::Noise;
use chaoslink_scenario::{Applied, RecordRoom};

use super::{events::set, *};

fn level_of(applied: &Applied) -> f64 {
    let noise = applied.profile_of(Target::Direction(NodeId::One, Noise));
    noise.expect("it sets the noise").range().high
}

#[test]
fn a_live_change_reads_an_edited_file_anew_and_the_record_keeps_every_version() {
    let rows = |level: f64| format!("time,value\n0,{level}\n1,{level}\n");
    let folder = Folder::with(&[("n.csv", &rows(1.0))]);
    let scenario = folder.scenario(
        "channel.noise = { kind = 'trace', file = 'n.csv' }
         event = [{ at = 9, channel.noise.file = 'n.csv' }]",
    );
    let path = folder.0.path().join("n.csv");
    let change = format!("channel.noise.file={}", path.display());
    let mut run = scenario.clone();
    let mut appended = String::new();
    // The length stays the same, and one edit is undone.
    for (tick, level) in [(100, 2.0), (200, 3.0), (300, 2.0), (400, 2.0)] {
        folder.write("n.csv", rows(level));
        let applied = set(&mut run, tick, &[&change]).unwrap();
        assert_eq!(level_of(&applied), level);
        appended += &applied.toml;
    }
    let names = run.timeline.files().map(|file| file.name);
    let mut copies: Vec<_> = names.filter(|name| name.ends_with(".csv")).collect();
    copies.sort();
    assert_eq!(copies, ["n.csv", "version-2-n.csv", "version-3-n.csv"]);

    // The scheduled event plays what was checked, in the run and in its replay alike.
    assert_eq!(level_of(&run.timeline.preview().next().unwrap()), 1.0);
    let again = replay(&scenario, &run, &appended);
    assert_eq!(
        values(&again, Noise, &[0.5, 1.5, 2.5, 3.5, 9.5]),
        [1.0, 2.0, 3.0, 2.0, 1.0]
    );

    fs::remove_file(path).unwrap();
    let applied = set(&mut run, 500, &[&change]).unwrap();
    assert_eq!(level_of(&applied), 3.0);
    assert_says(
        &applied.notes.last().unwrap().to_string(),
        &["warning: n.csv", "cannot be read"],
    );
}

#[test]
fn a_change_for_which_the_record_has_no_room_is_refused_and_leaves_the_run_as_it_was() {
    let mut run = scenario("");
    run.timeline.record_room = Some(RecordRoom {
        whole: 60 << 20,
        left: 80,
    });
    let long = format!("channel.reflections=[{}]", "{delay=1,gain=0.1},".repeat(8));
    let refusal = set(&mut run, 1, &[&long, "channel.noise=5"]).unwrap_err();
    assert_says(&refusal.to_string(), &["at most 60 MiB", "no room"]);
    let applied = set(&mut run, 1, &["channel.noise=1"]).unwrap();
    assert_eq!(level_of(&applied), 1.0);
}

#[test]
fn a_file_that_is_parsed_in_pieces_keeps_its_events_and_its_lines() {
    let padding = format!("# {}\n", "-".repeat(100_000));
    let event = |at| format!("{padding}[[event]]\nat = {at}\nchannel.noise = {at}\n");
    let events: String = (1..=9).map(event).collect();
    let long = scenario(&format!("{events}[channel]\nnoise = 0.5"));
    assert_eq!(
        values(&long, Noise, &[0.0, 1.0, 5.0, 9.0]),
        [0.5, 1.0, 5.0, 9.0]
    );
    for (last_line, words) in [
        ("channel.nois = 1", "channel.nois"),
        ("at = = 1", "`at = = 1`"),
    ] {
        assert_says(
            &refusal(&format!("{events}{last_line}")),
            &["s.toml:37: ", words],
        );
    }
}

#[test]
fn a_record_that_could_not_be_closed_ends_with_its_summary_or_its_last_whole_row() {
    let series = "t,delay_1,delay_estimate_1,more\n0,1,1,1\n12.5,1,1,1\n13";
    let folder = Folder::with(&[("series.csv", series)]);
    let end = |settings: &str, overrides: &[&str]| {
        folder.write("scenario.toml", settings);
        let mut draft = Draft::open(folder.0.path()).unwrap();
        for assignment in overrides {
            draft.set("--set", assignment).unwrap();
        }
        let scenario = draft.resolve().unwrap();
        let is_said = notes(&scenario).concat().contains("where the record ends");
        (scenario.duration, is_said)
    };
    assert_eq!(end("duration = 'forever'", &[]), (Some(1250), true));
    assert_eq!(end("duration = 100", &[]), (Some(1250), true));
    assert_eq!(end("duration = 100", &["duration=50"]), (Some(5000), false));

    folder.write(
        "summary.json",
        r#"{ "status": "failed", "simulated_time": 14.0 }"#,
    );
    assert_eq!(end("duration = 'forever'", &[]), (Some(1400), true));
    // A closed record says what its user has made of it.
    assert_eq!(
        end("duration = 20 # where the run ended", &[]),
        (Some(2000), false)
    );
    folder.write(
        "summary.json",
        r#"{ "status": "completed", "simulated_time": 14.0 }"#,
    );
    assert_eq!(end("duration = 20", &[]), (Some(2000), false));
}
