//! The link's counters. The record, the summary, `status` and the metrics all show these.

use std::ops::AddAssign;

use chaoslink_model::{NodeId, TimeUnits};
use serde::{Deserialize, Serialize};

/// The declaration of one field of [`TrafficCounts`].
#[derive(Clone, Copy, Debug)]
pub struct Count {
    /// Its name in records and in JSON.
    pub name: &'static str,
    /// What it counts.
    pub help: &'static str,
    /// Reads it.
    pub get: fn(&TrafficCounts) -> u64,
    /// Writes it.
    pub set: fn(&mut TrafficCounts, u64),
}

/// Declares each count once, as a field and in [`Count::ALL`].
macro_rules! counts {
    ($(#[doc = $help:literal] $name:ident,)+) => {
        /// What one direction did to traffic.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(default)]
        #[non_exhaustive]
        pub struct TrafficCounts {
            $(#[doc = $help] pub $name: u64,)+
        }

        impl Count {
            /// Every count, in the order in which they were added.
            pub const ALL: &[Self] = &[$(Self {
                name: stringify!($name),
                help: $help.trim_ascii(),
                get: |counts| counts.$name,
                set: |counts, value| counts.$name = value,
            }),+];
        }

        impl AddAssign for TrafficCounts {
            fn add_assign(&mut self, more: Self) {
                $(self.$name = self.$name.saturating_add(more.$name);)+
            }
        }
    };
}

counts! {
    /// The datagrams that came.
    datagrams_in,
    /// The datagrams that left, with their duplicates.
    datagrams_out,
    /// The payload that entered the link, of datagrams and streams.
    bytes_in,
    /// The payload that left it.
    bytes_out,
    /// The datagrams that the loss model dropped.
    dropped_loss,
    /// The datagrams that an outage or a trace's lost probe dropped.
    dropped_outage,
    /// The datagrams that the bottleneck's queue dropped.
    dropped_queue,
    /// The datagrams for which the proxy itself had no room.
    dropped_limit,
    /// The datagrams that were sent twice.
    duplicated,
    /// The datagrams that skipped the delay.
    reordered,
    /// The datagrams that had a bit flipped.
    corrupted,
    /// The TCP connections that were accepted.
    connections,
    /// The TCP connections that were reset because too many were open.
    connections_over_limit,
    /// The times that a stream had to wait because too many of its bytes were in flight.
    pushed_back,
    /// The datagrams and connections that crossed the link and could not be delivered.
    refused,
    /// The packets that the queue marked instead of dropping them.
    marked,
    /// The datagrams that are missing from the record of packets.
    unrecorded,
    /// The datagrams that reached a flow from another host than its target, or from a second TFTP transfer.
    dropped_foreign,
}

impl TrafficCounts {
    /// The datagrams that were dropped, whatever the cause.
    pub fn dropped(&self) -> u64 {
        let causes = [
            self.dropped_loss,
            self.dropped_outage,
            self.dropped_queue,
            self.dropped_limit,
            self.dropped_foreign,
        ];
        causes.into_iter().fold(0, u64::saturating_add)
    }
}

/// The traffic of a run with hosts, `--udp` or `--tcp`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// What the servers sent.
    pub to_node1: TrafficTotals,
    /// What the clients sent.
    pub to_node2: TrafficTotals,
}

/// One direction's part of [`Traffic`]. The times are `None` until a packet has left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TrafficTotals {
    /// What came, left and was dropped.
    #[serde(flatten)]
    pub counts: TrafficCounts,
    /// The mean delay that was imposed, with the wait at the bottleneck.
    pub delay_ms: Option<f64>,
    /// The median time from when a packet was due to when the proxy sent it.
    pub lateness_p50_ms: Option<f64>,
    /// The 99th percentile of the same.
    pub lateness_p99_ms: Option<f64>,
}

/// One direction over a tenth of a second. The times are `None` if no packet left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrafficRow {
    /// The wall time at its end, since the ports were opened.
    pub seconds: f64,
    /// The simulated time whose conditions held then.
    pub time: TimeUnits,
    /// The node on whose side the packets leave.
    pub to: NodeId,
    /// What came, left and was dropped.
    pub counts: TrafficCounts,
    /// The most datagrams that waited at the bottleneck.
    pub queue: u64,
    /// The mean delay that was imposed.
    pub delay_ms: Option<f64>,
    /// The mean time from when a packet was due to when the proxy sent it.
    pub lateness_ms: Option<f64>,
    /// The longest such time.
    pub lateness_max_ms: Option<f64>,
    /// The bottleneck's mean rate in bits a second, unless that was unlimited.
    pub capacity: Option<f64>,
}
