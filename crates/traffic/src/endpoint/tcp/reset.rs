//! When a reset that has crossed the link is passed on.
//!
//! The proxy takes bytes sooner than a slow receiver would, so their sender finishes, and may reset,
//! sooner than over a direct connection. A reset destroys what has not been sent, and fails the
//! receiver's next write. It therefore waits for the bytes before it, and gives the receiver back
//! the time that it has lost.

use std::time::Duration;

/// The longest that a reset waits for a receiver that goes on writing, and so ought to hear of it.
/// Programs commonly give up on a silent peer after as long.
const MAX_WAIT: Duration = Duration::from_secs(60);

/// The moments, on the link's clock, that decide when one socket is reset.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ResetTiming {
    /// When its last bytes crossed the link.
    pub(super) last_arrival: Duration,
    /// When it last took bytes that had been waiting for it.
    pub(super) last_progress: Duration,
    /// When its peer last wrote.
    pub(super) last_heard: Duration,
    /// When the reset crossed the link.
    pub(super) reset: Option<Duration>,
}

/// How far a socket has got with the bytes before a reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Delivery {
    /// Some have yet to be sent.
    Unsent,
    /// All are sent, and the peer may be waiting for more.
    Sent,
    /// All are sent, and the peer can read to an orderly end without the reset.
    Ended,
}

impl ResetTiming {
    /// When to reset. Nothing means that there is no reset, or that it waits for the receiver.
    pub(super) fn due(&self, delivery: Delivery) -> Option<Duration> {
        let since = self.reset?.max(self.last_progress);
        let is_writing = self.last_heard > self.last_arrival;
        // Only Linux lets a program read what it had received before a reset.
        let can_read_on = !is_writing && cfg!(target_os = "linux");
        let lag = self.last_progress.saturating_sub(self.last_arrival);
        let wait = match delivery {
            Delivery::Unsent if is_writing => MAX_WAIT,
            Delivery::Unsent => return None,
            Delivery::Sent if can_read_on => Duration::ZERO,
            Delivery::Sent | Delivery::Ended => lag.min(MAX_WAIT),
        };
        Some(since + wait)
    }
}

#[cfg(test)]
mod tests {
    use super::{Delivery::*, *};

    /// The second at which a reset is due, if the last bytes crossed at 1 s and the reset at 4 s.
    fn due(delivery: Delivery, last_progress: u64, last_heard: u64) -> Option<u64> {
        let timing = ResetTiming {
            last_arrival: Duration::from_secs(1),
            last_progress: Duration::from_secs(last_progress),
            last_heard: Duration::from_secs(last_heard),
            reset: Some(Duration::from_secs(4)),
        };
        timing.due(delivery).map(|due| due.as_secs())
    }

    #[test]
    fn a_receiver_that_kept_up_is_reset_at_once() {
        assert_eq!(due(Sent, 0, 3), Some(4));
        assert_eq!(due(Ended, 0, 3), Some(4));
        assert_eq!(ResetTiming::default().due(Sent), None);
    }

    #[test]
    fn a_slow_receiver_gets_back_the_time_for_which_its_bytes_waited() {
        assert_eq!(due(Sent, 3, 3), Some(4 + 2));
        assert_eq!(due(Sent, 7, 7), Some(7 + 6));
        assert_eq!(due(Ended, 7, 0), Some(7 + 6));
        assert_eq!(due(Sent, 1000, 1000), Some(1000 + 60));
    }

    #[test]
    fn only_a_receiver_that_writes_and_takes_nothing_is_given_up() {
        assert_eq!(due(Unsent, 0, 0), None);
        assert_eq!(due(Unsent, 0, 3), Some(4 + 60));
        assert_eq!(due(Unsent, 50, 50), Some(50 + 60));
    }
}
