//! The proxy on loopback. No test bounds a time from above, so a slow host passes too.

#![allow(clippy::unwrap_used)]

#[cfg(target_os = "linux")]
mod scripts;
mod tcp;
mod udp;

use std::{
    net::{SocketAddr, TcpListener, TcpStream, UdpSocket},
    thread,
    time::{Duration, Instant},
};

use chaoslink_scenario::{Draft, Mode, Request, Scenario};
use chaoslink_traffic::{EndpointOptions, Endpoints, Interval, Protocol, Proxy};

/// Only ends a test that hangs.
const HANG: Duration = Duration::from_secs(600);

struct Carrying {
    proxy: Proxy,
    scenario: Scenario,
    address: SocketAddr,
}

impl Carrying {
    fn new(protocol: Protocol, forward: &str, set: &[&str]) -> Self {
        let set: Vec<_> = set.iter().map(|it| format!("channel.{it}")).collect();
        let scenario = Draft::from_arguments(Mode::Traffic, None, None, &set)
            .and_then(Draft::resolve)
            .unwrap();
        let mut options = EndpointOptions::default();
        match protocol {
            Protocol::Udp => options.udp.push(forward.parse().unwrap()),
            Protocol::Tcp => options.tcp.push(forward.parse().unwrap()),
        }
        let endpoints = Endpoints::open(&options).unwrap();
        let proxy = Proxy::start(endpoints, scenario.link_settings()).unwrap();
        proxy.resume(Instant::now());
        Self {
            address: proxy.ports()[0].listen,
            proxy,
            scenario,
        }
    }

    fn udp(server: &UdpSocket, set: &[&str]) -> Self {
        Self::new(
            Protocol::Udp,
            &format!("0={}", server.local_addr().unwrap()),
            set,
        )
    }

    fn tcp(set: &[&str]) -> (Self, TcpListener) {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        (
            Self::new(
                Protocol::Tcp,
                &format!("0={}", server.local_addr().unwrap()),
                set,
            ),
            server,
        )
    }

    fn set(&mut self, change: &str) {
        let timeline = &mut self.scenario.timeline;
        let applied = timeline
            .apply_live(1, Request::parse(change.split(' ')).unwrap())
            .unwrap();
        self.proxy
            .change(applied.link_event(), timeline.link_events());
    }

    /// The client's and the server's end of a new connection.
    fn connect(&self, server: &TcpListener) -> (TcpStream, TcpStream) {
        let pair = [
            TcpStream::connect(self.address).unwrap(),
            server.accept().unwrap().0,
        ];
        pair.iter()
            .for_each(|end| end.set_read_timeout(Some(HANG)).unwrap());
        pair.into()
    }

    #[track_caller]
    fn interval_when(&self, wanted: impl Fn(&Interval) -> bool) -> Interval {
        let started = Instant::now();
        loop {
            match self.proxy.next_interval() {
                Some(interval) if wanted(&interval) => return interval,
                Some(_) => assert!(started.elapsed() < HANG, "it never happened"),
                None => thread::sleep(Duration::from_millis(10)),
            }
        }
    }
}

/// Bytes in which no shift or swap of a segment goes unseen.
fn pattern(length: usize) -> Vec<u8> {
    (0..length as u32 / 4 + 1)
        .flat_map(u32::to_le_bytes)
        .take(length)
        .collect()
}
