//! The connection to one admitted participant.

use std::time::Duration;

use bytes::Bytes;
use chaoslink_net::{Reader, Writer};
use chaoslink_proto::Report;
use serde::Serialize;
use tokio::{sync::mpsc, time::timeout};

use super::admission::Candidate;
use crate::supervisor::LossCause;

/// Twice a report with a row and samples for every tick of the longest frame.
const MAX_REPORT_BYTES: usize = 1 << 20;

/// The most commands that wait for a slow participant. Frames of one tick for a whole lead fit.
const MAX_QUEUED: usize = 1 << 15;

/// The most commands that go out in one write.
const MAX_BATCH: usize = 256;

pub(super) struct Connection {
    reader: Reader<Report>,
    /// The commands that wait for the task that writes them.
    queue: mpsc::Sender<Bytes>,
    /// Whether a command has found the queue full.
    overflowed: bool,
}

impl Connection {
    /// A write that takes longer than `max_wait` ends the connection.
    pub(super) fn new(candidate: Candidate, max_wait: Duration) -> Self {
        let Candidate {
            reader, mut writer, ..
        } = candidate;
        let (queue, mut queued) = mpsc::channel(MAX_QUEUED);
        tokio::spawn(async move {
            let mut batch = Vec::new();
            while queued.recv_many(&mut batch, MAX_BATCH).await > 0 {
                let written = timeout(max_wait, writer.send(batch.drain(..))).await;
                if !matches!(written, Ok(Ok(()))) {
                    break;
                }
            }
        });
        Self {
            reader: reader.admit(MAX_REPORT_BYTES),
            queue,
            overflowed: false,
        }
    }

    /// Queues a message without waiting.
    pub(super) fn send(&mut self, message: &impl Serialize) {
        let sent = self.queue.try_send(Writer::encode(message));
        self.overflowed |= matches!(sent, Err(mpsc::error::TrySendError::Full(_)));
    }

    /// The next report, or why there will be none. Dropping the future loses nothing.
    pub(super) async fn receive(&mut self) -> Result<Report, LossCause> {
        if self.overflowed {
            return Err(LossCause::OrdersPiledUp);
        }
        match self.reader.receive().await {
            Ok(Report::Failed(cause)) => Err(LossCause::Ended(cause)),
            Ok(report) => Ok(report),
            Err(error) => Err(LossCause::Ended(error.to_string())),
        }
    }
}
