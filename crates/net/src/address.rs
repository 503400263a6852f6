//! `HOST:PORT`, as users write it.

use std::{
    fmt, io,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    str::FromStr,
};

/// The longest name that DNS allows.
const MAX_HOST_BYTES: usize = 253;

/// A host name or an IP address, and a port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HostPort {
    /// An IPv6 address stands without its brackets.
    pub host: String,
    /// The port.
    pub port: u16,
}

impl HostPort {
    /// The addresses that the host has now.
    pub async fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        Ok(tokio::net::lookup_host((self.host.as_str(), self.port))
            .await?
            .collect())
    }
}

impl From<SocketAddr> for HostPort {
    fn from(address: SocketAddr) -> Self {
        Self {
            host: address.ip().to_canonical().to_string(),
            port: address.port(),
        }
    }
}

/// Why a text is no [`HostPort`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AddressError {
    /// It has no port, or its host is neither a name nor an address.
    #[error("write HOST:PORT, like lab:7701, 10.0.0.2:7701 or [::1]:7701")]
    Malformed,
    /// This stands where the port should.
    #[error("{0:?} is not a port from 0 to 65535")]
    Port(String),
}

impl FromStr for HostPort {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let (host, port) = text
            .trim()
            .rsplit_once(':')
            .ok_or(AddressError::Malformed)?;
        let fits_name = |letter: char| letter.is_ascii_alphanumeric() || "-._".contains(letter);
        // A zone such as `%eth0` may follow the address.
        let is_ipv6 = |host: &&str| {
            host.split('%')
                .next()
                .is_some_and(|address| address.parse::<Ipv6Addr>().is_ok())
        };
        let host = match host.strip_prefix('[') {
            Some(rest) => rest.strip_suffix(']').filter(is_ipv6),
            None => Some(host).filter(|name| !name.is_empty() && name.chars().all(fits_name)),
        };
        let host = host
            .filter(|host| host.len() <= MAX_HOST_BYTES)
            .ok_or(AddressError::Malformed)?;
        let port = port
            .parse()
            .map_err(|_| AddressError::Port(port.to_owned()))?;
        Ok(Self {
            host: host.to_owned(),
            port,
        })
    }
}

impl fmt::Display for HostPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') {
            write!(f, "[{host}]:{port}")
        } else {
            write!(f, "{host}:{port}")
        }
    }
}

/// Where a client on this host reaches a socket that is bound to `address`.
pub fn reachable(address: SocketAddr) -> SocketAddr {
    match address {
        _ if !address.ip().is_unspecified() => address,
        SocketAddr::V4(any) => (Ipv4Addr::LOCALHOST, any.port()).into(),
        SocketAddr::V6(any) => (Ipv6Addr::LOCALHOST, any.port()).into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_both_kinds_of_address_print_as_they_were_written() {
        for text in [
            "lab-2.example:7701",
            "10.0.0.2:0",
            "[::1]:7701",
            "[fe80::1%eth0]:9",
        ] {
            assert_eq!(text.parse::<HostPort>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn anything_else_is_refused() {
        for text in [
            "lab",
            ":7701",
            "::1:7701",
            "[lab]:1",
            "lab:70000",
            "http://lab:1",
            "a b:1",
        ] {
            assert!(text.parse::<HostPort>().is_err(), "{text}");
        }
    }
}
