//! All four state machines on virtual time, over a network that misbehaves by seed.

use std::path::Path;

use chaoslink_channel::NetworkedChannel;
use chaoslink_node::NetworkedNode;
use chaoslink_proto::{Dice, Digest, Lock, MAX_DATAGRAM_BYTES, Participant, Purpose, Report};
use chaoslink_record::Row;
use chaoslink_scenario::Draft;
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::Simulation;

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
struct Weather {
    seed: u64,
    loss: f64,
    duplication: f64,
    /// Each copy takes a random time up to this, so they overtake each other.
    latency_ms: f64,
}

struct World {
    conductor: Conductor,
    nodes: [Option<NetworkedNode>; 2],
    channel: NetworkedChannel,
    /// When each datagram arrives, and at which node or else the channel.
    in_flight: Vec<(Duration, Option<usize>, Vec<u8>)>,
    weather: Weather,
    dice: Dice,
    now: Duration,
    rows: Vec<Row>,
    record: String,
}

fn resolve(text: &str) -> Scenario {
    Draft::parse(text, "test", Path::new(".")).unwrap().resolve().unwrap()
}

fn keys(byte: u8) -> Keys {
    Keys { send: [byte; 16], expect: [!byte; 16] }
}

impl World {
    fn new(text: &str, weather: Weather) -> Self {
        let conductor = Conductor::new(resolve(text));
        let (nodes, channel) = conductor.setups([keys(1), keys(2)]);
        Self {
            record: conductor.scenario().to_toml(),
            conductor,
            nodes: nodes.map(|setup| Some(NetworkedNode::start(setup).unwrap())),
            channel: NetworkedChannel::start(channel).unwrap(),
            in_flight: Vec::new(),
            weather,
            dice: Dice::new(weather.seed, Purpose::Loss, NodeId::One),
            now: Duration::ZERO,
            rows: Vec::new(),
        }
    }

    fn run_to(&mut self, tick: Tick) {
        while self.conductor.latest().tick < tick {
            assert!(self.now < Duration::from_secs(600), "the run is stuck");
            self.now += INSTANT;
            self.deliver();
            self.work();
            while let Some(stretch) = self.conductor.close(self.now) {
                self.rows.extend(&stretch.rows);
            }
        }
    }

    fn deliver(&mut self) {
        let now = self.now;
        self.conductor.grant(now);
        while let Some(dispatch) = self.conductor.poll_order() {
            match dispatch {
                Dispatch::Node(id, order) => {
                    self.nodes[id.index()].as_mut().unwrap().obey(now, order)
                }
                Dispatch::Channel(order) => self.channel.obey(now, order),
            }
        }
        for (_, to, bytes) in self.in_flight.extract_if(.., |(arrival, ..)| *arrival <= now) {
            match to {
                Some(index) => self.nodes[index].as_mut().and_then(|it| it.receive(now, &bytes)),
                None => self.channel.receive(now, &bytes),
            };
        }
    }

    fn work(&mut self) {
        let (now, mut bytes, mut sent) = (self.now, Vec::new(), Vec::new());
        for (id, node) in NodeId::BOTH.into_iter().zip(&mut self.nodes) {
            let Some(node) = node else { continue };
            node.advance(now);
            while let Some(report) = node.poll_report() {
                match report {
                    Report::Progress(progress) => assert!(self.conductor.progress(id, progress)),
                    Report::Late(first, last) => assert!(self.conductor.late(id, first, last)),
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
            assert!(bytes.len() <= MAX_DATAGRAM_BYTES);
            for _ in 0..=u8::from(self.dice.uniform() < self.weather.duplication) {
                let latency =
                    Duration::from_secs_f64(self.dice.uniform() * self.weather.latency_ms / 1e3);
                if self.dice.uniform() >= self.weather.loss {
                    self.in_flight.push((now + latency, to, bytes.clone()));
                }
            }
        }
    }

    fn set(&mut self, words: &[&str]) {
        self.record +=
            &self.conductor.change(Request::parse(words.iter().copied()).unwrap()).unwrap().toml;
    }

    /// Runs to the end, and returns the digest and the rows.
    fn finish(&mut self) -> (String, Vec<Row>) {
        self.run_to(self.conductor.scenario().duration.unwrap());
        self.record.extend(self.conductor.take_faults().iter().map(Fault::to_string));
        (Digest::of_run(self.conductor.latest().tallies.map(|it| it.digest)), self.rows.clone())
    }
}

fn simulate(text: &str) -> (String, Vec<Row>) {
    let mut rows = Vec::new();
    let summary = Simulation::new(resolve(text)).unwrap().run(|it| rows.extend(&it.rows)).unwrap();
    (summary.digest, rows)
}

fn weather() -> impl Strategy<Value = Weather> {
    (any::<u64>(), 0.0..0.4, 0.0..0.4, 0.0..8.0).prop_map(
        |(seed, loss, duplication, latency_ms)| Weather { seed, loss, duplication, latency_ms },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn dropped_repeated_and_reordered_datagrams_change_nothing(weather in weather()) {
        prop_assert!(World::new(IMPAIRED, weather).finish() == simulate(IMPAIRED));
    }

    #[test]
    fn live_changes_replay_from_the_record(weather in weather(), at in 1..4000_u64) {
        let mut world = World::new(IMPAIRED, weather);
        world.run_to(at);
        world.set(&["channel.delay=0.5", "channel.to_node1.noise=0.2", "over=3", "for=4"]);
        world.set(&["node.coupling=0.3", "speed=max"]);
        let live = world.finish();
        prop_assert!(live == simulate(&world.record));
        prop_assert_ne!(live.0, simulate(IMPAIRED).0);
    }

    #[test]
    fn late_samples_and_a_restart_replay_from_the_record(
        weather in weather(),
        (death, absence, returns) in (1..2000_u64, 0..1500_u64, any::<bool>()),
    ) {
        let erasing = format!("on_late = 'erase'\ndeadline = '20ms'\n{IMPAIRED}");
        let mut world = World::new(&erasing, weather);
        world.run_to(death);
        world.nodes[1] = None;
        prop_assert!(world.conductor.leave(NodeId::Two));
        world.set(&["node2.coupling=0.7"]);
        world.run_to(death + absence);
        if returns {
            let setup = world.conductor.rejoin(NodeId::Two, keys(3));
            world.nodes[1] = Some(NetworkedNode::start(setup).unwrap());
        }
        let live = world.finish();

        prop_assert!(world.now < Duration::from_millis(700), "0.6 s were due, and it took {:?}", world.now);
        prop_assert!(world.conductor.latest().tallies[0].late > 0);
        prop_assert_eq!(live.1.last().unwrap().nodes[1].reading.lock != Lock::Absent, returns);
        prop_assert!(live == simulate(&world.record));
        prop_assert!(live == World::new(&world.record, weather).finish());
    }
}

#[test]
fn a_report_on_ticks_that_were_never_granted_is_refused() {
    let mut conductor = Conductor::new(resolve(IMPAIRED));
    conductor.grant(Duration::from_millis(20));
    assert!(!conductor.progress(NodeId::One, Progress { tick: 5000, ..Progress::default() }));
    assert!(!conductor.late(NodeId::One, 1, 5000));
}

#[test]
fn a_run_that_waits_cannot_go_on_without_a_node() {
    let mut world = World::new(IMPAIRED, Weather::default());
    world.run_to(100);
    assert!(!world.conductor.leave(NodeId::One));
}
