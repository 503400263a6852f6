//! Decides when to poll for the next datagram instead of sleeping.
//!
//! On one host, being woken costs more than a round's work. Polling pays only there,
//! and only while no other program wants the core.

use std::time::{Duration, Instant};

/// Datagrams this close together are a streak, and this is how long polling lasts after one.
const MAX_STREAK_GAP: Duration = Duration::from_micros(500);

/// The streak that starts polling. A link with more latency than the gap never builds one.
const POLLING_STREAK: u32 = 2;

/// A yield that takes this long gave the core to a busy program, which a sleeper would preempt.
const CONTENDED_YIELD: Duration = Duration::from_millis(1);

/// Contention at least this many datagrams apart is only a brief stall, as virtual machines have.
const MIN_USEFUL_POLLS: u32 = 16;

/// The longest streak that is counted. Each slow datagram halves the count.
const MAX_STREAK: u32 = 4 * POLLING_STREAK;

/// The pause in polling starts from this, and doubles while the core stays contended.
const MIN_BACKOFF: Duration = Duration::from_millis(2);

/// The longest pause in polling.
const MAX_BACKOFF: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub(crate) struct BusyPoll {
    last_heard: Instant,
    streak: u32,
    /// The datagrams that came while polling, since the core was last contended.
    useful_polls: u32,
    /// The end of the present pause in polling.
    resumes_at: Instant,
    /// The length of the last pause.
    backoff: Duration,
}

impl BusyPoll {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            last_heard: now,
            streak: 0,
            useful_polls: 0,
            resumes_at: now,
            backoff: MIN_BACKOFF,
        }
    }

    /// Notes that a datagram has arrived.
    pub(crate) fn heard(&mut self, now: Instant) {
        if self.should_poll(now) {
            self.useful_polls = self.useful_polls.saturating_add(1);
        }
        let is_quick = now - self.last_heard < MAX_STREAK_GAP;
        self.streak = if is_quick {
            MAX_STREAK.min(self.streak + 1)
        } else {
            self.streak / 2
        };
        self.last_heard = now;
    }

    /// Notes how long a yield of the core took.
    pub(crate) fn yielded(&mut self, from: Instant, to: Instant) {
        if to - from <= CONTENDED_YIELD {
            return;
        }
        if std::mem::take(&mut self.useful_polls) >= MIN_USEFUL_POLLS {
            self.backoff = MIN_BACKOFF;
        } else {
            self.backoff = MAX_BACKOFF.min(self.backoff * 2);
            self.resumes_at = to + self.backoff;
        }
    }

    pub(crate) fn should_poll(&self, now: Instant) -> bool {
        self.streak >= POLLING_STREAK
            && now - self.last_heard < MAX_STREAK_GAP
            && now >= self.resumes_at
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether it polls after a hundred datagrams that are `gap` apart.
    fn polls_after(busy_poll: &mut BusyPoll, now: &mut Instant, gap: Duration) -> bool {
        for _ in 0..100 {
            *now += gap;
            busy_poll.heard(*now);
        }
        busy_poll.should_poll(*now)
    }

    #[test]
    fn it_polls_only_on_a_busy_link_and_only_briefly() {
        let mut now = Instant::now();
        let busy_poll = &mut BusyPoll::new(now);
        assert!(!polls_after(busy_poll, &mut now, Duration::from_millis(1)));
        assert!(polls_after(busy_poll, &mut now, Duration::from_micros(50)));
        assert!(!busy_poll.should_poll(now + MAX_STREAK_GAP));
    }

    #[test]
    fn one_stall_does_not_end_the_polling() {
        let mut now = Instant::now();
        let busy_poll = &mut BusyPoll::new(now);
        polls_after(busy_poll, &mut now, Duration::from_micros(50));
        busy_poll.yielded(now, now + 3 * CONTENDED_YIELD);
        busy_poll.heard(now + 3 * CONTENDED_YIELD);
        assert!(busy_poll.should_poll(now + 3 * CONTENDED_YIELD));
    }

    #[test]
    fn it_backs_off_for_longer_while_the_core_stays_contended() {
        let mut now = Instant::now();
        let busy_poll = &mut BusyPoll::new(now);
        for _ in 0..10 {
            now = busy_poll.resumes_at + 3 * CONTENDED_YIELD;
            busy_poll.yielded(busy_poll.resumes_at, now);
        }
        assert_eq!(busy_poll.resumes_at - now, MAX_BACKOFF);
        assert!(!polls_after(busy_poll, &mut now, Duration::from_micros(50)));
    }
}
