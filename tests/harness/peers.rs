//! A run that carries traffic, and the programs at both ends of it. All stay on loopback.

#![allow(dead_code)]

use std::{
    net::{SocketAddr, UdpSocket},
    process::Command,
    thread,
};

use serde_json::Value;

use crate::harness::{HANG_TIMEOUT, Process, Sandbox, number};

/// The address that the run in `out` listens on for its port number `index`.
pub(crate) fn port(sandbox: &Sandbox, out: &str, index: usize) -> SocketAddr {
    let status = sandbox.status_when(out, |status| status["state"] != "waiting");
    status["traffic"]["ports"][index]["listen"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap()
}

pub(crate) fn udp() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(HANG_TIMEOUT)).unwrap();
    socket
}

/// A server that sends every datagram back, for as long as this process lasts.
pub(crate) fn echo_server() -> SocketAddr {
    let socket = udp();
    let mut buffer = [0; 2048];
    let address = socket.local_addr().unwrap();
    thread::spawn(move || {
        while let Ok((length, from)) = socket.recv_from(&mut buffer) {
            let _ = socket.send_to(&buffer[..length], from);
        }
    });
    address
}

/// Starts a shell's command in the sandbox, as the process itself.
pub(crate) fn program(sandbox: &Sandbox, line: &str) -> Process {
    let mut command = Command::new("sh");
    command
        .args(["-c", &format!("exec {line}")])
        .current_dir(sandbox.path(""));
    Process::start(command)
}

pub(crate) fn irtt_server(sandbox: &Sandbox) -> (Process, SocketAddr) {
    let mut server = program(sandbox, "irtt server -b 127.0.0.1:0 -i 0 >&2");
    let address = server.says("listener on ").trim().parse().unwrap();
    (server, address)
}

/// Probes every 10 ms for `seconds`, and leaves irtt's own file as `irtt.json`.
pub(crate) fn irtt(sandbox: &Sandbox, address: SocketAddr, seconds: u32) -> Value {
    let line = format!("irtt client -Q -i 10ms -d {seconds}s -o irtt.json {address}");
    program(sandbox, &line).finish().exits(0);
    serde_json::from_str(&sandbox.read("irtt.json")).unwrap()
}

/// The milliseconds of each answered probe's `rtt`, `send` or `receive` delay, in rising order.
pub(crate) fn delays(irtt: &Value, kind: &str) -> Vec<f64> {
    let probes = irtt["round_trips"].as_array().unwrap().iter();
    let answered = probes.filter(|probe| probe["lost"] == "false");
    let mut delays: Vec<_> = answered
        .map(|probe| number(&probe["delay"][kind]) / 1e6)
        .collect();
    delays.sort_by(f64::total_cmp);
    delays
}

pub(crate) fn quantile(sorted: &[f64], share: f64) -> f64 {
    sorted[(share * (sorted.len() - 1) as f64).round() as usize]
}
