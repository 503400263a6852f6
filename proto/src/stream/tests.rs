use chaoslink_model::{NodeId, RandomStream, Sample, StreamId};
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::datagram::MAX_BACKLOG_SLOTS;

const KEYS: Keys = Keys {
    send: [1; 16],
    expect: [2; 16],
    is_local: false,
};

fn pair() -> [SampleStream; 2] {
    [KEYS, KEYS.mirrored()].map(|keys| SampleStream::new(keys, 0, 0))
}

fn slot(tick: Tick) -> Slot {
    Slot::Heard(Sample {
        signal: tick as f64,
        second: 0.0,
    })
}

fn drain(end: &mut SampleStream, now: Duration) -> Vec<Datagram> {
    let mut bytes = Vec::new();
    std::iter::from_fn(|| {
        end.poll(now, &mut bytes)
            .then(|| Datagram::decode(&bytes).unwrap())
    })
    .collect()
}

fn deliver(from: &mut SampleStream, to: &mut SampleStream) {
    for datagram in drain(from, Duration::ZERO) {
        to.receive(Duration::ZERO, datagram);
    }
}

#[test]
fn a_sender_stops_at_the_window_and_an_acknowledgement_opens_it() {
    let [mut sender, mut receiver] = pair();
    (0..3 * WINDOW_SLOTS).for_each(|tick| sender.push(slot(tick)));
    deliver(&mut sender, &mut receiver);
    assert_eq!(receiver.inbox.wanted(), WINDOW_SLOTS);
    deliver(&mut receiver, &mut sender);
    deliver(&mut sender, &mut receiver);
    assert_eq!(receiver.inbox.wanted(), 2 * WINDOW_SLOTS);
}

#[test]
fn slots_that_overflow_the_backlog_arrive_as_missed() {
    let [mut sender, mut receiver] = pair();
    (0..MAX_BACKLOG_SLOTS + 2).for_each(|tick| sender.push(slot(tick)));
    deliver(&mut sender, &mut receiver);
    let taken = [0, 1, 2].map(|tick| receiver.take(tick).unwrap());
    assert_eq!(taken, [Slot::Missed, Slot::Missed, slot(2)]);
}

#[test]
fn a_sender_skips_what_the_receiver_gave_up_on() {
    let [mut sender, mut receiver] = pair();
    receiver.give_up_through(WINDOW_SLOTS);
    deliver(&mut receiver, &mut sender);
    (0..WINDOW_SLOTS + 2).for_each(|tick| sender.push(slot(tick)));
    let sent = drain(&mut sender, Duration::ZERO);
    assert_eq!(
        (sent.len(), &sent[0].slots),
        (1, &vec![slot(WINDOW_SLOTS + 1)])
    );
}

#[test]
fn an_end_does_not_own_its_own_reflection() {
    let [mut one, other] = pair();
    one.push(slot(0));
    let datagram = &drain(&mut one, Duration::ZERO)[0];
    assert!(other.owns(datagram) && !one.owns(datagram));
}

#[test]
fn probes_into_a_dead_link_back_off() {
    let [mut end, _] = pair();
    end.set_waiting(Duration::ZERO, true);
    let probes = (0..3000)
        .flat_map(|ms| drain(&mut end, Duration::from_millis(ms)))
        .count();
    assert_eq!(probes, 17);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_slot_arrives_once_and_in_order(
        seed: u64, loss in 0.0..0.5, repeat in 0.0..0.5, spread_ms in 0.0..40.0, total in 1..6000_u64,
    ) {
        let mut random = RandomStream::new(seed, StreamId::Loss, NodeId::One);
        let mut ends = pair();
        let mut in_flight: Vec<(Duration, usize, Datagram)> = Vec::new();
        let mut pushed = [0; 2];
        let mut taken = [0; 2];
        for now in (0..60_000).map(Duration::from_millis) {
            for (_, to, datagram) in in_flight.extract_if(.., |(due, ..)| *due <= now) {
                ends[to].receive(now, datagram);
            }
            for (i, end) in ends.iter_mut().enumerate() {
                let burst_end = total.min(pushed[i] + (random.uniform() * 200.0) as u64);
                (pushed[i]..burst_end).for_each(|tick| end.push(slot(tick)));
                pushed[i] = burst_end;
                while let Some(arrived) = end.take(taken[i]) {
                    prop_assert_eq!(arrived, slot(taken[i]));
                    taken[i] += 1;
                }
                end.set_waiting(now, taken[i] < total);
                for datagram in drain(end, now) {
                    let copies = u8::from(random.uniform() >= loss) + u8::from(random.uniform() < repeat);
                    for _ in 0..copies {
                        let transit = Duration::from_secs_f64(random.uniform() * spread_ms / 1e3);
                        in_flight.push((now + transit, 1 - i, datagram.clone()));
                    }
                }
            }
            if taken == [total; 2] {
                break;
            }
        }
        prop_assert_eq!(taken, [total; 2]);
    }
}
