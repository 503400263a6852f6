//! Takes TCP connections, and lets through those that greet properly.

use std::{collections::VecDeque, net::SocketAddr, time::Duration};

use chaoslink_net::{BEAT, Reader, Writer, split};
use chaoslink_proto::{Admission, Hello};
use tokio::{
    net::{TcpListener, TcpStream},
    task::{AbortHandle, JoinSet},
    time::{Instant, sleep, timeout},
};
use tracing::warn;

/// How long a connection may take to greet, and to take a refusal.
const GREETING: Duration = Duration::from_secs(3);

/// The most connections that are not admitted. The oldest makes room for a new one, so idle
/// connections cannot keep a participant out.
const MAX_STRANGERS: usize = 64;

/// At most this many refusals are logged in any period of this length.
const LOGGED_REFUSALS: (u32, Duration) = (20, Duration::from_secs(60));

/// A connection that has greeted, or failed to.
pub(super) struct Caller {
    pub(super) reader: Reader<Hello>,
    pub(super) writer: Writer,
    pub(super) peer: SocketAddr,
}

pub(super) struct Lobby {
    listener: TcpListener,
    strangers: JoinSet<Option<(Caller, Result<Hello, String>)>>,
    by_age: VecDeque<AbortHandle>,
    refusals: (u32, Instant),
}

impl Lobby {
    pub(super) fn new(listener: TcpListener) -> Self {
        Self {
            listener,
            strangers: JoinSet::new(),
            by_age: VecDeque::new(),
            refusals: (0, Instant::now()),
        }
    }

    /// The next caller with a sound greeting. Dropping the future loses nothing.
    pub(super) async fn next(&mut self) -> (Caller, Hello) {
        loop {
            tokio::select! {
                biased;
                Some(greeted) = self.strangers.join_next() => match greeted {
                    Ok(Some((caller, Ok(hello)))) => return (caller, hello),
                    Ok(Some((caller, Err(why)))) => self.refuse(caller, why),
                    Ok(None) | Err(_) => {}
                },
                accepted = self.listener.accept() => match accepted {
                    Ok((stream, peer)) => self.attend(greet(stream, peer)),
                    // Most likely out of descriptors, which trying again at once would not mend.
                    Err(_) => sleep(BEAT).await,
                },
            }
        }
    }

    /// Tells the caller and the log why, and hangs up.
    pub(super) fn refuse(&mut self, mut caller: Caller, why: String) {
        let ((count, since), (most, period)) = (&mut self.refusals, LOGGED_REFUSALS);
        if since.elapsed() > period {
            (*count, *since) = (0, Instant::now());
        }
        *count = count.saturating_add(1);
        if *count <= most {
            let more = if *count == most { "; more refusals go unlogged for a minute" } else { "" };
            warn!("refused {}: {why}{more}", caller.peer);
        }
        self.attend(async move {
            let refusal = Writer::encode(&Admission::Refused(why));
            let _ = timeout(GREETING, caller.writer.send([refusal])).await;
            None
        });
    }

    fn attend(
        &mut self,
        task: impl Future<Output = Option<(Caller, Result<Hello, String>)>> + Send + 'static,
    ) {
        self.by_age.retain(|task| !task.is_finished());
        if self.by_age.len() >= MAX_STRANGERS
            && let Some(oldest) = self.by_age.pop_front()
        {
            oldest.abort();
        }
        self.by_age.push_back(self.strangers.spawn(task));
    }
}

async fn greet(stream: TcpStream, mut peer: SocketAddr) -> Option<(Caller, Result<Hello, String>)> {
    let (mut reader, writer) = split(stream);
    let hello = match timeout(GREETING, reader.receive()).await {
        Ok(Ok(hello)) => Ok(hello),
        // A port check says nothing and leaves.
        Ok(Err(chaoslink_net::WireError::Closed)) => return None,
        Ok(Err(error)) => Err(error.to_string()),
        Err(_) => Err(format!("it was idle for {GREETING:?} without a greeting")),
    };
    peer.set_ip(peer.ip().to_canonical());
    Some((Caller { reader, writer, peer }, hello))
}
