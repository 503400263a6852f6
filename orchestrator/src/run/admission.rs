//! Takes TCP connections, and passes on those that send a valid hello.

use std::{collections::VecDeque, net::SocketAddr, time::Duration};

use chaoslink_net::{HEARTBEAT_INTERVAL, Reader, Writer, split};
use chaoslink_proto::{Admission, Hello};
use tokio::{
    net::{TcpListener, TcpStream},
    task::{AbortHandle, JoinSet},
    time::{Instant, sleep, timeout},
};
use tracing::warn;

/// How long a connection may take to send its hello, and to take a refusal.
const HELLO_TIMEOUT: Duration = Duration::from_secs(3);

/// The most connections that are not admitted. The oldest makes room for a new one, so idle
/// connections cannot keep a participant out.
const MAX_PENDING: usize = 64;

/// At most this many refusals are logged in any period of this length.
const LOGGED_REFUSALS: (u32, Duration) = (20, Duration::from_secs(60));

/// A connection that is not admitted yet.
pub(super) struct Candidate {
    pub(super) reader: Reader<Hello>,
    pub(super) writer: Writer,
    pub(super) peer: SocketAddr,
}

pub(super) struct Acceptor {
    listener: TcpListener,
    pending: JoinSet<Option<(Candidate, Result<Hello, String>)>>,
    by_age: VecDeque<AbortHandle>,
    refusals: (u32, Instant),
}

impl Acceptor {
    pub(super) fn new(listener: TcpListener) -> Self {
        Self {
            listener,
            pending: JoinSet::new(),
            by_age: VecDeque::new(),
            refusals: (0, Instant::now()),
        }
    }

    /// The next candidate with a valid hello. Dropping the future loses nothing.
    pub(super) async fn next(&mut self) -> (Candidate, Hello) {
        loop {
            tokio::select! {
                biased;
                Some(finished) = self.pending.join_next() => match finished {
                    Ok(Some((candidate, Ok(hello)))) => return (candidate, hello),
                    Ok(Some((candidate, Err(why)))) => self.refuse(candidate, why),
                    Ok(None) | Err(_) => {}
                },
                accepted = self.listener.accept() => match accepted {
                    Ok((stream, peer)) => self.spawn(read_hello(stream, peer)),
                    // Most likely out of descriptors, which trying again at once would not mend.
                    Err(_) => sleep(HEARTBEAT_INTERVAL).await,
                },
            }
        }
    }

    /// Tells the candidate and the log why, and hangs up.
    pub(super) fn refuse(&mut self, mut candidate: Candidate, why: String) {
        let ((count, since), (most, period)) = (&mut self.refusals, LOGGED_REFUSALS);
        if since.elapsed() > period {
            (*count, *since) = (0, Instant::now());
        }
        *count = count.saturating_add(1);
        if *count <= most {
            let more = if *count == most {
                "; more refusals go unlogged for a minute"
            } else {
                ""
            };
            warn!("refused {}: {why}{more}", candidate.peer);
        }
        self.spawn(async move {
            let refusal = Writer::encode(&Admission::Refused(why));
            let _ = timeout(HELLO_TIMEOUT, candidate.writer.send([refusal])).await;
            None
        });
    }

    fn spawn(
        &mut self,
        task: impl Future<Output = Option<(Candidate, Result<Hello, String>)>> + Send + 'static,
    ) {
        self.by_age.retain(|task| !task.is_finished());
        if self.by_age.len() >= MAX_PENDING
            && let Some(oldest) = self.by_age.pop_front()
        {
            oldest.abort();
        }
        self.by_age.push_back(self.pending.spawn(task));
    }
}

async fn read_hello(
    stream: TcpStream,
    mut peer: SocketAddr,
) -> Option<(Candidate, Result<Hello, String>)> {
    let (mut reader, writer) = split(stream);
    let hello = match timeout(HELLO_TIMEOUT, reader.receive()).await {
        Ok(Ok(hello)) => Ok(hello),
        // A port check says nothing and leaves.
        Ok(Err(chaoslink_net::WireError::Closed)) => return None,
        Ok(Err(error)) => Err(error.to_string()),
        Err(_) => Err(format!(
            "it was idle for {HELLO_TIMEOUT:?} without a greeting"
        )),
    };
    peer.set_ip(peer.ip().to_canonical());
    Some((
        Candidate {
            reader,
            writer,
            peer,
        },
        hello,
    ))
}
