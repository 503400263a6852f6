//! The transport's floor: three processes that only bounce datagrams through a relay.

use std::{
    net::UdpSocket,
    process::Command,
    time::{Duration, Instant},
};

/// The variable that makes this program one of the two echoing ends, and names the relay.
pub(crate) const RELAY_VARIABLE: &str = "CHAOSLINK_BENCH_RELAY";

/// The rounds that the delay of `paper-agreement` forces.
pub(crate) const ROUNDS: u32 = 75_640;

/// About one delay's worth of samples.
const DATAGRAM_BYTES: usize = 500;

fn socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket
        .set_read_timeout(Some(Duration::from_secs(10)))
        .unwrap();
    socket
}

pub(crate) fn echo(relay: &str) {
    let socket = socket();
    let mut bytes = [0; DATAGRAM_BYTES];
    socket.connect(relay).unwrap();
    for _ in 0..=ROUNDS {
        socket.send(&bytes).unwrap();
        socket.recv(&mut bytes).unwrap();
    }
}

/// Relays every round, and returns the seconds taken.
pub(crate) fn seconds() -> f64 {
    let socket = socket();
    let mut bytes = [0; DATAGRAM_BYTES];
    let mut end = Command::new(std::env::current_exe().unwrap());
    end.env(RELAY_VARIABLE, socket.local_addr().unwrap().to_string());
    let ends = [(); 2].map(|()| end.spawn().unwrap());
    let peers = [(); 2].map(|()| {
        let (_, peer) = socket.recv_from(&mut bytes).unwrap();
        peer
    });

    let started = Instant::now();
    for peer in peers {
        socket.send_to(&bytes, peer).unwrap();
    }
    for _ in 0..2 * ROUNDS {
        let (_, from) = socket.recv_from(&mut bytes).unwrap();
        socket
            .send_to(&bytes, peers[usize::from(from == peers[0])])
            .unwrap();
    }
    let seconds = started.elapsed().as_secs_f64();
    for mut end in ends {
        assert!(end.wait().unwrap().success());
    }
    seconds
}
