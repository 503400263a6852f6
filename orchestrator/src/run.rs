//! A paced run: the scheduler and the supervisor, on real sockets and timers, with a record.

mod admission;
mod confirmation;
mod connection;
mod hosts;
mod listener;
mod packets;
mod participants;
mod steering;
mod timer;
mod traffic;

use std::{
    io,
    time::{Duration, UNIX_EPOCH},
};

use chaoslink_model::NodeId;
use chaoslink_net::{HEARTBEAT_INTERVAL, random_keys};
use chaoslink_node::NodeSetup;
use chaoslink_proto::{Keys, Role};
use chaoslink_record::{Ending, RecordError, Recorder, Summary};
use chaoslink_scenario::Scenario;
use chaoslink_simulation::FrameResult;
use chaoslink_traffic::Interval;
use tokio::time::Instant;
use tracing::{info, warn};

use self::{
    hosts::HostEvent,
    participants::{Activity, Participants},
    timer::Timer,
};
pub use self::{
    hosts::{HostCommands, Hosts},
    listener::{ListenError, ListenOptions, Listener},
    traffic::CarriedTraffic,
};
use crate::{
    ControlRequests,
    scheduler::{Dispatch, Scheduler},
    supervisor::{Action, Occurrence, RunFailure, Supervisor},
};

/// What a run shows as it goes.
#[derive(Clone, Copy)]
pub enum Observation<'a> {
    /// A frame that both nodes have finished.
    Frame(&'a FrameResult),
    /// A tenth of a second of traffic.
    Traffic(&'a Interval),
}

/// Why a run cannot go on.
#[derive(Debug, thiserror::Error)]
enum RunError {
    #[error("cannot start {0}: {1}")]
    Launch(Role, io::Error),
    #[error(transparent)]
    Supervision(#[from] RunFailure),
    #[error(transparent)]
    Record(#[from] RecordError),
    #[error("traffic can no longer be carried: {0}")]
    Traffic(io::Error),
    #[error("cannot start the {0}: {1}")]
    Command(&'static str, io::Error),
    #[error("the host {0} is gone, as one of the two processes that keep it was killed")]
    HostGone(NodeId),
}

/// A run that is over, and whose record is closed.
pub struct Finished {
    /// Its summary.
    pub summary: Summary,
    /// Its client's exit code, if that was started.
    pub client_exit: Option<u8>,
}

/// Tells the two state machines what happens, and does what they ask.
struct Run {
    scheduler: Scheduler,
    supervisor: Supervisor,
    participants: Participants,
    recorder: Recorder,
    traffic: Option<CarriedTraffic>,
    /// The moment from which the supervisor's time counts.
    opened: Instant,
    /// When the first tick was due, from which the scheduler's time counts.
    epoch: Option<Instant>,
    /// The same moment, in Unix time.
    started: Option<Duration>,
    /// The wall time from then to the last frame.
    wall_time: Duration,
    /// Whether the run is closing because its client has ended by itself.
    is_client_done: bool,
}

/// Runs `scenario` to its end, showing its progress to `observe`, and closes the record.
pub async fn run(
    scenario: Scenario,
    listener: Listener,
    traffic: Option<CarriedTraffic>,
    recorder: Recorder,
    requests: ControlRequests,
    mut observe: impl FnMut(Observation),
) -> Finished {
    let supervisor = Supervisor::new(listener.join_policy(), scenario.network);
    let participants = Participants::launch(listener, scenario.network.timeout);
    let scheduler = Scheduler::new(scenario);
    let participants = match participants {
        Ok(participants) => participants,
        Err(error) => {
            let outcome = scheduler.latest().outcome(Err(error), Duration::ZERO);
            return Finished {
                summary: recorder
                    .finish(|scores| Summary::new(scheduler.scenario(), outcome, scores)),
                client_exit: None,
            };
        }
    };
    let mut run = Run {
        scheduler,
        supervisor,
        participants,
        recorder,
        traffic,
        opened: Instant::now(),
        epoch: None,
        started: None,
        wall_time: Duration::ZERO,
        is_client_done: false,
    };
    let ending = run.drive(requests, &mut observe).await;
    run.finish(ending, &mut observe).await
}

impl Run {
    async fn drive(
        &mut self,
        mut requests: ControlRequests,
        observe: &mut impl FnMut(Observation),
    ) -> Result<Ending, RunError> {
        // No packet waits for a frame, so with traffic a precise timer would only cost CPU.
        let mut timer = if self.traffic.is_some() {
            Timer::default()
        } else {
            Timer::precise()
        };
        if let Some(hosts) = hosts_of(&mut self.traffic) {
            self.supervisor.awaits_server = hosts.start_server(&self.recorder)?;
        }
        let mut next_heartbeat = Instant::now();
        loop {
            if Instant::now() >= next_heartbeat {
                next_heartbeat = Instant::now() + HEARTBEAT_INTERVAL;
                self.heartbeat()?;
            }
            self.close_frames(observe)?;
            if let Some(traffic) = &mut self.traffic {
                traffic.collect(&mut self.recorder, observe)?;
            }
            let hosts_due = self.watch_hosts()?;
            if let Some(ending) = self
                .supervisor
                .ending(self.opened.elapsed(), &self.scheduler)
            {
                let ending = ending?;
                return Ok(if self.is_client_done {
                    Ending::Completed
                } else {
                    ending
                });
            }

            let closing = self
                .supervisor
                .deadline()
                .map(|deadline| self.opened + deadline);
            let due = closing.or_else(|| self.grant_frames());
            let wake = due
                .into_iter()
                .chain(hosts_due)
                .fold(next_heartbeat, Instant::min);
            tokio::select! {
                // Control comes first, so that it never waits behind data.
                biased;
                Some(request) = requests.0.recv() => self.answer(request)?,
                activity = self.participants.next() => self.take_activity(activity)?,
                () = timer.sleep_until(wake) => {}
            }
        }
    }

    /// The wall time since the first tick.
    fn now(&self) -> Duration {
        self.epoch.map(|epoch| epoch.elapsed()).unwrap_or_default()
    }

    fn heartbeat(&mut self) -> Result<(), RunError> {
        if let Some(exit) = self.participants.exited_child() {
            self.supervise(exit)?;
        }
        self.supervise(Occurrence::Heartbeat)?;
        self.save()
    }

    /// Does what the hosts ask, and returns when to look at them again.
    fn watch_hosts(&mut self) -> Result<Option<Instant>, RunError> {
        let idle_at = self.traffic.as_ref().and_then(CarriedTraffic::idle_at);
        let Some(hosts) = hosts_of(&mut self.traffic).filter(|_| !self.supervisor.is_closing())
        else {
            return Ok(None);
        };
        let event = hosts.poll(idle_at)?;
        let deadline = hosts.deadline().map(Instant::from_std);
        match event {
            None => {}
            Some(HostEvent::ServerReady) => self.supervise(Occurrence::ServerReady)?,
            Some(HostEvent::Interrupted) => self.supervise(Occurrence::Stop)?,
            Some(HostEvent::ClientDone) => {
                self.is_client_done = true;
                self.catch_up_with_traffic();
                self.grant_frames();
                self.supervise(Occurrence::Stop)?;
            }
        }
        Ok(deadline)
    }

    /// Records and shows the frames that both nodes have finished.
    fn close_frames(&mut self, observe: &mut impl FnMut(Observation)) -> Result<(), RunError> {
        let now = self.now();
        while let Some(frame) = self.scheduler.close(now) {
            self.wall_time = now;
            frame.record(&mut self.recorder)?;
            observe(Observation::Frame(frame));
        }
        Ok(())
    }

    /// Sends the frames that are due, and returns when the next will be.
    fn grant_frames(&mut self) -> Option<Instant> {
        let epoch = self.epoch.filter(|_| self.supervisor.is_running())?;
        let due = self.scheduler.grant(epoch.elapsed());
        while let Some(dispatch) = self.scheduler.poll_order() {
            match dispatch {
                Dispatch::Node(node, order) => {
                    self.participants.send_order(Role::Node(node), order);
                }
                Dispatch::Channel(order) => self.participants.send_order(Role::Channel, order),
            }
        }
        due.map(|due| epoch + due)
    }

    fn take_activity(&mut self, activity: Activity) -> Result<(), RunError> {
        match activity {
            Activity::Occurred(occurrence) => self.supervise(occurrence),
            Activity::Applied(candidate, member) => {
                match self.supervisor.check_admission(&member) {
                    Ok(()) => {
                        self.participants.admit(*candidate, &member);
                        self.supervise(Occurrence::Joined(member))
                    }
                    Err(refusal) => {
                        self.participants.refuse(*candidate, &refusal);
                        Ok(())
                    }
                }
            }
        }
    }

    /// Tells the supervisor of an occurrence, and does what it asks.
    fn supervise(&mut self, occurrence: Occurrence) -> Result<(), RunError> {
        for action in self
            .supervisor
            .handle(self.opened.elapsed(), occurrence, &mut self.scheduler)
        {
            match action {
                Action::SendHeartbeat => {
                    self.participants
                        .send_heartbeat(self.supervisor.run_state(&self.scheduler));
                }
                Action::Disconnect(role, cause) => self.participants.disconnect(role, &cause),
                Action::SetUp => self.set_up()?,
                Action::Start => {
                    let epoch = Instant::now();
                    self.epoch = Some(epoch);
                    self.started = Some(unix_time(epoch.into_std()));
                    self.pace_traffic(epoch);
                    hosts_of(&mut self.traffic).map_or(Ok(()), Hosts::start_client)?;
                }
                Action::Readmit(node) => {
                    let setup = self.scheduler.rejoin(node, self.new_keys(node));
                    self.start_node(setup);
                }
                Action::Log(notice) => notice.log(self.scheduler.latest().last.time),
            }
        }
        Ok(())
    }

    fn set_up(&mut self) -> Result<(), RunError> {
        // Only now is it known which seats have a user's node, so the record is told.
        for node in NodeId::BOTH {
            if self.supervisor.roster.is_external(node) {
                info!("{node} is a user's node");
                let scenario = &mut self.scheduler.schedule.scenario;
                let old = scenario.settings_to_toml();
                scenario.seat_external(node);
                self.recorder.restate(&old, &scenario.settings_to_toml())?;
            }
        }
        let (nodes, channel) = self
            .scheduler
            .setups(NodeId::BOTH.map(|node| self.new_keys(node)));
        self.participants.send_setup(Role::Channel, channel, None);
        for setup in nodes {
            self.start_node(setup);
        }
        Ok(())
    }

    /// Keys for a node's link to the channel.
    fn new_keys(&self, node: NodeId) -> Keys {
        let roster = &self.supervisor.roster;
        random_keys(roster.is_child(Role::Node(node)) && roster.is_child(Role::Channel))
    }

    fn start_node(&mut self, setup: NodeSetup) {
        let channel = self.supervisor.roster.channel_address();
        self.participants
            .send_setup(Role::Node(setup.settings.id), setup, channel);
    }

    /// Brings the record up to date.
    fn save(&mut self) -> Result<(), RunError> {
        let faults: String = self
            .scheduler
            .take_faults()
            .iter()
            .map(ToString::to_string)
            .collect();
        self.recorder
            .append_to_scenario(self.scheduler.scenario(), &faults)?;
        Ok(self.recorder.flush()?)
    }

    /// Closes the ports, the connections and the record. The first error is the run's cause.
    async fn finish(
        mut self,
        ending: Result<Ending, RunError>,
        observe: &mut impl FnMut(Observation),
    ) -> Finished {
        // The hosts go first, so that what their commands send in ending still crosses the link.
        let mut hosts = self
            .traffic
            .as_mut()
            .and_then(|traffic| traffic.hosts.take());
        if matches!(ending, Ok(Ending::Completed))
            && hosts.as_mut().is_some_and(Hosts::is_client_running)
        {
            warn!(
                "the scenario has ended before the client, which is terminated; a longer `duration` lets it finish"
            );
        }
        let client_exit = hosts.and_then(Hosts::close);
        let carried = match &mut self.traffic {
            Some(traffic) => traffic.stop(&mut self.recorder, observe),
            None => Ok(()),
        };
        let saved = self.save();
        let ending = ending.and_then(|ending| carried.and(saved).map(|()| ending));

        let Self {
            scheduler,
            mut supervisor,
            participants,
            recorder,
            traffic,
            started,
            wall_time,
            ..
        } = self;
        if let Some(notice) = supervisor.last_notice(&scheduler) {
            notice.log(scheduler.latest().last.time);
        }
        let outcome = scheduler.latest().outcome(ending, wall_time);
        participants
            .shut_down(&outcome, &mut supervisor.roster)
            .await;
        let summary = recorder.finish(|scores| {
            let mut summary = Summary::new(scheduler.scenario(), outcome, scores);
            summary.started = started.map(|time| time.as_micros() as f64 / 1e6);
            summary.pacing = Some(scheduler.pacer.pacing());
            summary.datagrams = Some(supervisor.roster.datagrams());
            summary.traffic = traffic.as_ref().map(CarriedTraffic::totals);
            summary
        });
        Finished {
            summary,
            client_exit,
        }
    }
}

fn hosts_of(traffic: &mut Option<CarriedTraffic>) -> Option<&mut Hosts> {
    traffic.as_mut()?.hosts.as_mut()
}

/// The Unix time of a moment that has just passed.
fn unix_time(moment: std::time::Instant) -> Duration {
    UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .saturating_sub(moment.elapsed())
}
