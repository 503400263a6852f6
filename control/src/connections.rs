//! Serves a bounded number of connections, each for a bounded time.

use std::{collections::VecDeque, pin::pin, time::Duration};

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{
    net::{TcpListener, TcpStream},
    sync::oneshot,
    task::JoinSet,
    time::{sleep, timeout},
};

/// One more closes the oldest, so that idle clients cannot lock a user out.
const MAX_CLIENTS: usize = 64;

/// The most connections, with those that are being closed and are finishing an answer.
const MAX_OPEN: usize = 2 * MAX_CLIENTS;

/// How long a client may take to begin a request and finish its headers.
const IDLE_TIMEOUT: Duration = Duration::from_secs(10);

/// Ends a connection whose client has stopped reading. Others simply connect again.
const LIFETIME: Duration = Duration::from_secs(60);

/// How long a closing connection has to finish the request that it is serving.
const GRACE: Duration = Duration::from_secs(1);

const MAX_BUFFER_BYTES: usize = 64 << 10;

/// Dropping the sender is the signal.
pub(crate) type CloseSignal = oneshot::Receiver<()>;

pub(crate) async fn serve(listener: TcpListener, router: Router, mut closing: CloseSignal) {
    let mut open = JoinSet::new();
    let mut clients = VecDeque::<oneshot::Sender<()>>::new();
    loop {
        let accepted = tokio::select! {
            _ = &mut closing => break,
            Some(_) = open.join_next() => continue,
            accepted = listener.accept(), if open.len() < MAX_OPEN => accepted,
        };
        let Ok((stream, _)) = accepted.inspect_err(|error| tracing::debug!("control: {error}"))
        else {
            // Most likely the process has no descriptors left, which takes time to pass.
            sleep(Duration::from_millis(50)).await;
            continue;
        };
        clients.retain(|client| !client.is_closed());
        if clients.len() == MAX_CLIENTS {
            clients.pop_front();
        }
        let (client, close_signal) = oneshot::channel();
        clients.push_back(client);
        open.spawn(serve_connection(stream, router.clone(), close_signal));
        // In a burst, each client is heard before the next can displace it.
        tokio::task::yield_now().await;
    }
    drop((listener, clients));
    open.join_all().await;
}

/// A connection's errors concern only its client, and are dropped.
async fn serve_connection(stream: TcpStream, router: Router, close_signal: CloseSignal) {
    let _ = stream.set_nodelay(true);
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(IDLE_TIMEOUT)
            .max_buf_size(MAX_BUFFER_BYTES)
            // One write for many small chunks.
            .writev(false)
            .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router))
    );
    tokio::select! {
        biased;
        _ = &mut connection => return,
        _ = timeout(LIFETIME, close_signal) => connection.as_mut().graceful_shutdown(),
    }
    let _ = timeout(GRACE, connection).await;
}
