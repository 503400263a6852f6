//! What releases have promised. The files in `tests/golden/` are added to, never regenerated.

use std::{fs, ops::RangeInclusive, path::Path};

use chaoslink::TrafficCounts;
use chaoslink_control::ReportPage;
use chaoslink_record::Recorded;
use rayon::prelude::*;
use serde_json::Value;

use crate::{harness::Sandbox, http};

pub(crate) const GOLDEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");

/// The released formats, each of which has its own goldens.
const FORMATS: RangeInclusive<u32> = 1..=3;

/// Copies a golden folder to `old` in a new sandbox.
fn sandbox_with(golden: &Path) -> Sandbox {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("old")).unwrap();
    for file in fs::read_dir(golden).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), sandbox.path("old").join(file.file_name())).unwrap();
    }
    sandbox
}

/// A later release may add columns on the right.
#[track_caller]
fn assert_same_table(old: &str, new: &str) {
    assert_eq!(old.lines().count(), new.lines().count());
    for (old, new) in old.lines().zip(new.lines()) {
        assert!(
            new == old || new.starts_with(&format!("{old},")),
            "{old}\n{new}"
        );
    }
}

#[test]
fn every_stored_run_opens_and_replays() {
    let runs: Vec<_> = FORMATS
        .flat_map(|format| fs::read_dir(format!("{GOLDEN}/runs-{format}")).unwrap())
        .collect();
    assert!(runs.len() > 20);
    for run in runs.into_iter().map(|entry| entry.unwrap().path()) {
        let sandbox = sandbox_with(&run);
        let mut recorded: Value = serde_json::from_str(&sandbox.read("old/summary.json")).unwrap();
        sandbox.run("report old").exits(0);
        assert!(
            sandbox
                .read("old/report.html")
                .contains(recorded["digest"].as_str().unwrap())
        );

        let (_, reported) = ReportPage::read(&sandbox.path("old")).unwrap();
        let reported = serde_json::to_value(reported).unwrap();

        let replayed = sandbox.summary("simulate old --out new");
        // 0.1.0 counted a node without lock as settled if its last rows happened to be close.
        let recorded_format = recorded["format"].as_u64().unwrap();
        let late = 0.95 * recorded["simulated_time"].as_f64().unwrap();
        for (index, node) in recorded["nodes"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .enumerate()
        {
            if node["settle_time"].as_f64() > Some(late)
                && replayed["nodes"][index]["settle_time"].is_null()
            {
                node["settle_time"] = Value::Null;
            }
            // 0.2.0 went by the one-way error, even where a node vouches only for the round trip.
            if node["round_trip_error"].is_number() && recorded_format == 2 {
                node["settle_time"] = replayed["nodes"][index]["settle_time"].clone();
            }
            // The report works out from the old rows what releases before 0.4.0 did not score.
            node["wrong_share"] = reported["nodes"][index]["wrong_share"].clone();
        }
        for key in ["digest", "sync_error", "nodes"] {
            assert_eq!(replayed[key], recorded[key], "{key} of {run:?}");
        }
        assert_same_table(
            &sandbox.read("old/series.csv"),
            &sandbox.read("new/series.csv"),
        );
    }
}

#[test]
fn stored_runs_with_faults_replay_over_udp() {
    for name in ["everything", "erase"] {
        let sandbox = sandbox_with(&Path::new(GOLDEN).join("runs-1").join(name));
        let recorded: Value = serde_json::from_str(&sandbox.read("old/summary.json")).unwrap();
        assert_eq!(
            sandbox.summary("run old --speed max")["digest"],
            recorded["digest"]
        );
    }
}

#[test]
fn every_released_built_in_keeps_its_digest() {
    let list = |format| fs::read_to_string(format!("{GOLDEN}/built-ins-{format}.txt")).unwrap();
    FORMATS
        .map(list)
        .collect::<String>()
        .par_lines()
        .for_each(|line| {
            let (name, digest) = line.split_once(' ').unwrap();
            assert_eq!(
                chaoslink::Scenario::open(name)
                    .unwrap()
                    .simulate()
                    .unwrap()
                    .digest,
                digest
            );
        });
}

#[test]
fn a_stored_sweep_opens_and_is_computed_again_the_same() {
    for (golden, sweep) in [
        (
            "sweep-1",
            "sweep.toml --vary node.coupling=0.4,0.6 --vary node.oscillator.a=0.2,5",
        ),
        (
            "sweep-2",
            "paper-agreement --set duration=100 --vary node.estimator=tracker,transponder",
        ),
        (
            "sweep-3",
            "ikeda --set duration=200 --vary node.estimator=tracker,rake",
        ),
    ] {
        let sandbox = sandbox_with(&Path::new(GOLDEN).join(golden));
        let table = sandbox.read("old/sweep.csv");
        fs::remove_file(sandbox.path("old/sweep.csv")).unwrap();
        sandbox.run("report old").exits(0);
        assert_same_table(&table, &sandbox.read("old/sweep.csv"));

        sandbox.write(
            "sweep.toml",
            fs::read(format!("{GOLDEN}/sweep-1-scenario.toml")).unwrap(),
        );
        sandbox
            .run(&format!("sweep {sweep} --seeds 2 --out new"))
            .exits(0);
        assert_same_table(&table, &sandbox.read("new/sweep.csv"));
    }
}

/// Writes the sweep in `old` to `folder`, as it stood after its first run.
fn write_interrupted_sweep(sandbox: &Sandbox, folder: &str) {
    let journal = sandbox.read("old/runs-1-of-1.jsonl");
    fs::create_dir_all(sandbox.path(folder)).unwrap();
    sandbox.write(
        &format!("{folder}/sweep.toml"),
        sandbox.read("old/sweep.toml"),
    );
    sandbox.write(
        &format!("{folder}/runs-1-of-1.jsonl"),
        journal.lines().next().unwrap(),
    );
}

#[test]
fn a_sweep_of_an_earlier_release_resumes_with_the_reading_that_it_began_with() {
    let sweep = "sweep --trace old/ping.txt --vary channel.noise=0,0.1 --seeds 2";
    // Without `--out`, the folders have the names that the releases gave them.
    for (golden, option, folder) in [
        ("sweep-1-ping", "--out out", "out"),
        ("sweep-1-ping", "", "runs/sweep-ping-9ff757f8"),
        ("sweep-2-ping", "", "runs/sweep-ping-d02086ea"),
    ] {
        let sandbox = sandbox_with(&Path::new(GOLDEN).join(golden));
        write_interrupted_sweep(&sandbox, folder);
        let resumed = sandbox.run(&format!("{sweep} {option}"));
        assert!(
            resumed
                .exits(0)
                .said("misread")
                .stdout
                .contains("Runs made now: 3.")
        );
        let table = sandbox.read(&format!("{folder}/sweep.csv"));
        assert_same_table(&sandbox.read("old/sweep.csv"), &table);
    }
}

#[test]
fn a_sweep_of_format_3_resumes_in_the_folder_that_its_automatic_choices_name() {
    let sandbox = sandbox_with(&Path::new(GOLDEN).join("sweep-3-trace"));
    let folder = "runs/sweep-link-93a21c53";
    write_interrupted_sweep(&sandbox, folder);

    let resumed = sandbox.run("sweep --trace old/link.csv --vary channel.noise=0,0.1 --seeds 2");
    assert!(resumed.exits(0).stdout.contains("Runs made now: 3."));
    let table = sandbox.read(&format!("{folder}/sweep.csv"));
    assert_same_table(&sandbox.read("old/sweep.csv"), &table);
}

#[test]
fn a_sweep_in_another_format_is_told_the_format_of_its_folder() {
    let sandbox = sandbox_with(&Path::new(GOLDEN).join("sweep-3-trace"));
    let sweep = "sweep --trace old/link.csv --vary channel.noise=0,0.1 --seeds 2 --out old";
    sandbox
        .run(&format!("{sweep} --set format=2"))
        .exits(2)
        .said("--set format=3 mends");
}

#[test]
fn a_stored_run_with_traffic_keeps_its_rows_and_they_add_up_to_its_totals() {
    let folder = Path::new(GOLDEN).join("runs-3/traffic");
    let recorded = Recorded::open(&folder).unwrap();
    let mut counts = [TrafficCounts::default(); 2];
    for row in recorded.traffic().map(Result::unwrap) {
        counts[row.to.index()] += row.counts;
    }
    let totals = recorded.summary.traffic.unwrap();
    assert_eq!(counts, [totals.to_node1.counts, totals.to_node2.counts]);
    assert_eq!(totals.to_node2.counts.dropped_queue, 5);
}

#[test]
fn a_record_whose_file_was_misread_says_so_and_format_3_reads_it_anew() {
    let first = ["interval", "code-page", "clock", "status"].map(|name| (1, name));
    let second = [
        "edges",
        "time-outs",
        "clock-step",
        "compact-stamps",
        "hemisphere",
        "null-island",
    ];
    for (format, name) in first.into_iter().chain(second.map(|name| (2, name))) {
        let sandbox =
            sandbox_with(&Path::new(GOLDEN).join(format!("runs-{format}/misread-{name}")));
        let recorded: Value = serde_json::from_str(&sandbox.read("old/summary.json")).unwrap();
        assert_eq!(
            sandbox.run("simulate old --json").said("misread").json()["format"],
            format
        );
        let anew = sandbox.summary("simulate old --set format=3");
        assert!(
            anew["format"] == 3 && anew["digest"] != recorded["digest"],
            "{name}"
        );
    }
}

#[test]
fn every_released_log_field_status_field_and_metric_is_still_there() {
    let sandbox = Sandbox::new();
    // Platforms, the transponder and unequal delays bring every output that there is.
    let settings = "--set node.estimator=transponder --set speed=20 --set channel.jitter=1e-3";
    let mut run = sandbox.start(&format!(
        "run ranging --log-format json {settings} --out out"
    ));
    let logged: Value = serde_json::from_str(&run.line_with("lock_1")).unwrap();
    let status = sandbox.status_when("out", |_| true);
    let metrics = http::call(sandbox.read("out/control").trim(), "GET /metrics", &[], "").body;

    for line in fs::read_to_string(format!("{GOLDEN}/outputs-3.txt"))
        .unwrap()
        .lines()
    {
        let is_there = match line.split_once(' ').unwrap() {
            ("log", field) => logged.get(field).is_some(),
            ("status", field) => status["nodes"][0].get(field).is_some(),
            (_, metric) => metrics.contains(metric),
        };
        assert!(is_there, "{line}");
    }
    sandbox.steer("out", "stop").exits(0);
    run.finish().exits(0);
}
