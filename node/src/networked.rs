//! A node on the network: frames from the orchestrator, samples from the stream.

use std::{collections::VecDeque, time::Duration};

use chaoslink_model::{Slot, Tick};
use chaoslink_proto::{
    Counters, Datagram, Endpoint, FaultKind, Frame, Keys, LinkHealth, Participant, Report,
};
use serde::{Deserialize, Serialize};

use crate::{Gain, Node, NodeSettings};

/// What a node process needs to start.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeSetup {
    /// The node's settings.
    pub settings: NodeSettings,
    /// The keys of its link to the channel.
    pub keys: Keys,
    /// For a node that rejoins: where the run is, and the totals of its predecessor.
    pub resume: Option<(Tick, Counters)>,
}

/// Work for a node.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeOrder {
    /// More ticks.
    pub frame: Frame<Gain>,
    /// In a replay, the faults that begin within them.
    pub faults: Vec<(Tick, FaultKind)>,
}

/// The state machine of a node process.
pub struct NetworkedNode {
    node: Node,
    link: Endpoint,
    /// Each granted frame's last tick, and when to stop waiting for its samples.
    /// The orchestrator's lead bounds their number.
    frames: VecDeque<(Tick, Option<Duration>)>,
    reports: VecDeque<Report>,
    rejected: u64,
}

impl NetworkedNode {
    /// Steps towards `until`, and returns whether it got there.
    fn run_to(&mut self, until: Tick, overdue: bool) -> bool {
        while self.node.tick() < until {
            let tick = self.node.tick() + 1;
            match self.link.take(tick) {
                Some(slot) => {
                    if slot == Slot::Missed {
                        self.note_late(tick);
                    }
                    self.link.push(Slot::Heard(self.node.step(slot)));
                }
                None if overdue => self.link.give_up_through(until),
                None => return false,
            }
        }
        true
    }

    fn note_late(&mut self, tick: Tick) {
        match self.reports.back_mut() {
            Some(Report::Late(_, last)) if *last + 1 == tick => *last = tick,
            _ => self.reports.push_back(Report::Late(tick, tick)),
        }
    }
}

impl Participant for NetworkedNode {
    type Setup = NodeSetup;
    type Order = NodeOrder;

    fn start(NodeSetup { settings, keys, resume }: NodeSetup) -> Result<Self, String> {
        if !(settings.gains.is_well_formed() && settings.step.is_normal() && settings.step > 0.0) {
            return Err("the node's settings are malformed".into());
        }
        let started = match resume {
            None => Node::new(&settings).map(|(node, first)| {
                let mut link = Endpoint::new(keys, 0, 1);
                link.push(Slot::Heard(first));
                (node, link)
            }),
            Some((tick, counters)) => Node::resume(&settings, tick, counters)
                .map(|node| (node, Endpoint::new(keys, tick + 1, tick + 1))),
        };
        let (node, link) =
            started.map_err(|error| format!("the oscillator cannot run: {error}"))?;
        Ok(Self { node, link, frames: VecDeque::new(), reports: VecDeque::new(), rejected: 0 })
    }

    fn handle_order(&mut self, now: Duration, NodeOrder { frame, faults }: NodeOrder) {
        self.node.replay(faults);
        self.node.change(frame.changes);
        self.frames.push_back((frame.until, frame.max_wait.map(|wait| now.saturating_add(wait))));
    }

    fn receive(&mut self, now: Duration, bytes: &[u8]) -> Option<usize> {
        let Some(datagram) = Datagram::decode(bytes).ok().filter(|it| self.link.owns(it)) else {
            self.rejected += 1;
            return None;
        };
        if !self.link.is_connected() {
            self.reports.push_back(Report::Ready);
        }
        self.link.receive(now, datagram);
        Some(0)
    }

    fn advance(&mut self, now: Duration) {
        while let Some(&(until, due)) = self.frames.front()
            && self.run_to(until, due.is_some_and(|due| now >= due))
        {
            self.frames.pop_front();
            self.reports.push_back(Report::Progress(self.node.finish_frame()));
        }
        self.link.set_waiting(now, self.is_waiting() || !self.link.is_connected());
    }

    fn poll_report(&mut self) -> Option<Report> {
        self.reports.pop_front()
    }

    fn poll_datagram(&mut self, now: Duration, bytes: &mut Vec<u8>) -> Option<usize> {
        self.link.poll(now, bytes).then_some(0)
    }

    fn is_waiting(&self) -> bool {
        !self.frames.is_empty()
    }

    fn deadline(&self) -> Duration {
        let due = self.frames.front().and_then(|&(_, due)| due);
        self.link.deadline().min(due.unwrap_or(Duration::MAX))
    }

    fn health(&self, now: Duration) -> Vec<LinkHealth> {
        vec![self.link.health(now, self.rejected)]
    }
}
