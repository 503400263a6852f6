//! Scales simulated time against wall time. A tick is never granted before it is due.

use std::{collections::VecDeque, mem, time::Duration};

use chaoslink_model::{Bounds, Seconds, Tick};
use chaoslink_proto::MAX_LEAD_TICKS;
use chaoslink_record::Pacing;
use chaoslink_scenario::UNPACED;
use hdrhistogram::Histogram;

/// A frame has this many ticks, if that takes a wall time within [`FRAME_SECONDS`].
const FRAME_TICKS: f64 = 128.0;

/// Shorter frames cost more CPU, and longer ones make the run move in jerks.
const FRAME_SECONDS: Bounds = Bounds::new(0.002, 0.04);

/// The lead always has room for so many frames and delays, so that no participant waits for a grant.
const FRAMES_IN_LEAD: u64 = 4;

/// The least lead, whatever the delay: two frames of the usual length.
const MIN_LEAD_TICKS: u64 = 256;

/// The greatest lateness that the histogram tells apart, in microseconds: most of a day.
const MAX_LATENESS_MICROS: u64 = 1 << 36;

/// A frame beside traffic, which waits for none. It is as long as a row of the traffic's record, as
/// most of an idle run's CPU goes into waking for frames.
const LONG_FRAME_SECONDS: f64 = 0.1;

/// The work that may be granted ahead of the nodes, which is what a live change waits behind.
const LEAD_SECONDS: f64 = 0.05;

/// A hiccup up to this long is caught up, so that the run does not drift. A longer one is not.
const MAX_BACKLOG_SECONDS: f64 = 0.25;

/// A median lateness above this, and above a frame, means that the host was mostly behind.
const BEHIND_MS: f64 = 25.0;

/// What to do about the next frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NextFrame {
    /// Grant it, through this tick.
    Grant(Tick),
    /// Ask again at this time.
    Wait(Duration),
    /// Ask again when the nodes have finished a frame.
    Full,
}

/// The next frame, as the schedule and the ledger see it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FrameBounds {
    /// Simulated seconds per wall second.
    pub(crate) speed: f64,
    /// The last tick granted.
    pub(crate) horizon: Tick,
    /// The furthest that the frame may reach.
    pub(crate) limit: Tick,
    /// The last tick that the nodes have finished.
    pub(crate) done: Tick,
    /// Whether the nodes keep to the wall clock by themselves, and so need no short lead.
    pub(crate) punctual: bool,
}

/// Times are wall seconds since the run's first tick.
pub(crate) struct Pacer {
    tick_seconds: f64,
    /// The wall time that a frame may span.
    frame_seconds: Bounds,
    /// The ticks that may always be granted ahead of the nodes.
    least_lead: u64,
    /// When the horizon was due.
    anchor: f64,
    /// When each open frame was due, unless it was granted at top speed.
    due: VecDeque<Option<f64>>,
    /// When the present measurement of `throughput` began.
    window_start: f64,
    /// The last tick that was finished then.
    window_tick: Tick,
    /// Ticks finished per second, lately.
    throughput: f64,
    paused_since: Option<f64>,
    /// The total length of the pauses that have ended.
    paused_for: f64,
    /// Whether a backlog has been given up since that was last asked.
    slipped: bool,
    achieved_speed: f64,
    /// How late each frame was finished, in microseconds.
    lateness: Histogram<u64>,
}

impl Pacer {
    /// `round` is the shortest delay in ticks: what one transit of the host's network yields.
    pub(crate) fn new(tick_length: Seconds, round: u64) -> Self {
        Self {
            tick_seconds: tick_length.0,
            frame_seconds: FRAME_SECONDS,
            least_lead: (FRAMES_IN_LEAD * round).clamp(MIN_LEAD_TICKS, MAX_LEAD_TICKS),
            anchor: 0.0,
            due: VecDeque::new(),
            window_start: 0.0,
            window_tick: 0,
            throughput: 0.0,
            paused_since: None,
            paused_for: 0.0,
            slipped: false,
            achieved_speed: 0.0,
            lateness: Histogram::new_with_max(MAX_LATENESS_MICROS, 3)
                .expect("the bounds are valid"),
        }
    }

    /// Makes frames at speed 1 long, which leaves the most CPU to other work.
    pub(crate) fn lengthen_frames(&mut self) {
        self.frame_seconds = Bounds::exactly(LONG_FRAME_SECONDS);
        let ticks = (LONG_FRAME_SECONDS / self.tick_seconds) as u64;
        self.least_lead = self
            .least_lead
            .max(FRAMES_IN_LEAD * ticks)
            .min(MAX_LEAD_TICKS);
    }

    pub(crate) fn plan(&mut self, now: Duration, bounds: FrameBounds) -> NextFrame {
        let FrameBounds {
            speed,
            horizon,
            limit,
            done,
            punctual,
        } = bounds;
        let now = now.as_secs_f64();
        let rate = speed / self.tick_seconds;
        let paced = speed < UNPACED;
        let lead = if punctual && paced {
            MAX_LEAD_TICKS
        } else {
            ((self.throughput * LEAD_SECONDS) as u64).clamp(self.least_lead, MAX_LEAD_TICKS)
        };
        let frame_ticks = Bounds::new(
            self.frame_seconds.low * rate,
            self.frame_seconds.high * rate,
        );
        let ticks = (frame_ticks.clamp(FRAME_TICKS) as u64).clamp(1, lead / FRAMES_IN_LEAD);
        let until = limit.min(horizon + ticks);
        if self.is_paused() || until > done + lead {
            return NextFrame::Full;
        }
        let due = if paced {
            self.anchor + (until - horizon) as f64 / rate
        } else {
            now
        };
        if now < due {
            // At a very low speed, the time that is due would not fit a `Duration`.
            return NextFrame::Wait(Duration::from_secs_f64(due.min(now + 1.0)));
        }
        let slipped = now - due > MAX_BACKLOG_SECONDS;
        self.slipped |= slipped;
        self.anchor = if slipped { now } else { due };
        self.due.push_back(paced.then_some(due));
        NextFrame::Grant(until)
    }

    /// How many ticks beyond the horizon are due.
    pub(crate) fn ticks_due(&self, now: Duration, speed: f64) -> u64 {
        ((now.as_secs_f64() - self.anchor) * speed / self.tick_seconds) as u64
    }

    /// Takes note that both nodes have finished the oldest open frame, which ends at `tick`.
    pub(crate) fn finish(&mut self, now: Duration, tick: Tick) {
        let now = now.as_secs_f64();
        if let Some(Some(due)) = self.due.pop_front() {
            self.lateness.saturating_record(((now - due) * 1e6) as u64);
        }
        let window = now - self.window_start;
        if window >= LEAD_SECONDS / 2.0 {
            self.throughput = (tick - self.window_tick) as f64 / window;
            self.window_start = now;
            self.window_tick = tick;
        }
        let running = (now - self.paused_for).max(f64::EPSILON);
        self.achieved_speed = tick as f64 * self.tick_seconds / running;
    }

    /// Counts from `now`, and forgets any backlog.
    pub(crate) fn reanchor(&mut self, now: Duration) {
        self.anchor = now.as_secs_f64();
    }

    pub(crate) fn pause(&mut self, now: Duration) {
        self.paused_since.get_or_insert(now.as_secs_f64());
    }

    pub(crate) fn resume(&mut self, now: Duration) {
        if let Some(since) = self.paused_since.take() {
            self.reanchor(now);
            self.paused_for += self.anchor - since;
        }
    }

    pub(crate) fn is_paused(&self) -> bool {
        self.paused_since.is_some()
    }

    /// Whether time has been given up, since this was last asked.
    pub(crate) fn take_slip(&mut self) -> bool {
        mem::take(&mut self.slipped)
    }

    /// Whether the host was behind for most of the run so far.
    pub(crate) fn is_behind(&self) -> bool {
        self.pacing()
            .lateness_p50_ms
            .is_some_and(|ms| ms > BEHIND_MS.max(1e3 * self.frame_seconds.low))
    }

    pub(crate) fn pacing(&self) -> Pacing {
        let quantile = |q| {
            (!self.lateness.is_empty()).then(|| self.lateness.value_at_quantile(q) as f64 / 1e3)
        };
        let mut pacing = Pacing::default();
        pacing.lateness_p50_ms = quantile(0.5);
        pacing.lateness_p99_ms = quantile(0.99);
        pacing.achieved_speed = self.achieved_speed;
        pacing
    }
}

#[cfg(test)]
mod tests;
