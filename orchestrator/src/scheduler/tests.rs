//! All four state machines on virtual time, over a network that misbehaves by seed.

use std::path::Path;

use chaoslink_channel::NetworkedChannel;
use chaoslink_model::{Digest, Lock, RandomStream, StreamId};
use chaoslink_node::NetworkedNode;
use chaoslink_proto::{Participant, Report};
use chaoslink_record::Row;
use chaoslink_scenario::Draft;
use chaoslink_simulation::Simulation;
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

const INSTANT: Duration = Duration::from_micros(500);

const IMPAIRED: &str = r#"
duration = 60
speed = 100
[channel]
delay = { kind = "sine", mean = 0.3, amplitude = 0.2, omega = 0.2 }
noise = 0.05
loss = 0.02
[[event]]
at = 20
over = 5
channel.amplitude = 0.7
node1.coupling = 0.4
"#;

#[derive(Clone, Copy, Debug, Default)]
struct HostNetwork {
    seed: u64,
    loss: f64,
    duplication: f64,
    /// Each copy takes a random time up to this, so they overtake each other.
    latency_ms: f64,
}

struct VirtualRun {
    scheduler: Scheduler,
    nodes: [Option<NetworkedNode>; 2],
    channel: NetworkedChannel,
    /// When each datagram arrives, and at which node or else the channel.
    in_flight: Vec<(Duration, Option<usize>, Vec<u8>)>,
    network: HostNetwork,
    random: RandomStream,
    now: Duration,
    rows: Vec<Row>,
    record: String,
}

fn resolve(text: &str) -> Scenario {
    Draft::parse(text, "test", Path::new("."))
        .unwrap()
        .resolve()
        .unwrap()
}

fn keys(byte: u8) -> Keys {
    Keys {
        send: [byte; 16],
        expect: [!byte; 16],
        is_local: false,
    }
}

impl VirtualRun {
    fn new(text: &str, network: HostNetwork) -> Self {
        let scheduler = Scheduler::new(resolve(text));
        let (nodes, channel) = scheduler.setups([keys(1), keys(2)]);
        Self {
            record: scheduler.scenario().to_toml(),
            scheduler,
            nodes: nodes.map(|setup| Some(NetworkedNode::start(setup).unwrap())),
            channel: NetworkedChannel::start(channel).unwrap(),
            in_flight: Vec::new(),
            network,
            random: RandomStream::new(network.seed, StreamId::Loss, NodeId::One),
            now: Duration::ZERO,
            rows: Vec::new(),
        }
    }

    fn run_to(&mut self, tick: Tick) {
        while self.scheduler.latest().tick < tick {
            assert!(self.now < Duration::from_secs(600), "the run is stuck");
            self.now += INSTANT;
            self.deliver();
            self.work();
            while let Some(frame) = self.scheduler.close(self.now) {
                self.rows.extend(&frame.rows);
            }
        }
    }

    fn deliver(&mut self) {
        let now = self.now;
        self.scheduler.grant(now);
        while let Some(dispatch) = self.scheduler.poll_order() {
            match dispatch {
                Dispatch::Node(id, order) => {
                    self.nodes[id.index()]
                        .as_mut()
                        .unwrap()
                        .handle_order(now, order);
                }
                Dispatch::Channel(order) => self.channel.handle_order(now, order),
            }
        }
        for (_, to, bytes) in self
            .in_flight
            .extract_if(.., |(arrival, ..)| *arrival <= now)
        {
            match to {
                Some(index) => self.nodes[index]
                    .as_mut()
                    .and_then(|node| node.receive(now, &bytes)),
                None => self.channel.receive(now, &bytes),
            };
        }
    }

    fn work(&mut self) {
        let now = self.now;
        let mut bytes = Vec::new();
        let mut sent = Vec::new();
        for (id, node) in NodeId::BOTH.into_iter().zip(&mut self.nodes) {
            let Some(node) = node else { continue };
            node.advance(now);
            while let Some(report) = node.poll_report() {
                match report {
                    Report::Progress(progress) => assert!(self.scheduler.progress(id, *progress)),
                    Report::Late(first, last) => assert!(self.scheduler.late(id, first, last)),
                    _ => {}
                }
            }
            while node.poll_datagram(now, &mut bytes).is_some() {
                sent.push((None, bytes.clone()));
            }
        }
        self.channel.advance(now);
        while let Some(link) = self.channel.poll_datagram(now, &mut bytes) {
            sent.push((Some(link), bytes.clone()));
        }
        for (to, bytes) in sent {
            assert!(bytes.len() <= 1200);
            for _ in 0..=u8::from(self.random.uniform() < self.network.duplication) {
                let latency =
                    Duration::from_secs_f64(self.random.uniform() * self.network.latency_ms / 1e3);
                if self.random.uniform() >= self.network.loss {
                    self.in_flight.push((now + latency, to, bytes.clone()));
                }
            }
        }
    }

    fn set(&mut self, words: &[&str]) {
        self.record += &self
            .scheduler
            .change(Request::parse(words.iter().copied()).unwrap())
            .unwrap()
            .toml;
    }

    /// Runs to the end, and returns the digest and the rows.
    fn finish(&mut self) -> (String, Vec<Row>) {
        self.run_to(self.scheduler.scenario().duration.unwrap());
        self.record.extend(
            self.scheduler
                .take_faults()
                .iter()
                .map(HostFault::to_string),
        );
        (
            Digest::of_run(
                self.scheduler
                    .latest()
                    .counters
                    .map(|counters| counters.digest),
            ),
            self.rows.clone(),
        )
    }
}

fn simulate(text: &str) -> (String, Vec<Row>) {
    let mut rows = Vec::new();
    let summary = Simulation::new(resolve(text))
        .unwrap()
        .run(|frame| rows.extend(&frame.rows))
        .unwrap();
    (summary.digest, rows)
}

fn network() -> impl Strategy<Value = HostNetwork> {
    (any::<u64>(), 0.0..0.4, 0.0..0.4, 0.0..8.0).prop_map(
        |(seed, loss, duplication, latency_ms)| HostNetwork {
            seed,
            loss,
            duplication,
            latency_ms,
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn dropped_repeated_and_reordered_datagrams_change_nothing(network in network()) {
        prop_assert!(VirtualRun::new(IMPAIRED, network).finish() == simulate(IMPAIRED));
    }

    #[test]
    fn live_changes_replay_from_the_record(network in network(), at in 1..4000_u64) {
        let mut run = VirtualRun::new(IMPAIRED, network);
        run.run_to(at);
        run.set(&["channel.delay=0.5", "channel.to_node1.noise=0.2", "over=3", "for=4"]);
        run.set(&["node.coupling=0.3", "speed=max"]);
        let live = run.finish();
        prop_assert!(live == simulate(&run.record));
        prop_assert_ne!(live.0, simulate(IMPAIRED).0);
    }

    #[test]
    fn late_samples_and_a_restart_replay_from_the_record(
        network in network(),
        (death, absence, returns) in (1..2000_u64, 0..1500_u64, any::<bool>()),
    ) {
        let erasing = format!("on_late = 'erase'\ndeadline = '20ms'\n{IMPAIRED}");
        let mut run = VirtualRun::new(&erasing, network);
        run.run_to(death);
        run.nodes[1] = None;
        prop_assert!(run.scheduler.leave(NodeId::Two));
        run.set(&["node2.coupling=0.7"]);
        run.run_to(death + absence);
        if returns {
            let setup = run.scheduler.rejoin(NodeId::Two, keys(3));
            run.nodes[1] = Some(NetworkedNode::start(setup).unwrap());
        }
        let live = run.finish();

        prop_assert!(run.now < Duration::from_millis(700), "0.6 s were due, and it took {:?}", run.now);
        prop_assert!(run.scheduler.latest().counters[0].late > 0);
        prop_assert_eq!(live.1.last().unwrap().nodes[1].reading.lock != Lock::Absent, returns);
        prop_assert!(live == simulate(&run.record));
        prop_assert!(live == VirtualRun::new(&run.record, network).finish());
    }
}

#[test]
fn a_report_on_ticks_that_were_never_granted_is_refused() {
    let mut scheduler = Scheduler::new(resolve(IMPAIRED));
    scheduler.grant(Duration::from_millis(20));
    assert!(!scheduler.progress(
        NodeId::One,
        Progress {
            tick: 5000,
            ..Progress::default()
        }
    ));
    assert!(!scheduler.late(NodeId::One, 1, 5000));
}

#[test]
fn a_run_that_waits_cannot_go_on_without_a_node() {
    let mut run = VirtualRun::new(IMPAIRED, HostNetwork::default());
    run.run_to(100);
    assert!(!run.scheduler.leave(NodeId::One));
}
