//! Lets one thread see that a user's node hangs on another.

use std::{
    sync::{
        OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use chaoslink_model::{NodeId, Tick};

/// The call that is under way, if any.
#[derive(Debug, Default)]
pub struct Watchdog {
    /// The call, packed so that it is read whole: 1, plus the node's index, plus twice the tick. It
    /// is 0 between calls.
    call: AtomicU64,
    /// Whether the run has ended, so that no call may begin.
    abandoned: AtomicBool,
    /// How long a call may take, once the scenario is known.
    pub limit: OnceLock<Duration>,
}

impl Watchdog {
    /// Makes `call`, unless the run has been abandoned.
    pub(crate) fn watch<T>(&self, node: NodeId, tick: Tick, call: impl FnOnce() -> T) -> Option<T> {
        if self.abandoned.load(Relaxed) {
            return None;
        }
        self.call.store(1 + node.index() as u64 + 2 * tick, Relaxed);
        let result = call();
        self.call.store(0, Relaxed);
        Some(result)
    }

    /// The node that is being called, and for which tick.
    pub fn call(&self) -> Option<(NodeId, Tick)> {
        let code = self.call.load(Relaxed).checked_sub(1)?;
        Some((NodeId::BOTH[(code % 2) as usize], code / 2))
    }

    /// Lets no further call begin.
    pub fn abandon(&self) {
        self.abandoned.store(true, Relaxed);
    }
}
