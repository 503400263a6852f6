//! `LISTEN=TARGET`: the ports that the proxy opens, and where each leads.

use std::{
    fmt, io,
    net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs, UdpSocket},
    str::FromStr,
};

use chaoslink_net::{HostPort, open_udp, reachable};
use serde::{Deserialize, Serialize};
use socket2::{Domain, Socket, Type};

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

impl FromStr for Forward {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let address = |text: &str| match text.trim().chars().all(|c| c.is_ascii_digit()) {
            true => format!("{}:{}", Ipv4Addr::LOCALHOST, text.trim()).parse::<HostPort>(),
            false => text.parse(),
        };
        let form = "write LISTEN=TARGET, like 9000=127.0.0.1:9001 or [::1]:9000=lab:9001";
        let (listen, target) = text.split_once('=').ok_or(form)?;
        match (address(listen)?, address(target)?) {
            (_, HostPort { port: 0, .. }) => Err("the target needs a port other than 0".into()),
            (listen, target) => Ok(Self { listen, target }),
        }
    }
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

/// Why a port cannot be opened.
#[derive(Debug, thiserror::Error)]
#[error("--{protocol} {forward}: {cause}")]
pub struct PortError {
    protocol: Protocol,
    forward: Forward,
    cause: String,
}

/// The sockets that clients send to, which are open but not yet served.
#[derive(Debug, Default)]
pub struct Ports {
    pub(crate) udp: Vec<(UdpSocket, Target)>,
    pub(crate) tcp: Vec<(TcpListener, Target)>,
    pub(crate) open: Vec<OpenPort>,
}

/// The addresses that a target had at the start: at least one, with IPv4 first.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub(crate) addresses: Vec<SocketAddr>,
    /// The index of the one to try first.
    pub(crate) preferred: usize,
}

impl Target {
    /// Notes that the address at `index` has refused, so that the next is tried.
    pub(crate) fn pass_over(&mut self, index: usize) {
        self.preferred = (index + 1) % self.addresses.len();
    }
}

impl Ports {
    /// Opens every port, or none.
    pub fn open(udp: &[Forward], tcp: &[Forward]) -> Result<Self, PortError> {
        let mut ports = Self::default();
        ports.udp = ports.open_all(Protocol::Udp, udp, |address| {
            open_udp(address).and_then(|it| Ok((it.local_addr()?, it)))
        })?;
        ports.tcp = ports.open_all(Protocol::Tcp, tcp, |address| {
            open_tcp(address).and_then(|it| Ok((it.local_addr()?, it)))
        })?;
        Ok(ports)
    }

    fn open_all<S>(
        &mut self,
        protocol: Protocol,
        forwards: &[Forward],
        open: impl Fn(SocketAddr) -> io::Result<(SocketAddr, S)>,
    ) -> Result<Vec<(S, Target)>, PortError> {
        let fail = |forward: &Forward, cause| PortError {
            protocol,
            forward: forward.clone(),
            cause,
        };
        let (mut sockets, mut listening) = (Vec::new(), Vec::new());
        for forward in forwards {
            let find = |name| resolve(name).map_err(|cause| fail(forward, cause));
            let addresses = find(&forward.target)?.into_iter().map(reachable).collect();
            let (listen, socket) = open(find(&forward.listen)?[0]).map_err(|error| {
                let remedy = "choose another port, or 0 for a free one";
                fail(
                    forward,
                    format!("cannot listen on {}: {error}; {remedy}", forward.listen),
                )
            })?;
            sockets.push((
                socket,
                Target {
                    addresses,
                    preferred: 0,
                },
            ));
            listening.push(listen);
            self.open.push(OpenPort {
                protocol,
                listen,
                target: forward.target.to_string(),
            });
        }
        for (forward, (_, target)) in forwards.iter().zip(&sockets) {
            let leads_to =
                |listen: &&SocketAddr| target.addresses.iter().any(|it| hears(**listen, *it));
            if let Some(listen) = listening.iter().find(leads_to) {
                let cause = format!("the target is this run's own port {listen}; name the server");
                return Err(fail(forward, cause));
            }
        }
        Ok(sockets)
    }
}

fn resolve(name: &HostPort) -> Result<Vec<SocketAddr>, String> {
    let unknown = |cause: String| format!("cannot find {}: {cause}", name.host);
    let found = (name.host.as_str(), name.port).to_socket_addrs();
    let mut found: Vec<_> = found.map_err(|error| unknown(error.to_string()))?.collect();
    found
        .iter_mut()
        .for_each(|it| it.set_ip(it.ip().to_canonical()));
    found.sort_by_key(SocketAddr::is_ipv6);
    if found.is_empty() {
        Err(unknown("it has no address".into()))
    } else {
        Ok(found)
    }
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

fn open_tcp(address: SocketAddr) -> io::Result<TcpListener> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_port_is_on_loopback() {
        let shown = |text: &str| text.parse::<Forward>().map(|it| it.to_string());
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
