//! Plays the participants of a run to a supervisor, on virtual time.

use std::path::Path;

use chaoslink_model::{Reading, Tick};
use chaoslink_proto::{ChannelAddress, Keys, Progress};
use chaoslink_scenario::Draft;

use super::*;
use crate::scheduler::Dispatch;

pub(super) fn address() -> SocketAddr {
    "127.0.0.1:7701".parse().unwrap()
}

pub(super) fn member(role: Role) -> Member {
    let port = (role == Role::Channel).then_some(ChannelAddress {
        host: None,
        port: 9,
    });
    Member {
        role,
        peer: address(),
        is_child: role != NODE_2,
        address: port,
        is_external: false,
    }
}

/// A run whose participants are played by the test. Node 2 is remote.
pub(super) struct Trial {
    pub(super) supervisor: Supervisor,
    pub(super) scheduler: Scheduler,
    pub(super) now: Duration,
    /// Every action so far, but for the heartbeats.
    pub(super) actions: Vec<Action>,
    /// The participant that says and does nothing, if there is one.
    pub(super) suspended: Option<Role>,
    /// The participants that are alive, but have no link yet.
    pub(super) starting: Vec<Role>,
    /// What every participant reports of its links.
    pub(super) health: LinkHealth,
    /// Whether the nodes finish the frames that they are granted.
    pub(super) finishes_frames: bool,
    /// The last tick of each frame that each node has yet to report.
    pub(super) owed: [Vec<Tick>; 2],
}

impl Trial {
    pub(super) fn new(settings: &str) -> Self {
        let text = format!("speed = 1\nduration = 1000\nrecord_every = 1e6\n{settings}");
        let scenario = Draft::parse(&text, "test", Path::new("."))
            .and_then(Draft::resolve)
            .unwrap();
        let policy = JoinPolicy {
            address: address(),
            remote: vec![NODE_2],
            wait: WAIT,
        };
        Self {
            supervisor: Supervisor::new(policy, scenario.network),
            scheduler: Scheduler::new(scenario),
            now: Duration::ZERO,
            actions: Vec::new(),
            suspended: None,
            starting: Vec::new(),
            health: LinkHealth {
                silence: Some(Duration::ZERO),
                ..LinkHealth::default()
            },
            finishes_frames: true,
            owed: Default::default(),
        }
    }

    pub(super) fn set_up(settings: &str) -> Self {
        let mut trial = Self::new(settings);
        for role in Role::ALL {
            trial.join(role).unwrap();
        }
        trial
    }

    /// A run that has gone well for two seconds, and whose actions so far are forgotten.
    pub(super) fn running(settings: &str) -> Self {
        let mut trial = Self::set_up(settings);
        trial.happen(Occurrence::Reported(NODE_1, Report::Ready));
        trial.happen(Occurrence::Reported(NODE_2, Report::Ready));
        assert_eq!(trial.pass(2), None);
        assert_eq!(
            trial.take_actions(),
            [Action::SetUp, Action::Log(Notice::Starting), Action::Start]
        );
        trial
    }

    pub(super) fn happen(&mut self, occurrence: Occurrence) {
        let actions = self
            .supervisor
            .handle(self.now, occurrence, &mut self.scheduler);
        for action in actions
            .into_iter()
            .filter(|action| *action != Action::SendHeartbeat)
        {
            if let Action::Readmit(node) = action {
                self.scheduler.rejoin(
                    node,
                    Keys {
                        send: [1; 16],
                        expect: [2; 16],
                        is_local: true,
                    },
                );
                self.owed[node.index()].clear();
            }
            self.actions.push(action);
        }
    }

    pub(super) fn join(&mut self, role: Role) -> Result<(), Refusal> {
        self.supervisor.check_admission(&member(role))?;
        self.happen(Occurrence::Joined(member(role)));
        Ok(())
    }

    /// Lets so many seconds pass, unless the run ends before.
    pub(super) fn pass(&mut self, seconds: u64) -> Option<Result<Ending, RunFailure>> {
        let end = self.now + Duration::from_secs(seconds);
        while self.now < end && self.ending().is_none() {
            self.now += HEARTBEAT_INTERVAL;
            self.happen(Occurrence::Heartbeat);
            self.grant();
            for role in Role::ALL {
                if self.suspended != Some(role) && self.supervisor.roster.member(role).is_some() {
                    self.report(role);
                }
            }
            while self.scheduler.close(self.now).is_some() {}
        }
        self.ending()
    }

    fn grant(&mut self) {
        if self.supervisor.is_running() {
            self.scheduler.grant(self.now);
        }
        while let Some(order) = self.scheduler.poll_order() {
            if let Dispatch::Node(node, order) = order {
                self.owed[node.index()].push(order.frame.until);
            }
        }
    }

    fn report(&mut self, role: Role) {
        let links = (!self.starting.contains(&role)).then_some(self.health);
        self.happen(Occurrence::Reported(
            role,
            Report::Heartbeat(links.into_iter().collect()),
        ));
        let Role::Node(node) = role else { return };
        if !self.finishes_frames {
            return;
        }
        for tick in mem::take(&mut self.owed[node.index()]) {
            // Only the first frame has a row.
            let reported = self.scheduler.reported_tick(node);
            let rows = vec![Reading::default(); usize::from(reported == 0)];
            let progress = Progress {
                tick,
                rows,
                ..Progress::default()
            };
            self.happen(Occurrence::Reported(
                role,
                Report::Progress(progress.into()),
            ));
        }
    }

    pub(super) fn ending(&self) -> Option<Result<Ending, RunFailure>> {
        self.supervisor.ending(self.now, &self.scheduler)
    }

    pub(super) fn state(&self) -> State {
        self.supervisor.state(&self.scheduler)
    }

    pub(super) fn take_actions(&mut self) -> Vec<Action> {
        mem::take(&mut self.actions)
    }

    /// The message with which the run fails in exactly so many more `seconds`, to a second.
    #[track_caller]
    pub(super) fn failure_after(&mut self, seconds: u64) -> String {
        assert_eq!(self.pass(seconds - 1), None);
        self.pass(2).expect("it is over").unwrap_err().to_string()
    }
}
