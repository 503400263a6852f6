//! A paced run: the scheduler, on real sockets and timers, with a record and a control handle.

mod admission;
mod connection;
mod control_handler;
mod heartbeat;
mod listener;
mod participants;
mod supervision;
mod timer;
mod traffic;

use std::time::Duration;

use chaoslink_model::NodeId;
use chaoslink_net::HEARTBEAT_INTERVAL;
use chaoslink_node::NodeSetup;
use chaoslink_proto::{Command, Report, Role};
use chaoslink_record::{Ending, RecordError, Recorder, Summary, TrafficRow};
use chaoslink_scenario::Scenario;
use chaoslink_simulation::FrameResult;
use chaoslink_traffic::Proxy;
use tokio::time::Instant;
use tracing::info;

pub use self::listener::{ListenError, ListenOptions, Listener};
use self::{
    participants::{Activity, Participants},
    supervision::Supervision,
    timer::Timer,
    traffic::Carrier,
};
use crate::{
    ControlRequests,
    scheduler::{Dispatch, Scheduler},
};

/// How long a stop waits for the frames that were already granted.
const STOP_GRACE: Duration = Duration::from_secs(1);

/// How long a failure waits for a stop. A signal to all four processes is a stop, in any order.
const FAILURE_GRACE: Duration = Duration::from_millis(100);

#[derive(Debug)]
enum Phase {
    /// Participants are joining.
    Joining,
    /// The start barrier: which nodes have heard the channel.
    Connecting([bool; 2]),
    Running,
    /// Nothing more is granted. Without a failure, this is a stop.
    Closing {
        failure: Option<String>,
        until: Instant,
    },
}

/// What a run shows as it goes.
#[derive(Clone, Copy)]
pub enum Observation<'a> {
    /// A frame that both nodes have finished.
    Frame(&'a FrameResult),
    /// A tenth of a second of traffic, towards each node.
    Traffic(&'a [TrafficRow; 2]),
}

struct Run {
    scheduler: Scheduler,
    participants: Participants,
    recorder: Recorder,
    supervision: Supervision,
    traffic: Option<Carrier>,
    phase: Phase,
    /// When the first tick was due.
    epoch: Option<Instant>,
    /// From then to the last frame.
    wall_time: Duration,
}

/// Runs `scenario` to its end, showing its progress to `observe`, and closes the record.
pub async fn run(
    scenario: Scenario,
    listener: Listener,
    proxy: Option<Proxy>,
    recorder: Recorder,
    requests: ControlRequests,
    mut observe: impl FnMut(Observation),
) -> Summary {
    let traffic = proxy.map(|proxy| Carrier::new(proxy, &scenario));
    let supervision = Supervision::new(listener.options.wait);
    let participants = Participants::launch(listener, scenario.network);
    let scheduler = Scheduler::new(scenario);
    let participants = match participants {
        Ok(participants) => participants,
        Err(cause) => {
            let outcome = scheduler.latest().outcome(Err(cause), Duration::ZERO);
            return recorder.finish(|scores| Summary::new(scheduler.scenario(), outcome, scores));
        }
    };
    let (phase, epoch, wall_time) = (Phase::Joining, None, Duration::ZERO);
    let mut run = Run {
        scheduler,
        participants,
        recorder,
        supervision,
        traffic,
        phase,
        epoch,
        wall_time,
    };
    let ending = run.drive(requests, &mut observe).await;
    let carried = run.stop_traffic(&mut observe);
    run.finish(ending.and_then(|status| carried.map(|()| status)))
        .await
}

impl Run {
    async fn drive(
        &mut self,
        mut requests: ControlRequests,
        observe: &mut impl FnMut(Observation),
    ) -> Result<Ending, String> {
        // No packet waits for a frame, so with traffic a precise timer would only cost CPU.
        let mut timer = if self.traffic.is_some() {
            Timer::default()
        } else {
            Timer::precise()
        };
        let mut next_heartbeat = Instant::now();
        loop {
            if Instant::now() >= next_heartbeat {
                next_heartbeat = Instant::now() + HEARTBEAT_INTERVAL;
                self.supervise();
                self.save()?;
            }
            let now = self.now();
            while let Some(frame) = self.scheduler.close(now) {
                self.wall_time = now;
                frame
                    .record(&mut self.recorder)
                    .map_err(|error| error.to_string())?;
                observe(Observation::Frame(frame));
            }
            self.collect_traffic(observe)?;
            if let Some(ending) = self.ending() {
                return ending;
            }
            let due = match self.phase {
                Phase::Closing { until, .. } => Some(until),
                _ => self.dispatch(),
            };
            tokio::select! {
                // Control comes first, so that it never waits behind data.
                biased;
                Some(request) = requests.0.recv() => self.answer(request)?,
                activity = self.participants.next() => self.handle_activity(activity),
                () = timer.sleep_until(due.map_or(next_heartbeat, |due| due.min(next_heartbeat))) => {}
            }
        }
    }

    /// The wall time since the first tick.
    fn now(&self) -> Duration {
        self.epoch.map(|epoch| epoch.elapsed()).unwrap_or_default()
    }

    /// Sends what is due, and returns when more will be.
    fn dispatch(&mut self) -> Option<Instant> {
        let epoch = self
            .epoch
            .filter(|_| matches!(self.phase, Phase::Running))?;
        let due = self.scheduler.grant(epoch.elapsed());
        while let Some(dispatch) = self.scheduler.poll_order() {
            match dispatch {
                Dispatch::Node(node, order) => self
                    .participants
                    .send(Role::Node(node), Command::<(), _>::Order(order)),
                Dispatch::Channel(order) => self
                    .participants
                    .send(Role::Channel, Command::<(), _>::Order(order)),
            }
        }
        due.map(|due| epoch + due)
    }

    fn handle_activity(&mut self, activity: Activity) {
        match (activity, &mut self.phase) {
            (Activity::Joined { .. }, Phase::Joining) if self.participants.missing().is_empty() => {
                self.connect()
            }
            (
                Activity::Joined {
                    role: Role::Node(node),
                    replaced,
                },
                Phase::Running,
            ) => self.readmit(node, replaced),
            (Activity::Joined { .. }, Phase::Joining) => {}
            (Activity::Joined { role, .. }, _) => {
                self.lose(role, "it came at the run's start or end")
            }
            (Activity::Left(role, cause), _) => self.lose(role, &cause),
            (Activity::Report(Role::Node(node), Report::Ready), Phase::Connecting(ready)) => {
                ready[node.index()] = true;
                if *ready == [true; 2] {
                    info!("node1, node2 and the channel are ready; starting");
                    let epoch = Instant::now();
                    (self.phase, self.epoch) = (Phase::Running, Some(epoch));
                    self.pace_traffic(epoch.into_std());
                }
            }
            (Activity::Report(role @ Role::Node(node), report), _) => {
                let fits = match report {
                    Report::Progress(progress) => self.scheduler.progress(node, *progress),
                    Report::Late(first, last) => self.scheduler.late(node, first, last),
                    _ => true,
                };
                if !fits {
                    self.lose(role, "it reported ticks that it was not granted");
                }
            }
            (Activity::Report(Role::Channel, _), _) => {}
        }
    }

    fn connect(&mut self) {
        for node in NodeId::BOTH {
            if self.participants.is_external(node)
                && let Err(error) = self.seat_external(node)
            {
                return self.fail(error.to_string());
            }
        }
        let (nodes, channel) = self
            .scheduler
            .setups(NodeId::BOTH.map(|node| self.participants.keys(node)));
        self.participants
            .send(Role::Channel, Command::<_, ()>::Start(channel, None));
        nodes.into_iter().for_each(|setup| self.start_node(setup));
        (self.phase, self.participants.started) = (Phase::Connecting([false; 2]), true);
    }

    /// Only now is it known that a user's node has this seat, so the record is told.
    fn seat_external(&mut self, node: NodeId) -> Result<(), RecordError> {
        info!("{node} is a user's node");
        let scenario = &mut self.scheduler.schedule.scenario;
        let old = scenario.settings_to_toml();
        scenario.seat_external(node);
        self.recorder.restate(&old, &scenario.settings_to_toml())
    }

    fn readmit(&mut self, node: NodeId, replaced: bool) {
        if replaced && !self.scheduler.leave(node) {
            return self.fail(format!(
                "{node} fell silent, and the run cannot go on without it"
            ));
        }
        let setup = self.scheduler.rejoin(node, self.participants.keys(node));
        info!(
            t = self.scheduler.latest().last.time,
            "{node} rejoins the link"
        );
        self.start_node(setup);
    }

    fn start_node(&mut self, setup: NodeSetup) {
        let (role, channel) = (
            Role::Node(setup.settings.id),
            self.participants.channel_address(),
        );
        self.participants
            .send(role, Command::<_, ()>::Start(setup, channel));
    }

    fn fail(&mut self, cause: String) {
        if !matches!(self.phase, Phase::Closing { .. }) {
            self.phase = Phase::Closing {
                failure: Some(cause),
                until: Instant::now() + FAILURE_GRACE,
            };
        }
    }

    fn stop(&mut self) {
        if !matches!(self.phase, Phase::Closing { failure: None, .. }) {
            info!("stopping");
            self.phase = Phase::Closing {
                failure: None,
                until: Instant::now() + STOP_GRACE,
            };
        }
    }

    fn ending(&mut self) -> Option<Result<Ending, String>> {
        if Some(self.scheduler.latest().tick) == self.scheduler.scenario().duration {
            return Some(Ok(Ending::Completed));
        }
        let Phase::Closing { failure, until } = &mut self.phase else {
            return None;
        };
        let over = Instant::now() >= *until || (failure.is_none() && self.scheduler.is_idle());
        over.then(|| failure.take().map_or(Ok(Ending::Stopped), Err))
    }

    /// Brings the record up to date.
    fn save(&mut self) -> Result<(), String> {
        let faults: String = self
            .scheduler
            .take_faults()
            .iter()
            .map(ToString::to_string)
            .collect();
        let saved = self
            .recorder
            .append_to_scenario(self.scheduler.scenario(), &faults);
        saved
            .and_then(|()| self.recorder.flush())
            .map_err(|error| error.to_string())
    }

    async fn finish(mut self, ending: Result<Ending, String>) -> Summary {
        let saved = self.save();
        let ending = ending.and_then(|status| saved.map(|()| status));
        self.review_pace();
        let Self {
            scheduler,
            participants,
            recorder,
            traffic,
            wall_time,
            ..
        } = self;
        let outcome = scheduler.latest().outcome(ending, wall_time);
        let datagrams = participants.shut_down(outcome.cause.as_deref()).await;
        recorder.finish(|scores| {
            let mut summary = Summary::new(scheduler.scenario(), outcome, scores);
            (summary.pacing, summary.datagrams) = (Some(scheduler.pacer.pacing()), Some(datagrams));
            summary.traffic = traffic.as_ref().map(Carrier::totals);
            summary
        })
    }
}
