//! Signals, deaths and full disks: every ending leaves a record and no process.

use std::process::{Child, Command};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::harness::{Process, Sandbox, eventually, number};

pub(crate) fn signal(process: u32, signal: Signal) {
    kill_process(Pid::from_raw(process as i32).unwrap(), signal).unwrap();
}

/// A process whose output is left alone. It is killed if its test ends first.
struct Unwatched(Child);

impl Drop for Unwatched {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A run that is under way in `out`, and the process ids of node1, node2 and the channel.
fn under_way(sandbox: &Sandbox, options: &str) -> (Process, [u32; 3]) {
    let line =
        format!("run paper-agreement --set duration=forever --speed 50 --out out --json {options}");
    let mut run = sandbox.start(&line);
    let children = run.children();
    eventually("rows are on disk", || {
        (sandbox.read("out/series.csv").lines().count() > 3).then_some(())
    });
    (run, children)
}

#[track_caller]
fn assert_replays(sandbox: &Sandbox, summary: &Value) {
    assert!(number(&summary["simulated_time"]) > 0.0);
    assert_eq!(
        sandbox.summary("simulate out --out again")["digest"],
        summary["digest"]
    );
    assert_eq!(
        sandbox.read("out/series.csv"),
        sandbox.read("again/series.csv")
    );
    assert!(!sandbox.path("out/control").exists());
}

#[test]
fn ctrl_c_and_sigterm_close_the_record_as_stopped() {
    for request in [Signal::INT, Signal::TERM] {
        let sandbox = Sandbox::new();
        let (run, _) = under_way(&sandbox, "");
        signal(run.id(), request);
        let summary = run.finish().exits(0).json();
        assert_eq!(summary["status"], "stopped");
        assert_replays(&sandbox, &summary);
    }
}

#[test]
fn ctrl_c_stops_a_simulation_too() {
    let sandbox = Sandbox::new();
    let mut simulation =
        sandbox.start("simulate paper-agreement --set duration=forever --out out --json");
    simulation.says("recording");
    signal(simulation.id(), Signal::INT);
    let summary = simulation.finish().exits(0).json();
    assert_eq!(summary["status"], "stopped");
    assert_replays(&sandbox, &summary);
}

#[test]
fn a_participant_s_death_fails_the_run_by_name_and_keeps_the_record() {
    for (index, name) in [(1, "lost node2"), (2, "lost channel")] {
        let sandbox = Sandbox::new();
        let (run, children) = under_way(&sandbox, "");
        signal(children[index], Signal::KILL);
        let summary = run.finish().exits(1).said(name).json();
        assert_eq!(summary["status"], "failed");
        assert_replays(&sandbox, &summary);
    }
}

#[test]
fn no_child_outlives_a_killed_orchestrator_and_its_record_still_opens() {
    let sandbox = Sandbox::new();
    let (run, _) = under_way(&sandbox, "");
    signal(run.id(), Signal::KILL);
    // The log ends only when the children, who share it, have exited.
    assert_eq!(
        run.finish()
            .log
            .matches("the orchestrator vanished")
            .count(),
        3
    );
    sandbox.run("report out").exits(0);
    assert!(sandbox.read("out/report.html").contains("cut short"));

    sandbox
        .run("simulate out --out again")
        .exits(0)
        .said("where the record ends");
    assert_eq!(
        sandbox.read("out/series.csv"),
        sandbox.read("again/series.csv")
    );
}

#[test]
fn a_run_whose_output_nobody_reads_goes_on_and_stops_when_asked() {
    let sandbox = Sandbox::new();
    let (_unread, output) = std::io::pipe().unwrap();
    let mut command = sandbox.command("run --set duration=forever --out out");
    command.stdout(output.try_clone().unwrap()).stderr(output);
    let mut run = Unwatched(command.spawn().unwrap());
    // Each change is logged whole, and these are more than what the pipe and the queue hold.
    let points: Vec<_> = (0..3000).map(|time| format!("[{time},0.123456]")).collect();
    let change = format!(
        "set channel.noise={{kind=\"piecewise\",points=[{}]}}",
        points.join(",")
    );
    for _ in 0..12 {
        sandbox.steer("out", &change).exits(0);
    }
    sandbox.let_pass("out", 1.0);
    signal(run.0.id(), Signal::TERM);
    let status = eventually("the run ends", || run.0.try_wait().unwrap());
    assert!(status.success());
    assert!(sandbox.read("out/summary.json").contains("stopped"));
}

#[test]
fn a_suspended_node_stalls_the_run_until_it_continues() {
    let sandbox = Sandbox::new();
    let (mut run, [node, ..]) = under_way(&sandbox, "--set timeout=1h");
    signal(node, Signal::STOP);
    run.says("stalled: node1 is silent");
    signal(node, Signal::CONT);
    run.says("healed");
    sandbox.let_pass("out", 1.0);
    signal(run.id(), Signal::INT);
    assert_replays(&sandbox, &run.finish().exits(0).json());
}

#[test]
fn a_node_that_stays_suspended_fails_the_run() {
    let sandbox = Sandbox::new();
    let (run, [node, ..]) = under_way(&sandbox, "--set timeout=3s");
    signal(node, Signal::STOP);
    let summary = run
        .finish()
        .exits(1)
        .said("lost node1")
        .said("silent for 3s")
        .json();
    assert_replays(&sandbox, &summary);
}

#[test]
fn a_suspended_orchestrator_goes_on_where_it_was() {
    let sandbox = Sandbox::new();
    let (run, _) = under_way(&sandbox, "");
    signal(run.id(), Signal::STOP);
    // The supervisor's own tests suspend it past the timeout, on virtual time.
    sandbox
        .run(&format!(
            "status --timeout 500ms --control {}",
            sandbox.read("out/control")
        ))
        .exits(1);
    signal(run.id(), Signal::CONT);
    sandbox.let_pass("out", 20.0);
    signal(run.id(), Signal::INT);
    assert_replays(&sandbox, &run.finish().exits(0).json());
}

#[test]
fn under_erase_a_killed_node_rejoins_with_its_clock_and_the_record_replays() {
    let sandbox = Sandbox::new();
    let settings = "--set on_late=erase --set timeout=1h --set node2.clock_noise.white=1e-4";
    let (mut run, [_, node, _]) = under_way(&sandbox, settings);
    signal(node, Signal::KILL);
    let advice = run.says("it can return by `chaoslink ");
    let drift = "set node2.clock_skew_ppm=500 --over 8";
    sandbox.steer("out", drift).exits(0);
    sandbox.let_pass("out", 5.0);
    let successor = sandbox.start(advice.trim_end_matches('`'));
    sandbox.status_when("out", |status| status["nodes"][1]["lock"] != "absent");
    sandbox.let_pass("out", 10.0);
    signal(run.id(), Signal::INT);
    let summary = run.finish().exits(0).json();
    successor.finish().exits(0);
    assert!(number(&summary["nodes"][0]["late"]) > 400.0);
    assert_replays(&sandbox, &summary);
}

/// The binary, started by a shell that has run `preamble`.
fn after(preamble: &str, sandbox: &Sandbox, line: &str) -> Process {
    let binary = sandbox.command(line);
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &format!(r#"{preamble}; exec "$0" "$@""#)])
        .current_dir(sandbox.path("."));
    shell.arg(binary.get_program()).args(binary.get_args());
    Process::start(shell)
}

/// A run with a terminal of its own, which closes when its `script` process is killed.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs script, of util-linux"]
fn a_closed_terminal_ends_a_run_as_ctrl_c_does() {
    let sandbox = Sandbox::new();
    let line =
        "run paper-agreement --set duration=forever --speed 50 --out out --control 127.0.0.1:0";
    let mut script = Command::new("script");
    script.args([
        "-qc",
        &format!("exec env --default-signal=HUP \"$BINARY\" {line}"),
        "/dev/null",
    ]);
    script
        .env("BINARY", sandbox.command("").get_program())
        .current_dir(sandbox.path("."));
    let terminal = Process::start(script);
    sandbox.let_pass("out", 5.0);
    drop(terminal);
    eventually("the report is written", || {
        sandbox.path("out/report.html").exists().then_some(())
    });
    let summary: Value = serde_json::from_str(&sandbox.read("out/summary.json")).unwrap();
    assert_eq!(summary["status"], "stopped");
    assert_replays(&sandbox, &summary);
}

#[cfg(target_os = "linux")]
#[test]
fn a_hang_up_stops_a_run_unless_it_is_under_nohup() {
    for (command, is_ignored) in [
        ("run --speed 50", false),
        ("simulate", false),
        ("run --speed 50", true),
    ] {
        let sandbox = Sandbox::new();
        let line = format!("{command} paper-agreement --set duration=forever --out out --json");
        // The tests themselves may run under nohup.
        let wrapper = if is_ignored {
            "nohup"
        } else {
            "env --default-signal=HUP"
        };
        let mut run = after(&format!(r#"exec {wrapper} "$0" "$@""#), &sandbox, &line);
        run.says("recording");
        eventually("rows are on disk", || {
            (sandbox.read("out/series.csv").lines().count() > 3).then_some(())
        });
        signal(run.id(), Signal::HUP);
        if is_ignored {
            sandbox.let_pass("out", 20.0);
            sandbox.steer("out", "stop").exits(0);
        }
        let summary = run.finish().exits(0).json();
        assert_eq!(summary["status"], "stopped");
        assert!(sandbox.path("out/report.html").exists());
        assert_replays(&sandbox, &summary);
    }
}

#[test]
fn a_disk_that_fills_up_fails_the_run_and_leaves_whole_rows() {
    for command in ["simulate", "run --speed 30"] {
        let sandbox = Sandbox::new();
        let line = format!("{command} paper-agreement --set record_every=0.01 --out out");
        // A limit on file size fails writes part-way, as a full disk does, and needs no root.
        let run = after("trap '' XFSZ; ulimit -f 2000", &sandbox, &line).finish();
        run.exits(1).said("cannot write out/series.csv");
        assert!(sandbox.read("out/series.csv").ends_with('\n'));
        sandbox.run("report out").exits(0);
    }
}

#[test]
fn a_closed_stdout_and_stderr_do_not_harm_the_run() {
    let sandbox = Sandbox::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut run = sandbox.command("run paper-agreement --set duration=20 --out out");
    assert!(
        run.stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .status()
            .unwrap()
            .success()
    );
    assert!(sandbox.read("out/summary.json").contains("completed"));
}

#[test]
fn ctrl_c_that_reaches_the_participants_too_ends_the_run_in_order() {
    let sandbox = Sandbox::new();
    let (run, children) = under_way(&sandbox, "");
    children
        .into_iter()
        .for_each(|child| signal(child, Signal::INT));
    sandbox.let_pass("out", 20.0);
    signal(run.id(), Signal::INT);
    assert_eq!(run.finish().exits(0).json()["status"], "stopped");
}
