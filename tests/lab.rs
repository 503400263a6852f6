//! Sweeps, stability, the paper's figures and users' oscillators, through the real binary.

mod harness;

use std::{collections::BTreeMap, fs};

use harness::{Sandbox, eventually, number};

const SWEEP: &str = "sweep paper-noise --set duration=60 --seeds 2 \
    --vary channel.noise=0,0.1 --vary node.estimator.alpha=1e-4..1e-2:3:log";

const TYPED_ROSSLER: &str = r#"
    [node.oscillator]
    kind = "equations"
    equations = ["x' = -y - z", "y' = x + a*y", "z' = b + z*(x - c)"]
    parameters = { a = 0.2, b = 0.2, c = 7 }
    output = "x"
"#;

type Row = BTreeMap<String, String>;

fn table(text: &str) -> Vec<Row> {
    let rows = csv::Reader::from_reader(text.as_bytes()).into_deserialize();
    rows.map(|row| row.expect("the table is CSV")).collect()
}

#[track_caller]
fn cell(row: &Row, column: &str) -> f64 {
    row[column].parse().expect("the cell is a number")
}

#[test]
fn every_row_of_a_sweep_equals_simulate() {
    let lab = Sandbox::new();
    lab.run(&format!("{SWEEP} --out grid")).exits(0);
    let text = lab.read("grid/sweep.csv");
    assert!(
        text.starts_with("channel.noise,node.estimator.alpha,seed,delay_error_1,delay_error_2,")
    );
    let rows = table(&text);
    assert_eq!(rows.len(), 12);
    for row in rows {
        let sets = ["channel.noise", "node.estimator.alpha", "seed"]
            .map(|key| format!("--set {key}={}", row[key]));
        let alone = lab.summary(&format!(
            "simulate paper-noise --set duration=60 {}",
            sets.join(" ")
        ));
        assert_eq!(alone["digest"], row["digest"]);
        assert_eq!(number(&alone["sync_error"]), cell(&row, "sync_error"));
        assert_eq!(
            number(&alone["nodes"][0]["delay_error"]),
            cell(&row, "delay_error_1")
        );
        assert_eq!(
            number(&alone["nodes"][1]["delay_error"]),
            cell(&row, "delay_error_2")
        );
    }
    assert!(lab.read("grid/sweep.svg").contains("node.estimator.alpha"));
}

#[test]
fn threads_and_shards_change_no_byte_of_the_table() {
    let lab = Sandbox::new();
    lab.run(&format!("{SWEEP} --out one --jobs 1")).exits(0);
    let together =
        [0, 1, 2].map(|k| lab.start(&format!("{SWEEP} --out shared --shard {k}/3 --jobs 3")));
    for shard in together {
        shard.finish().exits(0);
    }
    assert_eq!(lab.read("shared/sweep.csv"), lab.read("one/sweep.csv"));

    lab.run(&format!("{SWEEP} --out apart/1 --shard 1/2"))
        .exits(0);
    lab.run("report apart").exits(1).said("lacks 6 of its runs");
    lab.run(&format!("{SWEEP} --out apart/2 --shard 2/2"))
        .exits(0);
    lab.run("report apart").exits(0);
    assert_eq!(lab.read("apart/sweep.csv"), lab.read("one/sweep.csv"));
}

#[test]
fn a_killed_sweep_resumes_and_repeats_only_what_it_had_not_finished() {
    let lab = Sandbox::new();
    let journal = "cut/runs-1-of-1.jsonl";
    lab.run(&format!("{SWEEP} --out whole")).exits(0);
    let sweep = lab.start(&format!("{SWEEP} --out cut --jobs 1"));
    let finished = || {
        fs::read_to_string(lab.path(journal))
            .ok()
            .filter(|text| text.matches('\n').count() >= 3)
    };
    let kept = eventually("three runs are done", finished);
    drop(sweep);
    // Wherever the kill fell, leave two lines and half of the third.
    let third = kept.match_indices('\n').nth(2).unwrap().0;
    lab.write(journal, &kept[..third - 50]);

    let resume = || {
        lab.run(&format!("{SWEEP} --out cut"))
            .exits(0)
            .stdout
            .clone()
    };
    assert!(resume().contains("Runs made now: 10."));
    assert!(resume().contains("Runs made now: 0."));
    assert_eq!(lab.read("cut/sweep.csv"), lab.read("whole/sweep.csv"));
}

#[test]
fn a_folder_never_mixes_two_sweeps_or_takes_a_newer_format() {
    let lab = Sandbox::new();
    let sweep = |rest| lab.run(&format!("sweep paper-noise --set duration=5 {rest}"));
    sweep("--out all/a").exits(0);
    sweep("--out all/a --seeds 2")
        .exits(2)
        .said("number of seeds differ");
    sweep("--out all/a --set channel.noise=1")
        .exits(2)
        .said("settings or their data files differ");
    sweep("--out all/b --set channel.noise=1").exits(0);
    lab.run("report all")
        .exits(2)
        .said("not shards of one sweep");
    lab.write(
        "all/b/runs-2-of-2.jsonl",
        lab.read("all/a/runs-1-of-1.jsonl"),
    );
    lab.run("report all/b")
        .exits(2)
        .said("belongs to another sweep");

    lab.write(
        "all/a/sweep.toml",
        lab.read("all/a/sweep.toml")
            .replace("format = 3", "format = 7"),
    );
    lab.run("report all/a").exits(2).said("format 7 is newer");
    sweep("--out all/a").exits(2).said("format 7 is newer");
}

#[test]
fn a_run_that_diverges_or_cannot_start_is_a_marked_row() {
    let lab = Sandbox::new();
    let sides = "--vary node.coupling=0.5,20 --vary node.oscillator.a=0.2,3";
    lab.run(&format!(
        "sweep paper-agreement --set duration=100 {sides} --out grid"
    ))
    .exits(0);
    let rows = table(&lab.read("grid/sweep.csv"));
    let marks: Vec<_> = rows
        .iter()
        .map(|row| [&row["diverged"], &row["status"]])
        .collect();
    assert_eq!(
        marks,
        [
            ["false", "completed"],
            ["true", "failed"],
            ["true", "completed"],
            ["true", "failed"]
        ]
    );
    assert!(rows[1]["cause"].contains("no bounded attractor"));
}

#[test]
fn a_bad_grid_is_refused_before_anything_is_written() {
    let lab = Sandbox::new();
    for (arguments, cause) in [
        (
            "--vary step=0.001..0.01:1000 --vary channel.noise=0..1:1000",
            "from 1 to 100000",
        ),
        ("--seeds 0", "at least one"),
        ("--vary channel.nose=0,1", "did you mean `noise`"),
        ("--vary channel.noise=0,-1", "out of range"),
        (
            "--vary channel.noise=0 --vary channel.noise=1",
            "varied twice",
        ),
        ("--vary duration=5,forever", "a run that ends"),
        ("--shard 3/2", "K/N"),
    ] {
        lab.run(&format!("sweep demo {arguments} --out grid"))
            .exits(2)
            .said(cause);
        assert!(!lab.path("grid").exists());
    }
}

#[test]
fn a_varied_file_name_cannot_act_as_a_formula_or_as_markup() {
    let lab = Sandbox::new();
    let trace = r#"channel.delay = { kind = "trace", time = "t", value = "delay", unit = "s" }"#;
    lab.write(
        "link.toml",
        format!("duration = 5\ntime_unit = \"1s\"\n{trace}"),
    );
    lab.write("=A1&B1.csv", "t,delay\n0,0.3\n5,0.4\n");
    lab.run("sweep link.toml --vary channel.delay.file==A1&B1.csv --out grid")
        .exits(0);
    assert_eq!(
        table(&lab.read("grid/sweep.csv"))[0]["channel.delay.file"],
        "'=A1&B1.csv"
    );
    assert!(lab.read("grid/sweep.svg").contains("=A1&amp;B1.csv"));
}

#[test]
fn typed_rossler_follows_the_built_in_in_one_process_and_in_three() {
    let lab = Sandbox::new();
    let link = "duration = 20\nnode1.initial_state = [5, -3, 0.1]\nnode2.initial_state = [-4, 6, 0.03]\n\
                node.estimator = \"gradient\"\n";
    lab.write("named.toml", link)
        .write("typed.toml", format!("{link}{TYPED_ROSSLER}"));
    let named = lab.summary("simulate named.toml");
    // The digest covers every bit of every sample.
    assert_eq!(
        lab.summary("simulate typed.toml --out typed")["digest"],
        named["digest"]
    );
    assert_eq!(
        lab.summary("run typed --speed max")["digest"],
        named["digest"]
    );
    assert_ne!(
        lab.summary("simulate typed --set node.oscillator.c=6")["digest"],
        named["digest"]
    );
}

#[test]
fn the_output_and_the_coupling_take_weights() {
    let lab = Sandbox::new();
    lab.write(
        "link.toml",
        "duration = 1\nnode.estimator = \"gradient\"\nnode1.initial_state = [5, -3, 0.25]",
    );
    let digest = |sets| lab.summary(&format!("simulate link.toml {sets}"))["digest"].clone();
    digest("--set node.oscillator.output=[1,0.5,4] --out weighted");
    assert_eq!(
        cell(&table(&lab.read("weighted/series.csv"))[0], "output_1"),
        4.5
    );
    let through_y = digest("--set node.oscillator.coupling=y");
    assert_eq!(through_y, digest("--set node.oscillator.coupling=[0,1,0]"));
    assert_ne!(through_y, digest(""));
}

#[test]
fn a_bad_oscillator_is_refused_with_its_place_and_cause() {
    let lab = Sandbox::new();
    for (right, wrong, cause) in [
        (
            "a*y",
            "q*y",
            "bad.toml:4: node.oscillator.equations: equation 2, character 10: unknown name `q`",
        ),
        ("c)", "c", "equation 3, character 12: unbalanced bracket"),
        ("c = 7", "c = 7, d = 1", "no equation uses `d`"),
        ("a = 0.2", "a = 3", "no bounded attractor"),
        ("\"x\"", "\"w\"", "use one of: x, y, z"),
        ("\"x\"", "[1, 0]", "give 3 weights"),
        ("\"equations\"", "\"lorenz\"", "lorenz has its own"),
    ] {
        lab.write("bad.toml", TYPED_ROSSLER.replace(right, wrong))
            .run("check bad.toml")
            .exits(2)
            .said(cause);
    }
}

#[test]
fn the_other_oscillators_lock() {
    let lab = Sandbox::new();
    for name in ["lorenz", "chua", "lorenz-stenflo"] {
        let summary = lab.summary(&format!("simulate {name}"));
        for node in [0, 1].map(|index| &summary["nodes"][index]) {
            assert!(number(&node["locked_share"]) > 0.99, "{summary}");
            assert!(number(&node["delay_error"]) < 1e-3, "{summary}");
        }
    }
}

#[test]
fn direct_runs_on_either_side_confirm_the_delay_limit() {
    let lab = Sandbox::new();
    let link =
        "paper-agreement --set node.coupling=0.5 --set node.estimator.alpha=0 --set duration=2000";
    let map = lab.summary(&format!(
        "stability {link} --coupling 0.5 --delay 0.8,1 --out map"
    ));
    let limit = number(&map["longest_delay"]);
    assert!((0.8..1.0).contains(&limit), "{limit}");
    let exponents = table(&lab.read("map/stability.csv"));
    assert_eq!(
        [0, 1].map(|row| cell(&exponents[row], "transverse_exponent") < 0.0),
        [true, false]
    );

    let known =
        |delay: f64| format!("{link} --set channel.delay={delay} --set node.initial_delay={delay}");
    let sync_error =
        |delay| number(&lab.summary(&format!("simulate {}", known(delay)))["sync_error"]);
    assert!(sync_error(0.93 * limit) < 1e-3);
    assert!(sync_error(1.07 * limit) > 0.1);
    let warns = |delay| {
        lab.run(&format!("check {}", known(delay)))
            .exits(0)
            .stdout
            .contains("warning")
    };
    assert_eq!([0.93 * limit, 1.07 * limit].map(warns), [false, true]);
}

#[test]
fn check_warns_of_a_trace_that_passes_the_limit_and_its_remedy_works() {
    let lab = Sandbox::new();
    let trace = r#"channel.delay = { kind = "trace", file = "d.csv", time = "t", value = "d", unit = "ms" }"#;
    lab.write("link.toml", format!("time_unit = \"100ms\"\n{trace}"));
    lab.write("d.csv", "t,d\n0,30\n75,30\n75.001,200\n100,200\n");
    let said = lab.run("check link.toml").exits(0).stdout.clone();
    assert!(
        said.contains("reaches 200ms (past the limit for 25% of the run)"),
        "{said}"
    );
    let unit = said
        .split("time_unit = \"")
        .nth(1)
        .unwrap()
        .split('"')
        .next()
        .unwrap();
    assert!(
        !lab.run(&format!("check link.toml --set time_unit={unit}"))
            .exits(0)
            .stdout
            .contains("warning")
    );
}

#[test]
fn figure_4_has_the_error_that_two_other_solvers_give() {
    let lab = Sandbox::new();
    lab.run("paper --figure 4 --out paper").exits(0);
    let points = table(&lab.read("paper/figure-4.csv"));
    for (series, expected) in [("node 1", 0.0295), ("node 2", 0.0298)] {
        let late =
            |row: &&Row| row["panel"] == "4" && row["series"] == series && cell(row, "x") >= 1e4;
        let errors: Vec<_> = points
            .iter()
            .filter(late)
            .map(|row| cell(row, "y"))
            .collect();
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        assert!((mean / expected - 1.0).abs() < 0.02, "{series}: {mean}");
    }
    assert!(lab.read("paper/figure-4.svg").contains("tracker, node 1"));
}
