//! Connections through a port.

use std::{
    io::{ErrorKind, Read, Write},
    net::{Shutdown, SocketAddr, TcpStream},
    thread,
    time::{Duration, Instant},
};

use chaoslink_traffic::{Interval, Protocol};
use socket2::{Domain, SockRef, Socket, Type};

use crate::{Carrying, pattern};

fn read_all(mut stream: &TcpStream) -> Result<Vec<u8>, ErrorKind> {
    let mut bytes = Vec::new();
    stream
        .read_to_end(&mut bytes)
        .map(|_| bytes)
        .map_err(|error| error.kind())
}

/// A socket that holds its port and refuses connections until it listens.
fn closed_port() -> (Socket, SocketAddr) {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    let any_port = SocketAddr::from(([127, 0, 0, 1], 0));
    socket.bind(&any_port.into()).unwrap();
    let address = socket.local_addr().unwrap().as_socket().unwrap();
    (socket, address)
}

fn reset(stream: TcpStream) {
    SockRef::from(&stream)
        .set_linger(Some(Duration::ZERO))
        .unwrap();
}

#[test]
fn a_connection_waits_a_round_trip_and_keeps_a_half_close() {
    let (link, server) = Carrying::tcp(&["delay=20ms"]);
    let started = Instant::now();
    let (mut client, mut accepted) = link.connect(&server);
    client.write_all(b"question").unwrap();
    client.shutdown(Shutdown::Write).unwrap();
    assert_eq!(read_all(&accepted).unwrap(), b"question");
    assert!(started.elapsed() >= Duration::from_millis(60));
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
    let (server, target) = closed_port();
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

#[test]
fn a_greeting_takes_four_delays() {
    let (link, server) = Carrying::tcp(&["delay=100ms"]);
    let started = Instant::now();
    let (mut client, mut accepted) = link.connect(&server);
    accepted.write_all(b"220").unwrap();
    client.read_exact(&mut [0; 3]).unwrap();
    assert!(started.elapsed() >= Duration::from_millis(400));
}

#[test]
fn a_refusal_needs_only_the_way_there_and_the_way_back() {
    let (_closed, target) = closed_port();
    let mut link = Carrying::new(
        Protocol::Tcp,
        &format!("0={target}"),
        &["to_node1.outage=true"],
    );
    let client = TcpStream::connect(link.address).unwrap();
    // The target has refused, though nothing has come back yet. Now nothing more gets there.
    link.interval_when(|interval| interval.totals.to_node2.counts.refused == 1);
    link.set("channel.to_node2.outage=true");
    link.set("channel.to_node1.outage=false");
    assert_eq!(read_all(&client), Err(ErrorKind::ConnectionReset));
}

#[test]
#[cfg(target_os = "linux")]
fn what_has_crossed_before_a_reset_reaches_a_reader_that_is_late_and_writes() {
    let (link, server) = Carrying::tcp(&["delay=1ms"]);
    let (mut client, mut accepted) = link.connect(&server);
    let sent = pattern(3 << 20);
    accepted.write_all(&sent).unwrap();
    accepted.shutdown(Shutdown::Write).unwrap();
    let crossed = |interval: &Interval| interval.totals.to_node1.counts.bytes_out;
    link.interval_when(|interval| crossed(interval) == sent.len() as u64);
    drop(accepted);
    // The closed socket answers this with a reset, which then crosses too.
    client.write_all(b"?").unwrap();
    link.interval_when(|interval| interval.totals.to_node2.counts.bytes_out == 1);
    link.interval_when(|interval| interval.idle_at.is_some());

    let mut received = Vec::new();
    while (&client).take(1 << 16).read_to_end(&mut received).unwrap() > 0 {
        let _ = client.write(b"?");
    }
    assert!(received == sent, "{} bytes", received.len());
    link.interval_when(|interval| interval.open.streams == 0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_sender_can_hide_little_from_a_slow_link() {
    let (link, server) = Carrying::tcp(&["delay=1ms", "rate=1Mbit"]);
    let (client, accepted) = link.connect(&server);
    let mut written = [0; 2];
    let mut hidden = 0;
    for _ in 0..10 {
        for (mut sender, total) in [&accepted, &client].into_iter().zip(&mut written) {
            sender.set_nonblocking(true).unwrap();
            while let Ok(length) = sender.write(&[0; 1 << 14]) {
                *total += length as u64;
            }
        }
        let totals = link.interval_when(|_| true).totals;
        for (total, direction) in written.iter().zip([totals.to_node1, totals.to_node2]) {
            hidden = hidden.max(total - direction.counts.bytes_in);
        }
    }
    assert!(hidden < 1 << 20, "{hidden} bytes");
}
