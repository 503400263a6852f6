//! How much is carried, with and without a bottleneck.

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;

use super::{data, free_address, proxy, socat};
use crate::{
    harness::{Sandbox, number},
    peers::program,
    spreads, verdict,
};

/// A finished iperf3 test.
pub(super) struct Iperf3Test<T> {
    /// The relay, which is still running.
    pub(super) relay: T,
    /// The totals at the receiver.
    totals: Value,
}

/// Runs iperf3 through whatever `relay` puts before its server.
pub(super) fn iperf3<T>(
    options: &str,
    relay: impl FnOnce(SocketAddr) -> (T, SocketAddr),
) -> Iperf3Test<T> {
    let sandbox = Sandbox::new();
    let target = free_address();
    let line = format!(
        "iperf3 -s -1 -B 127.0.0.1 -p {} --forceflush >&2",
        target.port()
    );
    let mut server = program(&sandbox, &line);
    server.says("listening");
    let (relay, address) = relay(target);
    let client = program(
        &sandbox,
        &format!("iperf3 -J -c 127.0.0.1 -p {} {options}", address.port()),
    );
    let totals = client.finish().exits(0).json()["end"]["sum_received"].take();
    Iperf3Test { relay, totals }
}

pub(crate) fn datagrams() {
    /// The rates that are tried, in thousands of datagrams a second.
    const RATES: [u32; 9] = [20, 30, 45, 60, 80, 100, 130, 160, 200];
    let sandbox = Sandbox::new();
    let most = |measure: &dyn Fn(&str) -> Value| {
        let carried = RATES.iter().map_while(|thousands| {
            let seen = measure(&format!(
                "-u -l 1200 -w 4M -t 2 -b {}",
                thousands * 1000 * 1200 * 8
            ));
            let received = number(&seen["bytes"]) / 1200.0;
            (received > 0.99 * number(&seen["packets"])).then_some(received / 2e3)
        });
        carried.fold(0.0, f64::max)
    };
    let [own, plain] = spreads(|| {
        [
            most(&|options| {
                iperf3(options, |target| proxy(target, "--set channel.delay=20ms")).totals
            }),
            most(&|options| iperf3(options, |target| socat(&sandbox, target)).totals),
        ]
    });
    let figure = format!("{own} thousand datagrams a second with under 1% lost; socat {plain}");
    // Two that pass the same step differ by what the sender's timer gave each.
    verdict(own.median >= 0.99 * plain.median, figure);
}

pub(crate) fn streams() {
    const LINK: &str = "--set channel.delay=50ms";
    let [gigabits] = spreads(|| {
        [number(&iperf3("-t 5", |target| proxy(target, LINK)).totals["bits_per_second"]) / 1e9]
    });
    verdict(
        gigabits.median >= 1.0,
        format!("TCP at 50 ms each way: {gigabits} Gbit/s"),
    );

    let blocks = 4096;
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let block = |index: u64| {
        (index << 16..(index + 1) << 16)
            .flat_map(u64::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let (run, address) = proxy(server.local_addr().unwrap(), LINK);
    let mut client = TcpStream::connect(address).unwrap();
    thread::spawn(move || (0..blocks).for_each(|index| client.write_all(&block(index)).unwrap()));
    let (mut stream, _) = server.accept().unwrap();
    let mut received = block(0);
    let mut intact = 0;
    let mut stall = Duration::ZERO;
    for index in 0..blocks {
        if index == blocks / 4 {
            run.sandbox
                .steer("out", "set channel.outage=true --for 2s")
                .exits(0);
        }
        let asked = Instant::now();
        stream.read_exact(&mut received).unwrap();
        stall = stall.max(asked.elapsed());
        intact += u64::from(received == block(index));
    }
    verdict(
        intact == blocks && stream.read(&mut received).unwrap() == 0 && stall.as_secs() >= 1,
        format!("{intact} of {blocks} blocks of 512 KiB are intact after a stall of {stall:.2?}"),
    );
}

pub(crate) fn rates() {
    let mut cases = [1, 10, 100]
        .map(|megabits| (format!("{megabits}Mbit"), f64::from(megabits) * 1e6))
        .to_vec();
    if let Some(path) = data("starlink_leoreplayer_capacity.txt.gz") {
        let mut text = String::new();
        let file = std::fs::File::open(&path).unwrap();
        flate2::read::GzDecoder::new(file)
            .read_to_string(&mut text)
            .unwrap();
        // iperf3 takes about this long to begin.
        let during = |line: &&str| (100..10_100).contains(&line.parse::<u32>().unwrap());
        let rate = text.lines().filter(during).count() as f64 * 1500.0 * 8.0 / 10.0;
        cases.push((
            format!("{{kind='mahimahi',file='{}'}}", path.display()),
            rate,
        ));
    }
    for (key, rate) in cases {
        // A short queue, so that iperf3's last message does not wait behind seconds of datagrams.
        let queue = (rate / 1e6).max(5.0).round();
        let link = format!(
            "--set channel.delay=5ms --set channel.to_node2.rate={key} --set channel.queue={queue}"
        );
        let flood = format!("-u -l 1200 -w 4M -b {}", 2.0 * rate);
        for (protocol, options, payload) in
            [("TCP", "-l 8K", 1.0), ("UDP", &flood, 1200.0 / 1228.0)]
        {
            let seen = iperf3(&format!("-t 10 {options}"), |target| proxy(target, &link)).totals;
            let error = 100.0 * (number(&seen["bits_per_second"]) / (payload * rate) - 1.0);
            verdict(
                error.abs() < 2.0,
                format!("{protocol} at {:.1} Mbit/s is {error:+.2}% off", rate / 1e6),
            );
        }
    }
}

/// What a sender has written, and the link has yet to take.
pub(crate) fn buffers() {
    /// Half of what Linux's own buffers hide.
    const MAX_KILOBYTES: f64 = 2000.0;
    for rate in ["1Mbit", "10Mbit"] {
        let [client, server] = spreads(|| {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let link = format!("--set channel.delay=20ms --set channel.rate={rate}");
            let (_run, address) = proxy(listener.local_addr().unwrap(), &link);
            let client = TcpStream::connect(address).unwrap();
            let (server, _) = listener.accept().unwrap();
            [most_unread(&client, &server), most_unread(&server, &client)]
        });
        verdict(
            client.median.max(server.median) < MAX_KILOBYTES,
            format!(
                "at {rate}, a client is {client} kB ahead of its reader, and a server {server}"
            ),
        );
    }
}

/// The most kilobytes by which `sender` gets ahead of `receiver` in three seconds.
fn most_unread(mut sender: &TcpStream, mut receiver: &TcpStream) -> f64 {
    sender.set_nonblocking(true).unwrap();
    receiver.set_nonblocking(true).unwrap();
    let mut block = [0; 1 << 16];
    let mut unread = 0;
    let mut most = 0;
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(3) {
        while let Ok(length) = sender.write(&block) {
            unread += length;
        }
        while let Ok(length @ 1..) = receiver.read(&mut block) {
            unread -= length;
        }
        most = most.max(unread);
        thread::sleep(Duration::from_millis(2));
    }
    most as f64 / 1e3
}
