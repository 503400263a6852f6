//! Flow control: how much of a stream the proxy holds before its sender must wait.

/// The memory that a direction's streams may take: a second of a gigabit.
const MAX_BYTES: usize = 128 << 20;

/// One connection may take half of that, so that a reader that has stalled leaves room for others.
const MAX_CONNECTION_BYTES: usize = MAX_BYTES / 2;

/// Whatever the others hold, a connection may have this much in flight.
const MIN_CONNECTION_BYTES: usize = 16 << 10;

/// While this much has crossed the link and waits for its receiver, the sender keeps to that
/// receiver's pace. It is what Linux's send buffer holds for a direct connection.
pub(super) const MAX_BACKLOG_BYTES: usize = 4 << 20;

/// Beyond this total, a backlog must shrink, so that slow readers cannot keep a direction full.
const CROWDED_BYTES: usize = MAX_BYTES / 4 * 3;

/// The memory that one direction of one connection takes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Window {
    /// What is on the link, and the backlog.
    in_flight: usize,
    /// What has crossed the link and waits to be written.
    pub(super) backlog: usize,
    /// What the receiver has taken of a long backlog, and the sender has not yet replaced. Were the
    /// sender to wait for the whole backlog, it might close while its own buffer is still full.
    credit: usize,
}

impl Window {
    /// How much may be read from the sender, while the direction's streams take `total` bytes.
    pub(super) fn room(&self, total: usize) -> usize {
        let allowed = if total < MAX_BYTES {
            MAX_CONNECTION_BYTES
        } else {
            MIN_CONNECTION_BYTES
        };
        let room = allowed.saturating_sub(self.in_flight);
        if self.backlog < MAX_BACKLOG_BYTES {
            room
        } else if total < CROWDED_BYTES {
            room.min(self.credit)
        } else {
            0
        }
    }

    /// Counts bytes that enter the link.
    pub(super) fn send(&mut self, bytes: usize) {
        self.in_flight += bytes;
        self.credit = self.credit.saturating_sub(bytes);
    }

    /// Counts bytes that have crossed it.
    pub(super) fn arrive(&mut self, bytes: usize) {
        self.backlog += bytes;
    }

    /// Counts bytes that the receiver has taken.
    pub(super) fn release(&mut self, bytes: usize) {
        self.in_flight -= bytes;
        self.backlog -= bytes;
        self.credit = if self.backlog < MAX_BACKLOG_BYTES {
            0
        } else {
            self.credit + bytes
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn behind_a_long_backlog_the_sender_keeps_to_its_receivers_pace() {
        let held = 40 << 20;
        let mut window = Window::default();
        window.send(held);
        assert_eq!(window.room(held), 24 << 20);
        window.arrive(held);
        assert_eq!(window.room(held), 0);
        window.release(1000);
        assert_eq!(window.room(held), 1000);
        assert_eq!(window.room(CROWDED_BYTES), 0);
        window.send(1000);
        assert_eq!(window.room(held), 0);
    }

    #[test]
    fn a_full_direction_leaves_each_connection_a_little() {
        assert_eq!(Window::default().room(MAX_BYTES), MIN_CONNECTION_BYTES);
    }
}
