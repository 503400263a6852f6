//! How well datagrams keep to their delay.

use std::{
    fs,
    time::{Duration, Instant, UNIX_EPOCH},
};

use super::{data, proxy, socat};
use crate::{
    harness::{Sandbox, number},
    http,
    peers::{delays, echo_server, irtt, irtt_server, quantile, udp},
    spreads, verdict,
};

pub(crate) fn delay() {
    let sandbox = Sandbox::new();
    let (_server, target) = irtt_server(&sandbox);
    let round_trips = |address, imposed: f64| {
        let sorted = delays(&irtt(&sandbox, address, 5), "rtt");
        [0.5, 0.99].map(|share| quantile(&sorted, share) - imposed)
    };
    let [median, tail, relay_median, relay_tail] = spreads(|| {
        let [own_median, own_tail] = {
            let (_run, address) = proxy(target, "--set channel.delay=20ms");
            round_trips(address, 40.0)
        };
        let (_relays, address) = socat(&sandbox, target);
        let [relay_median, relay_tail] = round_trips(address, 0.0);
        [
            own_median - relay_median,
            own_tail - relay_tail,
            relay_median,
            relay_tail,
        ]
    });
    let over = "ms over 40 ms and socat's";
    verdict(
        median.median.abs() < 0.2,
        format!("median: {median} {over} {relay_median}"),
    );
    verdict(
        tail.median < 1.0,
        format!("99th percentile: {tail} {over} {relay_tail}"),
    );
}

pub(crate) fn trace() {
    let Some(path) = data("starlink_leoreplayer_delay.txt") else {
        return;
    };
    let text = fs::read_to_string(&path).unwrap();
    let rows: Vec<f64> = text
        .lines()
        .map(|line| line.trim().parse().unwrap())
        .collect();
    let sandbox = Sandbox::new();
    let (_server, target) = irtt_server(&sandbox);
    let keys = "--set channel.delay.interval=10ms --set channel.delay.unit=ms";
    let (_run, address) = proxy(target, &format!("--trace {} {keys}", path.display()));
    // The run has just said that it starts.
    let start = UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    let measured = irtt(&sandbox, address, 115);

    let probes = measured["round_trips"].as_array().unwrap();
    for (kind, sender) in [("send", "client"), ("receive", "server")] {
        let is_close = |probe: &&serde_json::Value| {
            let row = (number(&probe["timestamps"][sender]["send"]["wall"]) / 1e9 - start) / 0.01;
            let [before, after] = [0, 1].map(|next| rows[row as usize + next]);
            let expected = before + row.fract() * (after - before);
            (number(&probe["delay"][kind]) / 1e6 - expected).abs() <= 1.0
        };
        let close = probes
            .iter()
            .filter(|probe| probe["lost"] == "false")
            .filter(is_close)
            .count();
        let percent = 100.0 * close as f64 / probes.len() as f64;
        let all = probes.len();
        verdict(
            percent >= 95.0,
            format!("from the {sender}, {percent:.1}% of {all} probes are within 1 ms"),
        );
    }
}

/// From asking for the end of an outage until a datagram has been there and back.
pub(crate) fn change() {
    let (run, address) = proxy(echo_server(), "--set channel.delay=0.5ms");
    let control = run.sandbox.read("out/control");
    let client = udp();
    let set = |body: &str| {
        assert_eq!(
            http::call(control.trim(), "POST /api/set", &[], body).code,
            200
        )
    };
    client.set_nonblocking(true).unwrap();
    let mut times = [(); 100].map(|()| {
        set(r#"{"channel.outage": true}"#);
        std::thread::sleep(Duration::from_millis(60));
        while client.recv(&mut [0; 9]).is_ok() {}
        let asked = Instant::now();
        set(r#"{"channel.outage": false}"#);
        while client
            .send_to(b"ping", address)
            .and_then(|_| client.recv(&mut [0; 9]))
            .is_err()
        {
            std::thread::sleep(Duration::from_micros(200));
        }
        asked.elapsed().as_secs_f64() * 1e3
    });
    times.sort_by(f64::total_cmp);
    let [median, worst] = [0.5, 1.0].map(|share| quantile(&times, share));
    verdict(
        worst < 50.0,
        format!("a live change shows after {median:.1} ms, and {worst:.1} at worst"),
    );
}
