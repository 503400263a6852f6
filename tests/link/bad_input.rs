//! Bad input exits 2 before anything starts, and says where, what and how to mend it.

use crate::harness::Sandbox;

#[test]
fn a_bad_scenario_is_placed_by_file_line_and_key() {
    let cases: [(&str, &[&str]); 6] = [
        ("durration = 5", &["durration", "did you mean `duration`"]),
        ("channel.noise = nan", &["noise", "NaN"]),
        ("duration = -5", &["duration", "-5"]),
        ("channel.delay = 0.015", &["delay", "step = 0.005"]),
        (
            "channel.delay = { kind = 'trace', file = 'gone.csv' }",
            &["file", "gone.csv"],
        ),
        (
            "channel.delay = { kind = 'trace', file = 'a.csv', value = 'rtt' }",
            &["rtt", "delay_s"],
        ),
    ];
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "time_s,delay_s\n0,0.3\n10,0.4\n");
    for (line, words) in cases {
        sandbox.write("link.toml", format!("seed = 3\n{line}\n"));
        for command in ["check", "simulate", "run"] {
            let refused = sandbox.run(&format!("{command} link.toml"));
            refused.exits(2).said("link.toml:2");
            words.iter().for_each(|word| _ = refused.said(word));
        }
    }
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn a_bad_flag_is_named() {
    let sandbox = Sandbox::new();
    for (line, words) in [
        ("run --speed -1", "--speed"),
        ("run --set channel.nosie=1", "did you mean `noise`"),
        ("run paper-agrement", "did you mean `paper-agreement`"),
        ("run --remote node1", "--listen"),
        (
            "run --listen 127.0.0.1:0 --remote node3",
            "node1, node2, channel",
        ),
        ("run --listen 0.0.0.0:0", "--token-file"),
        ("node --id 3 --join 127.0.0.1:1", "write 1 or 2"),
        ("channel --join nowhere", "HOST:PORT"),
    ] {
        sandbox.run(line).exits(2).said(words);
    }
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn a_folder_that_holds_a_run_is_never_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.summary("simulate --set duration=5 --out out");
    let files = || {
        ["scenario.toml", "series.csv", "summary.json"]
            .map(|name| sandbox.read(&format!("out/{name}")))
    };
    let before = files();
    for command in ["simulate", "run"] {
        sandbox
            .run(&format!("{command} --set seed=2 --out out"))
            .exits(2)
            .said("already holds a run");
    }
    assert_eq!(files(), before);
}
