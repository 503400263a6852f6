//! TFTP (RFC 1350), whose server moves each transfer to a port of its own.
//!
//! The client sees every reply come from the proxy's port, and so answers there. Other servers that
//! reply from a second port go on listening at the first, so only TFTP is followed, as in Linux's NAT.

use std::net::SocketAddr;

/// Where a flow's datagrams go.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Transfer {
    /// To the target.
    #[default]
    None,
    /// To the target, and whoever answers takes the transfer.
    Requested,
    /// This port has answered. A request that comes before the client has gone on is a repeat.
    Answered(SocketAddr),
    /// To this port, if they belong to the transfer.
    At(SocketAddr),
}

impl Transfer {
    /// Takes a client's datagram, and returns its destination if that is not the target.
    pub(super) fn route(&mut self, datagram: &[u8]) -> Option<SocketAddr> {
        match (datagram, *self) {
            // Opcodes 1 and 2 ask to read and to write.
            ([0, 1 | 2, fields @ ..], Self::None | Self::At(_)) if names_a_mode(fields) => {
                *self = Self::Requested;
                None
            }
            // Opcodes 3 to 5 are data, its acknowledgement and an error.
            ([0, 3..=5, ..], Self::Answered(server) | Self::At(server)) => {
                *self = Self::At(server);
                Some(server)
            }
            _ => None,
        }
    }

    /// Returns whether a reply is for the client. One of a second transfer, which a repeated
    /// request has begun, is not: the client could not tell the two apart.
    pub(super) fn take_reply(&mut self, source: SocketAddr, datagram: &[u8]) -> bool {
        match (datagram, *self) {
            (_, Self::None) => {}
            (_, Self::Answered(server) | Self::At(server)) if server != source => return false,
            ([0, 5, ..], _) => *self = Self::None,
            (_, Self::Requested) => *self = Self::Answered(source),
            _ => {}
        }
        true
    }
}

/// Whether a file's name is followed by one of the protocol's modes.
fn names_a_mode(fields: &[u8]) -> bool {
    let mode = fields.split(|&byte| byte == 0).nth(1).unwrap_or_default();
    mode.eq_ignore_ascii_case(b"octet") || mode.eq_ignore_ascii_case(b"netascii")
}
