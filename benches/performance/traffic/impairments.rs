//! Each chance, as numbered datagrams show it at the target.

use std::{collections::BTreeSet, thread, time::Duration};

use super::proxy;
use crate::{peers::udp, verdict};

/// The number of datagrams in one probe.
const SENT: u32 = 20_000;

/// What the target saw of one probe.
struct ProbeResult {
    received: Vec<ReceivedDatagram>,
    /// The mean seconds between two datagrams that were sent.
    spacing: f64,
}

struct ReceivedDatagram {
    number: u32,
    flipped_bits: u32,
}

/// Sends datagrams about 0.25 ms apart. Under one seed, every chance would hit the same datagrams.
fn probe(keys: &str, seed: u32) -> ProbeResult {
    let server = udp();
    let link = format!("--set channel.{keys} --set seed={seed}");
    let (_run, address) = proxy(server.local_addr().unwrap(), &link);
    let sender = thread::spawn(move || {
        let client = udp();
        let started = std::time::Instant::now();
        for number in 0..SENT {
            client
                .send_to(&number.to_le_bytes().repeat(3), address)
                .unwrap();
            thread::sleep(Duration::from_micros(200));
        }
        started.elapsed().as_secs_f64() / f64::from(SENT)
    });
    server
        .set_read_timeout(Some(Duration::from_secs(1)))
        .unwrap();
    let received = std::iter::from_fn(|| {
        let mut bytes = [0; 12];
        server.recv(&mut bytes).ok()?;
        let [a, b, c] = [0, 1, 2].map(|copy| u32::from_le_bytes(bytes.as_chunks().0[copy]));
        // The three copies vote on each bit.
        let number = (a & b) | (a & c) | (b & c);
        let flipped_bits = ((a ^ b) | (a ^ c)).count_ones();
        Some(ReceivedDatagram {
            number,
            flipped_bits,
        })
    });
    ProbeResult {
        received: received.collect(),
        spacing: sender.join().unwrap(),
    }
}

fn judge(what: &str, seen: f64, expected: f64, standard_error: f64) {
    let errors = (seen - expected) / standard_error;
    verdict(
        errors.abs() < 3.0,
        format!("{what}: {seen:.4} for {expected}, {errors:+.1} standard errors"),
    );
}

fn judge_share(what: &str, count: usize, chance: f64) {
    let trials = f64::from(SENT);
    judge(
        what,
        count as f64 / trials,
        chance,
        (chance * (1.0 - chance) / trials).sqrt(),
    );
}

pub(crate) fn chances() {
    judge_share(
        "loss",
        SENT as usize - probe("loss=0.05", 1).received.len(),
        0.05,
    );
    judge_share(
        "duplicate",
        probe("duplicate=0.05", 2).received.len() - SENT as usize,
        0.05,
    );
    let received = probe("corrupt=0.05", 3).received;
    let corrupted = received
        .iter()
        .filter(|datagram| datagram.flipped_bits == 1);
    judge_share("corrupt", corrupted.count(), 0.05);
    // One that has skipped the delay comes before some that was sent earlier.
    let mut earliest = u32::MAX;
    let order = probe("reorder=0.05", 4).received;
    let early = order
        .iter()
        .rev()
        .filter(|&&ReceivedDatagram { number, .. }| {
            earliest = earliest.min(number);
            number > earliest
        });
    judge_share("reorder", early.count(), 0.05);

    let share = 0.2;
    let length = 0.01;
    let ProbeResult { received, spacing } = probe(
        &format!("loss={{kind='bursts',rate={share},length='{length}s'}}"),
        5,
    );
    let received: BTreeSet<_> = received
        .into_iter()
        .map(|datagram| datagram.number)
        .collect();
    let lost = f64::from(SENT) - received.len() as f64;
    let bursts = received
        .iter()
        .filter(|&number| !received.contains(&(number + 1)))
        .count() as f64
        - 1.0;
    // Those of a two-state Markov process, whose stays are exponential.
    let variance =
        2.0 * share * (1.0 - share) * (1.0 - share) * length / (spacing * f64::from(SENT));
    judge(
        "the share in bursts",
        lost / f64::from(SENT),
        share,
        variance.sqrt(),
    );
    judge(
        "a burst's seconds",
        lost / bursts * spacing,
        length,
        length / bursts.sqrt(),
    );
}
