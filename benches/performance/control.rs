//! What steering, watching and reporting cost.

use std::{
    io::Write,
    net::TcpStream,
    thread,
    time::{Duration, Instant},
};

use crate::{
    footprint::{MonitoredRun, is_flat},
    harness::{Sandbox, number},
    http, spreads, verdict,
};

/// The most connections that a browser opens to one host.
const CONNECTIONS: usize = 6;

fn endless(speed: &str) -> (MonitoredRun, String) {
    let monitored = MonitoredRun::start(&format!(
        "paper-agreement --set duration=forever --speed {speed}"
    ));
    let address = monitored.sandbox.read("out/control").trim().to_owned();
    (monitored, address)
}

pub(crate) fn set() {
    for speed in ["1", "1000", "max"] {
        let (_watched, address) = endless(speed);
        let answer = |count: u32| {
            thread::sleep(Duration::from_millis(7));
            let body = format!(r#"{{"channel.noise": {}}}"#, f64::from(count) * 1e-5);
            let asked = Instant::now();
            assert_eq!(http::call(&address, "POST /api/set", &[], &body).code, 200);
            asked.elapsed().as_secs_f64() * 1e3
        };
        let mut times: Vec<_> = (0..1000).map(answer).collect();
        times.sort_by(f64::total_cmp);
        let p50 = times[500];
        let p99 = times[990];
        verdict(
            p99 < 50.0,
            format!("speed {speed}: p50 {p50:.2} ms, p99 {p99:.2} ms"),
        );
    }
}

/// Connections that have asked for more plots than their sockets hold, and read nothing.
fn stalled(address: &str) -> [TcpStream; CONNECTIONS] {
    let requests = format!("GET /dashboard/view HTTP/1.1\r\nHost: {address}\r\n\r\n").repeat(100);
    [(); CONNECTIONS].map(|()| {
        let mut stream = http::connect(address);
        stream.write_all(requests.as_bytes()).unwrap();
        stream
    })
}

fn simulated_time(address: &str) -> f64 {
    number(&http::call(address, "GET /api/status", &[], "").json()["time"])
}

/// The peaks of a run that no browser watches, as it reaches each of `times`.
fn unwatched_peaks(times: [f64; 2]) -> [[f64; 4]; 2] {
    let (monitored, address) = endless("max");
    times.map(|time| {
        while simulated_time(&address) < time {
            thread::sleep(Duration::from_millis(100));
        }
        monitored.megabytes().unwrap()
    })
}

pub(crate) fn browser() {
    let (monitored, address) = endless("max");
    let speed = || {
        let from = simulated_time(&address);
        let started = Instant::now();
        thread::sleep(Duration::from_secs(3));
        (simulated_time(&address) - from) / started.elapsed().as_secs_f64()
    };
    speed();
    let mut peaks = Vec::new();
    let [alone, beside] = spreads(|| {
        let alone = speed();
        let _browser = stalled(&address);
        let beside = speed();
        peaks.push((simulated_time(&address), monitored.megabytes().unwrap()));
        [alone, beside]
    })
    .map(|spread| spread.median);
    drop(monitored);
    verdict(
        beside >= 0.9 * alone,
        format!("top speed {alone:.0} alone, {beside:.0} with a stalled browser"),
    );

    // The plots grow with the run, watched or not.
    let (first, early) = peaks[0];
    let (last, late) = peaks[peaks.len() - 1];
    let [[own_early, ..], [own_late, ..]] = unwatched_peaks([first, last]);
    verdict(
        is_flat(early, late),
        format!(
            "the orchestrator's peak MB: {:.1} after one stall and {:.1} after five; \
             unwatched, {own_early:.1} and {own_late:.1}",
            early[0], late[0]
        ),
    );
}

pub(crate) fn report() {
    let sandbox = Sandbox::new();
    sandbox.summary("simulate paper-agreement --out short");
    sandbox.summary("simulate paper-agreement --out long --set record_every=0.02");
    let seconds = |out: &str| {
        let started = Instant::now();
        sandbox.run(&format!("report {out}")).exits(0);
        started.elapsed().as_secs_f64()
    };
    let [short, long] = spreads(|| ["short", "long"].map(seconds)).map(|spread| spread.median);
    verdict(
        long <= 55.0 * short,
        format!("20,001 rows in {short:.3} s, 1,000,001 in {long:.2} s"),
    );
}
