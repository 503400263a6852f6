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

use crate::supervisor::Refusal;

/// How long a connection may take to send its hello, and to take a refusal.
const HELLO_TIMEOUT: Duration = Duration::from_secs(3);

/// The most connections that are not admitted. The oldest makes room for a new one, so idle
/// connections cannot keep a participant out.
const MAX_PENDING: usize = 64;

/// At most this many refusals are logged in a period, so that a stranger cannot flood the log.
const MAX_LOGGED_REFUSALS: u32 = 20;

/// The length of that period.
const REFUSAL_PERIOD: Duration = Duration::from_secs(60);

/// A connection that is not admitted yet.
pub(super) struct Candidate {
    pub(super) reader: Reader<Hello>,
    pub(super) writer: Writer,
    pub(super) peer: SocketAddr,
}

/// A connection's first message, or why it has sent none that can be read.
struct Greeting {
    candidate: Candidate,
    hello: Result<Hello, Refusal>,
}

pub(super) struct Acceptor {
    listener: TcpListener,
    /// The tasks that wait for a greeting, or write a refusal.
    pending: JoinSet<Option<Greeting>>,
    /// The same tasks, with the oldest first.
    by_age: VecDeque<AbortHandle>,
    /// The refusals in the present period.
    refusals: u32,
    period_start: Instant,
}

impl Acceptor {
    pub(super) fn new(listener: TcpListener) -> Self {
        Self {
            listener,
            pending: JoinSet::new(),
            by_age: VecDeque::new(),
            refusals: 0,
            period_start: Instant::now(),
        }
    }

    /// The next candidate with a valid hello. Dropping the future loses nothing.
    pub(super) async fn next(&mut self) -> (Candidate, Hello) {
        loop {
            tokio::select! {
                biased;
                Some(finished) = self.pending.join_next() => match finished {
                    Ok(Some(Greeting { candidate, hello: Ok(hello) })) => return (candidate, hello),
                    Ok(Some(Greeting { candidate, hello: Err(why) })) => self.refuse(candidate, &why),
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
    pub(super) fn refuse(&mut self, mut candidate: Candidate, why: &Refusal) {
        if self.period_start.elapsed() > REFUSAL_PERIOD {
            self.refusals = 0;
            self.period_start = Instant::now();
        }
        self.refusals = self.refusals.saturating_add(1);
        if self.refusals <= MAX_LOGGED_REFUSALS {
            let is_last = self.refusals == MAX_LOGGED_REFUSALS;
            let more = if is_last {
                "; more refusals go unlogged for a minute"
            } else {
                ""
            };
            warn!("refused {}: {why}{more}", candidate.peer);
        }
        let refusal = Writer::encode(&Admission::Refused(why.to_string()));
        self.spawn(async move {
            let _ = timeout(HELLO_TIMEOUT, candidate.writer.send([refusal])).await;
            None
        });
    }

    fn spawn(&mut self, task: impl Future<Output = Option<Greeting>> + Send + 'static) {
        self.by_age.retain(|task| !task.is_finished());
        if self.by_age.len() >= MAX_PENDING
            && let Some(oldest) = self.by_age.pop_front()
        {
            oldest.abort();
        }
        self.by_age.push_back(self.pending.spawn(task));
    }
}

async fn read_hello(stream: TcpStream, mut peer: SocketAddr) -> Option<Greeting> {
    let (mut reader, writer) = split(stream);
    let hello = match timeout(HELLO_TIMEOUT, reader.receive()).await {
        Ok(Ok(hello)) => Ok(hello),
        // A port check says nothing and leaves.
        Ok(Err(chaoslink_net::WireError::Closed)) => return None,
        Ok(Err(error)) => Err(Refusal::Unreadable(error.to_string())),
        Err(_) => Err(Refusal::Idle(HELLO_TIMEOUT)),
    };
    peer.set_ip(peer.ip().to_canonical());
    Some(Greeting {
        candidate: Candidate {
            reader,
            writer,
            peer,
        },
        hello,
    })
}
