//! A node on the network: frames from the orchestrator, samples from the stream.

use std::{collections::VecDeque, time::Duration};

use chaoslink_model::{Change, Slot, Tick};
use chaoslink_proto::{
    Counters, Datagram, Endpoint, FaultKind, Frame, Keys, LinkHealth, Participant, Report,
};
use serde::{Deserialize, Serialize};

use crate::{External, Gain, Node, NodeSettings};

/// A user's node may be slow, so it lets heartbeats and datagrams out after this many ticks.
const EXTERNAL_BATCH: u64 = 64;

/// What a node process needs to start.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeSetup {
    /// The node's settings.
    pub settings: NodeSettings,
    /// The keys of its link to the channel.
    pub keys: Keys,
    /// For a node that rejoins: where the run is, and the totals of its predecessor.
    pub resume: Option<(Tick, Counters)>,
    /// How long a user's node may take over one tick.
    pub timeout: Duration,
    /// The time units in a tick and the seconds in a time unit, for its log.
    pub clock: [f64; 2],
}

/// Work for a node.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeOrder {
    /// More ticks.
    pub frame: Frame<(Gain, Change)>,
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
    clock: [f64; 2],
    /// The most ticks in one advance, and how many of them the last one left.
    batch: u64,
    batch_left: u64,
}

impl NetworkedNode {
    /// Starts, with a user's algorithm if the settings ask for one.
    pub fn start_with(setup: NodeSetup, external: Option<External>) -> Result<Self, String> {
        let NodeSetup {
            settings,
            keys,
            resume,
            timeout,
            clock,
        } = setup;
        if !(settings.gains.is_well_formed() && settings.step.is_normal() && settings.step > 0.0) {
            return Err("the node's settings are malformed".into());
        }
        if settings.external != external.is_some() {
            return Err("a user's node and a built-in one cannot take each other's seat".into());
        }
        // The orchestrator is to notice first, and name the node.
        external
            .as_ref()
            .map(|it| it.watchdog.limit.get_or_init(|| timeout + timeout / 4));
        let started = match resume {
            None => Node::new(&settings, external).map(|(node, first)| {
                let mut link = Endpoint::new(keys, 0, 1);
                link.push(Slot::Heard(first));
                (node, link)
            }),
            Some((tick, counters)) => Node::resume(&settings, external, tick, counters)
                .map(|node| (node, Endpoint::new(keys, tick + 1, tick + 1))),
        };
        let (node, link) =
            started.map_err(|error| format!("the oscillator cannot run: {error}"))?;
        if let Some(cause) = node.failure() {
            return Err(cause.to_owned());
        }
        let batch = if settings.external {
            EXTERNAL_BATCH
        } else {
            u64::MAX
        };
        let (frames, reports) = Default::default();
        Ok(Self {
            node,
            link,
            frames,
            reports,
            rejected: 0,
            clock,
            batch,
            batch_left: batch,
        })
    }

    /// Steps towards `until`, and returns whether it got there.
    fn run_to(&mut self, until: Tick, overdue: bool) -> bool {
        while self.node.tick() < until {
            if self.batch_left == 0 {
                return false;
            }
            let tick = self.node.tick() + 1;
            match self.link.take(tick) {
                Some(slot) => {
                    if slot == Slot::Missed {
                        self.note_late(tick);
                    }
                    let sample = self.node.step(slot);
                    if let Some(cause) = self.node.failure() {
                        self.reports.push_back(Report::Failed(cause.to_owned()));
                        return false;
                    }
                    self.link.push(Slot::Heard(sample));
                    self.batch_left -= 1;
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

    fn start(setup: NodeSetup) -> Result<Self, String> {
        Self::start_with(setup, None)
    }

    fn handle_order(&mut self, now: Duration, NodeOrder { frame, faults }: NodeOrder) {
        self.node.replay(faults);
        self.node.change(frame.changes);
        self.frames.push_back((
            frame.until,
            frame.max_wait.map(|wait| now.saturating_add(wait)),
        ));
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
        self.batch_left = self.batch;
        while let Some(&(until, due)) = self.frames.front()
            && self.run_to(until, due.is_some_and(|due| now >= due))
        {
            self.frames.pop_front();
            self.reports
                .push_back(Report::Progress(self.node.finish_frame().into()));
        }
        self.link
            .set_waiting(now, self.is_waiting() || !self.link.is_connected());
    }

    fn poll_report(&mut self) -> Option<Report> {
        self.reports.pop_front()
    }

    fn poll_datagram(&mut self, now: Duration, bytes: &mut Vec<u8>) -> Option<usize> {
        self.link.poll(now, bytes).then_some(0)
    }

    fn is_waiting(&self) -> bool {
        !self.frames.is_empty() && self.batch_left > 0
    }

    fn deadline(&self) -> Duration {
        if self.batch_left == 0 {
            return Duration::ZERO;
        }
        let due = self.frames.front().and_then(|&(_, due)| due);
        self.link.deadline().min(due.unwrap_or(Duration::MAX))
    }

    fn clock(&self) -> Option<[f64; 2]> {
        Some(self.clock)
    }

    fn health(&self, now: Duration) -> Vec<LinkHealth> {
        vec![self.link.health(now, self.rejected)]
    }
}
