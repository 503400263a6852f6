//! What the commands tell a person, or a log collector.

use serde_json::Value;

use crate::harness::{Process, Sandbox};

#[test]
fn json_lines_carry_role_time_truth_and_both_estimates() {
    let run = Sandbox::new().run("run --set duration=50 --speed max --log-format json");
    let lines: Vec<Value> = run
        .exits(0)
        .log
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let last = lines.iter().rfind(|line| line["delay"] == 0.3).unwrap();
    assert_eq!(
        (&last["role"], &last["t"]),
        (&"orchestrator".into(), &50.0.into())
    );
    assert!(
        ["estimate_1", "estimate_2", "sync_error"]
            .iter()
            .all(|key| last[key].is_f64())
    );
}

#[test]
fn rust_log_quietens_the_log_but_not_an_error() {
    let sandbox = Sandbox::new();
    let quietly = |line| {
        let mut command = sandbox.command(line);
        command.env("RUST_LOG", "off");
        Process::start(command).finish()
    };
    assert_eq!(quietly("simulate --set duration=5").exits(0).log, "");
    quietly("simulate --set duration=0")
        .exits(2)
        .said("duration");
}

#[test]
fn a_host_that_cannot_keep_up_says_so() {
    let sandbox = Sandbox::new();
    // No host reaches this speed, and the run lasts until it has said so.
    let mut run = sandbox.start("run paper-agreement --set duration=forever --speed 1e9 --out out");
    run.says("cannot keep up");
    sandbox.steer("out", "stop").exits(0);
    run.finish().exits(0);
}

#[test]
fn every_built_in_is_listed_and_checks_as_printed() {
    let sandbox = Sandbox::new();
    let listing = sandbox.run("scenarios").stdout;
    let names: Vec<_> = listing
        .lines()
        .filter_map(|line| line.split(' ').next())
        .collect();
    assert!(names.contains(&"demo") && names.contains(&"paper-forced"));
    for name in names {
        sandbox.write(
            "copy.toml",
            sandbox.run(&format!("scenarios {name}")).stdout,
        );
        let resolved = |source| {
            sandbox
                .run(&format!("check {source} --resolved"))
                .exits(0)
                .stdout
                .clone()
        };
        assert_eq!(resolved("copy.toml"), resolved(name));
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let sandbox = Sandbox::new();
    let help = sandbox.run("--help").stdout;
    let script = sandbox.run("completions bash").stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<_> = names.filter(|name| !["", "help"].contains(name)).collect();
    assert!(names.len() > 10);
    for name in names {
        let help = sandbox.run(&format!("{name} --help")).stdout;
        assert!(
            help.contains("\nExample") && script.contains(name),
            "{name}"
        );
    }
}

#[test]
fn unequal_delays_are_explained_and_also_scored_against_their_mean() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "link.toml",
        "duration = 800\nchannel.to_node1.delay = 0.2\nchannel.to_node2.delay = 0.4",
    );
    assert!(
        sandbox
            .run("check link.toml")
            .exits(0)
            .stdout
            .contains("only their mean")
    );
    let node = &sandbox.summary("simulate link.toml")["nodes"][0];
    assert!(
        (node["delay_error"].as_f64().unwrap() - 0.1).abs() < 0.005,
        "{node}"
    );
    assert!(node["mean_delay_error"].as_f64().unwrap() < 0.005, "{node}");
}

#[test]
fn lines_of_progress_fit_in_100_columns_and_line_up_for_every_built_in() {
    let sandbox = Sandbox::new();
    for built_in in chaoslink_scenario::BUILT_INS {
        let log = sandbox
            .run(&format!("simulate {} --set duration=300", built_in.name))
            .log;
        let lines: Vec<_> = log
            .lines()
            .filter(|line| line.contains("  error 1:"))
            .collect();
        let columns = |line: &str| [" t=", "  error 1:", " 2:"].map(|word| line.find(word));
        assert!(!lines.is_empty(), "{log}");
        assert!(
            lines
                .iter()
                .all(|line| line.len() <= 100 && columns(line) == columns(lines[0])),
            "{log}"
        );
        assert!(!log.contains("estimate_1"), "{log}");
    }
}

#[test]
fn events_stand_out_and_the_detail_is_at_the_debug_level() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("simulate --set duration=200");
    command.env("RUST_LOG", "debug");
    Process::start(command)
        .finish()
        .said(">> node1: locked")
        .said("DEBUG t=   200.00")
        .said("se_1=");
}

#[test]
fn a_run_s_own_process_whose_run_is_gone_says_so() {
    let address = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(&format!("node --id 1 --join {address}"));
    command.env(
        chaoslink_net::SECRET_VARIABLE,
        chaoslink_net::Token::random().as_str(),
    );
    let finished = Process::start(command).finish();
    assert!(
        !finished
            .exits(1)
            .said("the run that started it is gone")
            .log
            .contains("--wait")
    );
}
