//! Calls a target's addresses in turn, without waiting for any.

use std::{
    io::{self, ErrorKind},
    net::SocketAddr,
};

use mio::net::TcpStream;
use socket2::{Domain, SockRef, Socket, Type};

use super::buffers::BufferSize;

/// A socket that is connecting to the target.
pub(super) struct Dialling {
    pub(super) socket: TcpStream,
    pub(super) buffer: BufferSize,
    /// The index of the address that it calls.
    pub(super) address: usize,
}

/// What has become of a call.
pub(super) enum DialOutcome {
    Pending,
    Refused,
    Connected,
    /// The target has answered and then reset, with this error. What it sent can still be read.
    Broken(ErrorKind),
}

impl Dialling {
    /// Begins to call the address of this index.
    pub(super) fn start(
        addresses: &[SocketAddr],
        address: usize,
        wanted: BufferSize,
    ) -> io::Result<Self> {
        let target = addresses[address];
        let socket = Socket::new(Domain::for_address(target), Type::STREAM, None)?;
        socket.set_nonblocking(true)?;
        let mut buffer = BufferSize::SYSTEM;
        if target.ip().is_loopback() {
            buffer.change(wanted, SockRef::from(&socket));
        }
        match socket.connect(&target.into()) {
            Err(error) if !is_in_progress(&error) => Err(error),
            _ => Ok(Self {
                socket: TcpStream::from_std(socket.into()),
                buffer,
                address,
            }),
        }
    }

    pub(super) fn outcome(&self) -> DialOutcome {
        let error = self.socket.take_error().unwrap_or_else(Some);
        match (error.map(|error| error.kind()), self.socket.peer_addr()) {
            (Some(kind @ (ErrorKind::ConnectionReset | ErrorKind::BrokenPipe)), _) => {
                DialOutcome::Broken(kind)
            }
            (Some(_), _) => DialOutcome::Refused,
            (None, Err(_)) => DialOutcome::Pending,
            // While the target is down, the system may hand its port to this very socket.
            (None, peer) if peer.as_ref().ok() == self.socket.local_addr().ok().as_ref() => {
                DialOutcome::Refused
            }
            (None, Ok(_)) => DialOutcome::Connected,
        }
    }
}

#[cfg(unix)]
fn is_in_progress(error: &io::Error) -> bool {
    rustix::io::Errno::from_io_error(error) == Some(rustix::io::Errno::INPROGRESS)
}

#[cfg(not(unix))]
fn is_in_progress(error: &io::Error) -> bool {
    error.kind() == ErrorKind::WouldBlock
}
