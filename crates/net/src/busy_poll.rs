//! Decides when to poll for the next datagram instead of sleeping.
//!
//! On one host, being woken costs more than a round's work. Polling pays only there,
//! and only while no other program wants the core.

use std::time::{Duration, Instant};

/// Datagrams this close together are a streak, and this is how long polling lasts after one.
const GAP: Duration = Duration::from_micros(500);

/// The streak that starts polling. A link with more latency than the gap never builds one.
const STREAK: u32 = 2;

/// A yield that takes this long gave the core to a busy program, which a sleeper would preempt.
const CONTENDED: Duration = Duration::from_millis(1);

/// Contention at least this many datagrams apart is only a brief stall, as virtual machines have.
const MIN_USEFUL_POLLS: u32 = 16;

/// The bounds on the pause in polling, which doubles while the core stays contended.
const BACKOFF: [Duration; 2] = [Duration::from_millis(2), Duration::from_millis(500)];

#[derive(Debug)]
pub(crate) struct BusyPoll {
    last_heard: Instant,
    streak: u32,
    /// The datagrams that came while polling, since the core was last contended.
    useful_polls: u32,
    resumes_at: Instant,
    backoff: Duration,
}

impl BusyPoll {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            last_heard: now,
            streak: 0,
            useful_polls: 0,
            resumes_at: now,
            backoff: BACKOFF[0],
        }
    }

    pub(crate) fn heard(&mut self, now: Instant) {
        self.useful_polls = self
            .useful_polls
            .saturating_add(self.should_poll(now).into());
        let is_quick = now - self.last_heard < GAP;
        self.streak = if is_quick {
            (4 * STREAK).min(self.streak + 1)
        } else {
            self.streak / 2
        };
        self.last_heard = now;
    }

    pub(crate) fn yielded(&mut self, from: Instant, to: Instant) {
        if to - from <= CONTENDED {
            return;
        }
        if std::mem::take(&mut self.useful_polls) >= MIN_USEFUL_POLLS {
            self.backoff = BACKOFF[0];
        } else {
            self.backoff = BACKOFF[1].min(self.backoff * 2);
            self.resumes_at = to + self.backoff;
        }
    }

    pub(crate) fn should_poll(&self, now: Instant) -> bool {
        self.streak >= STREAK && now - self.last_heard < GAP && now >= self.resumes_at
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
        assert!(!busy_poll.should_poll(now + GAP));
    }

    #[test]
    fn one_stall_does_not_end_the_polling() {
        let mut now = Instant::now();
        let busy_poll = &mut BusyPoll::new(now);
        polls_after(busy_poll, &mut now, Duration::from_micros(50));
        busy_poll.yielded(now, now + 3 * CONTENDED);
        busy_poll.heard(now + 3 * CONTENDED);
        assert!(busy_poll.should_poll(now + 3 * CONTENDED));
    }

    #[test]
    fn it_backs_off_for_longer_while_the_core_stays_contended() {
        let mut now = Instant::now();
        let busy_poll = &mut BusyPoll::new(now);
        for _ in 0..10 {
            now = busy_poll.resumes_at + 3 * CONTENDED;
            busy_poll.yielded(busy_poll.resumes_at, now);
        }
        assert_eq!(busy_poll.resumes_at - now, BACKOFF[1]);
        assert!(!polls_after(busy_poll, &mut now, Duration::from_micros(50)));
    }
}
