//! What a run that carries traffic costs, idle and under floods.

use std::{
    fs,
    io::{Read, Write},
    net::{TcpListener, TcpStream, UdpSocket},
    thread,
    time::Duration,
};

use super::{counts, free_address, proxy, throughput::iperf3};
use crate::{footprint::MonitoredRun, peers, spreads, verdict};

/// What `docs/traffic.md` allows the process: both directions' datagrams and streams, and the rest.
pub(crate) const MAX_MEGABYTES: f64 = 500.0;

pub(crate) fn idle() {
    let (run, _) = proxy(free_address(), "");
    let [percent] = spreads(|| [run.cpu_percent(Duration::from_secs(5))]);
    verdict(
        percent.median < 5.0,
        format!("with no traffic, {percent} percent of a core"),
    );
}

fn judge_memory(what: &str, run: &MonitoredRun) {
    let peak = run.megabytes().unwrap()[0];
    verdict(
        peak < MAX_MEGABYTES,
        format!("{what}: a peak of {peak:.0} MB"),
    );
}

pub(crate) fn flood() {
    let link = "--set channel.rate=10Mbit";
    let run = iperf3("-u -l 1200 -b 100M -t 60", |target| proxy(target, link)).relay;
    let dropped = &counts(&run)["to_node2"]["dropped_queue"];
    judge_memory(
        &format!("ten times the rate for a minute, with {dropped} dropped"),
        &run,
    );

    // Both protocols fill both directions, since nothing leaves the link for as long as they send.
    let server = TcpListener::bind(free_address()).unwrap();
    let target = UdpSocket::bind(server.local_addr().unwrap()).unwrap();
    let (run, address) = proxy(server.local_addr().unwrap(), "");
    let pairs = [(); 4].map(|()| {
        [
            TcpStream::connect(address).unwrap(),
            server.accept().unwrap().0,
        ]
    });
    let client = peers::udp();
    client.send_to(b"first", address).unwrap();
    let (_, flow) = target.recv_from(&mut [0; 9]).unwrap();
    run.sandbox.steer("out", "set channel.delay=10s").exits(0);
    for mut stream in pairs.into_iter().flatten() {
        thread::spawn(move || while stream.write_all(&[0; 1 << 16]).is_ok() {});
    }
    for _ in 0..5000 {
        client.send_to(&[0; 60_000], address).unwrap();
        target.send_to(&[0; 60_000], flow).unwrap();
        thread::sleep(Duration::from_millis(1));
    }
    judge_memory("every bound filled at a delay of 10 s", &run);
}

pub(crate) fn clients() {
    const CLIENTS: usize = 10_000;
    const AT_ONCE: usize = 50;
    let target = peers::echo_server();
    let server = TcpListener::bind(target).unwrap();
    thread::spawn(move || {
        server
            .incoming()
            .try_for_each(|stream| stream?.write_all(b"hello"))
    });
    let (run, address) = proxy(target, "");
    let descriptors = || {
        fs::read_dir(format!("/proc/{}/fd", run.ids[0]))
            .unwrap()
            .count()
    };
    let before = descriptors();
    let mut most = 0;
    let mut udp_answered = 0;
    let mut tcp_answered = 0;
    for _ in 0..CLIENTS / AT_ONCE {
        let clients = [(); AT_ONCE].map(|()| (peers::udp(), TcpStream::connect(address).unwrap()));
        for (socket, _) in &clients {
            socket.send_to(b"hello", address).unwrap();
        }
        for (socket, mut stream) in clients {
            socket
                .set_read_timeout(Some(Duration::from_secs(1)))
                .unwrap();
            udp_answered += usize::from(socket.recv(&mut [0; 9]).is_ok());
            tcp_answered += usize::from(
                stream
                    .read_to_end(&mut Vec::new())
                    .is_ok_and(|length| length == 5),
            );
        }
        most = most.max(descriptors());
    }
    judge_memory("10,000 clients of each protocol", &run);
    // Flows expire after two minutes, and only so many at once.
    thread::sleep(Duration::from_secs(128));
    let after = descriptors();
    let answered = [udp_answered, tcp_answered];
    verdict(
        after == before && answered == [CLIENTS; 2],
        format!("{answered:?} were answered; {before} descriptors, {most} at most, then {after}"),
    );
}
