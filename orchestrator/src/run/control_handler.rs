//! Answers the requests of a control handle.

use std::time::Instant;

use chaoslink_model::NodeId;
use chaoslink_node::Gain;
use chaoslink_scenario::{Applied, Note, UNPACED};
use tracing::{info, warn};

use super::{Phase, Run, traffic::Carrier};
use crate::{
    Accepted, ControlError, NodeStatus, State, Status,
    handle::{Action, ControlRequest, SetReply},
    log_notes,
};

impl Run {
    /// Fails only if a change cannot be recorded. A client that has gone needs no answer.
    pub(super) fn answer(&mut self, request: ControlRequest) -> Result<(), String> {
        match request {
            // Its client has given up, and would not learn when the change took hold.
            ControlRequest::Set(_, reply) if reply.is_closed() => {}
            ControlRequest::Set(request, reply) => {
                self.catch_up_with_traffic();
                let applied = match self.phase {
                    Phase::Closing { .. } => Err(ControlError::Over),
                    _ => self.scheduler.change(request),
                };
                match applied {
                    Ok(applied) => self.confirm(applied, reply)?,
                    Err(error) => drop(reply.send(Err(error))),
                }
            }
            ControlRequest::Act(action, reply) => {
                self.act(action);
                let _ = reply.send(self.status());
            }
        }
        Ok(())
    }

    /// Records a change, and answers once it is known whether the nodes can lock after it.
    fn confirm(&mut self, applied: Applied, reply: SetReply) -> Result<(), String> {
        let scenario = self.scheduler.scenario();
        let time_unit_seconds = Some(scenario.clock.unit_seconds).filter(|&it| it != 1.0);
        let caveat = self
            .traffic
            .as_ref()
            .and_then(|it| it.change(&applied, scenario));
        self.recorder
            .append_to_scenario(scenario, &applied.toml)
            .map_err(|it| it.to_string())?;
        let t = scenario.clock.time(applied.tick);
        info!(t, "set {}", applied.description);
        log_notes(&applied.notes);

        let couplings =
            NodeId::BOTH.map(|id| self.scheduler.schedule.settings(id).gains[Gain::Coupling]);
        let delays = self.scheduler.latest().last.nodes.map(|node| node.delay);
        let check = scenario.limit_check_after(&applied, couplings, delays);
        // The check takes longer than the run can wait.
        tokio::task::spawn_blocking(move || {
            let warning = check
                .and_then(|check| check.warning())
                .or(caveat)
                .inspect(|it| warn!(t, "{it}"));
            let Applied {
                tick,
                values,
                notes,
                ..
            } = applied;
            let mut noted = notes.into_iter().filter_map(|note| match note {
                Note::Warning(warning) => Some(warning),
                Note::Fact(_) => None,
            });
            let warning = warning.or_else(|| noted.next());
            let _ = reply.send(Ok(Accepted {
                time: t,
                tick,
                time_unit_seconds,
                values,
                warning,
            }));
        });
        Ok(())
    }

    fn act(&mut self, action: Action) {
        if action == Action::Pause {
            self.catch_up_with_traffic();
        }
        let (now, t) = (self.now(), self.scheduler.latest().last.time);
        let pacer = &mut self.scheduler.pacer;
        match action {
            Action::Pause if !pacer.is_paused() => {
                pacer.pause(now);
                self.pace_traffic(Instant::now());
                info!(t, "paused");
            }
            Action::Resume if pacer.is_paused() => {
                pacer.resume(now);
                self.pace_traffic(Instant::now());
                info!(t, "resumed");
            }
            Action::Stop => self.stop(),
            Action::Status | Action::Pause | Action::Resume => {}
        }
    }

    fn status(&self) -> Status {
        let (scenario, latest) = (self.scheduler.scenario(), self.scheduler.latest());
        let state = match self.phase {
            Phase::Joining | Phase::Connecting(_) => State::Waiting,
            Phase::Closing { .. } => State::Stopping,
            Phase::Running if self.scheduler.pacer.is_paused() => State::Paused,
            Phase::Running if self.is_stalled() => State::Stalled,
            Phase::Running => State::Running,
        };
        Status {
            state,
            waiting_for: self
                .participants
                .missing()
                .iter()
                .map(ToString::to_string)
                .collect(),
            scenario: scenario.name.clone(),
            folder: self.recorder.folder().display().to_string(),
            time: latest.last.time,
            duration: scenario.duration.map(|ticks| scenario.clock.time(ticks)),
            time_unit_seconds: scenario.clock.unit_seconds,
            speed: Some(self.scheduler.speed()).filter(|&speed| speed < UNPACED),
            sync_error: latest.last.sync_error(),
            nodes: NodeStatus::both(
                latest,
                scenario.ranging.as_ref().map(|it| it.metres_per_unit),
            ),
            pacing: self.scheduler.pacer.pacing(),
            datagrams: self.participants.datagrams(),
            traffic: self.traffic.as_ref().map(Carrier::status),
        }
    }
}
