//! Connects to a name by racing its addresses, as in Happy Eyeballs (RFC 8305).

use std::{io, net::SocketAddr, time::Duration};

use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::{net::TcpStream, time::sleep};

use crate::HostPort;

/// The head start of each address over the next, as the RFC recommends.
const ATTEMPT_DELAY: Duration = Duration::from_millis(250);

/// The most addresses tried. The last then still has a second of a five-second time-out.
const MAX_ADDRESSES: usize = 16;

impl HostPort {
    /// A connection to whichever of the host's addresses answers first.
    pub async fn connect(&self) -> io::Result<TcpStream> {
        race(self.resolve().await?, TcpStream::connect).await
    }
}

async fn race<T, F: Future<Output = io::Result<T>>>(
    addresses: Vec<SocketAddr>,
    connect: impl Fn(SocketAddr) -> F,
) -> io::Result<T> {
    let mut waiting = interleave(addresses).take(MAX_ADDRESSES).peekable();
    let mut attempts = FuturesUnordered::new();
    let mut failure = io::Error::from(io::ErrorKind::AddrNotAvailable);
    loop {
        attempts.extend(waiting.next().map(&connect));
        tokio::select! {
            outcome = attempts.next() => match outcome {
                Some(Ok(connection)) => return Ok(connection),
                // A host that refuses is there, which says more than a family without a route.
                Some(Err(_)) if failure.kind() == io::ErrorKind::ConnectionRefused => {}
                Some(Err(error)) => failure = error,
                None => return Err(failure),
            },
            () = sleep(ATTEMPT_DELAY), if waiting.peek().is_some() => {}
        }
    }
}

/// Alternates between IPv6 and IPv4, beginning with the family that the system prefers.
fn interleave(addresses: Vec<SocketAddr>) -> impl Iterator<Item = SocketAddr> {
    let mut seen = [0_usize; 2];
    let mut ranked = Vec::new();
    for address in addresses {
        let rank = &mut seen[usize::from(address.is_ipv6())];
        *rank += 1;
        ranked.push((*rank, address));
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().map(|(_, address)| address)
}

#[cfg(test)]
mod tests {
    use tokio::time::Instant;

    use super::*;

    /// The winner's port and its milliseconds. Port 0 is silent, 1 refuses, 2 has no route, and
    /// any other answers after that many milliseconds.
    async fn outcome(addresses: &[&str]) -> Result<(u16, u128), io::ErrorKind> {
        let connect = async |address: SocketAddr| match address.port() {
            0 => std::future::pending().await,
            1 => Err(io::ErrorKind::ConnectionRefused.into()),
            2 => Err(io::ErrorKind::NetworkUnreachable.into()),
            port => {
                sleep(Duration::from_millis(port.into())).await;
                Ok(port)
            }
        };
        let started = Instant::now();
        let winner = race(
            addresses
                .iter()
                .map(|address| address.parse().unwrap())
                .collect(),
            connect,
        )
        .await;
        winner
            .map(|port| (port, started.elapsed().as_millis()))
            .map_err(|error| error.kind())
    }

    #[tokio::test(start_paused = true)]
    async fn a_silent_family_costs_one_head_start_however_many_addresses_it_has() {
        assert_eq!(
            outcome(&["[::1]:0", "[::1]:0", "[::1]:0", "127.0.0.1:10"]).await,
            Ok((10, 260))
        );
    }

    #[tokio::test(start_paused = true)]
    async fn a_slow_address_stays_in_the_race_and_a_refusal_is_not_waited_for() {
        assert_eq!(outcome(&["[::1]:900", "127.0.0.1:0"]).await, Ok((900, 900)));
        assert_eq!(outcome(&["[::1]:1", "127.0.0.1:10"]).await, Ok((10, 10)));
    }

    #[tokio::test(start_paused = true)]
    async fn when_all_fail_a_refusal_is_the_cause() {
        assert_eq!(
            outcome(&["127.0.0.1:1", "[::1]:2"]).await,
            Err(io::ErrorKind::ConnectionRefused)
        );
        assert_eq!(outcome(&[]).await, Err(io::ErrorKind::AddrNotAvailable));
    }
}
