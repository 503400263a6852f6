//! The channel on the network: two media between two streams.

use std::{collections::VecDeque, time::Duration};

use chaoslink_model::{NodeId, Tick};
use chaoslink_proto::{Datagram, Frame, Keys, LinkHealth, Participant, Report, SampleStream};
use serde::{Deserialize, Serialize};

use crate::{DirectionChange, DirectionSettings, MAX_DELAY_STEPS, Medium};

/// What the channel process needs to start.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ChannelSetup {
    /// The direction towards each node.
    pub directions: [DirectionSettings; 2],
    /// The keys of the link to each node.
    pub keys: [Keys; 2],
}

/// Work for the channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ChannelOrder {
    /// More ticks. Each change names the node that receives its direction.
    Frame(Frame<(NodeId, DirectionChange)>),
    /// This node is gone: do not wait for it.
    Left(NodeId),
    /// This node is back, with new keys, from the tick after the last frame.
    Rejoined(NodeId, Keys),
}

/// The state machine of the channel process.
pub struct NetworkedChannel {
    /// The medium towards each node.
    media: [Medium; 2],
    /// The stream to each node, or `None` while that node is gone.
    links: [Option<SampleStream>; 2],
    /// The last tick that the orchestrator has ordered.
    horizon: Tick,
    /// The deadlines of the frames under way. The orchestrator's lead bounds their number.
    deadlines: VecDeque<FrameDeadline>,
    /// The last tick whose samples are no longer waited for.
    overdue_through: Tick,
    /// The number of datagrams that were malformed or belonged to neither link.
    rejected: u64,
}

/// When to stop waiting for a frame's samples.
struct FrameDeadline {
    /// The frame's last tick.
    until: Tick,
    due: Duration,
}

impl NetworkedChannel {
    /// Forwards what it can towards `to`, and returns whether it is held up by the sender.
    fn forward(&mut self, to: NodeId) -> bool {
        let [one, two] = &mut self.links;
        let (receiver, sender) = if to == NodeId::One {
            (one, two)
        } else {
            (two, one)
        };
        let medium = &mut self.media[to.index()];
        if let Some(sender) = sender {
            while medium.expected() <= self.horizon
                && let Some(slot) = sender.take(medium.expected())
            {
                match slot.sample() {
                    Some(sample) => medium.send(sample),
                    None => medium.skip_to(medium.expected() + 1),
                }
            }
        }
        while medium.heard_through() < self.horizon {
            let slot = match medium.hear() {
                Some(slot) => slot,
                None if sender.is_none() || medium.heard_through() < self.overdue_through => {
                    medium.miss()
                }
                None => return true,
            };
            if let Some(receiver) = receiver {
                receiver.push(slot);
            }
        }
        false
    }

    fn forward_both(&mut self, now: Duration) {
        for to in NodeId::BOTH {
            let waiting = self.forward(to);
            if let Some(sender) = &mut self.links[to.peer().index()] {
                sender.set_waiting(now, waiting);
            }
        }
    }
}

/// The settings came over the network, and have not the shape that this release gives them.
#[derive(Debug, thiserror::Error)]
#[error("the channel's settings are malformed")]
pub struct MalformedSetup;

impl Participant for NetworkedChannel {
    type Setup = ChannelSetup;
    type Order = ChannelOrder;
    type StartError = MalformedSetup;

    fn start(ChannelSetup { directions, keys }: ChannelSetup) -> Result<Self, MalformedSetup> {
        let valid = |direction: &DirectionSettings| {
            direction.impairments.is_well_formed() && direction.max_delay_steps <= MAX_DELAY_STEPS
        };
        if !directions.iter().all(valid) {
            return Err(MalformedSetup);
        }
        Ok(Self {
            media: directions.each_ref().map(Medium::new),
            links: keys.map(|keys| Some(SampleStream::new(keys, 1, 0))),
            horizon: 0,
            deadlines: VecDeque::new(),
            overdue_through: 0,
            rejected: 0,
        })
    }

    fn handle_order(&mut self, now: Duration, order: ChannelOrder) {
        match order {
            ChannelOrder::Frame(Frame {
                until,
                changes,
                max_wait,
            }) => {
                for (to, change) in changes {
                    self.media[to.index()].change(change);
                }
                self.horizon = until;
                if let Some(wait) = max_wait {
                    self.deadlines.push_back(FrameDeadline {
                        until,
                        due: now.saturating_add(wait),
                    });
                }
            }
            ChannelOrder::Left(node) => self.links[node.index()] = None,
            ChannelOrder::Rejoined(node, keys) => {
                // The new link's first slot must be the one after the horizon, so get there first.
                self.overdue_through = self.horizon;
                self.forward_both(now);
                let first = self.horizon + 1;
                self.media[node.peer().index()].skip_to(first);
                self.links[node.index()] = Some(SampleStream::new(keys, first, first));
            }
        }
    }

    fn receive(&mut self, now: Duration, bytes: &[u8]) -> Option<usize> {
        if let Ok(datagram) = Datagram::decode(bytes) {
            for (index, link) in self.links.iter_mut().enumerate() {
                if let Some(link) = link.as_mut().filter(|link| link.owns(&datagram)) {
                    link.receive(now, datagram);
                    return Some(index);
                }
            }
        }
        self.rejected += 1;
        None
    }

    fn advance(&mut self, now: Duration) {
        while let Some(frame) = self.deadlines.pop_front_if(|frame| now >= frame.due) {
            self.overdue_through = self.overdue_through.max(frame.until);
        }
        self.forward_both(now);
        let done = self.media[0]
            .heard_through()
            .min(self.media[1].heard_through());
        while self
            .deadlines
            .pop_front_if(|frame| frame.until <= done)
            .is_some()
        {}
    }

    fn poll_report(&mut self) -> Option<Report> {
        None
    }

    fn poll_datagram(&mut self, now: Duration, bytes: &mut Vec<u8>) -> Option<usize> {
        self.links
            .iter_mut()
            .position(|link| link.as_mut().is_some_and(|stream| stream.poll(now, bytes)))
    }

    fn is_waiting(&self) -> bool {
        self.media
            .iter()
            .any(|medium| medium.heard_through() < self.horizon)
    }

    fn deadline(&self) -> Duration {
        let probes = self.links.iter().flatten().map(SampleStream::deadline);
        let next_frame = self.deadlines.front().map(|frame| frame.due);
        probes.chain(next_frame).min().unwrap_or(Duration::MAX)
    }

    fn health(&self, now: Duration) -> Vec<LinkHealth> {
        // One socket serves both links, so its rejections are counted once, under the first.
        let health = |(link, rejected): (&Option<SampleStream>, u64)| match link {
            Some(link) => link.health(now, rejected),
            None => LinkHealth {
                rejected,
                ..LinkHealth::default()
            },
        };
        self.links
            .iter()
            .zip([self.rejected, 0])
            .map(health)
            .collect()
    }
}
