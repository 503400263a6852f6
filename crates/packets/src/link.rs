//! Both directions, under conditions that follow the wall clock and never the nodes.

use std::time::Duration;

use chaoslink_model::{Clock, NodeId, Tick};

use crate::{
    Fate, FlowId, LinkEvent, LinkParameter, LinkSettings, LogEntry, Logging, Packet, QueueInForce,
    Traffic, TrafficCounts, TrafficRow, direction::PacketDirection, events::PendingEvents,
};

/// The link that packets cross. Every `now` is the wall time since one fixed moment.
pub struct PacketLink {
    /// In the order of the node that receives.
    directions: [PacketDirection; 2],
    events: PendingEvents,
    clock: Clock,
    /// The tick whose conditions hold.
    tick: Tick,
    /// Nothing, while the conditions stand still.
    resumed: Option<Resumption>,
}

/// The moment from which ticks pass with the wall clock.
#[derive(Clone, Copy)]
struct Resumption {
    time: Duration,
    tick: Tick,
}

impl PacketLink {
    /// A link that stands at tick 0 until it is [resumed](Self::resume).
    pub fn new(settings: LinkSettings) -> Self {
        let LinkSettings {
            clock,
            channel,
            packets,
            events,
        } = settings;
        let direction =
            |to: NodeId| PacketDirection::new(&channel[to.index()], &packets[to.index()], clock);
        let mut link = Self {
            directions: NodeId::BOTH.map(direction),
            events: PendingEvents::new(events),
            clock,
            tick: 0,
            resumed: None,
        };
        link.enter_tick(0);
        link
    }

    /// Moves on to `now`. The other methods act at the latest time given here.
    pub fn advance(&mut self, now: Duration) {
        while let Some(start) = self.next_tick_start().filter(|&start| start <= now) {
            self.serve_until(start);
            self.enter_tick(self.tick + 1);
        }
        self.serve_until(now);
    }

    /// Keeps the present conditions. Packets go on flowing.
    pub fn pause(&mut self) {
        self.resumed = None;
    }

    /// Lets the conditions move on, as of `since`.
    pub fn resume(&mut self, since: Duration) {
        self.resumed.get_or_insert(Resumption {
            time: since,
            tick: self.tick,
        });
    }

    /// Makes a live change now, even if the nodes are behind or the link is paused.
    ///
    /// A scheduled event may amend a table that the change has replaced, so it comes with the
    /// `later` events as they now stand.
    pub fn change(&mut self, event: LinkEvent, later: Vec<LinkEvent>) {
        while self.tick < event.tick {
            self.enter_tick(self.tick + 1);
        }
        self.schedule(event.postponed_to(self.tick));
        self.enter_tick(self.tick);
        self.events.revise(later);
    }

    /// Takes a packet that is bound for the side of node `to`.
    pub fn send(&mut self, to: NodeId, packet: Packet) {
        self.directions[to.index()].send(packet);
    }

    /// Counts datagrams that met this `fate` before they could be sent.
    pub fn count_unseen(&mut self, to: NodeId, datagrams: u64, fate: Fate) {
        self.directions[to.index()].count_unseen(datagrams, fate);
    }

    /// The next packet that has reached the side of node `to`.
    pub fn receive(&mut self, to: NodeId) -> Option<Packet> {
        self.directions[to.index()].receive()
    }

    /// How long a stream's next segment may be. Nothing means that streams must wait.
    pub fn segment_room(&self, to: NodeId) -> Option<usize> {
        self.directions[to.index()].segment_room()
    }

    /// When to advance again, at the latest, if a packet is under way.
    pub fn deadline(&self) -> Option<Duration> {
        self.directions
            .iter()
            .filter_map(PacketDirection::deadline)
            .min()
    }

    /// When the next of the packets that are past the bottleneck is due.
    pub fn next_delivery(&self) -> Option<Duration> {
        self.directions
            .iter()
            .filter_map(PacketDirection::next_delivery)
            .min()
    }

    /// Whether a packet of `flow` is under way.
    pub fn carries(&self, flow: FlowId) -> bool {
        self.directions
            .iter()
            .any(|direction| direction.carries(flow))
    }

    /// Whether no packet at all is under way.
    pub fn is_empty(&self) -> bool {
        self.directions.iter().all(PacketDirection::is_empty)
    }

    /// Gives up the packets that are under way, as the run has ended.
    pub fn abandon(&mut self) {
        for direction in &mut self.directions {
            direction.abandon();
        }
    }

    /// Says whether the datagrams that are sent from now on are logged.
    pub fn set_logging(&mut self, logging: Logging) {
        for direction in &mut self.directions {
            direction.log.logging = logging;
        }
    }

    /// What has been logged since the last call, in the order of its times.
    pub fn take_log(&mut self) -> Vec<LogEntry> {
        let mut entries = Vec::new();
        for direction in &mut self.directions {
            entries.append(&mut direction.log.entries);
        }
        entries.sort_by_key(|entry| entry.time);
        entries
    }

    /// The bits a second towards each node's side, where they are limited.
    pub fn rates(&self) -> [Option<f64>; 2] {
        self.directions.each_ref().map(PacketDirection::rate)
    }

    /// The queue towards each node's side.
    pub fn queues(&self) -> [QueueInForce; 2] {
        self.directions
            .each_ref()
            .map(PacketDirection::queue_in_force)
    }

    /// The present row's counts, to which an endpoint adds what only it can tell.
    pub fn counts(&mut self, to: NodeId) -> &mut TrafficCounts {
        &mut self.directions[to.index()].meter.counts
    }

    /// What each direction has done since the last rows were closed.
    pub fn close_rows(&mut self, now: Duration) -> [TrafficRow; 2] {
        let time = self.clock.time(self.tick);
        self.directions
            .each_mut()
            .map(|direction| direction.meter.close_row(now, time, direction.rate()))
    }

    /// What both directions have done in all the rows that were closed.
    pub fn totals(&self) -> Traffic {
        let [to_node1, to_node2] = &self.directions;
        Traffic {
            to_node1: to_node1.meter.totals(),
            to_node2: to_node2.meter.totals(),
        }
    }

    fn next_tick_start(&self) -> Option<Duration> {
        let resumed = self.resumed?;
        let elapsed = self.clock.tick_length() * (self.tick + 1 - resumed.tick) as f64;
        resumed
            .time
            .checked_add(Duration::try_from_secs_f64(elapsed.0).ok()?)
    }

    fn serve_until(&mut self, time: Duration) {
        for direction in &mut self.directions {
            direction.advance(time);
        }
    }

    fn enter_tick(&mut self, tick: Tick) {
        self.tick = tick;
        while let Some(event) = self.events.take_through(tick) {
            self.schedule(event);
        }
        for direction in &mut self.directions {
            direction.enter_tick(tick);
        }
    }

    fn schedule(&mut self, event: LinkEvent) {
        for (to, change) in event.queues {
            self.directions[to.index()].queue.add(change);
        }
        for (parameter, change) in event.changes {
            match parameter {
                LinkParameter::Channel(to, impairment) => {
                    self.directions[to.index()]
                        .channel
                        .change(impairment, change);
                }
                LinkParameter::Packets(to, impairment) => {
                    self.directions[to.index()]
                        .impairments
                        .add(impairment, change);
                }
            }
        }
    }
}
