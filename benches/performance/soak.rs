//! Twenty minutes at top speed under seeded live changes, then the replay.

use std::{
    thread,
    time::{Duration, Instant},
};

use chaoslink_model::{NodeId, RandomStream, StreamId};

use crate::{
    footprint::{MonitoredRun, is_flat},
    verdict,
};

const SOAK_LENGTH: Duration = Duration::from_secs(20 * 60);

fn change(random: &mut RandomStream) -> String {
    let choice = random.uniform();
    let size = random.uniform();
    let timing = random.uniform();
    let changes = [
        format!("channel.delay={}", 0.2 + 0.4 * size),
        format!("channel.amplitude={}", 0.5 + size),
        format!("channel.to_node1.noise={}", 0.1 * size),
        format!("channel.loss={}", 0.1 * size),
        format!("node2.coupling={}", 0.3 + 0.4 * size),
    ];
    let timings = [
        "",
        "--over 300",
        "--for 200",
        "channel.outage=true --for 50",
    ];
    format!(
        "set {} {}",
        changes[(choice * 5.0) as usize],
        timings[(timing * 4.0) as usize]
    )
}

pub(crate) fn soak() {
    let monitored =
        MonitoredRun::start("demo --speed max --set duration=forever --set record_every=10");
    let mut random = RandomStream::new(1, StreamId::Loss, NodeId::One);
    let started = Instant::now();
    let mut early = None;
    let mut changes = 0;
    while started.elapsed() < SOAK_LENGTH {
        monitored
            .sandbox
            .steer("out", &change(&mut random))
            .exits(0);
        changes += 1;
        thread::sleep(Duration::from_secs(1));
        if early.is_none() && started.elapsed() > SOAK_LENGTH / 10 {
            early = monitored.megabytes();
        }
    }
    let early = early.unwrap();
    let late = monitored.megabytes().unwrap();
    verdict(
        is_flat(early, late),
        format!("peak MB by process: {early:.1?} at 2 minutes, {late:.1?} at 20"),
    );

    monitored.sandbox.steer("out", "stop").exits(0);
    let live = monitored.run.finish().exits(0).json();
    let replay = chaoslink::Scenario::open(monitored.sandbox.path("out"))
        .unwrap()
        .simulate()
        .unwrap();
    let time = replay.simulated_time;
    let digests = (&live["digest"], &replay.digest);
    verdict(
        live["digest"] == replay.digest,
        format!("{changes} changes in {time} units: live and replayed {digests:?}"),
    );
}
