//! What a run does when a user steers it.

use chaoslink_scenario::Request;
use tokio::time::Instant;
use tracing::info;

use super::{CarriedTraffic, Hosts, Run, RunError, confirmation, hosts_of};
use crate::{
    ControlAction, ControlError, Status,
    handle::{ControlRequest, SetReply},
    supervisor::Occurrence,
};

impl Run {
    /// Fails only if the record cannot be written. A client that has gone needs no answer.
    pub(super) fn answer(&mut self, request: ControlRequest) -> Result<(), RunError> {
        match request {
            // Its client has given up, and would not learn when the change took hold.
            ControlRequest::Set(_, reply) if reply.is_closed() => {}
            ControlRequest::Set(request, reply) => self.change(request, reply)?,
            ControlRequest::Interrupt => {
                if !hosts_of(&mut self.traffic).is_some_and(Hosts::interrupt) {
                    self.supervise(Occurrence::Stop)?;
                }
            }
            ControlRequest::Act(action, reply) => {
                match action {
                    ControlAction::Status => {}
                    ControlAction::Pause => self.pause(),
                    ControlAction::Resume => self.resume(),
                    ControlAction::Stop => self.supervise(Occurrence::Stop)?,
                }
                let traffic = self.traffic.as_ref().map(CarriedTraffic::status);
                let _ = reply.send(Status::new(
                    &self.scheduler,
                    &self.supervisor,
                    &self.recorder,
                    traffic,
                ));
            }
        }
        Ok(())
    }

    fn change(&mut self, request: Request, reply: SetReply) -> Result<(), RunError> {
        self.catch_up_with_traffic();
        let timeline = &mut self.scheduler.schedule.scenario.timeline;
        timeline.record_room = Some(self.recorder.room_for_changes());
        let applied = if self.supervisor.is_closing() {
            Err(ControlError::Over)
        } else {
            self.scheduler.change(request)
        };
        match applied {
            Ok(applied) => {
                let scenario = self.scheduler.scenario();
                let caveat = self
                    .traffic
                    .as_ref()
                    .and_then(|traffic| traffic.change(&applied, scenario));
                self.recorder.append_to_scenario(scenario, &applied.toml)?;
                confirmation::confirm(applied, caveat, &self.scheduler, reply);
            }
            Err(error) => drop(reply.send(Err(error))),
        }
        Ok(())
    }

    fn pause(&mut self) {
        self.catch_up_with_traffic();
        if !self.scheduler.pacer.is_paused() {
            self.scheduler.pacer.pause(self.now());
            self.pace_traffic(Instant::now());
            info!(t = self.scheduler.latest().last.time.0, "paused");
        }
    }

    fn resume(&mut self) {
        if self.scheduler.pacer.is_paused() {
            self.scheduler.pacer.resume(self.now());
            self.pace_traffic(Instant::now());
            info!(t = self.scheduler.latest().last.time.0, "resumed");
        }
    }

    /// Lets the traffic's conditions follow the wall clock, or holds them, as the nodes' do.
    pub(super) fn pace_traffic(&self, since: Instant) {
        let Some(traffic) = &self.traffic else { return };
        if self.scheduler.pacer.is_paused() {
            traffic.proxy.pause();
        } else if self.epoch.is_some() {
            traffic.proxy.resume(since.into_std());
        }
    }

    /// Grants the ticks that are due, though their frame is not. What happens at the next tick
    /// then happens to the nodes and to the traffic at one moment.
    pub(super) fn catch_up_with_traffic(&mut self) {
        if self.traffic.is_some() && self.supervisor.is_running() {
            self.scheduler.grant_to_present(self.now());
        }
    }
}
