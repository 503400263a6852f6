//! One socket of a TCP connection, and what waits to be written to it.

use std::{
    collections::VecDeque,
    io::{self, ErrorKind, Read, Write},
    net::Shutdown,
    time::Duration,
};

use mio::net::TcpStream;
use socket2::SockRef;

use chaoslink_packets::Segment;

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
    pub(super) reading: ReadState,
    /// Whether the peer has reset it. What the peer sent before can still be read.
    pub(super) is_broken: bool,
    /// Whether its own end of the stream has been written.
    pub(super) is_shut: bool,
    /// The segments that have crossed the link and wait to be written.
    outbox: VecDeque<Segment>,
    /// The bytes of the first of them that have been written.
    written: usize,
    /// The memory that the outbox takes.
    pub(super) backlog: usize,
    /// The same, with those that are still on the link.
    pub(super) in_flight: usize,
}

impl StreamEnd {
    pub(super) fn attach(&mut self, socket: TcpStream) {
        // Both are refused only by a socket that has failed, and reading it will tell.
        let _ = socket.set_nodelay(true);
        let _ = SockRef::from(&socket).set_keepalive(true);
        self.socket = Some(socket);
    }

    pub(super) fn is_attached(&self) -> bool {
        self.socket.is_some()
    }

    /// The socket's next segment, if it has one.
    pub(super) fn read(&mut self, buffer: &mut [u8]) -> Option<Segment> {
        let (reading, segment) = match self.socket.as_mut()?.read(buffer) {
            Ok(length @ 1..) => (
                ReadState::Ready,
                Some(Segment::Data(buffer[..length].to_vec())),
            ),
            Ok(0) if !self.is_broken => (ReadState::Finished, Some(Segment::Fin)),
            Err(error) if error.kind() == ErrorKind::WouldBlock && !self.is_broken => {
                (ReadState::Idle, None)
            }
            _ => (ReadState::Reset, Some(Segment::Reset)),
        };
        self.is_broken |= reading == ReadState::Reset;
        self.reading = reading;
        segment
    }

    pub(super) fn push(&mut self, segment: Segment) {
        self.backlog += segment.footprint();
        self.outbox.push_back(segment);
    }

    /// Writes what the socket takes, and returns the memory that this frees.
    pub(super) fn flush(&mut self) -> usize {
        let before = self.backlog;
        while let Some(footprint) = self.outbox.front().map(Segment::footprint) {
            match self.write_first() {
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                written => self.is_broken |= written.is_err(),
            }
            self.outbox.pop_front();
            self.written = 0;
            self.backlog -= footprint;
        }
        self.in_flight -= before - self.backlog;
        before - self.backlog
    }

    fn write_first(&mut self) -> io::Result<()> {
        if self.is_broken {
            return Ok(());
        }
        let socket = self.socket.as_mut().ok_or(ErrorKind::WouldBlock)?;
        match self.outbox.front() {
            Some(Segment::Data(bytes)) => {
                while self.written < bytes.len() {
                    self.written += socket.write(&bytes[self.written..])?;
                }
            }
            _ => {
                socket.shutdown(Shutdown::Write)?;
                self.is_shut = true;
            }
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
