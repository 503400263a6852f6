//! Runs users' nodes on a thread of their own, so that one that hangs can be left behind.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver, RecvTimeoutError, SyncSender},
    },
    thread,
    time::{Duration, Instant},
};

use chaoslink_model::{NodeId, Tick};
use chaoslink_node::Watchdog;
use chaoslink_record::Ending;

/// How often the waiting thread checks for a hang. A call's time is counted in these intervals, so
/// that a suspended process does not seem to hang.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// The most messages that the worker may be ahead.
const MAX_QUEUED_MESSAGES: usize = 16;

/// How long a call that is under way gets to return, once its run has ended.
const RETURN_GRACE: Duration = Duration::from_millis(200);

/// Runs the worker's whole life, inside whatever its nodes need to have around them.
pub type Host = fn(Box<dyn FnOnce() + Send>);

/// The host of nodes that need nothing.
pub(crate) const PLAIN_HOST: Host = |work| work();

/// Why the worker gives no more messages.
#[derive(Debug, thiserror::Error)]
pub(crate) enum WorkerError {
    /// Its thread ended before its work did.
    #[error("the nodes' thread ended")]
    Ended,
    /// A call of a user's node has outlasted the run's time-out.
    #[error(
        "{node} hangs at tick {tick}: it has not returned for {limit:?}; if it needs that \
         long, raise `timeout`"
    )]
    Hang {
        node: NodeId,
        tick: Tick,
        limit: Duration,
    },
}

/// A thread that calls users' nodes, and sends messages of type `T`.
pub(crate) struct Worker<T> {
    messages: Receiver<T>,
    watchdog: Arc<Watchdog>,
    /// The call that was under way at the last check.
    last_call: Option<(NodeId, Tick)>,
    /// For how long the checks have found that same call.
    call_duration: Duration,
}

impl<T: Send + 'static> Worker<T> {
    pub(crate) fn spawn(
        host: Host,
        work: impl FnOnce(&Arc<Watchdog>, &SyncSender<T>) + Send + 'static,
    ) -> Self {
        let (sender, messages) = mpsc::sync_channel(MAX_QUEUED_MESSAGES);
        let watchdog = Arc::default();
        let shared = Arc::clone(&watchdog);
        thread::spawn(move || host(Box::new(move || work(&shared, &sender))));
        Self {
            messages,
            watchdog,
            last_call: None,
            call_duration: Duration::ZERO,
        }
    }

    /// Gives each message to `take` until the work ends, a call hangs, or `stop` is set.
    pub(crate) fn serve<E: From<WorkerError>>(
        mut self,
        stop: &AtomicBool,
        mut take: impl FnMut(T) -> Result<Option<Ending>, E>,
    ) -> Result<Ending, E> {
        while !stop.load(Ordering::Relaxed) {
            match self.messages.recv_timeout(POLL_INTERVAL) {
                Ok(message) => {
                    if let Some(ending) = take(message)? {
                        return Ok(ending);
                    }
                }
                Err(RecvTimeoutError::Timeout) => self.check_for_hang()?,
                Err(RecvTimeoutError::Disconnected) => return Err(WorkerError::Ended.into()),
            }
        }
        Ok(Ending::Stopped)
    }

    fn check_for_hang(&mut self) -> Result<(), WorkerError> {
        let call = self.watchdog.call();
        if call == self.last_call {
            self.call_duration += POLL_INTERVAL;
        } else {
            self.last_call = call;
            self.call_duration = Duration::ZERO;
        }
        match (call, self.watchdog.limit.get()) {
            (Some((node, tick)), Some(&limit)) if self.call_duration >= limit => {
                Err(WorkerError::Hang { node, tick, limit })
            }
            _ => Ok(()),
        }
    }
}

impl<T> Drop for Worker<T> {
    fn drop(&mut self) {
        self.watchdog.abandon();
        // The channel closes when the thread ends.
        let deadline = Instant::now() + RETURN_GRACE;
        let time_left = || deadline.saturating_duration_since(Instant::now());
        while self.messages.recv_timeout(time_left()).is_ok() {}
    }
}
