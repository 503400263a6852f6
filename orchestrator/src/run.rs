//! A paced run: the conductor, on real sockets and timers, with a record and a helm.

mod cast;
mod helm;
mod lobby;
mod pulse;
mod seat;
mod supervision;
mod venue;

use std::time::Duration;

use chaoslink_net::{BEAT, random_keys};
use chaoslink_node::NodeSetup;
use chaoslink_proto::{Command, NodeId, Report, Role};
use chaoslink_record::{Ending, Outcome, Recorder, Summary};
use chaoslink_scenario::Scenario;
use tokio::time::{Instant, sleep_until};
use tracing::info;

pub use self::venue::{Hosting, Venue, VenueError};
use self::{
    cast::{Cast, News},
    supervision::Supervision,
};
use crate::{
    Helm, Stretch,
    conductor::{Conductor, Dispatch},
};

/// Trouble that lasts this long is logged. It becomes a failure at the scenario's `timeout`.
const STALL: Duration = Duration::from_secs(1);

/// How long a stop waits for the frames that were already granted.
const STOP_GRACE: Duration = Duration::from_secs(1);

/// How long a failure waits for a stop. A signal to all four processes is a stop, in any order.
const FAILURE_GRACE: Duration = Duration::from_millis(100);

#[derive(Debug)]
enum Phase {
    /// Participants are joining.
    Gathering,
    /// The start barrier: which nodes have heard the channel.
    Connecting([bool; 2]),
    Running,
    /// Nothing more is granted. Without a failure, this is a stop.
    Closing {
        failure: Option<String>,
        until: Instant,
    },
}

struct Run {
    conductor: Conductor,
    cast: Cast,
    recorder: Recorder,
    supervision: Supervision,
    phase: Phase,
    /// When the first tick was due.
    epoch: Option<Instant>,
    /// From then to the last frame.
    wall_time: Duration,
}

/// Runs `scenario` to its end, showing each frame to `observe`, and closes the record.
pub async fn run(
    scenario: Scenario,
    venue: Venue,
    recorder: Recorder,
    helm: Helm,
    observe: impl FnMut(&Stretch),
) -> Summary {
    let supervision = Supervision::new(venue.hosting.wait);
    let cast = Cast::gather(venue, scenario.network);
    let conductor = Conductor::new(scenario);
    match cast {
        Ok(cast) => {
            let (phase, wall_time) = (Phase::Gathering, Duration::ZERO);
            let mut run =
                Run { conductor, cast, recorder, supervision, phase, epoch: None, wall_time };
            let ending = run.play(helm, observe).await;
            run.finish(ending).await
        }
        Err(cause) => {
            let outcome = Outcome {
                cause: Some(cause),
                ..conductor.latest().outcome(Ending::Failed, Duration::ZERO)
            };
            recorder.finish(|scores| Summary::new(conductor.scenario(), outcome, scores))
        }
    }
}

impl Run {
    async fn play(
        &mut self,
        mut helm: Helm,
        mut observe: impl FnMut(&Stretch),
    ) -> Result<Ending, String> {
        let mut next_beat = Instant::now();
        loop {
            if Instant::now() >= next_beat {
                next_beat = Instant::now() + BEAT;
                self.supervise();
                self.save()?;
            }
            let now = self.now();
            while let Some(stretch) = self.conductor.close(now) {
                self.wall_time = now;
                self.recorder.push(&stretch.rows).map_err(|error| error.to_string())?;
                observe(stretch);
            }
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
                Some(steer) = helm.0.recv() => self.steer(steer)?,
                news = self.cast.next() => self.hear(news),
                () = sleep_until(due.map_or(next_beat, |due| due.min(next_beat))) => {}
            }
        }
    }

    /// The wall time since the first tick.
    fn now(&self) -> Duration {
        self.epoch.map(|epoch| epoch.elapsed()).unwrap_or_default()
    }

    /// Sends what is due, and returns when more will be.
    fn dispatch(&mut self) -> Option<Instant> {
        let epoch = self.epoch.filter(|_| matches!(self.phase, Phase::Running))?;
        let due = self.conductor.grant(epoch.elapsed());
        while let Some(dispatch) = self.conductor.poll_order() {
            match dispatch {
                Dispatch::Node(node, order) => {
                    self.cast.send(Role::Node(node), Command::<(), _>::Order(order))
                }
                Dispatch::Channel(order) => {
                    self.cast.send(Role::Channel, Command::<(), _>::Order(order))
                }
            }
        }
        due.map(|due| epoch + due)
    }

    fn hear(&mut self, news: News) {
        match (news, &mut self.phase) {
            (News::Joined { .. }, Phase::Gathering) if self.cast.missing().is_empty() => {
                self.connect()
            }
            (News::Joined { role: Role::Node(node), ousted }, Phase::Running) => {
                self.welcome_back(node, ousted)
            }
            (News::Joined { .. }, Phase::Gathering) => {}
            (News::Joined { role, .. }, _) => self.lose(role, "it came at the run's start or end"),
            (News::Left(role, cause), _) => self.lose(role, &cause),
            (News::Report(Role::Node(node), Report::Ready), Phase::Connecting(ready)) => {
                ready[node.index()] = true;
                if *ready == [true; 2] {
                    info!("node1, node2 and the channel are ready; starting");
                    (self.phase, self.epoch) = (Phase::Running, Some(Instant::now()));
                }
            }
            (News::Report(role @ Role::Node(node), report), _) => {
                let fits = match report {
                    Report::Progress(progress) => self.conductor.progress(node, progress),
                    Report::Late(first, last) => self.conductor.late(node, first, last),
                    _ => true,
                };
                if !fits {
                    self.lose(role, "it reported ticks that it was not granted");
                }
            }
            (News::Report(Role::Channel, _), _) => {}
        }
    }

    fn connect(&mut self) {
        let (nodes, channel) = self.conductor.setups([random_keys(), random_keys()]);
        self.cast.send(Role::Channel, Command::<_, ()>::Start(channel, None));
        nodes.into_iter().for_each(|setup| self.start_node(setup));
        (self.phase, self.cast.started) = (Phase::Connecting([false; 2]), true);
    }

    fn welcome_back(&mut self, node: NodeId, ousted: bool) {
        if ousted && !self.conductor.leave(node) {
            return self.fail(format!("{node} fell silent, and the run cannot go on without it"));
        }
        let setup = self.conductor.rejoin(node, random_keys());
        info!(t = self.conductor.latest().last.time, "{node} rejoins the link");
        self.start_node(setup);
    }

    fn start_node(&mut self, setup: NodeSetup) {
        let (role, channel) = (Role::Node(setup.settings.id), self.cast.channel_address());
        self.cast.send(role, Command::<_, ()>::Start(setup, channel));
    }

    fn fail(&mut self, cause: String) {
        if !matches!(self.phase, Phase::Closing { .. }) {
            self.phase =
                Phase::Closing { failure: Some(cause), until: Instant::now() + FAILURE_GRACE };
        }
    }

    fn stop(&mut self) {
        if !matches!(self.phase, Phase::Closing { failure: None, .. }) {
            info!("stopping");
            self.phase = Phase::Closing { failure: None, until: Instant::now() + STOP_GRACE };
        }
    }

    fn ending(&mut self) -> Option<Result<Ending, String>> {
        if Some(self.conductor.latest().tick) == self.conductor.scenario().duration {
            return Some(Ok(Ending::Completed));
        }
        let Phase::Closing { failure, until } = &mut self.phase else { return None };
        let over = Instant::now() >= *until || (failure.is_none() && self.conductor.is_idle());
        over.then(|| failure.take().map_or(Ok(Ending::Stopped), Err))
    }

    /// Brings the record up to date.
    fn save(&mut self) -> Result<(), String> {
        let faults: String = self.conductor.take_faults().iter().map(ToString::to_string).collect();
        let saved = self.recorder.amend(self.conductor.scenario(), &faults);
        saved.and_then(|()| self.recorder.flush()).map_err(|error| error.to_string())
    }

    async fn finish(mut self, ending: Result<Ending, String>) -> Summary {
        let saved = self.save();
        let (status, cause) = match ending.and_then(|status| saved.map(|()| status)) {
            Ok(status) => (status, None),
            Err(cause) => (Ending::Failed, Some(cause)),
        };
        self.review_pace();
        let Self { conductor, cast, recorder, wall_time, .. } = self;
        let datagrams = cast.disband(cause.as_deref()).await;
        let outcome = Outcome { cause, ..conductor.latest().outcome(status, wall_time) };
        recorder.finish(|scores| {
            let mut summary = Summary::new(conductor.scenario(), outcome, scores);
            (summary.pacing, summary.datagrams) = (Some(conductor.pacer.pacing()), Some(datagrams));
            summary
        })
    }
}
