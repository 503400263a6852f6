//! What a run says is off with it, and whether the remedies that it names work.

#![allow(clippy::unwrap_used)]

mod harness;

use chaoslink::{Scenario, Summary};
use harness::{Sandbox, number};

/// The paper's moving delay, with a little noise.
const LINK: &str = "duration = 2000
    [channel]
    noise = 0.066
    delay = { kind = 'sine', mean = 0.3, amplitude = 0.15, omega = 1e-3 }";

const ONE_WAY_OUTAGE: &str = "\n[[event]]\nat = 500\nchannel.to_node1.outage = true";

fn simulate(toml: &str, settings: &[&str]) -> Summary {
    let mut scenario = Scenario::parse(toml).unwrap();
    for setting in settings {
        scenario = scenario.set(setting).unwrap();
    }
    scenario.simulate().unwrap()
}

/// The caveat that has all of these words.
#[track_caller]
fn caveat<'a>(summary: &'a Summary, words: &[&str]) -> &'a str {
    let has_all = |caveat: &&String| words.iter().all(|word| caveat.contains(word));
    let found = summary.verdict.iter().find(has_all);
    found.unwrap_or_else(|| panic!("{words:?} in {:#?}", summary.verdict))
}

/// The assignment that ends a caveat.
fn named_tolerance(caveat: &str) -> String {
    let (_, value) = caveat.rsplit_once("with tolerance = ").unwrap();
    format!("tolerance={}", value.trim_end_matches('.'))
}

#[test]
fn a_link_that_works_and_the_demo_have_nothing_said_of_them() {
    let demo = Scenario::open("demo").unwrap().simulate().unwrap();
    for summary in [simulate(LINK, &[]), demo] {
        assert_eq!(summary.verdict, [""; 0]);
        assert!(summary.nodes[0].wrong_share.unwrap() < 0.01);
    }
}

#[test]
fn the_wrong_share_is_that_of_the_locked_rows_beyond_the_tolerance() {
    let scenario = Scenario::parse(&format!("{LINK}{ONE_WAY_OUTAGE}")).unwrap();
    let mut locked = 0;
    let mut wrong = 0;
    let summary = scenario.simulate_with(|row| {
        let node = row.nodes[1];
        locked += u32::from(node.locked);
        wrong += u32::from(node.locked && (node.delay - node.delay_estimate).abs() > 0.01);
    });
    let shares = summary.unwrap().nodes.map(|node| node.wrong_share.unwrap());
    assert_eq!(shares, [0.0, f64::from(wrong) / f64::from(locked)]);
    assert!(shares[1] > 0.5);
}

#[test]
fn a_one_way_outage_is_warned_of_marked_in_the_log_and_explained() {
    let sandbox = Sandbox::new();
    sandbox.write("link.toml", format!("{LINK}{ONE_WAY_OUTAGE}"));
    let checked = sandbox.run("check link.toml");
    assert!(checked.stdout.contains("warning: in this one-way outage"));

    let finished = sandbox.run("simulate link.toml --out out");
    finished.exits(0).said(">> node2: locked and wrong");
    let (_, ending) = finished.stdout.split_once("record      out\n\n").unwrap();
    assert!(
        ending.starts_with("Node 2 was locked and wrong"),
        "{ending}"
    );
    assert!(ending.contains("and still at t = 2000. Node 1 heard nothing then"));
    assert!(
        sandbox
            .read("out/report.html")
            .contains("Node 2 was locked and wrong")
    );

    let remedied = simulate(
        &format!("{LINK}{ONE_WAY_OUTAGE}"),
        &["node.estimator=transponder"],
    );
    assert!(remedied.nodes[1].wrong_share.unwrap() < 0.01);
    caveat(&remedied, &["Node 2 was without lock", "sent no echo"]);
}

#[test]
fn a_one_way_outage_that_is_long_over_is_still_named_as_the_cause() {
    let summary = simulate(
        &format!("{LINK}{ONE_WAY_OUTAGE}\nfor = 600"),
        &["duration=4000"],
    );
    let said = caveat(
        &summary,
        &["Node 2 was locked and wrong", "Node 1 heard nothing"],
    );
    assert!(!said.contains("still"), "{said}");
}

#[test]
fn a_lock_that_is_lost_for_good_near_the_end_is_told_of() {
    let summary = simulate(
        &format!("{LINK}\n[[event]]\nat = 1800\nchannel.delay = 3"),
        &[],
    );
    caveat(
        &summary,
        &["Both nodes were without lock from t = 180", "unstable"],
    );
}

#[test]
fn only_an_outage_that_leaves_one_direction_open_is_warned_of() {
    let is_warned_of = |events: &[&str]| {
        let events = (1..)
            .zip(events)
            .map(|(at, keys)| format!("[[event]]\nat = {at}\n{keys}\n"));
        let sandbox = Sandbox::new();
        sandbox.write("link.toml", events.collect::<String>());
        sandbox
            .run("check link.toml")
            .exits(0)
            .stdout
            .contains("one-way outage")
    };
    let both = "channel.outage = true";
    assert!(is_warned_of(&["channel.to_node2.loss = '100%'"]));
    assert!(is_warned_of(&["channel.to_node2.amplitude = 0\nfor = 5"]));
    assert!(is_warned_of(&[both, "channel.to_node1.outage = false"]));
    assert!(!is_warned_of(&[both, "channel.to_node1.loss = 0.1"]));
    assert!(!is_warned_of(&[both, "channel.outage = false"]));
    assert!(!is_warned_of(&["channel.to_node2.loss = 0.5"]));
}

#[test]
fn a_live_run_warns_of_a_one_way_outage_and_its_status_has_the_verdict() {
    let sandbox = Sandbox::new();
    sandbox.write("link.toml", LINK);
    let run = sandbox.start("run link.toml --set duration=forever --speed 500 --out live");
    sandbox.status_when("live", |status| status["nodes"][1]["lock"] == "locked");

    // Node 2 cannot see this ramp.
    let answer = sandbox.steer("live", "set channel.to_node1.outage=true");
    assert!(
        answer
            .exits(0)
            .stdout
            .contains("warning: in this one-way outage")
    );
    sandbox
        .steer("live", "set channel.delay=0.6 --over 1000")
        .exits(0);
    sandbox.status_when("live", |status| {
        let first = status["verdict"][0].as_str();
        first.is_some_and(|caveat| caveat.starts_with("Node 2 was locked and wrong"))
    });
    assert!(
        sandbox
            .steer("live", "status")
            .stdout
            .contains("Node 1 heard nothing then")
    );
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);
}

#[test]
fn a_live_run_gives_its_nodes_the_time_to_lock_and_a_short_one_says_that_it_was_short() {
    let sandbox = Sandbox::new();
    let run = sandbox.start("run --set duration=forever --speed 0.1 --out live --json");
    let status = sandbox.status_when("live", |status| number(&status["time"]) > 0.0);
    assert_eq!(status["verdict"], serde_json::json!([]));
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0).said("too short to lock in");
}

#[test]
fn the_tolerance_that_is_named_brings_lock_and_a_third_of_it_would_be_too_little() {
    for estimator in ["tracker", "transponder", "rake"] {
        let estimator = format!("node.estimator={estimator}");
        let run = |tolerance: &str| simulate(LINK, &[&estimator, tolerance]);
        let unsure = run("tolerance=3e-4");
        let named = named_tolerance(caveat(&unsure, &["Lock should come"]));
        let locked_share = |Summary {
                                nodes: [one, two], ..
                            }| one.locked_share.min(two.locked_share);
        assert!(locked_share(run(&named)) >= 0.9, "{estimator} {named}");
        let value: f64 = named.trim_start_matches("tolerance=").parse().unwrap();
        let less = format!("tolerance={}", value / 3.0);
        assert!(locked_share(run(&less)) < 0.9, "{estimator} {named}");
    }
}

#[test]
fn a_biased_lock_is_told_the_tolerance_within_which_it_is_true_in_the_user_s_units() {
    let link = "time_unit = '1ms'\nduration = 1500\nnode.estimator = 'transponder'
        node2.clock_skew_ppm = 2000\nchannel.delay = '9ms'\nchannel.noise = 0.066";
    let biased = simulate(link, &[]);
    let named = named_tolerance(caveat(&biased, &["locked and wrong", "clocks differ"]));
    assert_eq!(named, "tolerance=\"20us\"");
    assert_eq!(simulate(link, &[&named]).nodes[1].wrong_share, Some(0.0));
}

#[test]
fn each_fault_is_given_its_own_cause() {
    let transponder = "node.estimator=transponder";
    let unequal = ["channel.to_node1.delay=0.2", "channel.to_node2.delay=0.4"];
    let cases: [(&[&str], &[&str]); 10] = [
        (&["channel.noise=1"], &["right but never locked"]),
        (&["channel.delay=5"], &["without lock", "unstable"]),
        (&["node.coupling=0.05"], &["not synchronized", "the same"]),
        (&["channel.quantization=0.5"], &["`quantization`"]),
        (&["channel.amplitude=0"], &["Nothing was heard"]),
        (&["node.estimator=gradient"], &["trails a delay"]),
        (&["node2.oscillator.c=7.5"], &["the oscillators differ"]),
        (&unequal, &["only their mean", "time-transfer"]),
        (
            &[transponder, "channel.delay=100"],
            &["not synchronized", "forecast"],
        ),
        (
            &[transponder, "channel.echo={delay=2,gain=0.3}"],
            &["an echo", "\"rake\""],
        ),
    ];
    for (settings, words) in cases {
        caveat(&simulate(LINK, settings), words);
    }
}

#[test]
fn a_sweep_has_the_wrong_shares_and_the_verdict_after_the_columns_that_it_had() {
    let sandbox = Sandbox::new();
    sandbox.write("link.toml", LINK);
    sandbox
        .run("sweep link.toml --vary channel.to_node1.outage=false,true --out out")
        .exits(0);
    let table = sandbox.read("out/sweep.csv");
    let [header, open, out] = table.lines().collect::<Vec<_>>()[..] else {
        panic!("{table}");
    };
    assert!(header.ends_with(",digest,wrong_share_1,wrong_share_2,verdict"));
    assert!(open.ends_with(','), "{open}");
    assert!(out.contains("Node 2 was locked and wrong"), "{out}");
}
