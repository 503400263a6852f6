//! What the link does to packets. Every `now` is the wall time since the ports were opened.

mod bottleneck;
mod delay_queue;
mod direction;
mod events;
mod meter;
mod packet;

use std::time::Duration;

use chaoslink_model::{NodeId, Tick};
use chaoslink_record::{TrafficCounts, TrafficRow, TrafficTotals};
use chaoslink_scenario::{Clock, Scenario};

use self::direction::Direction;
pub(crate) use self::{
    events::{Event, Events},
    packet::{FlowId, MAX_SEGMENT_BYTES, Packet, Payload, Segment},
};

/// Both directions, under conditions that follow the wall clock and never the nodes.
pub(crate) struct Link {
    /// By the node that receives them.
    directions: [Direction; 2],
    events: Events,
    clock: Clock,
    tick: Tick,
    /// When the ticks began to pass, and from which. Nothing while they stand still.
    running: Option<(Duration, Tick)>,
}

impl Link {
    /// A link that stands at tick 0 until it is [resumed](Self::resume).
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let clock = scenario.clock;
        let mut link = Self {
            directions: scenario
                .paths
                .each_ref()
                .map(|it| Direction::new(it, clock.unit_seconds)),
            events: Events::scheduled(&scenario.timeline),
            clock,
            tick: 0,
            running: None,
        };
        link.enter_tick(0);
        link
    }

    /// Moves on to `now`. The other methods act at the latest time given here.
    pub(crate) fn advance(&mut self, now: Duration) {
        while let Some(start) = self.next_tick_start().filter(|&start| start <= now) {
            self.directions.iter_mut().for_each(|it| it.advance(start));
            self.enter_tick(self.tick + 1);
        }
        self.directions.iter_mut().for_each(|it| it.advance(now));
    }

    /// Keeps the present conditions.
    pub(crate) fn pause(&mut self) {
        self.running = None;
    }

    /// Lets the conditions move on, as of `since`.
    pub(crate) fn resume(&mut self, since: Duration) {
        self.running.get_or_insert((since, self.tick));
    }

    /// Makes a live change now, even if the nodes are behind or the link is paused.
    pub(crate) fn change(&mut self, event: Event) {
        while self.tick < event.tick {
            self.enter_tick(self.tick + 1);
        }
        self.schedule(event.postponed_to(self.tick));
        self.enter_tick(self.tick);
    }

    /// Takes the scheduled events as a live change has left them.
    pub(crate) fn revise(&mut self, events: Events) {
        self.events.revise(events);
    }

    /// Takes a packet that is bound for the side of node `to`.
    pub(crate) fn send(&mut self, to: NodeId, packet: Packet) {
        self.directions[to.index()].send(packet);
    }

    /// The next packet that has reached the side of node `to`.
    pub(crate) fn receive(&mut self, to: NodeId) -> Option<Packet> {
        self.directions[to.index()].receive()
    }

    /// How long a stream's next segment may be. Nothing means that streams must wait.
    pub(crate) fn segment_room(&self, to: NodeId) -> Option<usize> {
        self.directions[to.index()].segment_room()
    }

    /// When to advance again, at the latest, if a packet is under way.
    pub(crate) fn deadline(&self) -> Option<Duration> {
        self.directions.iter().filter_map(Direction::deadline).min()
    }

    /// Whether a packet of `flow` is under way.
    pub(crate) fn carries(&self, flow: FlowId) -> bool {
        self.directions.iter().any(|it| it.carries(flow))
    }

    /// The bits a second towards each node's side, where they are limited.
    pub(crate) fn rates(&self) -> [Option<f64>; 2] {
        self.directions.each_ref().map(Direction::rate)
    }

    /// The present row's counts, for what only the sockets can tell.
    pub(crate) fn counts(&mut self, to: NodeId) -> &mut TrafficCounts {
        &mut self.directions[to.index()].meter.counts
    }

    /// Each direction's row since the last, and its totals.
    pub(crate) fn close_rows(&mut self, now: Duration) -> [(TrafficRow, TrafficTotals); 2] {
        let time = self.clock.time(self.tick);
        self.directions
            .each_mut()
            .map(|it| it.meter.close_row(now, time))
    }

    fn next_tick_start(&self) -> Option<Duration> {
        let (since, from) = self.running?;
        let seconds = (self.tick + 1 - from) as f64 * self.clock.tick_seconds();
        since.checked_add(Duration::try_from_secs_f64(seconds).ok()?)
    }

    fn enter_tick(&mut self, tick: Tick) {
        self.tick = tick;
        while let Some(event) = self.events.take_through(tick) {
            self.schedule(event);
        }
        self.directions
            .iter_mut()
            .for_each(|it| it.enter_tick(tick));
    }

    fn schedule(&mut self, event: Event) {
        for (to, impairment, change) in event.changes {
            self.directions[to.index()].path.change(impairment, change);
        }
    }
}

#[cfg(test)]
mod tests;
