//! Decides who may join a run, when it starts, what is worth a warning, and what ends it.
//!
//! The [`Supervisor`] is a state machine. It is told what happened, and returns what to do. Every
//! `now` is the wall time since it was made.

mod causes;
mod heartbeat;
mod messages;
mod notice;
mod roster;
mod watch;

use std::{mem, net::SocketAddr, time::Duration};

use chaoslink_model::NodeId;
use chaoslink_net::HEARTBEAT_INTERVAL;
use chaoslink_net::STALL_THRESHOLD;
use chaoslink_proto::{Hold, Report, Role, RunState};
use chaoslink_record::Ending;
use chaoslink_scenario::{Network, format_span};

pub(crate) use self::{
    causes::{LossCause, Refusal, RunFailure},
    messages::{Action, Occurrence},
    notice::Notice,
    roster::{Member, Roster},
};
use self::{
    causes::{Stall, UdpLink},
    watch::Watch,
};
use crate::{State, scheduler::Scheduler};

/// How long a stop waits for the frames that were already granted.
const STOP_GRACE: Duration = Duration::from_secs(1);

/// How long a failure waits for a stop. A signal to all four processes is a stop, in any order.
const FAILURE_GRACE: Duration = Duration::from_millis(100);

/// Where nobody is silent, work may stand still for so many times the `timeout`. That is longer,
/// so that a silence, whose cause can be named, is found first.
pub(crate) const STANDSTILL_TIMEOUTS: u32 = 6;

/// Whom a run waits for.
#[derive(Debug)]
pub(crate) struct JoinPolicy {
    /// Where participants join.
    pub(crate) address: SocketAddr,
    /// The roles that the run does not start itself.
    pub(crate) remote: Vec<Role>,
    /// How long it waits for them.
    pub(crate) wait: Duration,
}

#[derive(Debug)]
enum Phase {
    /// Participants are joining.
    Joining,
    /// They have their settings. It says which nodes have heard the channel.
    Connecting([bool; 2]),
    Running,
    /// Nothing more is granted. Without a failure, this is a stop.
    Closing {
        failure: Option<RunFailure>,
        until: Duration,
    },
}

#[derive(Debug)]
pub(crate) struct Supervisor {
    policy: JoinPolicy,
    network: Network,
    pub(crate) roster: Roster,
    phase: Phase,
    /// Whether the participants were ever given their settings.
    is_set_up: bool,
    /// Whether the start also waits for [`Occurrence::ServerReady`].
    pub(crate) awaits_server: bool,
    watch: Watch,
    /// What has been decided about the present occurrence.
    actions: Vec<Action>,
}

impl Supervisor {
    pub(crate) fn new(policy: JoinPolicy, network: Network) -> Self {
        Self {
            policy,
            network,
            roster: Roster::default(),
            phase: Phase::Joining,
            is_set_up: false,
            awaits_server: false,
            watch: Watch::default(),
            actions: Vec::new(),
        }
    }

    /// Takes one occurrence, passes on to the `scheduler` what concerns it, and says what to do.
    #[must_use]
    pub(crate) fn handle(
        &mut self,
        now: Duration,
        occurrence: Occurrence,
        scheduler: &mut Scheduler,
    ) -> Vec<Action> {
        let outcome = match occurrence {
            Occurrence::Heartbeat => self.heartbeat(scheduler),
            Occurrence::ChildExited(role, status) => match self.phase {
                Phase::Joining => Err(RunFailure::ChildExited { role, status }),
                // Later, its connection tells sooner, and in order with its last reports.
                _ => Ok(()),
            },
            Occurrence::Joined(member) => self.seat(member, scheduler),
            Occurrence::Reported(role, report) => self.take_report(role, report, scheduler),
            Occurrence::Left(role, cause) => self.lose(role, cause, scheduler),
            Occurrence::ServerReady => {
                self.awaits_server = false;
                self.start_if_ready();
                Ok(())
            }
            Occurrence::Stop => {
                self.stop(now);
                Ok(())
            }
        };
        if let Err(failure) = outcome
            && !self.is_closing()
        {
            self.phase = Phase::Closing {
                failure: Some(failure),
                until: now + FAILURE_GRACE,
            };
        }
        mem::take(&mut self.actions)
    }

    /// Refuses a process that may not take its role now.
    pub(crate) fn check_admission(&self, member: &Member) -> Result<(), Refusal> {
        let role = member.role;
        let may_return = self.is_set_up && self.network.erases() && role != Role::Channel;
        if let Some(holder) = self.roster.member(role)
            && !(may_return && self.roster.has_fallen_silent(role))
        {
            return Err(Refusal::Taken {
                role,
                holder: holder.peer,
            });
        }
        if role == Role::Channel && member.address.is_none() {
            return Err(Refusal::NoPort);
        }
        if may_return {
            Ok(())
        } else if self.is_set_up {
            Err(Refusal::Started(role))
        } else if member.is_child || self.policy.remote.contains(&role) {
            Ok(())
        } else {
            Err(Refusal::NotRemote(role))
        }
    }

    /// How the run ends, if it is over.
    pub(crate) fn ending(
        &self,
        now: Duration,
        scheduler: &Scheduler,
    ) -> Option<Result<Ending, RunFailure>> {
        if Some(scheduler.latest().tick) == scheduler.scenario().duration {
            return Some(Ok(Ending::Completed));
        }
        match &self.phase {
            Phase::Closing {
                failure: Some(failure),
                until,
            } if now >= *until => Some(Err(failure.clone())),
            Phase::Closing {
                failure: None,
                until,
            } if now >= *until || scheduler.is_idle() => Some(Ok(Ending::Stopped)),
            _ => None,
        }
    }

    /// When a run that is closing ends at the latest.
    pub(crate) fn deadline(&self) -> Option<Duration> {
        match self.phase {
            Phase::Closing { until, .. } => Some(until),
            _ => None,
        }
    }

    /// Whether frames are to be granted.
    pub(crate) fn is_running(&self) -> bool {
        matches!(self.phase, Phase::Running)
    }

    pub(crate) fn is_closing(&self) -> bool {
        matches!(self.phase, Phase::Closing { .. })
    }

    /// What the run is doing, in a user's words.
    pub(crate) fn state(&self, scheduler: &Scheduler) -> State {
        match self.phase {
            Phase::Joining | Phase::Connecting(_) => State::Waiting,
            Phase::Closing { .. } => State::Stopping,
            Phase::Running if scheduler.pacer.is_paused() => State::Paused,
            Phase::Running if self.watch.is_stalled() => State::Stalled,
            Phase::Running => State::Running,
        }
    }

    /// What the participants are told of that.
    pub(crate) fn run_state(&self, scheduler: &Scheduler) -> RunState {
        let hold = match self.state(scheduler) {
            State::Paused => Some(Hold::Paused),
            State::Stalled => {
                let stall = self.roster.stall(STALL_THRESHOLD);
                stall.map(|stall| Hold::Stalled(stall.to_string()))
            }
            State::Waiting | State::Running | State::Stopping => None,
        };
        RunState {
            missing: self.roster.missing(),
            hold,
        }
    }

    /// The warning for a run that was behind, and over before that could be mentioned.
    pub(crate) fn last_notice(&self, scheduler: &Scheduler) -> Option<Notice> {
        self.watch.review_pace(scheduler)
    }

    fn log(&mut self, notice: Notice) {
        self.actions.push(Action::Log(notice));
    }

    fn stop(&mut self, now: Duration) {
        if !matches!(self.phase, Phase::Closing { failure: None, .. }) {
            self.log(Notice::Stopping);
            self.phase = Phase::Closing {
                failure: None,
                until: now + STOP_GRACE,
            };
        }
    }

    fn seat(&mut self, member: Member, scheduler: &mut Scheduler) -> Result<(), RunFailure> {
        let role = member.role;
        let replaces = self.roster.member(role).is_some();
        self.roster.unseat(role);
        self.roster.seat(member);
        match (role, &self.phase) {
            (_, Phase::Joining) => {
                if self.roster.missing().is_empty() {
                    self.phase = Phase::Connecting([false; 2]);
                    self.is_set_up = true;
                    self.actions.push(Action::SetUp);
                }
                Ok(())
            }
            (Role::Node(node), Phase::Running) => {
                if replaces && !scheduler.leave(node) {
                    return Err(RunFailure::Irreplaceable(node));
                }
                self.log(Notice::Rejoined(node));
                self.actions.push(Action::Readmit(node));
                Ok(())
            }
            _ => self.lose(role, LossCause::Untimely, scheduler),
        }
    }

    fn take_report(
        &mut self,
        role: Role,
        report: Report,
        scheduler: &mut Scheduler,
    ) -> Result<(), RunFailure> {
        self.roster.record(role, &report);
        let Role::Node(node) = role else {
            return Ok(());
        };
        let was_granted = match report {
            Report::Progress(progress) => scheduler.progress(node, *progress),
            Report::Late(first, last) => scheduler.late(node, first, last),
            Report::Ready => {
                self.note_ready(node);
                true
            }
            Report::Heartbeat(_) | Report::Failed(_) => true,
        };
        if was_granted {
            Ok(())
        } else {
            self.lose(role, LossCause::Overran, scheduler)
        }
    }

    fn note_ready(&mut self, node: NodeId) {
        if let Phase::Connecting(ready) = &mut self.phase {
            ready[node.index()] = true;
        }
        self.start_if_ready();
    }

    fn start_if_ready(&mut self) {
        if matches!(self.phase, Phase::Connecting([true, true])) && !self.awaits_server {
            self.phase = Phase::Running;
            self.log(Notice::Starting);
            self.actions.push(Action::Start);
        }
    }

    /// Goes on without a participant if that is possible, and fails otherwise.
    fn lose(
        &mut self,
        role: Role,
        cause: LossCause,
        scheduler: &mut Scheduler,
    ) -> Result<(), RunFailure> {
        self.roster.unseat(role);
        self.actions.push(Action::Disconnect(role, cause.clone()));
        match (role, &self.phase) {
            (_, Phase::Joining) => self.log(Notice::LeftBeforeStart(role, cause)),
            (Role::Node(node), Phase::Running) if scheduler.leave(node) => {
                self.log(Notice::Gone {
                    node,
                    cause,
                    address: self.policy.address,
                });
            }
            _ => {
                return Err(RunFailure::Lost {
                    role,
                    time: format_span(scheduler.latest().last.time, scheduler.scenario().clock, 9),
                    cause,
                });
            }
        }
        Ok(())
    }

    fn heartbeat(&mut self, scheduler: &mut Scheduler) -> Result<(), RunFailure> {
        self.roster.tick();
        self.actions.push(Action::SendHeartbeat);
        match self.phase {
            Phase::Closing { .. } => return Ok(()),
            Phase::Joining => self.check_join_timeout()?,
            Phase::Connecting(_) | Phase::Running => {
                let notices = self.watch.observe(&self.roster, scheduler);
                self.actions.extend(notices.into_iter().map(Action::Log));
                self.check_start()?;
                self.check_progress(scheduler)?;
            }
        }
        self.watch.age += HEARTBEAT_INTERVAL;
        self.check_silence(scheduler)
    }

    fn check_join_timeout(&mut self) -> Result<(), RunFailure> {
        let JoinPolicy { address, wait, .. } = self.policy;
        let missing = self.roster.missing();
        if self.watch.age >= wait {
            return Err(RunFailure::NotJoined {
                missing,
                address,
                wait,
            });
        }
        if self.watch.is_time_to_mention_waiting() {
            let left = wait - self.watch.age;
            self.log(Notice::Waiting {
                missing,
                address,
                left,
            });
        }
        Ok(())
    }

    /// Mentions the participants that are slow to start, and gives up on them in the end.
    fn check_start(&mut self) -> Result<(), RunFailure> {
        let starting = self.roster.starting();
        if starting.is_empty() || self.is_running() {
            return Ok(());
        }
        let length = self.watch.note_starting();
        let wait = self
            .policy
            .wait
            .max(STANDSTILL_TIMEOUTS * self.network.timeout);
        if length > wait {
            return Err(RunFailure::NotStarted { starting, wait });
        }
        if self.watch.is_time_to_mention_starting() {
            self.log(Notice::StillStarting(starting));
        }
        Ok(())
    }

    fn check_progress(&mut self, scheduler: &mut Scheduler) -> Result<(), RunFailure> {
        if let Some(node) = scheduler.straggler() {
            return self.lose(Role::Node(node), LossCause::Straggled, scheduler);
        }
        if self.watch.standstill > STANDSTILL_TIMEOUTS * self.network.timeout {
            return Err(RunFailure::NoProgress(self.watch.standstill));
        }
        Ok(())
    }

    /// Gives up on whatever has been silent for the scenario's `timeout`.
    fn check_silence(&mut self, scheduler: &mut Scheduler) -> Result<(), RunFailure> {
        let timeout = self.network.timeout;
        match self.roster.stall(timeout) {
            None => Ok(()),
            Some(Stall::Silent(role)) => self.lose(role, LossCause::Silent(timeout), scheduler),
            Some(Stall::UserNodeSilent(node)) => self.lose(
                Role::Node(node),
                LossCause::UserNodeSilent(timeout),
                scheduler,
            ),
            // The nodes coast over a dead link for as long as it takes.
            Some(_) if self.network.erases() && self.is_running() => Ok(()),
            Some(stall) => Err(RunFailure::Stalled { stall, timeout }),
        }
    }
}

#[cfg(test)]
mod tests;
