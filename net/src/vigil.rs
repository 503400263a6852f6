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
const CROWDED: Duration = Duration::from_millis(1);

/// Crowding at least this many datagrams apart is only a hiccup, as virtual machines have.
const HICCUP: u32 = 16;

/// The bounds on how long to rest from polling. The rest doubles while the host stays crowded.
const REST: [Duration; 2] = [Duration::from_millis(2), Duration::from_millis(500)];

#[derive(Debug)]
pub(crate) struct Vigil {
    last_heard: Instant,
    streak: u32,
    /// The datagrams that came while polling, since the host was last crowded.
    gained: u32,
    rests_until: Instant,
    rest: Duration,
}

impl Vigil {
    pub(crate) fn new(now: Instant) -> Self {
        Self { last_heard: now, streak: 0, gained: 0, rests_until: now, rest: REST[0] }
    }

    pub(crate) fn heard(&mut self, now: Instant) {
        self.gained = self.gained.saturating_add(self.keeps(now).into());
        let is_quick = now - self.last_heard < GAP;
        self.streak = if is_quick { (4 * STREAK).min(self.streak + 1) } else { self.streak / 2 };
        self.last_heard = now;
    }

    pub(crate) fn yielded(&mut self, from: Instant, to: Instant) {
        if to - from <= CROWDED {
            return;
        }
        if std::mem::take(&mut self.gained) >= HICCUP {
            self.rest = REST[0];
        } else {
            self.rest = REST[1].min(self.rest * 2);
            self.rests_until = to + self.rest;
        }
    }

    pub(crate) fn keeps(&self, now: Instant) -> bool {
        self.streak >= STREAK && now - self.last_heard < GAP && now >= self.rests_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether it polls after a hundred datagrams that are `gap` apart.
    fn polls_after(vigil: &mut Vigil, now: &mut Instant, gap: Duration) -> bool {
        for _ in 0..100 {
            *now += gap;
            vigil.heard(*now);
        }
        vigil.keeps(*now)
    }

    #[test]
    fn it_polls_only_on_a_busy_link_and_only_briefly() {
        let mut now = Instant::now();
        let vigil = &mut Vigil::new(now);
        assert!(!polls_after(vigil, &mut now, Duration::from_millis(1)));
        assert!(polls_after(vigil, &mut now, Duration::from_micros(50)));
        assert!(!vigil.keeps(now + GAP));
    }

    #[test]
    fn one_hiccup_does_not_end_the_polling() {
        let mut now = Instant::now();
        let vigil = &mut Vigil::new(now);
        polls_after(vigil, &mut now, Duration::from_micros(50));
        vigil.yielded(now, now + 3 * CROWDED);
        vigil.heard(now + 3 * CROWDED);
        assert!(vigil.keeps(now + 3 * CROWDED));
    }

    #[test]
    fn it_rests_for_longer_while_the_host_stays_crowded() {
        let mut now = Instant::now();
        let vigil = &mut Vigil::new(now);
        for _ in 0..10 {
            now = vigil.rests_until + 3 * CROWDED;
            vigil.yielded(vigil.rests_until, now);
        }
        assert_eq!(vigil.rests_until - now, REST[1]);
        assert!(!polls_after(vigil, &mut now, Duration::from_micros(50)));
    }
}
