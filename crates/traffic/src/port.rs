//! `LISTEN=TARGET`: the ports that the proxy opens, and where each leads.

use std::{
    fmt, io,
    net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs, UdpSocket},
    str::FromStr,
};

use chaoslink_net::{AddressError, HostPort, open_udp, reachable};
use serde::{Deserialize, Serialize};
use socket2::{Domain, Socket, Type};

use crate::{FlowBounds, HostForward};

/// The connections that may wait to be accepted: Linux's own default limit.
const BACKLOG: i32 = 4096;

/// What a port carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    /// Datagrams.
    Udp,
    /// Streams.
    Tcp,
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Udp { "udp" } else { "tcp" })
    }
}

/// The value of one `--udp` or `--tcp`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Forward {
    listen: HostPort,
    target: HostPort,
}

/// Why a text is no [`Forward`].
#[derive(Debug, thiserror::Error)]
pub enum ForwardError {
    /// It has no `=`.
    #[error("write LISTEN=TARGET, like 9000=127.0.0.1:9001 or [::1]:9000=lab:9001")]
    NoTarget,
    /// That of `--forward` does not begin with a port.
    #[error(
        "write PORT or PORT=TARGET with a port from 1 to 65535, like 8001 or 80=127.0.0.1:8001"
    )]
    NoHostPort,
    /// One side is no address.
    #[error(transparent)]
    Address(#[from] AddressError),
    /// Port 0 means a free port, and nothing can be sent there.
    #[error("the target needs a port other than 0")]
    TargetPortZero,
}

impl FromStr for Forward {
    type Err = ForwardError;

    fn from_str(text: &str) -> Result<Self, ForwardError> {
        let (listen, destination) = text.split_once('=').ok_or(ForwardError::NoTarget)?;
        Ok(Self {
            listen: address(listen)?,
            target: target(destination)?,
        })
    }
}

/// An address that can be sent to.
pub(crate) fn target(text: &str) -> Result<HostPort, ForwardError> {
    let target = address(text)?;
    if target.port == 0 {
        return Err(ForwardError::TargetPortZero);
    }
    Ok(target)
}

/// `HOST:PORT`, or a bare port on loopback.
fn address(text: &str) -> Result<HostPort, AddressError> {
    let port = text.trim();
    if port.chars().all(|character| character.is_ascii_digit()) {
        return format!("{}:{port}", Ipv4Addr::LOCALHOST).parse();
    }
    text.parse()
}

impl fmt::Display for Forward {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.listen, self.target)
    }
}

/// A port that is open.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OpenPort {
    /// What it carries.
    pub protocol: Protocol,
    /// Its address, with the port that it got.
    pub listen: SocketAddr,
    /// Where it leads, as the user wrote it.
    pub target: String,
}

/// Why the ports cannot be opened.
#[derive(Debug, thiserror::Error)]
pub enum PortError {
    /// One `--udp` or `--tcp` cannot be served.
    #[error("--{protocol} {forward}: {cause}")]
    Forward {
        /// Which of the two flags it is.
        protocol: Protocol,
        /// The flag's value.
        forward: Forward,
        /// What is wrong with it, and the remedy.
        cause: String,
    },
    /// One `--forward` cannot be served.
    #[error("--forward {forward}: {cause}")]
    HostForward {
        /// The flag's value.
        forward: HostForward,
        /// What is wrong with it.
        cause: String,
    },
    /// The process may open too few descriptors to carry anything.
    #[error("cannot carry traffic: {0}")]
    Descriptors(FlowBounds),
    /// The system cannot watch the sockets.
    #[error("cannot carry traffic: {0}")]
    System(#[from] io::Error),
}

/// A socket that clients can reach.
pub(crate) trait ListeningSocket: Sized {
    const PROTOCOL: Protocol;

    fn open(address: SocketAddr) -> io::Result<Self>;

    /// Its address, with the port that it got.
    fn address(&self) -> io::Result<SocketAddr>;
}

/// A socket that clients send to, and where it leads.
pub(crate) struct ForwardedPort<S> {
    pub(crate) socket: S,
    pub(crate) target: TargetAddresses,
}

/// The addresses that a target had at the start.
#[derive(Clone, Debug)]
pub(crate) struct TargetAddresses {
    /// At least one, with IPv4 first.
    pub(crate) addresses: Vec<SocketAddr>,
    /// The index of the one to try first.
    pub(crate) preferred: usize,
}

impl TargetAddresses {
    /// Looks the target up, or says why it cannot.
    pub(crate) fn of(target: &HostPort) -> Result<Self, String> {
        Ok(Self {
            addresses: find(target)?.into_iter().map(reachable).collect(),
            preferred: 0,
        })
    }

    /// Whether `ip` is known to be the target's host. All of loopback is one host.
    pub(crate) fn is_host(&self, ip: IpAddr) -> bool {
        let mut known = self.addresses.iter().map(SocketAddr::ip);
        known.any(|known| known == ip || (known.is_loopback() && ip.is_loopback()))
    }

    /// Notes that the address at `index` has refused, so that the next is tried.
    pub(crate) fn pass_over(&mut self, index: usize) {
        self.preferred = (index + 1) % self.addresses.len();
    }
}

/// Opens a socket for each of `forwards`, and adds its description to `open`.
pub(crate) fn open_all<S: ListeningSocket>(
    forwards: &[Forward],
    open: &mut Vec<OpenPort>,
) -> Result<Vec<ForwardedPort<S>>, PortError> {
    let protocol = S::PROTOCOL;
    let refuse = |forward: &Forward, cause| PortError::Forward {
        protocol,
        forward: forward.clone(),
        cause,
    };
    let mut ports = Vec::new();
    for forward in forwards {
        let target =
            TargetAddresses::of(&forward.target).map_err(|cause| refuse(forward, cause))?;
        let listen = find(&forward.listen).map_err(|cause| refuse(forward, cause))?;
        let socket = S::open(listen[0]).map_err(|error| {
            let remedy = "choose another port, or 0 for a free one";
            refuse(
                forward,
                format!("cannot listen on {}: {error}; {remedy}", forward.listen),
            )
        })?;
        open.push(OpenPort {
            protocol,
            listen: socket.address()?,
            target: forward.target.to_string(),
        });
        ports.push(ForwardedPort { socket, target });
    }

    // Traffic that is forwarded to one of these ports would go round for ever.
    for (forward, port) in forwards.iter().zip(&ports) {
        for own in open.iter().filter(|own| own.protocol == protocol) {
            if port
                .target
                .addresses
                .iter()
                .any(|&target| hears(own.listen, target))
            {
                let cause = format!(
                    "the target is this run's own port {}; name the server",
                    own.listen
                );
                return Err(refuse(forward, cause));
            }
        }
    }
    Ok(ports)
}

fn find(name: &HostPort) -> Result<Vec<SocketAddr>, String> {
    resolve(name).map_err(|error| format!("cannot find {}: {error}", name.host))
}

/// The addresses of `name`: at least one, with IPv4 first.
fn resolve(name: &HostPort) -> io::Result<Vec<SocketAddr>> {
    let mut found: Vec<_> = (name.host.as_str(), name.port).to_socket_addrs()?.collect();
    if found.is_empty() {
        return Err(io::Error::other("it has no address"));
    }
    for address in &mut found {
        address.set_ip(address.ip().to_canonical());
    }
    found.sort_by_key(SocketAddr::is_ipv6);
    Ok(found)
}

/// Whether a socket that is bound to `listen` gets what is sent to `target`.
fn hears(listen: SocketAddr, target: SocketAddr) -> bool {
    let covers = listen.ip().is_unspecified() && (listen.is_ipv6() || target.is_ipv4());
    // Only an address of this host can be bound.
    let is_local = || {
        let mut any_port = target;
        any_port.set_port(0);
        UdpSocket::bind(any_port).is_ok()
    };
    listen.port() == target.port() && (listen.ip() == target.ip() || (covers && is_local()))
}

impl ListeningSocket for UdpSocket {
    const PROTOCOL: Protocol = Protocol::Udp;

    fn open(address: SocketAddr) -> io::Result<Self> {
        open_udp(address)
    }

    fn address(&self) -> io::Result<SocketAddr> {
        self.local_addr()
    }
}

impl ListeningSocket for TcpListener {
    const PROTOCOL: Protocol = Protocol::Tcp;

    fn open(address: SocketAddr) -> io::Result<Self> {
        let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
        if address.is_ipv6() {
            socket.set_only_v6(false)?;
        }
        // The last run's connections may linger. On Windows this would share a port that is taken.
        socket.set_reuse_address(cfg!(unix))?;
        socket.set_nonblocking(true)?;
        socket.bind(&address.into())?;
        socket.listen(BACKLOG)?;
        Ok(socket.into())
    }

    fn address(&self) -> io::Result<SocketAddr> {
        self.local_addr()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_port_is_on_loopback() {
        let shown = |text: &str| text.parse::<Forward>().map(|forward| forward.to_string());
        assert_eq!(shown("9000=9001").unwrap(), "127.0.0.1:9000=127.0.0.1:9001");
        assert_eq!(shown("[::1]:0=lab:1").unwrap(), "[::1]:0=lab:1");
        for text in [
            "9000", "9000=", "=9001", "9000=lab", "70000=1", "1=lab:0", ":1=2", "1=2=3",
        ] {
            assert!(shown(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_port_on_every_address_hears_what_is_sent_to_loopback() {
        let hears = |listen: &str, to: &str| hears(listen.parse().unwrap(), to.parse().unwrap());
        assert!(hears("0.0.0.0:9", "127.0.0.1:9") && hears("[::]:9", "127.0.0.1:9"));
        assert!(!hears("0.0.0.0:9", "[::1]:9") && !hears("0.0.0.0:9", "127.0.0.1:8"));
        assert!(!hears("127.0.0.1:9", "127.0.0.2:9"));
    }
}
