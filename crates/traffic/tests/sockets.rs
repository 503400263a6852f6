//! The proxy on loopback. No test bounds a time from above, so a slow host passes too.

#![allow(clippy::unwrap_used)]

use std::{
    io::{ErrorKind, Read, Write},
    net::{Shutdown, SocketAddr, TcpListener, TcpStream, UdpSocket},
    thread,
    time::{Duration, Instant},
};

use chaoslink_scenario::{Draft, Mode, Request, Scenario};
use chaoslink_traffic::{EndpointOptions, Endpoints, Forward, Interval, Protocol, Proxy};
use socket2::{Domain, SockRef, Socket, Type};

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

fn udp(address: &str) -> UdpSocket {
    let socket = UdpSocket::bind(address).unwrap();
    socket.set_read_timeout(Some(HANG)).unwrap();
    socket
}

fn receive(socket: &UdpSocket) -> (Vec<u8>, SocketAddr) {
    let mut buffer = vec![0; 1 << 16];
    let (length, from) = socket.recv_from(&mut buffer).unwrap();
    (buffer[..length].to_vec(), from)
}

fn echo(server: &UdpSocket) {
    let (bytes, from) = receive(server);
    server.send_to(&bytes, from).unwrap();
}

/// Bytes in which no shift or swap of a segment goes unseen.
fn pattern(length: usize) -> Vec<u8> {
    (0..length as u32 / 4 + 1)
        .flat_map(u32::to_le_bytes)
        .take(length)
        .collect()
}

fn read_all(mut stream: &TcpStream) -> Result<Vec<u8>, ErrorKind> {
    let mut bytes = Vec::new();
    stream
        .read_to_end(&mut bytes)
        .map(|_| bytes)
        .map_err(|error| error.kind())
}

fn reset(stream: TcpStream) {
    SockRef::from(&stream)
        .set_linger(Some(Duration::ZERO))
        .unwrap();
}

#[test]
fn each_client_gets_its_own_replies_of_any_length_after_both_delays() {
    let server = udp("127.0.0.1:0");
    let link = Carrying::udp(&server, &["to_node2.delay=30ms", "to_node1.delay=10ms"]);
    let longest = if cfg!(target_os = "macos") {
        9216
    } else {
        65_507
    };
    let clients = [0, 1, 1200, longest].map(|length| (udp("127.0.0.1:0"), pattern(length)));
    let sent = Instant::now();
    for (client, bytes) in &clients {
        client.send_to(bytes, link.address).unwrap();
    }
    clients.iter().for_each(|_| echo(&server));
    for (client, bytes) in clients {
        assert_eq!(receive(&client), (bytes, link.address));
        assert!(sent.elapsed() >= Duration::from_micros(39_900));
    }
    assert_eq!(
        link.interval_when(|interval| interval.totals.to_node1.counts.datagrams_out == 4)
            .open
            .datagrams,
        4
    );
}

#[test]
fn a_client_of_ipv6_reaches_a_target_by_name() {
    // A container may have no IPv6 at all.
    let host = if UdpSocket::bind("[::1]:0").is_ok() {
        "[::1]:0"
    } else {
        "127.0.0.1:0"
    };
    let client = udp(host);
    let server = udp("127.0.0.1:0");
    let forward = format!("{host}=localhost:{}", server.local_addr().unwrap().port());
    let link = Carrying::new(Protocol::Udp, &forward, &[]);
    client.send_to(b"name", link.address).unwrap();
    echo(&server);
    assert_eq!(receive(&client).0, b"name");
}

#[test]
fn a_udp_target_that_is_down_is_counted_and_then_served_when_it_is_back() {
    // A socket that is connected elsewhere refuses as a closed port does, and keeps its port.
    let client = udp("127.0.0.1:0");
    let server = udp("127.0.0.1:0");
    let elsewhere = udp("127.0.0.1:0");
    let link = Carrying::udp(&server, &[]);
    client.send_to(b"up", link.address).unwrap();
    let (_, flow) = receive(&server);
    server.connect(elsewhere.local_addr().unwrap()).unwrap();
    client.send_to(b"down", link.address).unwrap();
    link.interval_when(|interval| interval.totals.to_node2.counts.refused == 1);
    server.connect(flow).unwrap();
    client.send_to(b"back", link.address).unwrap();
    assert_eq!(receive(&server), (b"back".to_vec(), flow));
}

#[test]
fn a_port_that_is_taken_or_leads_to_the_run_itself_is_refused() {
    let refusal = |udp: &[String]| {
        let udp: Vec<Forward> = udp.iter().map(|it| it.parse().unwrap()).collect();
        Endpoints::open(&EndpointOptions {
            udp,
            tcp: Vec::new(),
        })
        .err()
        .unwrap()
        .to_string()
    };
    let taken = udp("127.0.0.1:0");
    let port = taken.local_addr().unwrap().port();
    assert!(refusal(&[format!("{port}=9")]).contains("cannot listen on"));
    drop(taken);
    for forwards in [
        vec![format!("{port}=localhost:{port}")],
        vec![format!("0={port}"), format!("{port}=9")],
    ] {
        assert!(refusal(&forwards).contains("own port"), "{forwards:?}");
    }
}

#[test]
fn a_connection_waits_a_round_trip_and_keeps_a_half_close() {
    let (link, server) = Carrying::tcp(&["delay=20ms"]);
    let started = Instant::now();
    let (mut client, mut accepted) = link.connect(&server);
    assert!(started.elapsed() >= Duration::from_millis(40));
    client.write_all(b"question").unwrap();
    client.shutdown(Shutdown::Write).unwrap();
    assert_eq!(read_all(&accepted).unwrap(), b"question");
    accepted.write_all(b"answer").unwrap();
    drop(accepted);
    assert_eq!(read_all(&client).unwrap(), b"answer");
    assert!(started.elapsed() >= Duration::from_millis(80));
    link.interval_when(|interval| {
        interval.totals.to_node2.counts.connections == 1 && interval.open.streams == 0
    });
}

#[test]
fn a_reset_crosses_either_way_and_a_stop_resets_what_is_open() {
    let (mut link, server) = Carrying::tcp(&["delay=1ms"]);
    let (client, accepted) = link.connect(&server);
    reset(client);
    assert_eq!(read_all(&accepted), Err(ErrorKind::ConnectionReset));
    let (client, accepted) = link.connect(&server);
    reset(accepted);
    assert_eq!(read_all(&client), Err(ErrorKind::ConnectionReset));
    link.interval_when(|interval| {
        interval.totals.to_node2.counts.connections == 2 && interval.open.streams == 0
    });

    let (client, _accepted) = link.connect(&server);
    link.proxy.stop().unwrap();
    assert_eq!(read_all(&client), Err(ErrorKind::ConnectionReset));
}

#[test]
fn writing_to_a_peer_that_has_closed_ends_the_connection() {
    let (link, server) = Carrying::tcp(&["delay=1ms"]);
    let (mut client, accepted) = link.connect(&server);
    drop(accepted);
    assert_eq!(read_all(&client), Ok(Vec::new()));
    while client.write_all(b"anyone?").is_ok() {
        thread::sleep(Duration::from_millis(5));
    }
    link.interval_when(|interval| {
        interval.totals.to_node2.counts.connections == 1 && interval.open.streams == 0
    });
}

#[test]
fn a_tcp_target_that_is_down_resets_its_client_and_is_served_when_it_is_back() {
    let server = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    server
        .bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into())
        .unwrap();
    let target = server.local_addr().unwrap().as_socket().unwrap();
    let link = Carrying::new(
        Protocol::Tcp,
        &format!("0=localhost:{}", target.port()),
        &[],
    );
    let refused = TcpStream::connect(link.address).map_err(|error| error.kind());
    assert_eq!(
        refused.and_then(|it| read_all(&it)),
        Err(ErrorKind::ConnectionReset)
    );
    link.interval_when(|interval| {
        interval.totals.to_node2.counts.refused == 1 && interval.open.streams == 0
    });

    server.listen(1).unwrap();
    let (client, mut accepted) = link.connect(&server.into());
    accepted.write_all(b"back").unwrap();
    drop(accepted);
    assert_eq!(read_all(&client).unwrap(), b"back");
}

#[test]
fn every_byte_arrives_through_a_bottleneck_and_a_live_outage() {
    let (mut link, server) = Carrying::tcp(&["jitter=3ms", "loss=0.5", "rate=200Mbit"]);
    let (mut client, mut accepted) = link.connect(&server);
    let sent = pattern(4 << 20);
    thread::scope(|scope| {
        let sent = &sent;
        scope.spawn(move || client.write_all(sent).unwrap());
        let mut first = vec![0; 1 << 20];
        accepted.read_exact(&mut first).unwrap();
        link.set("channel.outage=true for=100ms");
        assert!([first, read_all(&accepted).unwrap()].concat() == *sent);
    });
}

#[test]
fn a_reader_that_stalls_pushes_its_sender_back_and_holds_up_no_other() {
    let (link, server) = Carrying::tcp(&["delay=1ms"]);
    let (mut client, stalled) = link.connect(&server);
    let block = pattern(1 << 20);
    thread::scope(|scope| {
        scope.spawn(move || (0..100).for_each(|_| client.write_all(&block).unwrap()));
        let counts = |interval: &Interval| interval.totals.to_node2.counts;
        assert!(
            counts(&link.interval_when(|interval| counts(interval).pushed_back > 0)).bytes_in
                < 90 << 20
        );

        let (mut other, accepted) = link.connect(&server);
        other.write_all(b"other").unwrap();
        drop(other);
        assert_eq!(read_all(&accepted).unwrap(), b"other");
        assert_eq!(
            std::io::copy(&mut &stalled, &mut std::io::sink()).unwrap(),
            100 << 20
        );
    });
}
