//! One socket of a TCP connection, and what waits to be written to it.

use std::{
    collections::VecDeque,
    io::{self, ErrorKind, Read, Write},
    net::Shutdown,
    time::Duration,
};

use chaoslink_packets::Segment;
use mio::net::TcpStream;
use socket2::SockRef;

use super::{
    buffers::{self, BufferSize},
    reset::ResetTiming,
    window::Window,
};

/// How far the reading of a socket has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum ReadState {
    /// The handshake is still crossing the link.
    #[default]
    NotYet,
    /// The socket had nothing more.
    Idle,
    /// It waits for its turn.
    Ready,
    /// It waits until the other end has taken some of what was read.
    PushedBack,
    /// Its end has been passed on.
    Finished,
    /// Its reset has been passed on.
    Reset,
}

/// The proxy's end of a connection with the client or with the target.
#[derive(Default)]
pub(super) struct StreamEnd {
    socket: Option<TcpStream>,
    buffer: Option<BufferSize>,
    pub(super) reading: ReadState,
    /// Whether the peer has reset it. What the peer sent before can still be read.
    pub(super) is_broken: bool,
    /// Whether it is known to have been reset before the peer had ended its stream.
    is_cut_short: bool,
    /// Whether its own end of the stream has been written.
    pub(super) is_shut: bool,
    /// The segments that have crossed the link and wait to be written.
    outbox: VecDeque<Segment>,
    /// The bytes of the first of them that have been written.
    written: usize,
    /// Whether the peer has kept them waiting.
    is_held_up: bool,
    /// The memory that the stream towards this socket takes.
    pub(super) window: Window,
    timing: ResetTiming,
}

impl StreamEnd {
    pub(super) fn attach(&mut self, socket: TcpStream, buffer: BufferSize) {
        // Both are refused only by a socket that has failed, and reading it will tell.
        let _ = socket.set_nodelay(true);
        let _ = SockRef::from(&socket).set_keepalive(true);
        buffers::limit_unsent(&socket);
        self.socket = Some(socket);
        self.buffer = Some(buffer);
    }

    pub(super) fn is_attached(&self) -> bool {
        self.socket.is_some()
    }

    pub(super) fn grow_buffer(&mut self, wanted: BufferSize) {
        if let (Some(socket), Some(buffer)) = (&self.socket, &mut self.buffer) {
            buffer.grow(wanted, SockRef::from(socket));
        }
    }

    /// Takes an error that the socket tells only once, after which its stream seems to have ended.
    pub(super) fn note_failure(&mut self, error: ErrorKind) {
        // These two say that the reset came after the end, or leave the telling to a read.
        let may_be_whole = matches!(error, ErrorKind::BrokenPipe | ErrorKind::NotConnected);
        self.is_cut_short |= !may_be_whole;
        self.is_broken = true;
    }

    /// The socket's next segment, if it has one.
    pub(super) fn read(&mut self, buffer: &mut [u8], now: Duration) -> Option<Segment> {
        match self.socket.as_mut()?.read(buffer) {
            Ok(length @ 1..) => {
                self.timing.last_heard = now;
                Some(Segment::Data(buffer[..length].to_vec()))
            }
            Ok(0) if !self.is_cut_short => {
                self.reading = ReadState::Finished;
                Some(Segment::Fin)
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock && !self.is_broken => {
                self.reading = ReadState::Idle;
                None
            }
            _ => {
                self.is_broken = true;
                self.reading = ReadState::Reset;
                Some(Segment::Reset)
            }
        }
    }

    /// Takes a segment that has crossed the link.
    pub(super) fn push(&mut self, segment: Segment, now: Duration) {
        match segment {
            Segment::Data(_) => self.timing.last_arrival = now,
            Segment::Reset => self.timing.reset = Some(now),
            Segment::Syn | Segment::Ack | Segment::Fin => {}
        }
        self.window.arrive(segment.footprint());
        self.outbox.push_back(segment);
    }

    /// Writes what the socket takes, and returns the memory that this frees.
    pub(super) fn flush(&mut self, now: Duration) -> usize {
        let written_before = self.written;
        let mut freed = 0;
        while let Some(footprint) = self.outbox.front().map(Segment::footprint) {
            match self.write_first().map_err(|error| error.kind()) {
                Err(ErrorKind::WouldBlock) => break,
                Err(error) => self.note_failure(error),
                Ok(()) => {}
            }
            self.outbox.pop_front();
            self.written = 0;
            freed += footprint;
        }
        if self.is_held_up && (freed > 0 || self.written > written_before) {
            self.timing.last_progress = now;
        }
        self.is_held_up = !self.outbox.is_empty();
        self.window.release(freed);
        freed
    }

    /// Whether its `sender`, the other end, has been reset, and that has waited for long enough.
    pub(super) fn is_reset_due(&self, sender: &Self, now: Duration) -> bool {
        // The reset of a sender that is pushed back cannot cross, as unread bytes come before it.
        let is_reset_stuck = sender.is_broken && sender.reading == ReadState::PushedBack;
        let due = if self.timing.reset.is_none() && !is_reset_stuck {
            None
        } else if self.is_broken {
            Some(now)
        } else if self.outbox.is_empty() {
            self.timing.due(self.is_shut)
        } else {
            self.timing.give_up(self.window.backlog)
        };
        due.is_some_and(|due| now >= due)
    }

    fn write_first(&mut self) -> io::Result<()> {
        let Some(socket) = self.socket.as_mut().filter(|_| !self.is_broken) else {
            // Nothing but the request to connect comes before the socket does.
            return Ok(());
        };
        match self.outbox.front() {
            Some(Segment::Data(bytes)) => {
                while self.written < bytes.len() {
                    self.written += socket.write(&bytes[self.written..])?;
                }
            }
            Some(Segment::Fin) => {
                // A reset may follow, and a socket that is shut no longer tells what is unsent.
                // If both streams have ended, it is closed in order and sends the rest by itself.
                if self.reading != ReadState::Finished && !buffers::has_sent_all(socket) {
                    return Err(ErrorKind::WouldBlock.into());
                }
                socket.shutdown(Shutdown::Write)?;
                self.is_shut = true;
            }
            Some(Segment::Reset) if !self.is_shut && !buffers::has_sent_all(socket) => {
                return Err(ErrorKind::WouldBlock.into());
            }
            _ => {}
        }
        Ok(())
    }
}

impl Drop for StreamEnd {
    /// A stream that was cut short must not look complete.
    fn drop(&mut self) {
        if let Some(socket) = &self.socket
            && !(self.is_shut && self.reading == ReadState::Finished)
        {
            let _ = SockRef::from(socket).set_linger(Some(Duration::ZERO));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reset_behind_a_sender_that_is_pushed_back_reaches_a_peer_that_only_writes() {
        let mut receiver = StreamEnd::default();
        receiver.push(Segment::Data(vec![0; 5 << 20]), Duration::ZERO);
        receiver.timing.last_heard = Duration::from_secs(1);
        let mut sender = StreamEnd::default();
        sender.reading = ReadState::PushedBack;
        let is_due =
            |sender: &_, seconds| receiver.is_reset_due(sender, Duration::from_secs(seconds));
        assert!(!is_due(&sender, 1000));
        sender.is_broken = true;
        assert!(!is_due(&sender, 59) && is_due(&sender, 60));
    }
}
