//! A UDP socket that tells how long each datagram has waited in it, and how many found no room.

use std::{io, mem, time::Duration};

use chaoslink_net::route::{self, Route};
use mio::Interest;
use socket2::SockRef;

use crate::endpoint::SocketWatcher;

/// Some 30 ms of a gigabit, for the moments in which the thread is off its core.
const BUFFER_BYTES: usize = 4 << 20;

/// A longer wait means that the system's clock was set.
const MAX_AGE: Duration = Duration::from_secs(1);

pub(super) struct DatagramSocket {
    socket: std::net::UdpSocket,
    /// On Windows, only calls through mio's own socket renew its events.
    #[cfg(not(unix))]
    watched: mio::net::UdpSocket,
    /// How many datagrams the system had dropped when the last was read.
    overflows: u32,
    /// Whether it waits for its turn to be read.
    pub(super) is_ready: bool,
}

pub(super) struct ReceivedDatagram {
    pub(super) bytes: Vec<u8>,
    pub(super) route: Route,
    /// How long it has waited in the socket.
    pub(super) age: Duration,
    /// The datagrams that the system dropped since the one before.
    pub(super) missed: u64,
}

impl DatagramSocket {
    pub(super) fn new(
        socket: std::net::UdpSocket,
        number: usize,
        watcher: &SocketWatcher,
    ) -> io::Result<Self> {
        // A system that allows less keeps its own size.
        let options = SockRef::from(&socket);
        let _ = options.set_recv_buffer_size(BUFFER_BYTES);
        let _ = options.set_send_buffer_size(BUFFER_BYTES);
        route::learn_destinations(&socket)?;
        route::learn_waits(&socket)?;
        #[cfg(unix)]
        let mut watched = mio::unix::SourceFd(&std::os::fd::AsRawFd::as_raw_fd(&socket));
        #[cfg(not(unix))]
        let mut watched = mio::net::UdpSocket::from_std(socket.try_clone()?);
        watcher.watch(&mut watched, number, Interest::READABLE)?;
        Ok(Self {
            socket,
            #[cfg(not(unix))]
            watched,
            overflows: 0,
            is_ready: false,
        })
    }

    pub(super) fn as_std(&self) -> &std::net::UdpSocket {
        &self.socket
    }

    pub(super) fn receive(&mut self, buffer: &mut [u8]) -> io::Result<ReceivedDatagram> {
        #[cfg(unix)]
        let arrival = route::receive(&self.socket, buffer)?;
        #[cfg(not(unix))]
        let arrival = self
            .watched
            .try_io(|| route::receive(&self.socket, buffer))?;
        let age = arrival
            .time
            .and_then(|time| time.elapsed().ok())
            .filter(|&age| age <= MAX_AGE);
        let counted = mem::replace(&mut self.overflows, arrival.overflows);
        Ok(ReceivedDatagram {
            bytes: buffer[..arrival.length].to_vec(),
            route: arrival.route,
            age: age.unwrap_or_default(),
            missed: arrival.overflows.wrapping_sub(counted).into(),
        })
    }

    /// Sends along `route`, or else to the peer that the socket is connected to.
    pub(super) fn send(&self, bytes: &[u8], route: Option<Route>) -> io::Result<usize> {
        match route {
            Some(route) => route::send(&self.socket, bytes, route),
            None => self.socket.send(bytes),
        }
    }
}
