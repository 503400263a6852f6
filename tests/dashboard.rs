//! The dashboard and the report in a real browser. `.ci/run` runs these.

#![allow(clippy::unwrap_used)]

#[path = "harness/browser.rs"]
mod browser;
mod harness;
#[path = "harness/http.rs"]
mod http;
#[path = "harness/peers.rs"]
mod peers;

use browser::{Browser, ENTER, LEFT, RIGHT, SELECT_ALL};
use harness::{Sandbox, eventually, number};
use serde_json::json;

/// A name that would add an element to any page that took it for markup.
const MARKUP: &str = "<!--<script><img src=x id=injected>";

/// How high a curve runs at some share of a plot's width: from 0 at the bottom to 1 at the top.
fn height(browser: &Browser, figure: &str, color: &str, share: f64) -> Option<f64> {
    let script = "
        const [figure, color, share] = arguments;
        const canvas = document.querySelector(`${figure} canvas`);
        const hex = getComputedStyle(canvas).getPropertyValue(`--${color}`).trim();
        const rgb = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
        const left = Math.round(58 + share * (canvas.width - 80));
        const { data } = canvas.getContext('2d').getImageData(left, 0, 12, canvas.height);
        for (let at = 0; at < data.length; at += 4) {
            const isNear = rgb.every((value, part) => Math.abs(value - data[at + part]) < 70);
            if (isNear) return 1 - at / data.length;
        }";
    browser
        .evaluate(script, json!([figure, color, share]))
        .as_f64()
}

/// The address of the report in a run's `folder`.
fn report_url(sandbox: &Sandbox, folder: &str) -> String {
    let report = sandbox.path(folder).join("report.html");
    format!("file://{}", report.display())
}

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn the_keyboard_steers_the_run_and_the_plots_follow() {
    let sandbox = Sandbox::new();
    let scenario = "duration = 'forever'\nspeed = 200\nchannel.delay = 0.3\n\
                    node.initial_delay = 0.3\n[[event]]\nat = 50\nchannel.noise = 0.001";
    sandbox.write("link.toml", scenario);
    let mut run = sandbox.start("run link.toml --out live");
    let url = run.says("dashboard and control at ");
    sandbox.let_pass("live", 400.0);
    let changed = number(&sandbox.steer("live", "pause --json").exits(0).json()["time"]);

    // A page that is opened late shows the run so far.
    let browser = Browser::open(&url);
    browser.shows("#state", "paused");
    browser.shows("#events", "channel.noise = 0.001");
    browser.shows("#delay .legend", "true0.3000");
    assert!(height(&browser, "#errors", "sync", 0.02).is_some());

    browser.press("#delay-field", &format!("{SELECT_ALL}0.6{ENTER}"));
    browser.shows("#answer", "Set at t = ");
    browser.press("#pause", ENTER);
    sandbox.status_when("live", |status| {
        let node = &status["nodes"][1];
        node["delay"] == 0.6 && (number(&node["delay_estimate"]) - 0.6).abs() < 0.01
    });
    let end = number(&sandbox.steer("live", "pause --json").exits(0).json()["time"]);
    browser.shows("#events", "channel.delay = 0.6");
    browser.shows("#delay .legend", "true0.6000");
    eventually("the estimate's curve has risen", || {
        let shares = [0.7 * changed / end, 1.0];
        let [early, late] = shares.map(|share| height(&browser, "#delay", "node2", share));
        (late? - early? > 0.3).then_some(())
    });

    browser.press("#set-loss [type=range]", RIGHT);
    browser.press("#set-amplitude [type=range]", RIGHT);
    browser.press("#speed-field", &format!("{SELECT_ALL}100{ENTER}"));
    browser.press("#direction", "to node 2");
    browser.press("#outage", " ");
    browser.shows("#pause", "Resume");
    browser.press("#pause", ENTER);
    sandbox.status_when("live", |status| {
        let [one, two] = [0, 1].map(|index| &status["nodes"][index]);
        (status["speed"] == 100.0 && one["loss"] == 0.01 && one["amplitude"] == 1.05)
            && (one["outage"] == false && two["outage"] == true)
    });
    browser.shows("#node2 h2", "Node 2");
    browser.shows("label[for=noise-field]", "Noise");
    assert_eq!(browser.errors(), json!([]));

    browser.press("#noise-field", &format!("{SELECT_ALL}{MARKUP}{ENTER}"));
    browser.shows("#answer.fault", MARKUP);
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);
    browser.shows("#notice", "The run has ended");
}

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn a_report_draws_its_run_offline_and_keeps_names_as_text() {
    let sandbox = Sandbox::new();
    let name = format!("{MARKUP}.toml");
    sandbox.write(&name, &sandbox.run("scenarios ranging").exits(0).stdout);
    let mut command = sandbox.command("simulate --out done --set duration=400");
    command.arg(&name);
    harness::Process::start(command).finish().exits(0);

    let browser = Browser::open(&report_url(&sandbox, "done"));
    browser.shows("#name", MARKUP);
    browser.shows("#scores", "Range error");
    browser.shows("#settings", "duration = 400");
    assert!(height(&browser, "#delay", "node2", 0.5).is_some());
    assert!(height(&browser, "#waveforms", "node2", 0.5).is_some());
    let script = "return [document.images.length, plan.hidden]";
    assert_eq!(browser.evaluate(script, json!([])), json!([0, false]));

    browser.press("#history", &format!("+{LEFT}"));
    browser.shows("#cursor", "t = 70.");
    assert_eq!(browser.errors(), json!([]));
}

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn traffic_shows_on_the_dashboard_and_in_the_report() {
    let sandbox = Sandbox::new();
    let client = peers::udp();
    let target = peers::echo_server();
    let mut run = sandbox.start(&format!("run --udp 0={target} --out live"));
    let browser = Browser::open(&run.says("dashboard and control at "));
    let address = peers::port(&sandbox, "live", 0);
    browser.shows("#ports", &format!("udp {address} → {target}"));
    eventually("the delay of 10 ms is drawn", || {
        client.send_to(b"ping", address).unwrap();
        height(&browser, "#imposed", "node2", 0.9).filter(|&height| height > 0.8)
    });
    browser.press("#direction", "to node 2");
    browser.press("#set-rate [type=range]", LEFT);
    sandbox.status_when("live", |status| {
        status["traffic"]["rates"] == json!([null, 1e9])
    });
    sandbox.steer("live", "set channel.rate=64kbit").exits(0);
    eventually("the field has the new rate", || {
        let field = browser.evaluate(
            "return document.getElementById('rate-field').value",
            json!([]),
        );
        (field == "0.064").then_some(())
    });
    assert!(
        sandbox
            .steer("live", "status")
            .exits(0)
            .stdout
            .contains("0.06400       0.06400")
    );
    browser.shows("#throughput .legend", "capacity64.0\u{a0}kbit/s");
    browser.press("#queue-field", &format!("{SELECT_ALL}50ms{ENTER}"));
    browser.shows("#events", "channel.to_node2.queue = \"50ms\"");
    browser.press("#jitter-field", &format!("{SELECT_ALL}0.001{ENTER}"));
    browser.shows("#events", "channel.to_node2.jitter = \"0.001ms\"");
    browser.shows("#signal-only", "Noise");
    assert_eq!(browser.errors(), json!([]));
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);

    browser.visit(&report_url(&sandbox, "live"));
    browser.shows("#traffic table", "Mean delay10.0 ms10.0 ms");
    let is_drawn =
        |tenth| height(&browser, "#throughput", "node2", f64::from(tenth) / 10.0).is_some();
    assert!((0..=10).any(is_drawn));
}

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn a_reflection_is_added_to_those_that_there_are_and_the_paths_are_drawn() {
    let sandbox = Sandbox::new();
    let medium = "[channel]\ndelay = 9\nnoise = 0.05\nreflections = [{ delay = 2, gain = 0.3 }]";
    sandbox.write(
        "link.toml",
        format!("duration = 'forever'\nspeed = 200\nnode.estimator = 'rake'\n{medium}"),
    );
    let mut run = sandbox.start("run link.toml --out live");
    let browser = Browser::open(&run.says("dashboard and control at "));
    let has_found_the_first = || {
        let heights = [0.0, 0.02, 0.04].map(|share| height(&browser, "#paths2", "node2", share));
        heights.into_iter().flatten().find(|&height| height > 0.8)
    };
    eventually("the first path is drawn", has_found_the_first);

    browser.press("#later", &format!("5{ENTER}"));
    browser.shows(
        "#events",
        "{ delay = 2, gain = 0.3 }, { delay = 5, gain = 0.3 }",
    );
    browser.press("#unreflect", ENTER);
    browser.shows("#events", "channel.reflections = []");
    assert_eq!(browser.errors(), json!([]));

    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);
    browser.visit(&report_url(&sandbox, "live"));
    browser.shows("#paths1", "gain against round trip");
}

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn the_clock_shows_beside_its_truth_and_the_report_plots_its_stability() {
    let sandbox = Sandbox::new();
    let mut run = sandbox.start("run clocks --set duration=forever --out live");
    let browser = Browser::open(&run.says("dashboard and control at "));
    sandbox.let_pass("live", 600.0);
    browser.shows("#node2 .has-skew", "true ");
    eventually("the estimate of the skew is drawn", || {
        height(&browser, "#skew", "node2", 0.9)
    });
    assert_eq!(browser.errors(), json!([]));
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);

    browser.visit(&report_url(&sandbox, "live"));
    browser.shows("#scores", "Clock offset error");
    for figure in ["#time-deviation", "#mtie"] {
        assert!(height(&browser, figure, "node2", 0.3).is_some(), "{figure}");
    }
}

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn a_run_with_a_physical_time_unit_is_shown_and_steered_in_seconds_and_their_parts() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "link.toml",
        "time_unit = '1.8ms'\nduration = '1h'\nspeed = 1\nnode.estimator = 'transponder'\n\
         channel.delay = { kind = 'sine', mean = '20ms', amplitude = '0.2ms', period = '2s' }",
    );
    let mut run = sandbox.start("run link.toml --out live");
    let browser = Browser::open(&run.says("dashboard and control at "));
    browser.shows("#time", " / 3600\u{a0}s");
    browser.shows("#node1 .pill", "locked");
    browser.shows("label[for=delay-field]", "Delay, ms");
    sandbox.let_pass("live", 2000.0);
    // The estimate has come from 0, and the sine still fills the plot.
    eventually("the delay's plot is not flat", || {
        let shares = (2..20).map(|step| f64::from(step) / 20.0);
        let mut heights = shares.filter_map(|share| height(&browser, "#delay", "node2", share));
        heights.any(|height| height < 0.5).then_some(())
    });

    browser.press("#for", "2");
    browser.press("#delay-field", &format!("{SELECT_ALL}40{ENTER}"));
    browser.shows("#events", "channel.delay = \"40ms\" for 2s");
    browser.press("#delay-field", &format!("{SELECT_ALL}0.001{ENTER}"));
    browser.shows(
        "#answer.fault",
        "a delay of 1us is under three steps of 18us",
    );
    sandbox.steer("live", "stop").exits(0);
    run.finish().exits(0);

    browser.visit(&report_url(&sandbox, "live"));
    browser.shows("#totals", "Tolerance18\u{a0}µs");
}

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn a_wrong_lock_shows_on_its_strip_and_in_the_verdict() {
    let sandbox = Sandbox::new();
    let unequal = "--set channel.to_node1.delay=0.2 --set channel.to_node2.delay=0.4";
    sandbox
        .run(&format!("simulate {unequal} --set duration=450 --out out"))
        .exits(0);

    let browser = Browser::open(&report_url(&sandbox, "out"));
    browser.shows("#verdict", "locked and wrong for 100%");
    browser.shows("#scores", "Wrong while locked100.0%100.0%");
    assert!(height(&browser, "#locks", "wrong", 0.9).is_some());
    assert!(height(&browser, "#locks", "wrong", 0.0).is_none());
}
