//! The connection to one admitted participant.

use std::{net::SocketAddr, time::Duration};

use bytes::Bytes;
use chaoslink_net::{Reader, Writer};
use chaoslink_proto::{ChannelAddress, Hello, Report};
use serde::Serialize;
use tokio::{sync::mpsc, time::timeout};

use super::{admission::Candidate, heartbeat::HeartbeatMonitor};

/// Twice a report with a row and samples for every tick of the longest frame.
const MAX_REPORT_BYTES: usize = 1 << 20;

/// The most commands that wait for a slow participant. Frames of one tick for a whole lead fit.
const MAX_QUEUED: usize = 1 << 15;

pub(super) struct Connection {
    pub(super) peer: SocketAddr,
    /// Whether the orchestrator started this process.
    pub(super) is_child: bool,
    /// From the channel: where it takes datagrams.
    pub(super) address: Option<ChannelAddress>,
    /// From a node: whether it brings a user's algorithm.
    pub(super) external: bool,
    pub(super) monitor: HeartbeatMonitor,
    reader: Reader<Report>,
    queue: mpsc::Sender<Bytes>,
    overflowed: bool,
}

impl Connection {
    /// A write that takes longer than `max_wait` ends the connection.
    pub(super) fn new(
        candidate: Candidate,
        is_child: bool,
        Hello {
            address, external, ..
        }: Hello,
        max_wait: Duration,
    ) -> Self {
        let Candidate {
            reader,
            mut writer,
            peer,
        } = candidate;
        let (queue, mut queued) = mpsc::channel(MAX_QUEUED);
        tokio::spawn(async move {
            let mut batch = Vec::new();
            while queued.recv_many(&mut batch, 256).await > 0
                && matches!(
                    timeout(max_wait, writer.send(batch.drain(..))).await,
                    Ok(Ok(()))
                )
            {}
        });
        let reader = reader.admit(MAX_REPORT_BYTES);
        let monitor = HeartbeatMonitor::default();
        Self {
            peer,
            is_child,
            address,
            external,
            monitor,
            reader,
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
    pub(super) async fn receive(&mut self) -> Result<Report, String> {
        if self.overflowed {
            return Err("it stopped taking its orders".into());
        }
        match self
            .reader
            .receive()
            .await
            .map_err(|error| error.to_string())?
        {
            Report::Failed(cause) => Err(cause),
            report => {
                self.monitor.record(&report);
                Ok(report)
            }
        }
    }
}
