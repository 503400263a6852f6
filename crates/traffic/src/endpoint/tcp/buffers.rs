//! Keeps the system's socket buffers from hiding a slow link from a sender, or bytes from the proxy.

use std::time::Duration;

use socket2::SockRef;

/// A receive buffer holds this long of the rate, which is two of the link's segments. The sender's
/// own buffer grows with it, to some thirty times as much.
const BUFFERED_TIME: Duration = Duration::from_millis(2);

/// From this many bits a second, the system's own buffers hide under a tenth of a second.
const MAX_RATE: f64 = 400e6;

/// Linux's own least size for TCP, in `tcp_rmem`.
const MIN_BUFFER_BYTES: usize = 4096;

/// What stands in for the system's own choice, which cannot be had back. It carries any rate on loopback.
const LARGE_BUFFER_BYTES: usize = 1 << 20;

/// The receive buffer of a socket whose peer is on loopback.
///
/// A peer on another host keeps the system's choice, as the real round trip needs the room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct BufferSize(usize);

impl BufferSize {
    /// That of a socket which has been left alone.
    pub(super) const SYSTEM: Self = Self(LARGE_BUFFER_BYTES);

    /// The size for a stream that enters a link of so many bits a second.
    pub(super) fn for_rate(rate: Option<f64>) -> Self {
        let Some(rate) = rate.filter(|&rate| rate < MAX_RATE) else {
            return Self::SYSTEM;
        };
        let bytes = (rate / 8.0 * BUFFERED_TIME.as_secs_f64()) as usize;
        Self(bytes.max(MIN_BUFFER_BYTES))
    }

    /// Moves a socket that listens, or has yet to connect, to the `wanted` size.
    pub(super) fn change(&mut self, wanted: Self, socket: SockRef) {
        if *self != wanted {
            *self = wanted;
            // A system that refuses keeps its own sizes, and only hides more.
            let _ = socket.set_recv_buffer_size(wanted.0);
            system::set_small_segments(&socket, wanted < Self::SYSTEM);
        }
    }

    /// Lets a connection's buffer grow. Shrinking it would drop what the peer was invited to send.
    pub(super) fn grow(&mut self, wanted: Self, socket: SockRef) {
        if *self < wanted {
            *self = wanted;
            let _ = socket.set_recv_buffer_size(wanted.0);
        }
    }
}

pub(super) use system::{has_sent_all, limit_unsent};

#[cfg(target_os = "linux")]
mod system {
    use mio::net::TcpStream;
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use socket2::SockRef;

    /// Ethernet's. A sender's buffer grows with its segments, and loopback's have 64 KiB.
    const SMALL_SEGMENT_BYTES: u32 = 1460;

    /// Four of the link's longest segments keep a fast receiver busy, and still show a slow one's
    /// progress.
    const MAX_UNSENT_BYTES: u32 = 256 << 10;

    pub(super) fn set_small_segments(socket: &SockRef, are_small: bool) {
        let _ = socket.set_tcp_mss(if are_small { SMALL_SEGMENT_BYTES } else { 0 });
    }

    /// Keeps in the proxy what the peer is not ready for.
    pub(in crate::endpoint::tcp) fn limit_unsent(socket: &TcpStream) {
        let _ = SockRef::from(socket).set_tcp_notsent_lowat(MAX_UNSENT_BYTES);
    }

    /// Whether all that was written has left. If not, the socket raises an event when it has.
    ///
    /// It cannot tell once the socket has been shut, and nothing more should be written after it.
    pub(in crate::endpoint::tcp) fn has_sent_all(socket: &TcpStream) -> bool {
        // With this mark, a socket is writable only while no byte is unsent.
        let _ = SockRef::from(socket).set_tcp_notsent_lowat(1);
        let mut polled = [PollFd::new(socket, PollFlags::OUT)];
        poll(&mut polled, Some(&Timespec::default())) != Ok(0)
    }
}

/// These systems do not tell what is unsent.
#[cfg(not(target_os = "linux"))]
mod system {
    use mio::net::TcpStream;
    use socket2::SockRef;

    pub(super) fn set_small_segments(_: &SockRef, _: bool) {}

    pub(in crate::endpoint::tcp) fn limit_unsent(_: &TcpStream) {}

    pub(in crate::endpoint::tcp) fn has_sent_all(_: &TcpStream) -> bool {
        true
    }
}
