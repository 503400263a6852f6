//! A node on the network: frames from the orchestrator, samples from the stream.

use std::{collections::VecDeque, time::Duration};

use chaoslink_model::{Change, Clock, Slot, Tick};
use chaoslink_proto::{
    Counters, Datagram, FaultKind, Frame, Keys, LinkHealth, Participant, Report, SampleStream,
};
use serde::{Deserialize, Serialize};

use crate::{External, Node, NodeParameter, NodeSettings, OscillatorError};

/// A user's node may be slow, so it lets heartbeats and datagrams out after this many ticks.
const EXTERNAL_BATCH_TICKS: u64 = 64;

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
    /// The run's clock, for its log.
    pub clock: Clock,
}

/// Work for a node.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeOrder {
    /// More ticks.
    pub frame: Frame<(NodeParameter, Change)>,
    /// In a replay, the faults that begin within them.
    pub faults: Vec<(Tick, FaultKind)>,
}

/// Why a node process cannot start.
#[derive(Debug, thiserror::Error)]
pub enum NodeStartError {
    /// They came over the network, and have not the shape that this release gives them.
    #[error("the node's settings are malformed")]
    MalformedSettings,
    /// The process is not the kind of node that the settings ask for.
    #[error("a user's node and a built-in one cannot take each other's seat")]
    WrongSeat,
    /// The oscillator has nowhere to start.
    #[error("the oscillator cannot run: {0}")]
    Oscillator(#[from] OscillatorError),
    /// The first call of a user's node failed.
    #[error("{0}")]
    External(String),
}

/// A frame that the orchestrator has granted, and the node has not finished.
#[derive(Clone, Copy)]
struct GrantedFrame {
    /// Its last tick.
    until: Tick,
    /// When to stop waiting for its samples, if ever.
    due: Option<Duration>,
}

/// The state machine of a node process.
pub struct NetworkedNode {
    node: Node,
    link: SampleStream,
    /// The frames to compute, in order. The orchestrator's lead bounds their number.
    frames: VecDeque<GrantedFrame>,
    reports: VecDeque<Report>,
    /// The number of datagrams that were malformed or belonged to another link.
    rejected: u64,
    /// The setup's [`clock`](NodeSetup::clock).
    clock: Clock,
    /// The most ticks in one advance.
    batch: u64,
    /// How many of those the last advance left unused.
    batch_left: u64,
}

impl NetworkedNode {
    /// Starts, with a user's algorithm if the settings ask for one.
    pub fn start_with(
        setup: NodeSetup,
        external: Option<External>,
    ) -> Result<Self, NodeStartError> {
        let NodeSetup {
            settings,
            keys,
            resume,
            timeout,
            clock,
        } = setup;
        if !(settings.gains.is_well_formed()
            && settings.clock.is_well_formed()
            && settings.step.0.is_normal()
            && settings.step.0 > 0.0)
        {
            return Err(NodeStartError::MalformedSettings);
        }
        if settings.external != external.is_some() {
            return Err(NodeStartError::WrongSeat);
        }
        if let Some(external) = &external {
            // The limit is longer than the timeout, so that the orchestrator notices first and
            // names the node.
            external
                .watchdog
                .limit
                .get_or_init(|| timeout + timeout / 4);
        }
        let (node, link) = match resume {
            None => {
                let (node, first) = Node::new(&settings, external)?;
                let mut link = SampleStream::new(keys, 0, 1);
                link.push(Slot::Heard(first));
                (node, link)
            }
            Some((tick, counters)) => {
                let node = Node::resume(&settings, external, tick, counters)?;
                (node, SampleStream::new(keys, tick + 1, tick + 1))
            }
        };
        if let Some(cause) = node.failure() {
            return Err(NodeStartError::External(cause.to_owned()));
        }
        let batch = if settings.external {
            EXTERNAL_BATCH_TICKS
        } else {
            u64::MAX
        };
        Ok(Self {
            node,
            link,
            frames: VecDeque::new(),
            reports: VecDeque::new(),
            rejected: 0,
            clock,
            batch,
            batch_left: batch,
        })
    }

    /// Steps towards the end of a frame, and returns whether it got there.
    fn run_to(&mut self, now: Duration, GrantedFrame { until, due }: GrantedFrame) -> bool {
        let overdue = due.is_some_and(|due| now >= due);
        while self.node.tick() < until {
            // Over a long delay, nothing else keeps a node from getting far ahead of what it has sent.
            let must_send_first = due.is_none() && self.link.is_backlogged();
            if self.batch_left == 0 || must_send_first {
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

    /// Reports that the sample for `tick` came too late, in one report with any just before it.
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
    type StartError = NodeStartError;

    fn start(setup: NodeSetup) -> Result<Self, NodeStartError> {
        Self::start_with(setup, None)
    }

    fn handle_order(&mut self, now: Duration, NodeOrder { frame, faults }: NodeOrder) {
        self.node.replay(faults);
        self.node.change(frame.changes);
        let due = frame.max_wait.map(|wait| now.saturating_add(wait));
        self.frames.push_back(GrantedFrame {
            until: frame.until,
            due,
        });
    }

    fn receive(&mut self, now: Duration, bytes: &[u8]) -> Option<usize> {
        let decoded = Datagram::decode(bytes).ok();
        let Some(datagram) = decoded.filter(|datagram| self.link.owns(datagram)) else {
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
        while let Some(&frame) = self.frames.front()
            && self.run_to(now, frame)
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
        let due = self.frames.front().and_then(|frame| frame.due);
        self.link.deadline().min(due.unwrap_or(Duration::MAX))
    }

    fn clock(&self) -> Option<Clock> {
        Some(self.clock)
    }

    fn health(&self, now: Duration) -> Vec<LinkHealth> {
        vec![self.link.health(now, self.rejected)]
    }
}
