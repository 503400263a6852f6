//! The state machine of a paced run. It grants frames as they fall due, and closes them when both
//! nodes have reported.

use std::{collections::VecDeque, time::Duration};

use chaoslink_channel::{ChannelOrder, ChannelSetup};
use chaoslink_model::{NodeId, Tick, TimeUnits};
use chaoslink_node::{NodeOrder, NodeSetup};
use chaoslink_proto::{Counters, FaultKind, Keys, Progress};
use chaoslink_scenario::{Applied, HostFault, Request, Scenario};
use chaoslink_simulation::{EventSchedule, FrameResult, Ledger};

use crate::{
    ControlError,
    pacer::{FrameBounds, NextFrame, Pacer},
};

/// How far a node may trail its peer under `erase`. The peer's reports are kept meanwhile.
const MAX_STRAGGLE_TICKS: u64 = 1 << 17;

/// An order and its addressee.
#[derive(Debug)]
pub(crate) enum Dispatch {
    Node(NodeId, NodeOrder),
    Channel(ChannelOrder),
}

/// `now` is the wall time since the first tick.
pub(crate) struct Scheduler {
    pub(crate) schedule: EventSchedule,
    ledger: Ledger,
    pub(crate) pacer: Pacer,
    absent: [bool; 2],
    orders: VecDeque<Dispatch>,
    /// The faults that have not yet been taken for the record.
    faults: Vec<HostFault>,
}

impl Scheduler {
    pub(crate) fn new(scenario: Scenario) -> Self {
        let [one, two] = NodeId::BOTH.map(|to| scenario.delay_range(to).low);
        let shortest_delay = scenario.clock.tick(TimeUnits(one.min(two)));
        let mut pacer = Pacer::new(scenario.clock.tick_length(), shortest_delay);
        if scenario.carries_traffic() {
            pacer.lengthen_frames();
        }
        Self {
            ledger: Ledger::new(&scenario),
            pacer,
            schedule: EventSchedule::new(scenario),
            absent: [false; 2],
            orders: VecDeque::new(),
            faults: Vec::new(),
        }
    }

    pub(crate) fn scenario(&self) -> &Scenario {
        &self.schedule.scenario
    }

    pub(crate) fn speed(&self) -> f64 {
        self.schedule.speed()
    }

    /// The last frame that both nodes finished.
    pub(crate) fn latest(&self) -> &FrameResult {
        self.ledger.latest()
    }

    /// The last tick that `node` has reported.
    pub(crate) fn reported_tick(&self, node: NodeId) -> Tick {
        self.ledger.reported_tick(node)
    }

    /// Whether every frame that was granted has been closed.
    pub(crate) fn is_idle(&self) -> bool {
        self.latest().tick == self.schedule.horizon()
    }

    /// What the three participants start from, given the nodes' `keys`.
    pub(crate) fn setups(&self, keys: [Keys; 2]) -> ([NodeSetup; 2], ChannelSetup) {
        let node = |id: NodeId| self.node_setup(id, keys[id.index()], None);
        let directions = self.scenario().directions.clone();
        (
            NodeId::BOTH.map(node),
            ChannelSetup {
                directions,
                keys: keys.map(Keys::mirrored),
            },
        )
    }

    /// Grants every frame that is due, and returns when the next will be, if only time holds it.
    pub(crate) fn grant(&mut self, now: Duration) -> Option<Duration> {
        self.grant_through(now, Tick::MAX)
    }

    /// Grants every tick that is due, even if that cuts a frame short.
    pub(crate) fn grant_to_present(&mut self, now: Duration) {
        self.grant_through(
            now,
            self.schedule.horizon() + self.pacer.ticks_due(now, self.speed()),
        );
    }

    fn grant_through(&mut self, now: Duration, last: Tick) -> Option<Duration> {
        let max_wait = self.scenario().network.deadline;
        loop {
            if self.schedule.take_speed_change() {
                self.pacer.reanchor(now);
            }
            let horizon = self.schedule.horizon();
            let limit = self.schedule.limit()?.min(last);
            if limit <= horizon {
                return None;
            }
            let speed = self.speed();
            let done = self.done();
            let bounds = FrameBounds {
                speed,
                horizon,
                limit,
                done,
                punctual: max_wait.is_some(),
            };
            let grant = match self.pacer.plan(now, bounds) {
                NextFrame::Grant(until) => self.schedule.grant(until),
                NextFrame::Wait(due) => return Some(due),
                NextFrame::Full => return None,
            };
            self.orders.push_back(Dispatch::Channel(ChannelOrder::Frame(
                grant.for_channel(max_wait),
            )));
            for node in NodeId::BOTH
                .into_iter()
                .filter(|node| !self.absent[node.index()])
            {
                self.orders
                    .push_back(Dispatch::Node(node, grant.for_node(node, max_wait)));
            }
            self.ledger.open(grant);
            self.fill_in_for_absent();
        }
    }

    /// The tick that the lead is counted from. Under `erase`, no node is held back by its peer.
    fn done(&self) -> Tick {
        let present = NodeId::BOTH
            .into_iter()
            .filter(|node| !self.absent[node.index()]);
        if self.scenario().network.erases() {
            present
                .map(|node| self.reported_tick(node))
                .max()
                .unwrap_or(0)
        } else {
            self.latest().tick
        }
    }

    pub(crate) fn poll_order(&mut self) -> Option<Dispatch> {
        self.orders.pop_front()
    }

    pub(crate) fn change(&mut self, request: Request) -> Result<Applied, ControlError> {
        self.schedule.limit().ok_or(ControlError::Over)?;
        self.schedule
            .change(request)
            .map_err(|error| ControlError::Refused(error.to_string()))
    }

    /// Takes a node's report on a frame, and returns whether it fits what was granted.
    #[must_use]
    pub(crate) fn progress(&mut self, node: NodeId, progress: Progress) -> bool {
        self.ledger.enter(node, progress)
    }

    /// Takes a span that a node coasted over, and returns whether it fits what was granted.
    #[must_use]
    pub(crate) fn late(&mut self, node: NodeId, first: Tick, last: Tick) -> bool {
        if first <= self.reported_tick(node) || last < first || self.schedule.horizon() < last {
            return false;
        }
        let kind = FaultKind::Late(last + 1 - first);
        match self.faults.iter_mut().rfind(|fault| fault.node == node) {
            Some(HostFault {
                tick,
                kind: FaultKind::Late(ticks),
                ..
            }) if *tick + *ticks == first => {
                *ticks = last + 1 - *tick;
            }
            _ => self.faults.push(HostFault {
                tick: first,
                node,
                kind,
            }),
        }
        true
    }

    /// The next frame that both nodes have finished.
    pub(crate) fn close(&mut self, now: Duration) -> Option<&FrameResult> {
        let frame = self.ledger.close()?;
        self.pacer.finish(now, frame.tick);
        Some(frame)
    }

    /// A node that trails too far to be waited for.
    pub(crate) fn straggler(&self) -> Option<NodeId> {
        let trails = |node: &NodeId| {
            self.reported_tick(*node) + MAX_STRAGGLE_TICKS < self.schedule.horizon()
        };
        NodeId::BOTH.into_iter().find(trails)
    }

    /// Goes on without `node`, if the scenario allows it and there is a link left to run.
    #[must_use]
    pub(crate) fn leave(&mut self, node: NodeId) -> bool {
        let reported = self.reported_tick(node);
        if !self.scenario().network.erases() || reported == 0 || self.absent[node.peer().index()] {
            return false;
        }
        self.absent[node.index()] = true;
        self.record_fault(HostFault {
            tick: reported + 1,
            node,
            kind: FaultKind::Left,
        });
        self.orders
            .push_back(Dispatch::Channel(ChannelOrder::Left(node)));
        self.fill_in_for_absent();
        true
    }

    /// What a fresh process needs to take over from a `node` that has left.
    pub(crate) fn rejoin(&mut self, node: NodeId, keys: Keys) -> NodeSetup {
        let horizon = self.reported_tick(node);
        let counters = self.ledger.reported_counters(node);
        self.absent[node.index()] = false;
        self.record_fault(HostFault {
            tick: horizon + 1,
            node,
            kind: FaultKind::Rejoined,
        });
        self.orders
            .push_back(Dispatch::Channel(ChannelOrder::Rejoined(
                node,
                keys.mirrored(),
            )));
        self.node_setup(node, keys, Some((horizon, counters)))
    }

    fn node_setup(&self, node: NodeId, keys: Keys, resume: Option<(Tick, Counters)>) -> NodeSetup {
        let timeout = self.scenario().network.timeout;
        let clock = self.schedule.scenario.clock;
        let mut settings = self.schedule.settings(node);
        settings.clock = self.ledger.reported_clock(node);
        NodeSetup {
            settings,
            keys,
            resume,
            timeout,
            clock,
        }
    }

    /// The faults since this was last asked.
    pub(crate) fn take_faults(&mut self) -> Vec<HostFault> {
        std::mem::take(&mut self.faults)
    }

    fn record_fault(&mut self, fault: HostFault) {
        self.ledger.note(fault);
        self.faults.push(fault);
    }

    fn fill_in_for_absent(&mut self) {
        for node in NodeId::BOTH
            .into_iter()
            .filter(|node| self.absent[node.index()])
        {
            self.ledger.fill_in(node);
        }
    }
}

#[cfg(test)]
mod tests;
