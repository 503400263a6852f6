//! Datagrams through a port.

use std::{
    net::{SocketAddr, UdpSocket},
    time::{Duration, Instant},
};

use chaoslink_traffic::{EndpointOptions, Endpoints, Forward, Protocol};

use crate::{Carrying, HANG, pattern};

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
#[cfg(target_os = "linux")]
fn a_reply_from_another_address_of_the_targets_host_is_delivered() {
    // A server on every address, called as this one, answers from 127.0.0.1.
    let server = udp("127.0.1.1:0");
    let replying = udp("127.0.0.1:0");
    let client = udp("127.0.0.1:0");
    let link = Carrying::udp(&server, &[]);
    for question in [b"first", b"again"] {
        client.send_to(question, link.address).unwrap();
        let (bytes, flow) = receive(&server);
        replying.send_to(&bytes, flow).unwrap();
        assert_eq!(receive(&client), (question.to_vec(), link.address));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn each_transfer_of_tftp_goes_on_at_the_port_that_answered() {
    let server = udp("127.0.0.1:0");
    let client = udp("127.0.0.1:0");
    let link = Carrying::udp(&server, &[]);
    for transfer in [udp("127.0.0.1:0"), udp("127.0.0.1:0")] {
        client
            .send_to(b"\0\x01file\0OCTET\0", link.address)
            .unwrap();
        let (_, flow) = receive(&server);
        transfer.send_to(b"\0\x03\0\x01data", flow).unwrap();
        let (data, source) = receive(&client);
        assert_eq!(data, b"\0\x03\0\x01data");

        // The request is repeated, as if that answer were late, and a second transfer begins.
        client.send_to(b"\0\x01file\0OCTET\0", source).unwrap();
        receive(&server);
        udp("127.0.0.1:0")
            .send_to(b"\0\x03\0\x01twin", flow)
            .unwrap();
        transfer.send_to(b"\0\x03\0\x01data", flow).unwrap();
        assert_eq!(receive(&client).0, data);
        client.send_to(b"\0\x04\0\x01", source).unwrap();
        assert_eq!(receive(&transfer), (b"\0\x04\0\x01".to_vec(), flow));
    }
}
