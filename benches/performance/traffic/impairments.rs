//! Each chance, as numbered datagrams show it at the target.

use std::{collections::BTreeSet, thread, time::Duration};

use super::proxy;
use crate::{peers::udp, verdict};

const SENT: u32 = 20_000;

/// Sends datagrams about 0.25 ms apart, and returns the number and the flipped bits of each that
/// comes, and the seconds between two. Under one seed, every chance would hit the same datagrams.
fn probe(keys: &str, seed: u32) -> (Vec<(u32, u32)>, f64) {
    let server = udp();
    let link = format!("--set channel.{keys} --set seed={seed}");
    let (_run, address) = proxy(server.local_addr().unwrap(), &link);
    let sender = thread::spawn(move || {
        let (client, started) = (udp(), std::time::Instant::now());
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
        Some((
            (a & b) | (a & c) | (b & c),
            ((a ^ b) | (a ^ c)).count_ones(),
        ))
    });
    (received.collect(), sender.join().unwrap())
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
    judge_share("loss", SENT as usize - probe("loss=0.05", 1).0.len(), 0.05);
    judge_share(
        "duplicate",
        probe("duplicate=0.05", 2).0.len() - SENT as usize,
        0.05,
    );
    judge_share(
        "corrupt",
        probe("corrupt=0.05", 3)
            .0
            .iter()
            .filter(|it| it.1 == 1)
            .count(),
        0.05,
    );
    // One that has skipped the delay comes before some that was sent earlier.
    let (mut earliest, order) = (u32::MAX, probe("reorder=0.05", 4).0);
    let early = order.iter().rev().filter(|&&(number, _)| {
        earliest = earliest.min(number);
        number > earliest
    });
    judge_share("reorder", early.count(), 0.05);

    let (share, length) = (0.2, 0.01);
    let (received, spacing) = probe(
        &format!("loss={{kind='bursts',rate={share},length='{length}s'}}"),
        5,
    );
    let received: BTreeSet<_> = received.into_iter().map(|(number, _)| number).collect();
    let lost = f64::from(SENT) - received.len() as f64;
    let bursts = received
        .iter()
        .filter(|&it| !received.contains(&(it + 1)))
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
