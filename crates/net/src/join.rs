//! Finds the orchestrator and claims a role.

use std::{path::PathBuf, time::Duration};

use chaoslink_proto::{Admission, ChannelAddress, Hello, Role};
use tokio::time::{Instant, sleep, timeout};
use tracing::info;

use crate::{
    HEARTBEAT_INTERVAL, HostPort, NetError, Reader, Token, TokenError, WireError, Writer, split,
};

/// How long one attempt may take, from looking up the name to the orchestrator's answer.
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(5);

/// How often a participant that is kept waiting says so.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// How a participant gets into a run.
#[derive(Debug)]
pub struct Joining {
    /// The role to claim.
    pub role: Role,
    /// Where the orchestrator listens.
    pub orchestrator: HostPort,
    /// What to show it.
    pub credential: Credential,
    /// How long to keep trying.
    pub wait: Duration,
    /// Whether a node brings a user's algorithm.
    pub external: bool,
}

/// What shows that a participant belongs to a run.
#[derive(Debug)]
pub enum Credential {
    /// Nothing, which is enough for a run on loopback without a token.
    None,
    /// The token in this file, which the orchestrator may have yet to write.
    File(PathBuf),
    /// The secret of the orchestrator that started this process. Its end is certain to close the
    /// connection, so its silence means only that it is suspended.
    Parent(Token),
}

impl Credential {
    /// Whether the orchestrator started this process.
    pub(crate) fn is_child(&self) -> bool {
        matches!(self, Self::Parent(_))
    }

    /// The token in `file`, if one is given. A file that is there must hold a token.
    pub fn from_file(file: Option<PathBuf>) -> Result<Self, TokenError> {
        let Some(path) = file else {
            return Ok(Self::None);
        };
        if path.exists() {
            Token::read(&path)?;
        }
        Ok(Self::File(path))
    }
}

/// An admitted participant's connection.
pub(crate) struct AdmittedConnection {
    pub(crate) reader: Reader<Admission>,
    pub(crate) writer: Writer,
    /// The address at which the orchestrator answered.
    pub(crate) orchestrator: std::net::SocketAddr,
    /// The silence after which the orchestrator counts as gone.
    pub(crate) timeout: Duration,
}

/// Why one attempt to join failed.
enum JoinError {
    /// The orchestrator or the token is not there yet.
    Transient(String),
    /// Something listens, and hung up without an answer. An orchestrator does so to make room for
    /// newer connections, and a port mapping while nothing listens behind it.
    HungUp(String),
    /// Another attempt would fail in the same way.
    Permanent(String),
}

impl Joining {
    pub(crate) async fn join(
        &self,
        address: Option<ChannelAddress>,
    ) -> Result<AdmittedConnection, NetError> {
        let Self {
            orchestrator, wait, ..
        } = self;
        // A parent listens before it starts a child, so one that cannot be reached is gone.
        let is_child = self.credential.is_child();
        let started = Instant::now();
        let mut next_log = started;
        loop {
            let attempt = timeout(ATTEMPT_TIMEOUT.min(*wait), self.attempt(address.clone())).await;
            let (cause, may_retry) = match attempt {
                Ok(Ok(session)) => return Ok(session),
                Ok(Err(JoinError::Permanent(cause))) => return Err(NetError(cause)),
                Ok(Err(JoinError::HungUp(cause))) => (cause, true),
                Ok(Err(JoinError::Transient(cause))) => (cause, !is_child),
                Err(_) => ("no answer".to_owned(), !is_child),
            };
            let left = wait.saturating_sub(started.elapsed());
            if is_child && (left.is_zero() || !may_retry) {
                let gone = format!("the run that started it is gone from {orchestrator}: {cause}");
                return Err(NetError(gone));
            } else if left.is_zero() {
                return Err(NetError(format!(
                    "gave up on the orchestrator at {orchestrator} after {wait:?}: {cause}; \
                     check its --listen, or give a longer --wait"
                )));
            }
            if Instant::now() >= next_log {
                info!("waiting up to {left:.0?} for the orchestrator at {orchestrator}: {cause}");
                next_log += LOG_INTERVAL;
            }
            sleep(HEARTBEAT_INTERVAL).await;
        }
    }

    async fn attempt(
        &self,
        address: Option<ChannelAddress>,
    ) -> Result<AdmittedConnection, JoinError> {
        let token = match &self.credential {
            Credential::None => None,
            Credential::Parent(token) => Some(token.clone()),
            Credential::File(path) => match Token::read(path) {
                Ok(token) => Some(token),
                Err(error) if path.exists() => return Err(JoinError::Permanent(error.to_string())),
                Err(error) => return Err(JoinError::Transient(error.to_string())),
            },
        };
        let hello = Hello {
            role: self.role,
            token: token.map(|token| token.as_str().into()),
            address,
            external: self.external,
        };

        let transient = |error: std::io::Error| JoinError::Transient(error.to_string());
        let stream = self.orchestrator.connect().await.map_err(transient)?;
        let orchestrator = stream.peer_addr().map_err(transient)?;
        // Dialling a free port of this host over and over can connect a socket to itself.
        if stream.local_addr().is_ok_and(|local| local == orchestrator) {
            return Err(JoinError::Transient("nothing listens there".into()));
        }
        let (mut reader, mut writer) = split(stream);
        let sent = writer.send([Writer::encode(&hello)]).await;
        sent.map_err(|error| JoinError::HungUp(error.to_string()))?;
        let there = &self.orchestrator;
        match reader.receive().await {
            Ok(Admission::Admitted { timeout }) => Ok(AdmittedConnection {
                reader,
                writer,
                orchestrator,
                timeout,
            }),
            Ok(Admission::Refused(why)) => Err(JoinError::Permanent(format!(
                "the orchestrator at {there} refused: {why}"
            ))),
            Err(error @ (WireError::Closed | WireError::Broken(_))) => {
                Err(JoinError::HungUp(error.to_string()))
            }
            Err(error) => Err(JoinError::Permanent(format!(
                "cannot join {there}: {error}; --join takes the --listen address of `run`, \
                 from the same release"
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use tokio::net::TcpListener;

    use super::*;

    /// Longer than any test runs, so that only giving up early can end a child's attempts.
    const WAIT: Duration = Duration::from_secs(3600);

    async fn parent_and_child() -> (TcpListener, Joining) {
        let parent = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let child = Joining {
            role: Role::Channel,
            orchestrator: parent.local_addr().unwrap().into(),
            credential: Credential::Parent(Token::random()),
            wait: WAIT,
            external: false,
        };
        (parent, child)
    }

    #[tokio::test]
    async fn a_child_that_had_to_make_room_for_other_connections_dials_again() {
        let (parent, child) = parent_and_child().await;
        tokio::spawn(async move {
            drop(parent.accept().await.unwrap());
            let (mut reader, mut writer) = split::<Hello>(parent.accept().await.unwrap().0);
            reader.receive().await.unwrap();
            writer
                .send([Writer::encode(&Admission::Admitted { timeout: WAIT })])
                .await
                .unwrap();
        });
        assert_eq!(child.join(None).await.unwrap().timeout, WAIT);
    }

    #[tokio::test]
    async fn a_child_does_not_wait_for_a_parent_that_is_gone() {
        let (parent, child) = parent_and_child().await;
        tokio::spawn(async move { drop(parent.accept().await) });
        let error = child.join(None).await.err().unwrap();
        assert!(
            error
                .to_string()
                .starts_with("the run that started it is gone"),
            "{error}"
        );
    }
}
