//! Moves packets between the endpoints and the link. It waits on nothing else, and so never logs.

mod alarm;

use std::{
    io::{self, ErrorKind},
    sync::mpsc::{Receiver, SyncSender, TrySendError},
    time::{Duration, Instant},
};

use chaoslink_model::NodeId;
use chaoslink_packets::PacketLink;
use mio::{Events, Poll, Waker};

use self::alarm::Alarm;
use crate::{
    Endpoints, Interval, OpenFlows,
    endpoint::{BATCH, Endpoint, RelayContext, SocketId},
    messages::RelayOrder,
    packet_log::PacketLogSender,
};

/// The time between two rows of `traffic.csv`.
const ROW_INTERVAL: Duration = Duration::from_millis(100);

/// The most events that one poll takes. Any others wait for the next.
const MAX_EVENTS: usize = 1024;

/// A core that has been idle takes up to about this long to wake, in a virtual machine.
const EARLY_WAKE: Duration = Duration::from_micros(150);

/// Packets that follow each other closely find the core awake. This also keeps the polling under
/// a thirteenth of a core.
const MIN_GAP_FOR_EARLY_WAKE: Duration = Duration::from_millis(2);

/// The most packets that a direction delivers in a turn. It is more than twice as many as can be
/// read, even in one long frame at the usual MTU, so that duplicates cannot pile up.
const MAX_DELIVERIES: usize = 8 * BATCH;

pub(crate) struct Relay {
    poll: Poll,
    alarm: Alarm,
    context: RelayContext,
    endpoints: Vec<Box<dyn Endpoint>>,
    intervals: SyncSender<Interval>,
    /// An interval that found no room in the channel. No row is closed until it has.
    unsent: Option<Interval>,
    /// When the present row ends.
    row_end: Duration,
    /// When a packet last left the link.
    last_delivery: Duration,
    packet_log: Option<PacketLogSender>,
}

impl Relay {
    /// The relay, and what makes it look at its orders.
    pub(crate) fn new(
        endpoints: Endpoints,
        link: PacketLink,
        intervals: SyncSender<Interval>,
        packet_log: Option<PacketLogSender>,
    ) -> io::Result<(Self, Waker)> {
        let poll = endpoints.poll;
        let waker = Waker::new(poll.registry(), SocketId::WAKE)?;
        let mut relay = Self {
            alarm: Alarm::new(poll.registry(), SocketId::WAKE)?,
            poll,
            context: RelayContext::new(link),
            endpoints: endpoints.all,
            intervals,
            unsent: None,
            row_end: ROW_INTERVAL,
            last_delivery: Duration::ZERO,
            packet_log,
        };
        relay.tidy();
        Ok((relay, waker))
    }

    /// The moment from which the link's time counts.
    pub(crate) fn opened(&self) -> Instant {
        self.context.opened
    }

    pub(crate) fn run(mut self, orders: Receiver<RelayOrder>) -> io::Result<()> {
        let mut events = Events::with_capacity(MAX_EVENTS);
        self.collect_log();
        loop {
            let now = self.context.advance();
            for order in orders.try_iter() {
                let link = &mut self.context.link;
                match order {
                    RelayOrder::Pause => link.pause(),
                    RelayOrder::Resume(since) => link.resume(since - self.context.opened),
                    RelayOrder::Change { event, later } => {
                        link.change(event, later);
                        self.tidy();
                    }
                    RelayOrder::Stop => {
                        link.abandon();
                        self.collect_log();
                        self.close_rows(now);
                        return Ok(());
                    }
                }
            }
            self.deliver(now);
            for endpoint in &mut self.endpoints {
                endpoint.read(&mut self.context);
            }
            if now >= self.row_end {
                let rows_missed = (now - self.row_end).div_duration_f64(ROW_INTERVAL) as u32;
                self.row_end += ROW_INTERVAL * (1 + rows_missed);
                self.close_rows(now);
                self.tidy();
            }
            self.collect_log();
            self.wait(&mut events)?;
        }
    }

    fn deliver(&mut self, now: Duration) {
        for to in NodeId::BOTH {
            for _ in 0..MAX_DELIVERIES {
                let Some(packet) = self.context.link.receive(to) else {
                    break;
                };
                self.last_delivery = now;
                self.endpoints[packet.endpoint].deliver(to, packet, &mut self.context);
            }
        }
        for endpoint in &mut self.endpoints {
            endpoint.flush(&mut self.context);
        }
    }

    fn tidy(&mut self) {
        for endpoint in &mut self.endpoints {
            endpoint.tidy(&mut self.context);
        }
    }

    fn collect_log(&mut self) {
        if let Some(packet_log) = &self.packet_log {
            packet_log.collect(&mut self.context.link);
        }
    }

    /// Sleeps until a socket, an order, a packet or the end of the row needs the thread.
    fn wait(&mut self, events: &mut Events) -> io::Result<()> {
        let link = &self.context.link;
        let timeout = if self
            .endpoints
            .iter()
            .any(|endpoint| endpoint.can_read(link))
        {
            Some(Duration::ZERO)
        } else {
            let wake = self.wake_time();
            self.alarm.set(self.context.opened + wake)?
        };
        match self.poll.poll(events, timeout) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(()),
            polled => polled?,
        }
        for event in events.iter() {
            let SocketId { endpoint, socket } = SocketId::of(event.token());
            if let Some(endpoint) = self.endpoints.get_mut(endpoint) {
                endpoint.notice(socket, event, &mut self.context);
            }
        }
        Ok(())
    }

    /// When the thread is to wake. For the last moments before a packet is due, it only polls.
    fn wake_time(&self) -> Duration {
        let link = &self.context.link;
        let early = link
            .next_delivery()
            .filter(|&due| due >= self.last_delivery + MIN_GAP_FOR_EARLY_WAKE)
            .map(|due| due.saturating_sub(EARLY_WAKE));
        early
            .into_iter()
            .chain(link.deadline())
            .fold(self.row_end, Duration::min)
    }

    fn close_rows(&mut self, now: Duration) {
        if let Some(interval) = self.unsent.take() {
            self.hand_over(interval);
        }
        if self.unsent.is_some() {
            return;
        }
        let mut open = OpenFlows::default();
        for endpoint in &self.endpoints {
            endpoint.count_open(&mut open);
        }
        let link = &mut self.context.link;
        let rows = link.close_rows(now);
        let interval = Interval {
            rows,
            idle_at: link.is_empty().then_some(self.context.opened + now),
            totals: link.totals(),
            rates: link.rates(),
            queues: link.queues(),
            open,
        };
        self.hand_over(interval);
    }

    fn hand_over(&mut self, interval: Interval) {
        if let Err(TrySendError::Full(interval)) = self.intervals.try_send(interval) {
            self.unsent = Some(interval);
        }
    }
}
