//! What real networks and hosts do to a run.

use serde_json::Value;

use crate::{
    harness::{eventually, number},
    hosts::Hosts,
};

const LINK: &str = "paper-agreement --set channel.noise=0.05 --speed 20";

#[track_caller]
fn assert_replays(hosts: &Hosts, summary: &Value) {
    assert!(number(&summary["simulated_time"]) > 0.0);
    assert_eq!(
        hosts.sandbox.summary("simulate out")["digest"],
        summary["digest"]
    );
}

#[test]
#[ignore = "needs Docker and root"]
fn loss_duplication_reordering_and_delay_leave_the_digest_unchanged() {
    // Over two links: 10% loss, 10% duplicates, and 20 ms with enough jitter to reorder.
    let link = format!("{LINK} --set duration=60");
    let mut hosts = Hosts::start("-l 5.2 -D 5 -d 10+5", &link);
    let summary = hosts.finish("orchestrator").exits(0).json();
    assert!(
        number(&summary["datagrams"]["repeated"]) > 20.0,
        "nothing was lost: {summary}"
    );
    // No network can beat one delay, here 0.3, per two transits of at least 10 ms.
    assert!(
        number(&summary["pacing"]["achieved_speed"]) < 15.0,
        "nothing was delayed: {summary}"
    );
    let expected = hosts
        .sandbox
        .summary(&format!("simulate {}", link.replace("--speed 20", "")));
    assert_eq!(summary["digest"], expected["digest"]);
}

#[test]
#[ignore = "needs Docker and root"]
fn a_short_partition_stalls_the_run_and_heals() {
    let mut hosts = Hosts::start(
        "",
        &format!("{LINK} --set duration=forever --set timeout=1h"),
    );
    hosts.run_says("starting");
    hosts.cut("node2");
    hosts.run_says("stalled: node2");
    hosts.reconnect("node2");
    hosts.run_says("healed");
    let healed = number(&hosts.steer("status")["time"]);
    let resumed = || number(&hosts.steer("status")["time"]) > healed + 20.0;
    eventually("the run goes on", || resumed().then_some(()));
    hosts.steer("stop");
    let summary = hosts.finish("orchestrator").exits(0).json();
    assert_replays(&hosts, &summary);
}

#[test]
#[ignore = "needs Docker and root"]
fn a_lasting_partition_ends_the_run_with_its_cause_on_every_side() {
    let mut hosts = Hosts::start("", &format!("{LINK} --set duration=forever"));
    hosts.run_says("error 1:");
    hosts.cut("channel");
    let summary = hosts
        .finish("orchestrator")
        .exits(1)
        .said("lost channel")
        .json();
    hosts.finish("node1").exits(1).said("lost channel");
    hosts
        .finish("channel")
        .exits(1)
        .said("the orchestrator vanished");
    assert_eq!(summary["status"], "failed");
    assert_replays(&hosts, &summary);
}

#[test]
#[ignore = "needs Docker and root"]
fn under_erase_a_restarted_node_resynchronizes_and_the_record_replays() {
    let mut hosts = Hosts::start(
        "",
        "demo --speed 40 --set duration=forever --set on_late=erase",
    );
    let locks = |hosts: &Hosts, wanted: [&str; 2]| {
        let holds =
            |status: &Value| [0, 1].map(|node| &status["nodes"][node]["lock"]) == wanted.each_ref();
        number(
            &eventually("the locks are as wanted", || {
                Some(hosts.steer("status")).filter(holds)
            })["time"],
        )
    };
    hosts.run_says("starting");
    locks(&hosts, ["locked", "locked"]);
    hosts.kill("node2");
    let left = locks(&hosts, ["holding", "absent"]);
    let alone = || number(&hosts.steer("status")["time"]) > left + 40.0;
    eventually("node1 has gone on alone", || alone().then_some(()));
    hosts.boot("node2");
    locks(&hosts, ["locked", "locked"]);
    hosts.steer("stop");

    let run = hosts.finish("orchestrator");
    assert!(!run.log.contains("stalled"), "{}", run.log);
    assert_replays(&hosts, &run.exits(0).json());
}
