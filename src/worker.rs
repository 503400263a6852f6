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

/// How often the waiting thread looks up. Time is counted in these, so a suspension is no hang.
const POLL: Duration = Duration::from_millis(50);

/// The most messages that the worker may be ahead.
const MAX_WAITING: usize = 16;

/// How long a call that is under way gets to return, once its run has ended.
const GRACE: Duration = Duration::from_millis(200);

/// Runs the worker's whole life, inside whatever its nodes need to have around them.
pub type Host = fn(Box<dyn FnOnce() + Send>);

/// The host of nodes that need nothing.
pub(crate) const PLAIN: Host = |work| work();

pub(crate) struct Worker<T> {
    messages: Receiver<T>,
    watchdog: Arc<Watchdog>,
    /// The call that was last seen, and for how long it has been.
    seen: (Option<(NodeId, Tick)>, Duration),
}

impl<T: Send + 'static> Worker<T> {
    pub(crate) fn spawn(
        host: Host,
        work: impl FnOnce(&Arc<Watchdog>, &SyncSender<T>) + Send + 'static,
    ) -> Self {
        let ((sender, messages), watchdog) = (mpsc::sync_channel(MAX_WAITING), Arc::default());
        let shared = Arc::clone(&watchdog);
        thread::spawn(move || host(Box::new(move || work(&shared, &sender))));
        Self {
            messages,
            watchdog,
            seen: (None, Duration::ZERO),
        }
    }

    /// Gives each message to `take` until the work ends, a call hangs, or `stop` is set.
    pub(crate) fn serve(
        mut self,
        stop: &AtomicBool,
        mut take: impl FnMut(T) -> Result<Option<Ending>, String>,
    ) -> Result<Ending, String> {
        while !stop.load(Ordering::Relaxed) {
            match self.messages.recv_timeout(POLL) {
                Ok(message) => {
                    if let Some(ending) = take(message)? {
                        return Ok(ending);
                    }
                }
                Err(RecvTimeoutError::Timeout) => self.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err("the nodes' thread ended".into()),
            }
        }
        Ok(Ending::Stopped)
    }

    fn check(&mut self) -> Result<(), String> {
        let (call, (last, lasted)) = (self.watchdog.call(), self.seen);
        self.seen = (
            call,
            if call == last {
                lasted + POLL
            } else {
                Duration::ZERO
            },
        );
        match (call, self.watchdog.limit.get()) {
            (Some((node, tick)), Some(limit)) if self.seen.1 >= *limit => Err(format!(
                "{node} hangs at tick {tick}: it has not returned for {limit:?}; if it needs that \
                 long, raise `timeout`"
            )),
            _ => Ok(()),
        }
    }
}

impl<T> Drop for Worker<T> {
    fn drop(&mut self) {
        self.watchdog.abandon();
        let until = Instant::now() + GRACE;
        while self
            .messages
            .recv_timeout(until.saturating_duration_since(Instant::now()))
            .is_ok()
        {}
    }
}
