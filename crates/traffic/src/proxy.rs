//! How a run steers the relay's thread, and hears from it.

use std::{
    io,
    sync::mpsc::{Receiver, SyncSender, sync_channel},
    thread::{self, JoinHandle},
    time::Instant,
};

use chaoslink_scenario::{Applied, Scenario, Timeline};
use mio::Waker;

use crate::{
    OpenPort, Ports,
    link::{Event, Events, Link},
    messages::{Interval, Order},
    relay::Relay,
};

/// The orders that may wait for the relay, which takes them all at each turn.
const MAX_ORDERS: usize = 64;

/// The intervals that may wait for the run: a minute's. Later rows span more time.
const MAX_INTERVALS: usize = 600;

/// Ports at work, until it is stopped or dropped. Nothing that its owner does can delay a packet.
pub struct Proxy {
    ports: Vec<OpenPort>,
    orders: SyncSender<Order>,
    waker: Waker,
    intervals: Receiver<Interval>,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl Proxy {
    /// Carries traffic under the conditions of tick 0, until it is [resumed](Self::resume).
    pub fn start(mut ports: Ports, scenario: &Scenario) -> io::Result<Self> {
        let (orders, taken) = sync_channel(MAX_ORDERS);
        let (given, intervals) = sync_channel(MAX_INTERVALS);
        let open = std::mem::take(&mut ports.open);
        let (relay, waker) = Relay::new(ports, Link::new(scenario), given)?;
        let thread = thread::Builder::new()
            .name("traffic".into())
            .spawn(move || relay.run(taken))?;
        Ok(Self {
            ports: open,
            orders,
            waker,
            intervals,
            thread: Some(thread),
        })
    }

    /// The ports, in the order given, with those of UDP first.
    pub fn ports(&self) -> &[OpenPort] {
        &self.ports
    }

    /// Keeps the present conditions. Traffic goes on flowing.
    pub fn pause(&self) {
        self.order(Order::Pause);
    }

    /// Lets the conditions follow the wall clock, as of `since`.
    pub fn resume(&self, since: Instant) {
        self.order(Order::Resume(since));
    }

    /// Makes a live change at once. `timeline` has the events that are to come after it.
    pub fn change(&self, applied: &Applied, timeline: &Timeline) {
        self.order(Order::Change(Event::of(applied)));
        self.order(Order::Revise(Events::scheduled(timeline)));
    }

    /// The next interval that has ended.
    pub fn next_interval(&self) -> Option<Interval> {
        self.intervals.try_recv().ok()
    }

    /// Whether the thread has ended, which only a failure makes it do by itself.
    pub fn has_ended(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Closes the ports, resets the open connections, and ends the last interval.
    pub fn stop(&mut self) -> io::Result<()> {
        self.order(Order::Stop);
        let ended = self.thread.take().map_or(Ok(Ok(())), JoinHandle::join);
        ended.unwrap_or_else(|_| Err(io::Error::other("its thread panicked")))
    }

    fn order(&self, order: Order) {
        // A thread that has ended says why when it is stopped.
        let _ = (self.orders.send(order), self.waker.wake());
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}
