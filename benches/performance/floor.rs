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
const BYTES: usize = 500;

fn socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket
        .set_read_timeout(Some(Duration::from_secs(10)))
        .unwrap();
    socket
}

pub(crate) fn echo(relay: &str) {
    let (socket, mut bytes) = (socket(), [0; BYTES]);
    socket.connect(relay).unwrap();
    for _ in 0..=ROUNDS {
        socket.send(&bytes).unwrap();
        socket.recv(&mut bytes).unwrap();
    }
}

/// Relays every round, and returns the seconds taken.
pub(crate) fn seconds() -> f64 {
    let (socket, mut bytes) = (socket(), [0; BYTES]);
    let mut end = Command::new(std::env::current_exe().unwrap());
    end.env(RELAY_VARIABLE, socket.local_addr().unwrap().to_string());
    let ends = [(); 2].map(|()| end.spawn().unwrap());
    let peers = [(); 2].map(|()| socket.recv_from(&mut bytes).unwrap().1);

    let started = Instant::now();
    peers
        .iter()
        .for_each(|peer| _ = socket.send_to(&bytes, peer).unwrap());
    for _ in 0..2 * ROUNDS {
        let (_, from) = socket.recv_from(&mut bytes).unwrap();
        socket
            .send_to(&bytes, peers[usize::from(from == peers[0])])
            .unwrap();
    }
    let seconds = started.elapsed().as_secs_f64();
    ends.into_iter()
        .for_each(|mut it| assert!(it.wait().unwrap().success()));
    seconds
}
