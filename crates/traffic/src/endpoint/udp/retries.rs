//! Keeps the datagrams that an address may yet refuse, so that the target's next can be tried.

use std::{collections::VecDeque, time::Duration};

use chaoslink_packets::FlowId;

/// A refusal takes one round trip of the real network, which is far shorter than this.
pub(super) const REFUSAL_TIMEOUT: Duration = Duration::from_secs(1);

/// Four turns of deliveries. On loopback a refusal is read within two.
const MAX_DATAGRAMS: usize = 1024;

/// Enough for as many datagrams of the usual lengths, and for 128 of the longest.
const MAX_BYTES: usize = 8 << 20;

/// A client's datagram on its way to the target.
pub(super) struct Attempt {
    pub(super) flow: FlowId,
    pub(super) bytes: Vec<u8>,
    /// When it was last sent.
    pub(super) sent: Duration,
    /// How many of the target's addresses have not taken it.
    pub(super) failures: usize,
}

/// The latest attempts of all flows, with the oldest first.
#[derive(Default)]
pub(super) struct Retries {
    attempts: VecDeque<Attempt>,
    bytes: usize,
}

impl Retries {
    pub(super) fn keep(&mut self, attempt: Attempt) {
        self.bytes += attempt.bytes.len();
        self.attempts.push_back(attempt);
        while self.attempts.len() > MAX_DATAGRAMS || self.bytes > MAX_BYTES {
            self.forget_oldest();
        }
    }

    /// Forgets those that can no longer be refused.
    pub(super) fn expire(&mut self, now: Duration) {
        let has_expired = |oldest: &Attempt| oldest.sent + REFUSAL_TIMEOUT < now;
        while self.attempts.front().is_some_and(has_expired) {
            self.forget_oldest();
        }
    }

    /// Takes out all of a flow's attempts, and returns the last `count` of them in order.
    pub(super) fn take(&mut self, flow: FlowId, count: usize) -> Vec<Attempt> {
        let (mut taken, others): (Vec<_>, _) =
            (self.attempts.drain(..)).partition(|attempt| attempt.flow == flow);
        self.attempts = others.into();
        for attempt in &taken {
            self.bytes -= attempt.bytes.len();
        }
        taken.split_off(taken.len().saturating_sub(count))
    }

    fn forget_oldest(&mut self) {
        if let Some(oldest) = self.attempts.pop_front() {
            self.bytes -= oldest.bytes.len();
        }
    }
}
