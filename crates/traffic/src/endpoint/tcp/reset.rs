//! When a reset that has crossed the link is passed on.
//!
//! The proxy takes bytes sooner than a slow receiver would, so their sender finishes, and may reset,
//! sooner than over a direct connection. A reset destroys what has not been sent, and fails the
//! receiver's next write. It therefore waits for the bytes before it, and gives the receiver back
//! the time that it has lost.

use std::time::Duration;

use super::window::MAX_BACKLOG_BYTES;

/// The longest that a reset waits for a receiver that goes on writing, and so ought to hear of it.
/// Programs commonly give up on a silent peer after as long.
const MAX_WAIT: Duration = Duration::from_secs(60);

/// The same, for bytes that a direct sender's own buffer could have held, and lost by its reset.
/// A receiver that reads 20 kB a second shows progress more often.
const MAX_WAIT_FOR_SHORT_BACKLOG: Duration = Duration::from_secs(10);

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

impl ResetTiming {
    /// When to reset a socket that has sent all its bytes, and perhaps the orderly end of them.
    pub(super) fn due(&self, has_ended: bool) -> Option<Duration> {
        let since = self.reset?.max(self.last_progress);
        // A peer that waits for more must be told at once, if it can still read what it has received.
        // Only Linux lets it.
        if !has_ended && !self.is_peer_writing() && cfg!(target_os = "linux") {
            return Some(since);
        }
        let lag = self.last_progress.saturating_sub(self.last_arrival);
        Some(since + lag.min(MAX_WAIT))
    }

    /// When to give up a `backlog` whose sender has reset. A peer that is silent is waited for.
    pub(super) fn give_up(&self, backlog: usize) -> Option<Duration> {
        let since = self.last_arrival.max(self.last_progress);
        let wait = if backlog < MAX_BACKLOG_BYTES {
            MAX_WAIT_FOR_SHORT_BACKLOG
        } else {
            MAX_WAIT
        };
        self.is_peer_writing().then_some(since + wait)
    }

    fn is_peer_writing(&self) -> bool {
        self.last_heard > self.last_arrival
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last bytes crossed at 1 s, and the reset at 4 s.
    fn timing(last_progress: u64, last_heard: u64) -> ResetTiming {
        ResetTiming {
            last_arrival: Duration::from_secs(1),
            last_progress: Duration::from_secs(last_progress),
            last_heard: Duration::from_secs(last_heard),
            reset: Some(Duration::from_secs(4)),
        }
    }

    fn at(seconds: u64) -> Option<Duration> {
        Some(Duration::from_secs(seconds))
    }

    #[test]
    fn a_receiver_that_kept_up_is_reset_at_once() {
        assert_eq!(timing(0, 3).due(false), at(4));
        assert_eq!(timing(0, 3).due(true), at(4));
        assert_eq!(ResetTiming::default().due(false), None);
    }

    #[test]
    fn a_slow_receiver_gets_back_the_time_for_which_its_bytes_waited() {
        assert_eq!(timing(3, 3).due(false), at(4 + 2));
        assert_eq!(timing(7, 7).due(false), at(7 + 6));
        assert_eq!(timing(7, 0).due(true), at(7 + 6));
        assert_eq!(timing(1000, 1000).due(false), at(1000 + 60));
    }

    #[test]
    fn only_a_receiver_that_writes_and_takes_nothing_is_given_up() {
        assert_eq!(timing(0, 0).give_up(1), None);
        assert_eq!(timing(0, 3).give_up(1), at(1 + 10));
        assert_eq!(timing(50, 50).give_up(MAX_BACKLOG_BYTES), at(50 + 60));
    }
}
